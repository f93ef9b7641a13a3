//! Finding an output's files, which may lie in folders `group_NNNNN`.

use std::fs;
use std::path::{Path, PathBuf};

use crate::Error;

/// In order of their names.
fn entries(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let entries = fs::read_dir(folder).map_err(|cause| Error::unreadable(folder, cause))?;
    let mut paths = Vec::from_iter(
        entries
            .flatten()
            .map(|entry| entry.path())
            .filter(|path| path.to_str().is_some()),
    );
    paths.sort();
    Ok(paths)
}

pub(super) fn name_of(path: &Path) -> &str {
    path.file_name()
        .and_then(|name| name.to_str())
        .unwrap_or("")
}

fn is_group(path: &Path) -> bool {
    name_of(path).starts_with("group_") && path.is_dir()
}

/// The entries of an output folder and of its groups.
pub(super) fn files(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let mut files = entries(folder)?;
    for group in Vec::from_iter(files.extract_if(.., |path| is_group(path))) {
        files.extend(entries(&group)?);
    }
    Ok(files)
}

/// The number in the name of an info file.
pub(super) fn output_number(path: &Path) -> Option<&str> {
    let number = name_of(path).strip_prefix("info_")?.strip_suffix(".txt")?;
    number
        .bytes()
        .all(|byte| byte.is_ascii_digit())
        .then_some(number)
}

/// The output folder that an info file belongs to.
pub(super) fn folder_of(info: &Path) -> PathBuf {
    let folder = info
        .parent()
        .filter(|folder| folder != &Path::new(""))
        .unwrap_or(Path::new("."));
    match folder.parent() {
        Some(parent) if is_group(folder) && parent != Path::new("") => parent.to_owned(),
        _ if folder.canonicalize().is_ok_and(|folder| is_group(&folder)) => folder.join(".."),
        _ => folder.to_owned(),
    }
}

/// The info file in a folder, or in the only output folder within it.
pub(super) fn find_info(folder: &Path) -> Result<PathBuf, Error> {
    let files = files(folder)?;
    let mut infos = Vec::from_iter(files.iter().filter(|path| output_number(path).is_some()));
    infos.dedup_by_key(|path| output_number(path));
    let outputs = Vec::from_iter(
        files
            .iter()
            .filter(|path| name_of(path).starts_with("output_") && path.is_dir()),
    );
    match (&infos[..], &outputs[..]) {
        ([info], _) => Ok(info.to_path_buf()),
        ([], [output]) => find_info(output),
        ([], []) => Err(Error::invalid(
            folder,
            "this folder is no RAMSES output: it has no info_NNNNN.txt; for any other format, give a file",
        )),
        ([], [.., last]) | ([.., last], _) => Err(Error::unsuitable(
            folder,
            format!(
                "it holds several outputs; give one, such as {}",
                last.display()
            ),
        )),
    }
}

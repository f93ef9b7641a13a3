//! Snapshots in several files, such as `snap.0` and `snap.1`, or `snap.0.hdf5`.

use std::path::{Path, PathBuf};

use octoforest::Comm;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Header, Segment, Snapshot};
use crate::Error;

/// What one of the files says.
#[derive(Serialize, Deserialize)]
pub(crate) struct Part {
    pub header: Header,
    pub segments: Vec<Segment>,
    pub files: usize,
    /// The particles of each type that it claims for all files.
    pub totals: Vec<u64>,
    /// Its time, which all files must share.
    pub time: f64,
}

/// The name before the file's number, the number, and the name after it.
fn split_name(path: &Path) -> Option<(&str, usize, &str)> {
    let name = path.file_name()?.to_str()?;
    let ending = [".hdf5", ".h5", ".hdf"]
        .into_iter()
        .find(|ending| name.ends_with(ending))
        .unwrap_or("");
    let (stem, digits) = name[..name.len() - ending.len()].rsplit_once('.')?;
    Some((
        stem,
        digits
            .parse()
            .ok()
            .filter(|number: &usize| number.to_string() == digits)?,
        ending,
    ))
}

/// File 0, if `path` is the common start of the files' names, or a folder with one such set.
pub(crate) fn first_file(path: &Path) -> Option<PathBuf> {
    if !path.exists() {
        let mut names = [".0", ".0.hdf5"]
            .into_iter()
            .map(|ending| PathBuf::from(format!("{}{ending}", path.display())));
        return names.find(|path| path.is_file());
    }
    let files = path.read_dir().ok()?.flatten().map(|entry| entry.path());
    let mut firsts = files.filter(|path| split_name(path).is_some_and(|parts| parts.1 == 0));
    firsts.next().filter(|_| firsts.next().is_none())
}

/// Shares out `count` jobs, and gives every rank all results, or the first error. Collective.
pub(crate) fn on_each<T: Serialize + DeserializeOwned>(
    comm: &Comm,
    count: usize,
    job: impl Fn(usize) -> Result<T, Error>,
) -> Result<Vec<T>, Error> {
    let mine = octoforest::Offsets::even(count as u64, comm.size()).range(comm.rank());
    let mut bytes = Vec::new();
    for result in comm.agree(
        mine.map(|index| job(index as usize))
            .collect::<Result<Vec<T>, _>>(),
    )? {
        bytes = postcard::to_extend(&result, bytes).expect("a serializable result");
    }
    let bytes = comm.all_gather(&bytes);
    let mut results = postcard::Deserializer::from_bytes(&bytes);
    Ok((0..count)
        .map(|_| T::deserialize(&mut results).expect("a result that can be read back"))
        .collect())
}

fn counts(segments: &[Segment], types: usize) -> Vec<u64> {
    let of_type = |kind: usize| {
        segments
            .iter()
            .filter(|segment| usize::from(segment.counts[0].0) == kind)
            .map(|segment| segment.rows)
            .sum()
    };
    (0..types).map(of_type).collect()
}

/// Opens all files of the snapshot that `path` is one of. Collective.
pub(crate) fn open_parts(
    comm: &Comm,
    path: &Path,
    open: impl Fn(&Path) -> Result<Part, Error>,
) -> Result<Snapshot, Error> {
    let Part {
        mut header,
        mut segments,
        files,
        totals,
        time,
    } = comm.once(|| open(path))?;
    let is_whole = counts(&segments, totals.len()) == totals;
    match split_name(path).filter(|parts| parts.1 < files) {
        _ if files <= 1 || is_whole => {}
        None => {
            let cause = format!(
                "it is one of {files} files, but its name has no number to find the others by; name them NAME.0, NAME.1 and so on, before any .hdf5"
            );
            return Err(Error::invalid(path, cause));
        }
        Some((stem, _, ending)) => {
            let others = on_each(comm, files, |number| {
                let other = path.with_file_name(format!("{stem}.{number}{ending}"));
                let part = open(&other)?;
                let belongs = (part.files, part.time.to_bits()) == (files, time.to_bits());
                belongs.then_some(part.segments).ok_or_else(|| {
                    Error::invalid(
                        &other,
                        format!("it is from another snapshot than {}", path.display()),
                    )
                })
            })?;
            segments = others.concat();
            header.facts.push(("files".to_owned(), files.to_string()));
        }
    }
    let found = counts(&segments, totals.len());
    if found != totals && totals.iter().any(|&total| total > 0) {
        header.notes.push(format!(
            "its header counts {totals:?} particles by type, but it holds {found:?}"
        ));
    }
    Snapshot::of_segments(comm, path, header, segments)
}

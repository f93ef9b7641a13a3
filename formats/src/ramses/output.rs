//! An output folder: which files it has, and what its text files say.

use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::data::Kind;
use super::records::Records;
use crate::Error;
use crate::mapped::map;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Output {
    pub(super) folder: PathBuf,
    /// As it stands in the file names, such as `00002`.
    number: String,
    pub(super) cpus: usize,
    pub dimension: usize,
    pub deepest: u32,
    info: Vec<(String, String)>,
    /// The kinds of data files that are there.
    pub(super) kinds: Vec<Kind>,
    /// The names in the hydro descriptor, if there is one.
    pub(super) descriptor: Option<Vec<String>>,
}

fn read_text(path: &Path) -> Result<String, Error> {
    Ok(String::from_utf8_lossy(&map(path)?).into_owned())
}

fn file_names(folder: &Path) -> Result<Vec<String>, Error> {
    let entries = fs::read_dir(folder).map_err(|cause| Error::unreadable(folder, cause))?;
    Ok(entries
        .filter_map(|entry| entry.ok()?.file_name().into_string().ok())
        .collect())
}

fn output_number(name: &str) -> Option<&str> {
    let number = name.strip_prefix("info_")?.strip_suffix(".txt")?;
    number
        .bytes()
        .all(|byte| byte.is_ascii_digit())
        .then_some(number)
}

/// The info file in a folder, or in the only output folder within it.
fn find_info(folder: &Path) -> Result<PathBuf, Error> {
    let mut names = file_names(folder)?;
    names.sort();
    let infos: Vec<_> = names
        .iter()
        .filter(|name| output_number(name).is_some())
        .collect();
    let outputs: Vec<_> = names
        .iter()
        .filter(|name| name.starts_with("output_") && folder.join(name).is_dir())
        .collect();
    match (&infos[..], &outputs[..]) {
        ([info], _) => Ok(folder.join(info)),
        ([], [output]) => find_info(&folder.join(output)),
        ([], []) => Err(Error::invalid(
            folder,
            "this folder is no RAMSES output: it has no info_NNNNN.txt",
        )),
        ([], [.., last]) | ([.., last], _) => {
            let cause = format!(
                "it holds several outputs; give one, such as {}",
                folder.join(last).display()
            );
            Err(Error::unsuitable(folder, cause))
        }
    }
}

/// Lines are `1, density, d`, or in older outputs `variable #  1: density`.
fn parse_descriptor(text: &str) -> Vec<String> {
    let name = |line: &str| match line.trim() {
        line if line.starts_with('#') => None,
        line if line.starts_with("variable") => Some(line.split_once(':')?.1.trim().to_owned()),
        line => Some(line.split(',').nth(1)?.trim().to_owned()),
    };
    text.lines().filter_map(name).collect()
}

impl Output {
    /// From the folder, or from its info file.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let path = if path.is_dir() {
            find_info(path)?
        } else {
            path.to_owned()
        };
        let number = path
            .file_name()
            .and_then(|name| output_number(name.to_str()?));
        let number = number.ok_or_else(|| {
            Error::invalid(
                &path,
                "a RAMSES info file must keep its name, info_NNNNN.txt",
            )
        })?;
        let folder = path
            .parent()
            .filter(|folder| folder != &Path::new(""))
            .unwrap_or(Path::new("."));
        let text = read_text(&path)?;
        let pairs = text.lines().filter_map(|line| line.split_once('='));
        let info: Vec<_> = pairs
            .map(|(key, value)| (key.trim().to_owned(), value.trim().to_owned()))
            .collect();
        let integer = |key: &str| {
            let value = info
                .iter()
                .find(|pair| pair.0 == key)
                .and_then(|pair| pair.1.parse::<u32>().ok());
            value.filter(|&value| value > 0).ok_or_else(|| {
                Error::invalid(&path, format!("it has no valid `{key}`; is it cut short?"))
            })
        };
        let (cpus, dimension, deepest) = (integer("ncpu")?, integer("ndim")?, integer("levelmax")?);
        if !(2..=3).contains(&dimension) {
            return Err(Error::invalid(
                &path,
                format!("it has ndim = {dimension}, but a field needs 2 or 3 dimensions"),
            ));
        }
        let names = file_names(folder)?;
        let has = |kind: &Kind| {
            names
                .iter()
                .any(|name| name.starts_with(&format!("{}_{number}.out", kind.prefix())))
        };
        let descriptor =
            Some(folder.join("hydro_file_descriptor.txt")).filter(|path| path.exists());
        Ok(Self {
            folder: folder.to_owned(),
            number: number.to_owned(),
            cpus: cpus as usize,
            dimension: dimension as usize,
            deepest,
            // A descriptor shows that hydro files belong here, so that their loss is an error.
            kinds: Kind::ALL
                .into_iter()
                .filter(|kind| has(kind) || (*kind == Kind::Hydro && descriptor.is_some()))
                .collect(),
            descriptor: descriptor
                .map(|path| read_text(&path))
                .transpose()?
                .map(|text| parse_descriptor(&text)),
            info,
        })
    }

    /// The file of one CPU, which counts from 0.
    pub(super) fn file(&self, prefix: &str, cpu: usize) -> PathBuf {
        self.folder
            .join(format!("{prefix}_{}.out{:05}", self.number, cpu + 1))
    }

    /// Reads the start of a data file, and names its variables.
    pub(super) fn variables(
        &self,
        kind: Kind,
        records: &mut Records<'_>,
    ) -> Result<Vec<String>, Error> {
        let count = kind.variable_count(records, self.cpus)?;
        match self.descriptor.as_ref().filter(|_| kind == Kind::Hydro) {
            None => Ok(kind.usual_names(count, self.dimension)),
            Some(names) if names.len() == count => Ok(names.clone()),
            Some(names) => Err(records.fail(format!(
                "it has {count} variables, but hydro_file_descriptor.txt lists {}",
                names.len()
            ))),
        }
    }

    pub fn fields(&self) -> Result<Vec<String>, Error> {
        let mut fields = Vec::new();
        for &kind in &self.kinds {
            let path = self.file(kind.prefix(), 0);
            fields.extend(self.variables(kind, &mut Records::new(&path, &map(&path)?)?)?);
        }
        Ok(fields)
    }

    pub fn facts(&self) -> Vec<(String, String)> {
        let tidy = |value: &String| match value.parse::<f64>() {
            Ok(number) if value.contains('.') => format!("{number:?}"),
            _ => value.clone(),
        };
        self.info
            .iter()
            .map(|(key, value)| (key.clone(), tidy(value)))
            .collect()
    }
}

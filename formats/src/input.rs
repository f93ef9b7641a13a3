//! Recognising a file, and handing it to its reader.

use std::path::{Path, PathBuf};

use octoforest::{Cell, Comm, Key};

use crate::mapped::map;
use crate::{Error, Field, ReadOptions, npy, ramses};

/// An opened file, or RAMSES output folder, that holds a mesh with fields.
#[derive(Debug)]
pub struct Input {
    comm: Comm,
    path: PathBuf,
    source: Source,
}

#[derive(Debug)]
enum Source {
    Ramses(ramses::Output),
    Array(npy::Array),
    Table(npy::Table),
}

impl Input {
    /// Reads what it takes to describe the file. Collective.
    ///
    /// # Errors
    /// If it is missing, damaged, or of no known kind.
    pub fn open(comm: &Comm, path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let start = comm.once(|| match path.is_dir() {
            true => Ok(None),
            false => map(path).map(|bytes| Some(bytes[..bytes.len().min(64)].to_vec())),
        })?;
        let source = match start {
            Some(start) if start.starts_with(npy::MAGIC) => {
                let file = comm.agree(npy::File::open(path))?;
                match file.has_columns() {
                    true => Source::Table(npy::Table::open(comm, file)?),
                    false => Source::Array(npy::Array::new(file)?),
                }
            }
            Some(start) if !start.trim_ascii_start().starts_with(b"ncpu") => {
                return Err(unknown(path, &start));
            }
            _ => Source::Ramses(comm.once(|| ramses::Output::open(path))?),
        };
        Ok(Self {
            comm: comm.clone(),
            path: path.to_owned(),
            source,
        })
    }

    /// The kind of file, in words.
    pub fn format(&self) -> &'static str {
        match &self.source {
            Source::Ramses(_) => "RAMSES output",
            Source::Array(_) => "NumPy array",
            Source::Table(_) => "NumPy leaf table",
        }
    }

    /// 2 or 3: the `D` to read it with.
    pub fn dimension(&self) -> usize {
        match &self.source {
            Source::Ramses(output) => output.dimension,
            Source::Array(array) => array.dimension(),
            Source::Table(table) => table.dimension(),
        }
    }

    /// Whether it may be too deep for `u64` keys, so that `K` must be `u128`.
    pub fn needs_wide_keys(&self) -> bool {
        let deepest = match &self.source {
            Source::Ramses(output) => output.deepest,
            Source::Array(_) => 0,
            Source::Table(table) => table.deepest(),
        };
        deepest > [Cell::<2>::MAX_LEVEL, Cell::<3>::MAX_LEVEL][self.dimension() - 2].into()
    }

    /// The names of its fields. Collective.
    ///
    /// # Errors
    /// If a header that lists them is damaged.
    pub fn fields(&self) -> Result<Vec<String>, Error> {
        match &self.source {
            Source::Ramses(output) => self.comm.once(|| output.fields()),
            Source::Array(_) => Ok(vec![npy::Array::FIELD.to_owned()]),
            Source::Table(table) => Ok(table.fields()),
        }
    }

    /// What its header says, as names and values for people to read.
    pub fn facts(&self) -> Vec<(String, String)> {
        match &self.source {
            Source::Ramses(output) => output.facts(),
            Source::Array(array) => array.facts(),
            Source::Table(_) => Vec::new(),
        }
    }

    /// Reads the mesh and one field. Collective.
    ///
    /// # Errors
    /// If the file is damaged, its leaves do not tile a box, or the options do not suit it.
    pub fn read<const D: usize, K: Key>(
        &self,
        options: &ReadOptions,
    ) -> Result<Field<D, K>, Error> {
        if D != self.dimension() {
            let cause = format!("it has {} dimensions, not {D}", self.dimension());
            return Err(Error::unsuitable(&self.path, cause));
        }
        match &self.source {
            Source::Ramses(output) => output.read(&self.comm, options),
            Source::Array(array) => array.read(&self.comm, options),
            Source::Table(table) => table.read(&self.comm, options),
        }
    }
}

fn unknown(path: &Path, start: &[u8]) -> Error {
    let cause = match start {
        [] => "the file is empty",
        [b'P', b'K', 3, 4, ..] => {
            "this is a zip archive, such as a .npz; unpack it, and give one .npy"
        }
        _ => {
            "this is no known format; give a RAMSES output folder or its info file, or a .npy array or leaf table"
        }
    };
    Error::invalid(path, cause)
}

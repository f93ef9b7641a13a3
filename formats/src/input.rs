//! Recognising a file, and handing it to its reader.

use std::path::{Path, PathBuf};

use octoforest::{Cell, Checkpoint, Comm, Forest, Key};

use crate::coarse::{self, CoarseMesh};
use crate::mapped::map;
use crate::{Error, Field, ReadOptions, npy, p4est, ramses, saved};

/// How much of a file is looked at to recognise it.
const SNIFFED_BYTES: usize = 4096;

/// An opened file, or RAMSES output folder, that holds a mesh and maybe fields.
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
    Checkpoint(Checkpoint),
    P4est(p4est::File),
    Coarse(CoarseMesh),
}

impl Source {
    fn open(comm: &Comm, path: &Path, start: &[u8]) -> Result<Self, Error> {
        Ok(if start.starts_with(npy::MAGIC) {
            let file = comm.agree(npy::File::open(path))?;
            match file.has_columns() {
                true => Self::Table(npy::Table::open(comm, file)?),
                false => Self::Array(npy::Array::new(file)?),
            }
        } else if start.starts_with(Checkpoint::MAGIC) {
            let checkpoint = Checkpoint::open(comm, path)?;
            checkpoint.verify()?;
            Self::Checkpoint(checkpoint)
        } else if p4est::dimension_of(start).is_some() {
            Self::P4est(p4est::File::open(comm, path)?)
        } else if start.trim_ascii_start().starts_with(b"ncpu") {
            Self::Ramses(comm.once(|| ramses::Output::open(path))?)
        } else if let Some(format) = coarse::Format::recognise(start) {
            Self::Coarse(comm.once(|| CoarseMesh::read(path, format))?)
        } else {
            return Err(unknown(path, start));
        })
    }
}

impl Input {
    /// Reads what it takes to describe the file. Collective.
    ///
    /// # Errors
    /// If it is missing, damaged, or of no known kind.
    pub fn open(comm: &Comm, path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let sniff = || map(path).map(|bytes| bytes[..bytes.len().min(SNIFFED_BYTES)].to_vec());
        let source = match comm.once(|| (!path.is_dir()).then(sniff).transpose())? {
            Some(start) => Source::open(comm, path, &start)?,
            None => Source::Ramses(comm.once(|| ramses::Output::open(path))?),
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
            Source::Checkpoint(_) => "octoforest checkpoint",
            Source::P4est(_) => "p4est forest",
            Source::Coarse(mesh) if mesh.format == coarse::Format::Abaqus => "Abaqus mesh",
            Source::Coarse(_) => "Gmsh mesh",
        }
    }

    /// 2 or 3: the `D` to read it with.
    pub fn dimension(&self) -> usize {
        match &self.source {
            Source::Ramses(output) => output.dimension,
            Source::Array(array) => array.dimension(),
            Source::Table(table) => table.dimension(),
            Source::Checkpoint(checkpoint) => checkpoint.dimension(),
            Source::P4est(file) => file.dimension(),
            Source::Coarse(mesh) => mesh.dimension,
        }
    }

    /// Whether it may be too deep for `u64` keys, so that `K` must be `u128`.
    pub fn needs_wide_keys(&self) -> bool {
        let deepest = match &self.source {
            Source::Ramses(output) => output.deepest,
            Source::Table(table) => table.deepest(),
            Source::Checkpoint(checkpoint) => checkpoint.deepest_level().into(),
            Source::P4est(file) => file.deepest_level().into(),
            Source::Array(_) | Source::Coarse(_) => 0,
        };
        deepest > [Cell::<2>::MAX_LEVEL, Cell::<3>::MAX_LEVEL][self.dimension() - 2].into()
    }

    /// The names of its fields. Collective.
    ///
    /// # Errors
    /// If a header that lists them is damaged.
    pub fn fields(&self) -> Result<Vec<String>, Error> {
        Ok(match &self.source {
            Source::Ramses(output) => self.comm.once(|| output.fields())?,
            Source::Array(_) => vec![npy::Array::FIELD.to_owned()],
            Source::Table(table) => table.fields(),
            Source::Checkpoint(checkpoint) => saved::fields(checkpoint),
            Source::P4est(_) | Source::Coarse(_) => Vec::new(),
        })
    }

    /// What its header says, as names and values for people to read.
    pub fn facts(&self) -> Vec<(String, String)> {
        match &self.source {
            Source::Ramses(output) => output.facts(),
            Source::Array(array) => array.facts(),
            Source::Table(_) => Vec::new(),
            Source::Checkpoint(checkpoint) => saved::facts(checkpoint),
            Source::P4est(file) => file.facts(),
            Source::Coarse(mesh) => mesh.facts(),
        }
    }

    /// The file, if it is a checkpoint.
    pub fn as_checkpoint(&self) -> Option<&Checkpoint> {
        if let Source::Checkpoint(checkpoint) = &self.source {
            Some(checkpoint)
        } else {
            None
        }
    }

    /// The file, if p4est saved it.
    pub fn as_p4est(&self) -> Option<&p4est::File> {
        if let Source::P4est(file) = &self.source {
            Some(file)
        } else {
            None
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
        Error::check_shape::<D, K>(&self.path, self.dimension(), 0)?;
        match &self.source {
            Source::Ramses(output) => output.read(&self.comm, options),
            Source::Array(array) => array.read(&self.comm, options),
            Source::Table(table) => table.read(&self.comm, options),
            Source::Checkpoint(checkpoint) => saved::read(&self.path, checkpoint, options),
            Source::P4est(_) | Source::Coarse(_) => Err(Error::unknown_field(
                &self.path,
                options.field.as_deref().unwrap_or("density"),
                Vec::new(),
            )),
        }
    }

    /// Reads the mesh alone, evenly partitioned. An Abaqus or Gmsh mesh gives one leaf per
    /// tree, and [`Forest::connectivity`] then has the trees. Collective.
    ///
    /// # Errors
    /// If the file is damaged, or the mesh is inverted, not conforming, or has gaps.
    pub fn read_forest<const D: usize, K: Key>(&self) -> Result<Forest<D, K>, Error> {
        let (comm, path, options) = (&self.comm, &self.path, &ReadOptions::new());
        Error::check_shape::<D, K>(path, self.dimension(), 0)?;
        match &self.source {
            Source::Ramses(output) => output.read_forest(comm),
            Source::Array(array) => array.forest(comm, options),
            Source::Table(table) => Ok(table.forest(comm, options)?.0),
            Source::Checkpoint(checkpoint) => Ok(checkpoint.forest()?),
            Source::P4est(file) => Ok(file.read()?.forest),
            Source::Coarse(mesh) => Forest::uniform(comm, mesh.connectivity(path)?, 0)
                .map_err(|cause| Error::invalid(path, cause)),
        }
    }
}

fn unknown(path: &Path, start: &[u8]) -> Error {
    let cause = match start {
        [] => "the file is empty",
        _ if start.len() < 8 => "the file is cut short: it has only a few bytes",
        [b'P', b'K', 3, 4, ..] => {
            "this is a zip archive, such as a .npz; unpack it, and give one .npy"
        }
        _ => {
            "this is no known format; give a RAMSES output folder, a .npy array or leaf table, a .forest, a p4est file, or an Abaqus or Gmsh mesh"
        }
    };
    Error::invalid(path, cause)
}

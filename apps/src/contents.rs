//! A mesh with the data that came with it, from loading to saving.

use std::path::Path;

use octoforest::{Forest, Key, Refined, RunError};
use octoforest_formats::{Error, Input, ReadOptions, Values, p4est, vtk};

use crate::failure::Usage;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Checkpoint,
    P4est,
    Vtk,
}

impl Format {
    /// The file of `--save`, if there is one, with its format.
    pub fn target(save: Option<&Path>, dimension: usize) -> Result<Option<(&Path, Self)>, Usage> {
        save.map(|path| Ok((path, Self::of(path, dimension)?)))
            .transpose()
    }

    pub fn of(path: &Path, dimension: usize) -> Result<Self, Usage> {
        let ending = path
            .extension()
            .unwrap_or_default()
            .to_string_lossy()
            .to_ascii_lowercase();
        let cure = match (&ending[..], dimension) {
            ("forest", _) => return Ok(Self::Checkpoint),
            ("p4est", 2) | ("p8est", 3) => return Ok(Self::P4est),
            ("vtu" | "pvtu", _) => return Ok(Self::Vtk),
            ("p4est", _) => "a 3D mesh is saved as .p8est",
            ("p8est", _) => "a 2D mesh is saved as .p4est",
            _ => "the name must end in .forest, .p4est, .p8est, .vtu or .pvtu",
        };
        Err(Usage(format!("--save {}: {cure}", path.display())))
    }
}

pub struct Contents<const D: usize, K: Key> {
    pub forest: Forest<D, K>,
    fields: Vec<(String, Values)>,
    /// p4est's leaf data: the bytes per leaf, and the bytes.
    data: (usize, Vec<u8>),
    /// What the input has that was not read.
    unread: Vec<String>,
}

impl<const D: usize, K: Key> Contents<D, K> {
    pub fn bare(forest: Forest<D, K>) -> Self {
        Self {
            forest,
            fields: Vec::new(),
            data: (0, Vec::new()),
            unread: Vec::new(),
        }
    }

    pub fn with_field(mut self, name: &str, values: Values) -> Self {
        self.fields.push((name.to_owned(), values));
        self
    }

    /// Takes p4est's leaf data, a checkpoint's real fields, or else the default field.
    pub fn read(input: &Input) -> Result<Self, Error> {
        if let Some(file) = input.as_p4est() {
            let loaded = file.read()?;
            return Ok(Self {
                data: (loaded.data_size, loaded.data),
                ..Self::bare(loaded.forest)
            });
        }
        let Some(checkpoint) = input.as_checkpoint() else {
            let mut contents = match input.read(&ReadOptions::new()) {
                Ok(field) => Self {
                    fields: vec![(field.name, field.values)],
                    ..Self::bare(field.forest)
                },
                Err(Error::UnknownField { .. }) => Self::bare(input.read_forest()?),
                Err(error) => return Err(error),
            };
            contents.unread = input.fields()?;
            contents
                .unread
                .retain(|name| contents.fields.iter().all(|field| field.0 != *name));
            return Ok(contents);
        };
        let mut contents = Self::bare(checkpoint.forest()?);
        for array in checkpoint.entries() {
            let (forest, name) = (&contents.forest, array.name().to_owned());
            match array.is_per_leaf() {
                true if array.holds::<f32>() => contents
                    .fields
                    .push((name.clone(), Values::F32(checkpoint.array(forest, &name)?))),
                true if array.holds::<f64>() => contents
                    .fields
                    .push((name.clone(), Values::F64(checkpoint.array(forest, &name)?))),
                _ => contents.unread.push(name),
            }
        }
        Ok(contents)
    }

    /// What the input has that a file of this format will lack.
    pub fn left_out(&self, format: Format) -> Vec<String> {
        let fields = self
            .fields
            .iter()
            .filter(|_| format == Format::P4est)
            .map(|field| field.0.clone());
        let data =
            (self.data.0 > 0 && format != Format::P4est).then(|| "p4est's leaf data".to_owned());
        self.unread
            .iter()
            .cloned()
            .chain(fields)
            .chain(data)
            .collect()
    }

    /// Gives the new leaves their ancestors' data, and shares them out evenly. Collective.
    pub fn follow(&mut self, refined: Refined<D, K>) {
        let (size, data) = &mut self.data;
        if *size > 0 {
            *data = refined.inject(&Vec::from_iter(data.chunks(*size))).concat();
        }
        for (_, values) in &mut self.fields {
            match values {
                Values::F32(values) => *values = refined.inject(values),
                Values::F64(values) => *values = refined.inject(values),
            }
        }
        drop(refined);
        self.partition();
    }

    fn partition(&mut self) {
        let (leaves, transfer) = (self.forest.len(), self.forest.partition());
        let (size, data) = &mut self.data;
        if *size > 0 {
            *data = transfer
                .carry_variable(&vec![*size; leaves], std::mem::take(data))
                .1;
        }
        for (_, values) in &mut self.fields {
            match values {
                Values::F32(values) => *values = transfer.carry(values),
                Values::F64(values) => *values = transfer.carry(values),
            }
        }
    }

    pub fn save(&self, path: &Path, format: Format) -> Result<(), RunError> {
        macro_rules! with_fields {
            ($writer:expr, $add:ident) => {
                self.fields
                    .iter()
                    .fold($writer, |writer, (name, values)| match values {
                        Values::F32(values) => writer.$add(name, values),
                        Values::F64(values) => writer.$add(name, values),
                    })
            };
        }
        match format {
            Format::Checkpoint => with_fields!(self.forest.checkpoint(), array).save(path)?,
            Format::Vtk => with_fields!(vtk::Writer::new(&self.forest), field).save(path)?,
            Format::P4est => p4est::Writer::new(&self.forest)
                .data(self.data.0, &self.data.1)
                .save(path)?,
        }
        Ok(())
    }
}

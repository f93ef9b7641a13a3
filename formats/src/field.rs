//! A field on a forest, and the choices in reading one.

use std::array::from_fn;
use std::path::Path;

use octoforest::{Brick, Connectivity, Forest, Key};

use crate::Error;

/// A forest with one value per local leaf.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Field<const D: usize, K: Key = u64> {
    /// The mesh, evenly partitioned.
    pub forest: Forest<D, K>,
    /// The values.
    pub values: Values,
    /// What the file calls them.
    pub name: String,
}

/// Values in the narrowest type that holds the file's own exactly.
#[derive(Clone, Debug, PartialEq)]
pub enum Values {
    /// Single precision, and short integers.
    F32(Vec<f32>),
    /// All others.
    F64(Vec<f64>),
}

impl Values {
    /// The values in double precision.
    pub fn into_f64(self) -> Vec<f64> {
        match self {
            Self::F32(values) => values.into_iter().map(f64::from).collect(),
            Self::F64(values) => values,
        }
    }
}

/// What to read from an [`Input`](crate::Input), and what it does not say for itself.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions {
    pub(crate) field: Option<String>,
    periodic: Option<Vec<bool>>,
    box_size: Option<f64>,
}

impl ReadOptions {
    /// The density, in the file's own units.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads the field of this name.
    pub fn field(self, name: impl Into<String>) -> Self {
        let field = Some(name.into());
        Self { field, ..self }
    }

    /// Says for each axis whether it is periodic. A file that knows must agree.
    pub fn periodic(self, axes: &[bool]) -> Self {
        let periodic = Some(axes.to_vec());
        Self { periodic, ..self }
    }

    /// Scales all lengths, so that the longest axis spans `0..length`.
    pub fn box_size(self, length: f64) -> Self {
        let box_size = Some(length);
        Self { box_size, ..self }
    }

    /// The periodic axes, given those that the file states, if it does.
    fn periodic_axes<const D: usize>(
        &self,
        path: &Path,
        stated: Option<[bool; D]>,
    ) -> Result<[bool; D], Error> {
        let Some(asked) = &self.periodic else {
            return Ok(stated.unwrap_or([false; D]));
        };
        if asked.iter().skip(D).any(|&periodic| periodic) {
            return Err(Error::unsuitable(
                path,
                format!("it has {D} axes, so no other can be periodic"),
            ));
        }
        let asked = from_fn(|axis| asked.get(axis) == Some(&true));
        match stated.filter(|stated| *stated != asked) {
            None => Ok(asked),
            Some(stated) => {
                let cause = format!(
                    "it says itself which axes are periodic ({}), so do not set them",
                    axis_names(&stated)
                );
                Err(Error::unsuitable(path, cause))
            }
        }
    }

    /// Checks that the options ask for no change to trees that a file states in full.
    pub(crate) fn leave_alone<const D: usize>(
        &self,
        path: &Path,
        connectivity: &Connectivity<D>,
    ) -> Result<(), Error> {
        self.periodic_axes(
            path,
            Some(connectivity.periods().map(|period| period.is_some())),
        )?;
        let spans = |length: f64| {
            connectivity.as_brick().is_some_and(|brick| {
                brick.low_corner() == [0.0; D]
                    && brick.size().into_iter().fold(0.0, f64::max) == length
            })
        };
        match self.box_size {
            Some(length) if !spans(length) => Err(Error::unsuitable(
                path,
                "it says itself where its trees lie, so do not set a box size",
            )),
            _ => Ok(()),
        }
    }

    /// Applies the periodic axes and the box size to the brick that a file describes.
    pub(crate) fn build<const D: usize>(
        &self,
        path: &Path,
        brick: Brick<D>,
        stated: Option<[bool; D]>,
    ) -> Result<Connectivity<D>, Error> {
        let mut brick = brick.periodic(self.periodic_axes(path, stated)?);
        if let Some(length) = self.box_size {
            if !(length.is_finite() && length > 0.0) {
                return Err(Error::unsuitable(
                    path,
                    format!("the box size must be positive, not {length}"),
                ));
            }
            let longest = brick.extent().into_iter().fold(1, u64::max);
            brick = brick.origin([0.0; D]).spacing([length / longest as f64; D]);
        }
        brick.build().map_err(|cause| Error::invalid(path, cause))
    }
}

fn axis_names(axes: &[bool]) -> String {
    let names: String = "xyz"
        .chars()
        .zip(axes)
        .filter(|pair| *pair.1)
        .map(|pair| pair.0)
        .collect();
    if names.is_empty() {
        "none".to_owned()
    } else {
        names
    }
}

/// Finds a field by name, in any letter case if need be. Without a name it is the density, or
/// the only one there is.
pub(crate) fn choose(
    path: &Path,
    available: &[String],
    asked: Option<&str>,
) -> Result<usize, Error> {
    let name = asked.unwrap_or("density");
    (available.iter().position(|field| field == name))
        .or_else(|| {
            available
                .iter()
                .position(|field| field.eq_ignore_ascii_case(name))
        })
        .or((asked.is_none() && available.len() == 1).then_some(0))
        .ok_or_else(|| Error::unknown_field(path, name, available.to_vec()))
}

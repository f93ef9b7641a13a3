//! The thresholds, and the checks on them.

use octoforest::{Forest, Key, Pod};
use serde::{Deserialize, Serialize};

use crate::{Catalogue, Watershed};

/// Why PHEW could not run. All ranks get the same error.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting makes no sense.
    #[error("the {name} must be {expected}, not {value}")]
    #[non_exhaustive]
    Setting {
        /// Its name.
        name: String,
        /// What it must be, in words.
        expected: String,
        /// What it is.
        value: f64,
    },

    /// This threshold suits only a prominence.
    #[error("relevance is a ratio, so it needs a positive threshold, not {0}")]
    RatioNeedsPositiveThreshold(f64),

    /// There is not one value per leaf.
    #[error("there are {values} values for the {leaves} leaves of rank {rank}")]
    #[non_exhaustive]
    WrongLength {
        /// The number of values.
        values: usize,
        /// The number of leaves.
        leaves: usize,
        /// The rank on which they differ.
        rank: usize,
    },

    /// A watershed cannot be merged with another threshold.
    #[error("the watershed was made for the threshold {made_for}, not {asked}")]
    #[non_exhaustive]
    OtherThreshold {
        /// The watershed's threshold.
        made_for: f64,
        /// That of the settings.
        asked: f64,
    },

    /// The forest cannot do what was asked of it.
    #[error(transparent)]
    Forest(#[from] octoforest::Error),
}

/// How far a peak stands out from a saddle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Contrast {
    Ratio,
    Difference,
}

impl Contrast {
    #[inline]
    pub fn of(self, peak: f64, saddle: f64) -> f64 {
        match self {
            Self::Ratio => peak / saddle,
            Self::Difference => peak - saddle,
        }
    }
}

/// When a peak merges through its key saddle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Criterion {
    ContrastBelow(Contrast, f64),
    SaddleAbove(f64),
}

impl Criterion {
    #[inline]
    pub fn holds(self, peak: f64, saddle: f64) -> bool {
        match self {
            Self::ContrastBelow(contrast, least) => contrast.of(peak, saddle) < least,
            Self::SaddleAbove(threshold) => saddle > threshold,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Grouping {
    None,
    Saddle(f64),
    Contrast(f64),
}

/// The settings of a search for structure. All ranks must use the same.
///
/// ```
/// # use octoforest::{Comm, Connectivity, Forest};
/// # use octoforest_phew::Phew;
/// let forest = Forest::<2>::uniform(&Comm::solo(), Connectivity::unit(), 1)?;
/// let found = Phew::above(1.5).relevance(2.0).run(&forest, &[1.0, 2.0, 0.0, 8.0])?;
/// assert_eq!(found.labels(), [0, 1, 0, 1]);
/// assert_eq!(found.clumps()[0].mass, 2.5);
/// # Ok::<(), octoforest::RunError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Phew {
    pub(crate) threshold: f64,
    pub(crate) contrast: Contrast,
    least_contrast: f64,
    grouping: Grouping,
    min_mass: f64,
    min_cells: u64,
}

impl Phew {
    /// Looks at the leaves whose value is greater than `threshold`. NaN never is.
    /// The relevance is 1.5, and each clump is its own halo.
    pub fn above(threshold: f64) -> Self {
        Self {
            threshold,
            contrast: Contrast::Ratio,
            least_contrast: 1.5,
            grouping: Grouping::None,
            min_mass: f64::NEG_INFINITY,
            min_cells: 0,
        }
    }

    /// A peak is noise if it is less than `ratio` times its key saddle.
    pub fn relevance(self, ratio: f64) -> Self {
        Self {
            contrast: Contrast::Ratio,
            least_contrast: ratio,
            ..self
        }
    }

    /// In place of the relevance: a peak is noise if it is less than `height` above its key
    /// saddle. This suits fields that are not positive.
    pub fn prominence(self, height: f64) -> Self {
        Self {
            contrast: Contrast::Difference,
            least_contrast: height,
            ..self
        }
    }

    /// Groups clumps into haloes through saddles greater than `threshold`.
    pub fn saddle(self, threshold: f64) -> Self {
        let grouping = Grouping::Saddle(threshold);
        Self { grouping, ..self }
    }

    /// In place of the saddle threshold: groups clumps into haloes by a second, higher relevance,
    /// or prominence if that is in use.
    pub fn halo_relevance(self, relevance: f64) -> Self {
        let grouping = Grouping::Contrast(relevance);
        Self { grouping, ..self }
    }

    /// Drops the clumps with less mass, before haloes are formed. Their cells get the label 0.
    pub fn min_mass(self, min_mass: f64) -> Self {
        Self { min_mass, ..self }
    }

    /// Drops the clumps with fewer cells, as [`min_mass`](Self::min_mass) does.
    pub fn min_cells(self, min_cells: u64) -> Self {
        Self { min_cells, ..self }
    }

    /// Checks the settings, so that a mistake shows before any data is read.
    ///
    /// # Errors
    /// If one is not finite or out of range.
    pub fn check(&self) -> Result<(), Error> {
        let least = self.least_contrast;
        require("threshold", self.threshold, true, "a finite number")?;
        if self.min_mass != f64::NEG_INFINITY {
            require("minimum mass", self.min_mass, true, "a finite number")?;
        }
        match self.contrast {
            Contrast::Ratio if self.threshold <= 0.0 => {
                Err(Error::RatioNeedsPositiveThreshold(self.threshold))
            }
            Contrast::Ratio => require("relevance", least, least >= 1.0, "finite and at least 1"),
            Contrast::Difference => {
                require("prominence", least, least >= 0.0, "finite and at least 0")
            }
        }?;
        match self.grouping {
            Grouping::None => Ok(()),
            Grouping::Saddle(saddle) => {
                require("saddle threshold", saddle, true, "a finite number")
            }
            Grouping::Contrast(second) => require(
                "halo relevance",
                second,
                second >= least,
                &format!("finite and at least {least}"),
            ),
        }
    }

    /// Finds the clumps and haloes in one value per local leaf, such as `f32` or `f64`.
    /// Collective.
    ///
    /// # Errors
    /// If a setting makes no sense, or there is not one value per leaf.
    pub fn run<const D: usize, K: Key, T: Pod + Send + Into<f64>>(
        &self,
        forest: &Forest<D, K>,
        values: &[T],
    ) -> Result<Catalogue<D>, Error> {
        self.watershed(forest, values)?.merge(self)
    }

    /// The first half of [`run`](Self::run), which depends on the threshold alone. Collective.
    ///
    /// # Errors
    /// As `run`.
    pub fn watershed<const D: usize, K: Key, T: Pod + Send + Into<f64>>(
        &self,
        forest: &Forest<D, K>,
        values: &[T],
    ) -> Result<Watershed<D, K>, Error> {
        let lengths = (values.len() == forest.len())
            .then_some(())
            .ok_or(Error::WrongLength {
                values: values.len(),
                leaves: forest.len(),
                rank: forest.comm().rank(),
            });
        forest.comm().agree(self.check().and(lengths))?;
        Watershed::new(forest, values, self.threshold)
    }

    pub(crate) fn is_too_small(&self, mass: f64, cells: u64) -> bool {
        mass < self.min_mass || cells < self.min_cells
    }

    pub(crate) fn noise(&self) -> Criterion {
        Criterion::ContrastBelow(self.contrast, self.least_contrast)
    }

    pub(crate) fn grouping(&self) -> Option<Criterion> {
        match self.grouping {
            Grouping::None => None,
            Grouping::Saddle(threshold) => Some(Criterion::SaddleAbove(threshold)),
            Grouping::Contrast(least) => Some(Criterion::ContrastBelow(self.contrast, least)),
        }
    }
}

fn require(name: &str, value: f64, holds: bool, expected: &str) -> Result<(), Error> {
    if holds && value.is_finite() {
        return Ok(());
    }
    Err(Error::Setting {
        name: name.to_owned(),
        expected: expected.to_owned(),
        value,
    })
}

//! What can go wrong.

/// Why haloes could not be found or measured. All ranks get the same error.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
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

    /// Unbinding was asked for without velocities.
    #[error("unbinding needs the particles' velocities, and there are none")]
    NoVelocities,

    /// The arrays do not suit each other, or hold numbers that make no sense.
    #[error("{0}")]
    Input(String),

    /// The box makes no sense.
    #[error(transparent)]
    Connectivity(#[from] octoforest::ConnectivityError),

    /// The search for neighbours failed.
    #[error(transparent)]
    Particles(#[from] octoforest_particles::Error),
}

/// Fails unless a setting is finite, and `holds`.
pub(crate) fn require(name: &str, value: f64, holds: bool, expected: &str) -> Result<(), Error> {
    (holds && value.is_finite())
        .then_some(())
        .ok_or_else(|| Error::Setting {
            name: name.to_owned(),
            expected: expected.to_owned(),
            value,
        })
}

//! What can go wrong.

/// Why haloes could not be found or measured. All ranks get the same error.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(
    missing_docs,
    reason = "the messages explain the variants and their fields"
)]
pub enum Error {
    #[error("the {name} must be {expected}, not {value}")]
    #[non_exhaustive]
    Setting {
        name: &'static str,
        expected: String,
        value: f64,
    },

    #[error("unbinding needs the particles' velocities, and there are none")]
    NoVelocities,

    /// The arrays do not suit each other, or hold numbers that make no sense.
    #[error("{0}")]
    Input(String),

    #[error(transparent)]
    Box(#[from] octoforest::ConnectivityError),

    #[error(transparent)]
    Particles(#[from] octoforest_particles::Error),
}

/// Fails unless a setting is finite, and `holds`.
pub(crate) fn require(
    name: &'static str,
    value: f64,
    holds: bool,
    expected: &str,
) -> Result<(), Error> {
    (holds && value.is_finite())
        .then_some(())
        .ok_or_else(|| Error::Setting {
            name,
            expected: expected.to_owned(),
            value,
        })
}

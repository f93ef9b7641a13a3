//! What can go wrong.

/// Why an operation on particles failed. All ranks get the same error.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The trees are joined or mapped in some other way.
    #[error("this needs a forest on a brick, without a map")]
    NoBrick,

    /// A position is not finite, or not in the domain.
    #[error("particle {index}, at {position:?}, is outside the domain")]
    #[non_exhaustive]
    Outside {
        /// Its place in the input of all ranks.
        index: u64,
        /// Where it is.
        position: Vec<f64>,
    },

    /// A radius makes no sense.
    #[error("a radius must be at least 0, not {0}")]
    Radius(f64),

    /// A rank can search among fewer than 2^31 points.
    #[error("a rank would hold {0} points, and can search fewer than 2^31; use more ranks")]
    TooMany(u64),

    /// The forest cannot do what was asked of it.
    #[error(transparent)]
    Forest(#[from] octoforest::Error),
}

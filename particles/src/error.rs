//! What can go wrong.

/// Why an operation on particles failed. All ranks get the same error.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The trees are joined or mapped in some other way.
    #[error("this needs a forest on a brick, without a map")]
    NoBrick,

    /// The forest cannot do what was asked of it.
    #[error(transparent)]
    Forest(#[from] octoforest::Error),
}

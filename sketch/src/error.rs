//! What can go wrong.

use serde::{Deserialize, Serialize};

/// Why a sketch could not be made, read or searched. All ranks get the same error.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
#[allow(
    missing_docs,
    reason = "the messages explain the variants and their fields"
)]
pub enum Error {
    /// A setting makes no sense, alone or with the others.
    #[error("{0}")]
    Setting(String),

    #[error(
        "{memory} bytes of memory are too few for the top {top} cells, which need about {needed}"
    )]
    #[non_exhaustive]
    TooLittleMemory {
        memory: u64,
        top: usize,
        needed: u64,
    },

    #[error("cannot get {bytes} bytes for the sketch: {cause}")]
    #[non_exhaustive]
    NoMemory { bytes: u64, cause: String },

    /// A saved sketch is missing, foreign, damaged, or of a later version.
    #[error("{path}: {cause}")]
    #[non_exhaustive]
    File { path: String, cause: String },

    #[error(
        "{path} does not match: its {setting} is {theirs}, not {ours}; a sketch keeps its settings, and adds only to one with the same"
    )]
    #[non_exhaustive]
    Mismatch {
        path: String,
        setting: String,
        theirs: String,
        ours: String,
    },

    #[error(transparent)]
    Write(#[from] octoforest::transfer::FileError),

    #[error(transparent)]
    Forest(#[from] octoforest::Error),
}

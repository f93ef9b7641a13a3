//! What can go wrong.

use serde::{Deserialize, Serialize};

/// Why a sketch could not be made, read or searched. All ranks get the same error.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting makes no sense, alone or with the others.
    #[error("{0}")]
    Setting(String),

    /// The sketch is too small to tell so many cells from its noise.
    #[error(
        "{memory} bytes of memory are too few for the top {top} cells, which need about {needed}"
    )]
    #[non_exhaustive]
    TooLittleMemory {
        /// The bytes allowed.
        memory: u64,
        /// The number of cells wanted.
        top: usize,
        /// What it takes.
        needed: u64,
    },

    /// The system refused the memory.
    #[error("cannot get {bytes} bytes for the sketch: {cause}")]
    #[non_exhaustive]
    NoMemory {
        /// The bytes asked for.
        bytes: u64,
        /// The reason, in words.
        cause: String,
    },

    /// A saved sketch is missing, foreign, damaged, or of a later version.
    #[error("{path}: {cause}")]
    #[non_exhaustive]
    File {
        /// The file's name.
        path: String,
        /// The reason, in words.
        cause: String,
    },

    /// A saved sketch has other settings.
    #[error(
        "{path} does not match: its {setting} is {theirs}, not {ours}; a sketch keeps its settings, and adds only to one with the same"
    )]
    #[non_exhaustive]
    Mismatch {
        /// The file's name.
        path: String,
        /// The first that differs.
        setting: String,
        /// The file's value.
        theirs: String,
        /// This sketch's value.
        ours: String,
    },

    /// A file could not be written.
    #[error(transparent)]
    Write(#[from] octoforest::transfer::FileError),

    /// The forest cannot do what was asked of it.
    #[error(transparent)]
    Forest(#[from] octoforest::Error),
}

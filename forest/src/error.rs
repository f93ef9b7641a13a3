//! What can go wrong with a forest.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Touch;

/// Where in the forest something went wrong.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Place {
    /// The tree.
    pub tree: usize,
    /// The level of the cell.
    pub level: u8,
    /// The centre of the cell, in space.
    pub center: Vec<f64>,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{:?} (tree {}, level {})",
            self.center, self.tree, self.level
        )
    }
}

/// Why an operation on a forest failed. A collective call fails in the same way on every rank,
/// and leaves the forest as it was.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
#[allow(
    missing_docs,
    reason = "the messages explain the variants and their fields"
)]
pub enum Error {
    #[error("level {level} is past the deepest, {deepest}, that {bits}-bit keys can hold")]
    #[non_exhaustive]
    TooDeep { level: u32, deepest: u8, bits: u32 },

    #[error("level {level} is too coarse: the brick's extent needs at least level {coarsest}")]
    #[non_exhaustive]
    TooCoarse { level: u8, coarsest: u8 },

    #[error("{leaves} leaves on one rank are too many {purpose}; use more ranks or fewer leaves")]
    #[non_exhaustive]
    TooManyLeaves { leaves: u128, purpose: String },

    #[error("the leaves do not tile the domain: none covers the cell at {0}")]
    Gap(Place),

    #[error("the leaf at {0} overlaps another, or is out of order")]
    Overlap(Place),

    #[error("the leaf at {0} does not lie wholly in the part of the rank that added it")]
    NotLocal(Place),

    #[error("a leaf of level {level} in tree {tree} lies outside the domain")]
    #[non_exhaustive]
    Outside { tree: usize, level: u8 },

    #[error(
        "the offsets are for {leaves} leaves on {ranks} ranks, \
         but the forest has {forest_leaves} on {forest_ranks}"
    )]
    #[non_exhaustive]
    WrongOffsets {
        leaves: u64,
        ranks: usize,
        forest_leaves: u64,
        forest_ranks: usize,
    },

    #[error("the {0} are stale: the forest has changed since they were made, so make them again")]
    Stale(String),

    #[error("this needs ghosts by {needed:?}, but they were made by {given:?}")]
    #[non_exhaustive]
    ThinGhosts { needed: Touch, given: Touch },

    #[error("this needs a forest that is 2:1 balanced by {0:?}; call `balance` first")]
    Unbalanced(Touch),

    #[error("the degree of the elements must be from 1 to {highest}, not {degree}")]
    #[non_exhaustive]
    Degree { degree: usize, highest: usize },
}

impl Error {
    pub(crate) fn too_deep<const D: usize, K: crate::Key>(level: u32) -> Self {
        Self::TooDeep {
            level,
            deepest: crate::Cell::<D, K>::MAX_LEVEL,
            bits: K::BITS,
        }
    }

    pub(crate) fn too_many(leaves: u128, purpose: &str) -> Self {
        let purpose = purpose.to_owned();
        Self::TooManyLeaves { leaves, purpose }
    }
}

/// Why trees do not make a valid [`Connectivity`](crate::Connectivity).
/// Trees and vertices count from 0.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
#[allow(
    missing_docs,
    reason = "the messages explain the variants and their fields"
)]
pub enum ConnectivityError {
    #[error("there must be from 1 to 2^31 - 1 trees, not {0}")]
    TreeCount(u128),

    #[error("a brick must be at least 1 wide along each axis, not {0:?}")]
    Extent(Vec<u64>),

    #[error("{name} must be {expected}, not {value}")]
    #[non_exhaustive]
    Parameter {
        name: String,
        expected: String,
        value: f64,
    },

    #[error(
        "tree {tree} has the vertices {vertices:?}, but needs {needed} different ones below {available}"
    )]
    #[non_exhaustive]
    Vertices {
        tree: usize,
        vertices: Vec<usize>,
        needed: usize,
        available: usize,
    },

    #[error(
        "tree {tree} is inverted or flat at its vertex at {position:?}; check the order of its vertices"
    )]
    #[non_exhaustive]
    Inverted { tree: usize, position: [f64; 3] },

    #[error(
        "the mesh is not conforming: the vertex at {position:?} lies on a face of tree {tree} and is none of its corners"
    )]
    #[non_exhaustive]
    HangingVertex { tree: usize, position: [f64; 3] },

    #[error(
        "the mesh is not conforming: trees {0} and {1} share vertices that are not a whole face or edge of both"
    )]
    PartialContact(usize, usize),

    #[error("the mesh is not conforming: the trees {0:?} all share one face")]
    CrowdedFace(Vec<usize>),

    #[error("cannot join corners {:?} of tree {} to corners {:?} of tree {}: they are not matching faces, edges or corners", .corners[0], .trees[0], .corners[1], .trees[1])]
    #[non_exhaustive]
    Join {
        trees: [usize; 2],
        corners: [Vec<usize>; 2],
    },

    #[error("the joins fold a face or edge of tree {0} onto itself")]
    Folded(usize),
}

impl ConnectivityError {
    /// Fails unless `value` is finite and `holds`.
    pub(crate) fn require(holds: bool, name: &str, expected: &str, value: f64) -> Result<(), Self> {
        if holds && value.is_finite() {
            return Ok(());
        }
        Err(Self::Parameter {
            name: name.to_owned(),
            expected: expected.to_owned(),
            value,
        })
    }
}

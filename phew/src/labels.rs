//! The clump of each test cell, on the rank that has it in the caller's forest.

use std::sync::Arc;

use octoforest::Key;

use crate::Watershed;
use crate::peaks::Node;

#[derive(Clone, Debug)]
pub(crate) struct Labels {
    pub leaf_count: usize,
    leaves: Arc<Vec<u32>>,
    /// If the test cells have these, the labels are by patch. Otherwise they are by cell.
    patches: Option<Arc<Vec<Node>>>,
    labels: Vec<u64>,
}

impl Labels {
    /// Collective.
    pub fn new<const D: usize, K: Key>(watershed: &Watershed<D, K>, by_patch: Vec<u64>) -> Self {
        let patches = &watershed.patches;
        match &watershed.origin {
            None => Self {
                leaf_count: watershed.forest.len(),
                leaves: watershed.leaves.clone(),
                patches: Some(patches.clone()),
                labels: by_patch,
            },
            Some(origin) => Self {
                leaf_count: origin.leaf_count,
                leaves: origin.leaves.clone(),
                patches: None,
                labels: origin
                    .back
                    .carry_each(|cell| by_patch[patches[cell] as usize]),
            },
        }
    }

    /// Each test cell's leaf and label.
    pub fn iter(&self) -> impl Iterator<Item = (usize, u64)> + Clone {
        let patches = self.patches.as_deref().map(Vec::as_slice);
        let label =
            move |cell: usize| self.labels[patches.map_or(cell, |patches| patches[cell] as usize)];
        self.leaves
            .iter()
            .enumerate()
            .map(move |(cell, &leaf)| (leaf as usize, label(cell)))
    }
}

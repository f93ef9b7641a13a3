//! From a deepest cell to its leaf, through a table on the leading bits of the key.

use std::hint::select_unpredictable;
use std::ops::Range;

use octoforest::{Cell, Forest, Key};

/// A finer table would save little, and leave the cache.
const LEAVES_PER_BUCKET: usize = 16;
/// Filling the table takes a look at every leaf, which fewer points would not pay for.
const MOST_LEAVES_PER_POINT: usize = 64;

/// This rank's part of a tree, cut into buckets of `2^shift` deepest cells. Their keys are 2 apart.
struct Part<K> {
    low: K,
    high: K,
    shift: u32,
    first_bucket: usize,
}

impl<K: Key> Part<K> {
    #[inline(always)]
    fn bucket(&self, key: K) -> usize {
        self.first_bucket + ((key - self.low) >> 1 >> self.shift).widen() as usize
    }
}

pub(crate) struct Directory<'a, const D: usize, K: Key> {
    leaves: &'a [Cell<D, K>],
    first_tree: usize,
    parts: Vec<Part<K>>,
    /// For each bucket, the first leaf that ends in it or later. Each part has one entry more,
    /// with its last leaf.
    starts: Vec<usize>,
}

/// A binary search under way.
#[derive(Clone, Copy)]
pub(crate) struct Lane<const D: usize, K: Key> {
    pub point: u32,
    pub cell: Cell<D, K>,
    /// The first and the last leaf that may hold the cell.
    pub leaves: [usize; 2],
}

impl<'a, const D: usize, K: Key> Directory<'a, D, K> {
    pub fn new(forest: &'a Forest<D, K>, points: usize) -> Self {
        let mut directory = Self {
            leaves: forest.cells(),
            first_tree: forest.local_trees().next().map_or(0, |tree| tree.0),
            parts: Vec::new(),
            starts: Vec::new(),
        };
        let pays = points >= forest.len() / MOST_LEAVES_PER_POINT;
        for (_, range) in forest.local_trees() {
            let buckets = if pays {
                range.len() / LEAVES_PER_BUCKET
            } else {
                0
            };
            directory.add(range, buckets.checked_ilog2().unwrap_or(0));
        }
        directory
    }

    fn add(&mut self, range: Range<usize>, bits: u32) {
        let (low, high) = (
            self.leaves[range.start].first().key(),
            self.leaves[range.end - 1].last().key(),
        );
        let shift = (K::BITS - (high - low).leading_zeros()).saturating_sub(bits + 1);
        let part = Part {
            low,
            high,
            shift,
            first_bucket: self.starts.len(),
        };
        self.starts.resize(part.bucket(high) + 2, range.end - 1);
        if bits == 0 {
            self.starts[part.first_bucket] = range.start;
        } else {
            for (index, leaf) in range.clone().zip(&self.leaves[range.clone()]).rev() {
                self.starts[part.bucket(leaf.last().key())] = index;
            }
            // A bucket in which no leaf ends lies within the leaf of the next.
            let mut next = range.end - 1;
            for start in self.starts[part.first_bucket..].iter_mut().rev() {
                next = next.min(*start);
                *start = next;
            }
        }
        self.parts.push(part);
    }

    /// The first and the last leaf that may hold a deepest cell, if it is this rank's.
    #[inline(always)]
    pub fn bracket(&self, tree: usize, cell: Cell<D, K>) -> Option<[usize; 2]> {
        let part = self.parts.get(tree.wrapping_sub(self.first_tree))?;
        let bucket = (part.low..=part.high)
            .contains(&cell.key())
            .then(|| part.bucket(cell.key()))?;
        Some([self.starts[bucket], self.starts[bucket + 1]])
    }

    /// Advances all searches in step, so that their cache misses overlap. `found` gets each
    /// point's first candidate after every step, and so at last its leaf.
    #[inline(always)]
    pub fn narrow(&self, mut lanes: &mut [Lane<D, K>], mut found: impl FnMut(usize, usize)) {
        while !lanes.is_empty() {
            for Lane { cell, leaves, .. } in lanes.iter_mut() {
                let middle = (leaves[0] + leaves[1]) / 2;
                *leaves = select_unpredictable(
                    self.leaves[middle].last() < *cell,
                    [middle + 1, leaves[1]],
                    [leaves[0], middle],
                );
            }
            let mut open = 0;
            for index in 0..lanes.len() {
                let lane = lanes[index];
                found(lane.point as usize, lane.leaves[0]);
                lanes[open] = lane;
                open += usize::from(lane.leaves[0] < lane.leaves[1]);
            }
            lanes = &mut lanes[..open];
        }
    }
}

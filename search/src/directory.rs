//! From a deepest cell to its leaf, through a table on the leading bits of the key.

use std::hint::select_unpredictable;
use std::ops::Range;

use octoforest::internal::prefetch;
use octoforest::{Cell, Forest, Key};

/// A finer table would save little, and leave the cache.
const LEAVES_PER_BUCKET: usize = 8;
/// Fewer points would not pay for filling the table.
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

/// As `partition_point`, in a time that follows the result.
#[inline(always)]
fn gallop<T>(items: &[T], holds: impl Fn(&T) -> bool) -> usize {
    let mut end = 1;
    while items.get(end).is_some_and(&holds) {
        end *= 4;
    }
    end / 4 + items[end / 4..end.min(items.len())].partition_point(holds)
}

/// A binary search under way.
#[derive(Clone, Copy)]
pub(crate) struct Lane<const D: usize, K: Key> {
    point: usize,
    cell: Cell<D, K>,
    /// The first and the last leaf that may hold the cell, and before the first step their places
    /// in the table.
    ends: [usize; 2],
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
            let (mut index, mut unset) = (range.start, part.first_bucket);
            while index < range.end {
                let bucket = part.bucket(self.leaves[index].last().key());
                self.starts[unset..=bucket].fill(index);
                unset = bucket + 1;
                index += gallop(&self.leaves[index..range.end], |leaf| {
                    part.bucket(leaf.last().key()) == bucket
                });
            }
        }
        self.parts.push(part);
    }

    /// Begins the search for a deepest cell, if it is this rank's.
    #[inline(always)]
    pub fn begin(&self, point: usize, tree: usize, cell: Cell<D, K>) -> Option<Lane<D, K>> {
        let part = self.parts.get(tree.wrapping_sub(self.first_tree))?;
        let bucket = (part.low..=part.high)
            .contains(&cell.key())
            .then(|| part.bucket(cell.key()))?;
        prefetch(&self.starts, bucket);
        Some(Lane {
            point,
            cell,
            ends: [bucket, bucket + 1],
        })
    }

    /// Advances all searches in step, so that their cache misses overlap. `found` gets each
    /// point's first candidate after every step, and so at last its leaf.
    #[inline(always)]
    pub fn finish(&self, lanes: &mut [Lane<D, K>], mut found: impl FnMut(usize, usize)) {
        let mut lanes = self.step(lanes, &mut found, |lane| {
            [self.starts[lane.ends[0]], self.starts[lane.ends[1]]]
        });
        while !lanes.is_empty() {
            lanes = self.step(
                lanes,
                &mut found,
                |Lane {
                     cell,
                     ends: [first, last],
                     ..
                 }| {
                    let middle = (first + last) / 2;
                    let is_later = self.leaves[middle].last() < cell;
                    [
                        select_unpredictable(is_later, middle + 1, first),
                        select_unpredictable(is_later, last, middle),
                    ]
                },
            );
        }
    }

    /// Returns the searches that are still open.
    #[inline(always)]
    fn step<'l>(
        &self,
        lanes: &'l mut [Lane<D, K>],
        found: &mut impl FnMut(usize, usize),
        narrow: impl Fn(Lane<D, K>) -> [usize; 2],
    ) -> &'l mut [Lane<D, K>] {
        let mut open = 0;
        for index in 0..lanes.len() {
            let (lane, [first, last]) = (lanes[index], narrow(lanes[index]));
            prefetch(
                self.leaves,
                select_unpredictable(first < last, (first + last) / 2, 0),
            );
            found(lane.point, first);
            lanes[open] = Lane {
                ends: [first, last],
                ..lane
            };
            open += usize::from(first < last);
        }
        &mut lanes[..open]
    }
}

//! What a match test is told about a cell.

use std::ops::{Range, RangeInclusive};

use octoforest::{Cell, Forest, Key};

use crate::{Bounds, Domain, Shape};

/// A cell on the way down.
#[derive(Clone, Debug)]
pub struct Probe<'a, const D: usize, K: Key = u64> {
    pub(crate) forest: &'a Forest<D, K>,
    pub(crate) domain: &'a Domain<D>,
    pub(crate) tree: usize,
    pub(crate) cell: Cell<D, K>,
    pub(crate) bounds: Bounds<D>,
    pub(crate) leaves: Range<usize>,
}

impl<const D: usize, K: Key> Probe<'_, D, K> {
    /// The tree.
    #[inline]
    pub fn tree(&self) -> usize {
        self.tree
    }

    /// The cell.
    #[inline]
    pub fn cell(&self) -> Cell<D, K> {
        self.cell
    }

    /// The box around the cell in space. On a brick it is the cell itself.
    #[inline]
    pub fn bounds(&self) -> &Bounds<D> {
        &self.bounds
    }

    /// Whether a shape meets that box.
    #[inline(always)]
    pub fn meets(&self, shape: &impl Shape<D>) -> bool {
        shape.meets(&self.bounds, self.domain)
    }

    /// The indices of this rank's leaves within the cell.
    #[inline]
    pub fn local_leaves(&self) -> Range<usize> {
        self.leaves.clone()
    }

    /// The index, if the cell is one of this rank's leaves.
    #[inline]
    pub fn leaf(&self) -> Option<usize> {
        (self.leaves.len() == 1 && self.forest.cells()[self.leaves.start] == self.cell)
            .then_some(self.leaves.start)
    }

    /// The ranks that own the beginning and the end of the cell. Those between may be empty.
    #[inline]
    pub fn ranks(&self) -> RangeInclusive<usize> {
        self.forest.owners(self.tree, self.cell)
    }

    /// The rank, if one owns the whole cell.
    #[inline]
    pub fn owner(&self) -> Option<usize> {
        let (first, last) = self.ranks().into_inner();
        (first == last).then_some(first)
    }
}

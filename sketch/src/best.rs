//! Keeping the heaviest of many cells.

use std::cmp::Reverse;

use bytemuck::{Pod, Zeroable};
use octoforest::Comm;

use crate::GridCell;

/// A cell, and the true or the estimated number of its particles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
#[non_exhaustive]
pub struct Heavy {
    /// The cell.
    pub cell: GridCell,
    /// Its count.
    pub count: u64,
}

impl Heavy {
    /// A cell with a count of your own.
    pub fn new(cell: GridCell, count: u64) -> Self {
        Self { cell, count }
    }

    fn order(&self) -> (Reverse<u64>, GridCell) {
        (Reverse(self.count), self.cell)
    }
}

/// The `most` heaviest cells with a positive count. Among equals, the lesser cell wins.
pub(crate) struct Best {
    most: usize,
    cells: Vec<Heavy>,
    /// A lesser count cannot be among them.
    pub least: i64,
}

impl Best {
    pub fn new(most: usize) -> Self {
        Self {
            most,
            cells: Vec::new(),
            least: 1,
        }
    }

    /// Each cell may be offered once.
    #[inline]
    pub fn offer(&mut self, cell: GridCell, count: i64) {
        if count >= self.least {
            self.cells.push(Heavy {
                cell,
                count: count as u64,
            });
            if self.cells.len() > self.most.saturating_add(self.most / 2) {
                self.trim();
            }
        }
    }

    fn trim(&mut self) {
        if self.cells.len() > self.most {
            self.least = self
                .cells
                .select_nth_unstable_by_key(self.most, Heavy::order)
                .1
                .count as i64;
            self.cells.truncate(self.most);
        }
    }

    /// In no order.
    pub fn into_cells(mut self) -> Vec<Heavy> {
        self.trim();
        self.cells
    }

    /// Those of all ranks, on every rank, from the heaviest. Collective.
    pub fn gather(mut self, comm: &Comm) -> Vec<Heavy> {
        // If every rank has its share at some count or above, no lesser one can be among them.
        let share = self.most.div_ceil(comm.size());
        let mine = if share < self.cells.len() {
            self.cells
                .select_nth_unstable_by_key(share, Heavy::order)
                .1
                .count
        } else {
            0
        };
        let least = comm.all_reduce(mine, u64::min);
        self.cells.retain(|heavy| heavy.count >= least);
        self.cells.shrink_to_fit();
        let (most, mut cells) = (self.most as u64, self.into_cells());
        if comm.size() > 1 {
            let keys = Vec::from_iter(
                cells
                    .iter()
                    .map(|heavy| u128::from(!heavy.count) << 64 | u128::from(heavy.cell.0)),
            );
            let mut positions = comm.positions_in_order(&keys).into_iter();
            cells.retain(|_| positions.next().is_some_and(|position| position < most));
            cells = comm.all_gather(&cells);
        }
        cells.sort_unstable_by_key(Heavy::order);
        cells
    }
}

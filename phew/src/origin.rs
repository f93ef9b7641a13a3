//! Sharing out the test cells, where some rank has many more than its share.
//!
//! The work follows the test cells, but the caller's partition follows all leaves. To weigh the
//! whole forest would pile the other leaves onto a few ranks, so the test cells move alone.

use std::sync::Arc;

use octoforest::internal::Funnel;
use octoforest::transfer::Transfer;
use octoforest::{Comm, Forest, Key, Offsets, Pod};

use crate::Clump;

/// Moving them costs about a tenth of the work.
const IMBALANCE: f64 = 1.2;

/// Where the test cells came from.
#[derive(Clone, Debug)]
pub(crate) struct Origin {
    /// This rank's test cells among its leaves in the caller's forest.
    pub leaves: Arc<Vec<u32>>,
    pub leaf_count: usize,
    pub back: Transfer,
    first_leaf: u64,
    counts: Offsets,
}

pub(crate) fn is_uneven(counts: &Offsets) -> bool {
    let share = counts.total().div_ceil(counts.ranks() as u64) as f64;
    (0..counts.ranks()).any(|rank| counts.count(rank) as f64 > IMBALANCE * share)
}

impl Origin {
    /// Also gives an even share of the test cells, and their values. Collective.
    pub fn leave<const D: usize, K: Key, T: Pod + Send>(
        forest: &Forest<D, K>,
        field: &[T],
        leaves: Vec<u32>,
        counts: Offsets,
    ) -> (Self, Forest<D, K>, Vec<T>) {
        let (chosen, transfer) = forest.select(&leaves, &counts);
        let values = transfer.carry_each(|cell| field[leaves[cell] as usize]);
        let origin = Self {
            leaves: Arc::new(leaves),
            leaf_count: forest.len(),
            back: Transfer::new(forest.comm(), chosen.offsets(), &counts),
            first_leaf: forest.global_range().start,
            counts,
        };
        (origin, chosen, values)
    }

    /// Turns each peak's place among the test cells into that among all leaves. Collective.
    pub fn restore_peaks<const D: usize>(&self, comm: &Comm, clumps: &mut [Clump<D>]) {
        let funnel = Funnel::new(
            comm,
            &self.counts,
            clumps.iter().map(|clump| clump.peak_leaf).collect(),
        );
        let first_cell = self.counts.range(comm.rank()).start;
        let places = funnel
            .ask(|cell| self.first_leaf + u64::from(self.leaves[(cell - first_cell) as usize]));
        clumps
            .iter_mut()
            .zip(places)
            .for_each(|(clump, place)| clump.peak_leaf = place);
    }
}

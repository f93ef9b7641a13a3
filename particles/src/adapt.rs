//! Changing the forest under the particles.

use std::ops::RangeInclusive;

use octoforest::{Coarsened, Key, Leaf, PartitionOptions, Refined, Touch, Transfer};

use crate::migrate::starts_of;
use crate::{Error, Particle, Particles};

/// How many particles a leaf should hold, and which levels it may have.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Limits {
    pub(crate) per_leaf: usize,
    pub(crate) levels: RangeInclusive<u8>,
}

impl Limits {
    /// A leaf with more than `per_leaf` is split, and a family with fewer than half as many is
    /// merged, as long as the new leaves are within `levels`.
    pub fn new(per_leaf: usize, levels: RangeInclusive<u8>) -> Self {
        Self { per_leaf, levels }
    }
}

/// Each of these returns what carries your own arrays over the leaves across the change.
impl<const D: usize, P: Particle<D>, K: Key> Particles<D, P, K> {
    /// [`coarsen`](Self::coarsen), [`refine`](Self::refine) and [`partition`](Self::partition),
    /// once each. Collective.
    ///
    /// # Errors
    /// If the limits ask for a level that the keys cannot hold.
    pub fn adapt(&mut self, limits: &Limits) -> Result<(), Error> {
        self.coarsen(limits);
        self.refine(limits)?;
        self.partition();
        Ok(())
    }

    /// Merges the families with too few particles, once. Collective.
    pub fn coarsen(&mut self, limits: &Limits) -> Coarsened<D, K> {
        let too_few = |parent: Leaf<'_, D, K>, counts: &[usize]| {
            parent.level() >= *limits.levels.start()
                && 2 * counts.iter().sum::<usize>() < limits.per_leaf
        };
        let coarsened = self.forest.coarsen_families(&self.counts, too_few);
        let room = self.room();
        self.counts = coarsened.carry_sliding(&self.counts, &mut self.items, room);
        coarsened
    }

    /// Splits the leaves with too many particles, once. Collective.
    ///
    /// # Errors
    /// If the limits ask for a level that the keys cannot hold.
    pub fn refine(&mut self, limits: &Limits) -> Result<Refined<D, K>, Error> {
        self.refine_where(|leaf, count| {
            count > limits.per_leaf && leaf.level() < *limits.levels.end()
        })
    }

    /// Splits each leaf for which `split` holds, given its number of particles, once. Collective.
    ///
    /// # Errors
    /// If such a leaf is at the deepest level already.
    pub fn refine_where(
        &mut self,
        mut split: impl FnMut(Leaf<'_, D, K>, usize) -> bool,
    ) -> Result<Refined<D, K>, Error> {
        let refined = self
            .forest
            .refine(|leaf| split(leaf, self.counts[leaf.index()]))?;
        self.deal_out(&refined);
        Ok(refined)
    }

    /// Balances the forest. Collective.
    pub fn balance(&mut self, touch: Touch) -> Refined<D, K> {
        let refined = self.forest.balance(touch);
        self.deal_out(&refined);
        refined
    }

    /// Shares out the leaves with the weight `1 + count`, keeping families together. Collective.
    pub fn partition(&mut self) -> Transfer {
        let weights: Vec<u64> = self.counts.iter().map(|&count| 1 + count as u64).collect();
        let transfer = self
            .forest
            .partition_with(PartitionOptions::weighted(&weights).keep_families());
        let room = self.room();
        self.counts = transfer.carry_sliding(&self.counts, &mut self.items, room);
        transfer
    }

    /// The cuts between ranks move a little at every step, which this much room takes up.
    fn room(&self) -> usize {
        self.len() / 32
    }

    /// Sorts the particles of each leaf that was split by their new leaves, keeping their order.
    pub(crate) fn deal_out(&mut self, refined: &Refined<D, K>) {
        if !refined.split_any() {
            return;
        }
        let (mut counts, mut rest) = (vec![0; self.forest.len()], &mut self.items[..]);
        let (mut copies, mut parts) = (Vec::new(), Vec::new());
        for (range, &count) in refined.ranges().zip(&self.counts) {
            let particles = rest.split_off_mut(..count).expect("the counts add up");
            if range.len() == 1 || count == 0 {
                counts[range.start] = count;
                continue;
            }
            let (leaves, counts) = (&self.forest.cells()[range.clone()], &mut counts[range]);
            let part = |particle: &P| {
                let cell = self.locator.cell(particle.position()).map(|site| site.1);
                leaves[1..].partition_point(|leaf| Some(leaf.first()) <= cell)
            };
            parts.clear();
            parts.extend(particles.iter().map(part));
            parts.iter().for_each(|&part| counts[part] += 1);
            let mut targets = starts_of(counts);
            particles.clone_into(&mut copies);
            for (particle, &part) in copies.iter().zip(&parts) {
                particles[targets[part]] = *particle;
                targets[part] += 1;
            }
        }
        self.counts = counts;
    }
}

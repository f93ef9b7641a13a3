//! Fitting a forest to the particles in one go.

use std::collections::BTreeMap;

use octoforest::{Cell, Comm, Connectivity, Forest, Key, Offsets, Refined};

use crate::lattice::{Lattice, steps};
use crate::migrate::starts_of;
use crate::{Error, Limits, Lost, Particle, Particles};

/// So many particles of each rank, at most, decide the first partition.
const SAMPLES: usize = 512;

impl<const D: usize, P: Particle<D>, K: Key> Particles<D, P, K> {
    /// Puts particles from any rank into the coarsest forest that keeps the limits. Collective.
    ///
    /// ```
    /// # use octoforest::{Comm, Connectivity};
    /// # use octoforest_particles::{Limits, Particles};
    /// let points = vec![[0.1, 0.1], [0.2, 0.1], [0.9, 0.9]];
    /// let (set, _) = Particles::<2, _>::fit(&Comm::solo(), Connectivity::unit(), points, &Limits::new(1, 0..=20))?;
    /// assert_eq!(set.forest().len(), 10);
    /// # Ok::<(), octoforest_particles::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the limits ask for levels that the keys, or the memory, cannot hold.
    pub fn fit(
        comm: &Comm,
        connectivity: Connectivity<D>,
        particles: Vec<P>,
        limits: &Limits,
    ) -> Result<(Self, Lost<P>), Error> {
        let (mut set, lost) = Self::new(
            share_out(comm, connectivity, &particles, limits)?,
            particles,
        );
        set.refine_fully(limits)?;
        set.partition();
        Ok((set, lost))
    }

    /// Splits the leaves with too many particles, and their children in turn. Afterwards the
    /// particles are in the order of their deepest cells, and otherwise as they were. Collective.
    ///
    /// # Errors
    /// If the limits ask for a level that the keys cannot hold.
    pub fn refine_fully(&mut self, limits: &Limits) -> Result<Refined<D, K>, Error> {
        let (cells, starts, mut first) = (self.sort(), starts_of(&self.counts), 0);
        let refined = self.forest.refine_recursive(|leaf| {
            // Cells come in forest order, so the first particle of each only moves on.
            let (start, cell) = (starts[leaf.index()], leaf.cell());
            let cells = &cells[..start + self.counts[leaf.index()]];
            first = first.max(start);
            first += cells[first..]
                .iter()
                .take_while(|&&other| other < cell.first())
                .count();
            let too_many = cells
                .get(first.saturating_add(limits.per_leaf))
                .is_some_and(|&other| other <= cell.last());
            too_many && leaf.level() < *limits.levels.end()
        })?;
        let (mut counts, mut rest) = (Vec::with_capacity(self.forest.len()), &cells[..]);
        for (leaves, &count) in refined.ranges().zip(&self.counts) {
            let mut within = rest.split_off(..count).expect("the counts add up");
            for leaf in &self.forest.cells()[leaves] {
                let count = within
                    .iter()
                    .take_while(|&&cell| cell <= leaf.last())
                    .count();
                counts.push(count);
                within = &within[count..];
            }
        }
        self.counts = counts;
        Ok(refined)
    }

    /// Sorts each leaf's particles by their deepest cells, and returns those.
    fn sort(&mut self) -> Vec<Cell<D, K>> {
        let (mut cells, mut keyed, mut copies) =
            (Vec::with_capacity(self.len()), Vec::new(), Vec::new());
        cells.extend(
            self.locator
                .cells(self.items.iter().map(P::position))
                .map(|site| site.map_or(Cell::root(), |site| site.1)),
        );
        for ((leaf, start), &count) in self
            .forest
            .cells()
            .iter()
            .zip(starts_of(&self.counts))
            .zip(&self.counts)
        {
            let (cells, particles) = (
                &mut cells[start..start + count],
                &mut self.items[start..start + count],
            );
            keyed.clear();
            keyed.extend(
                cells
                    .iter()
                    .map(|&cell| cell.clamp(leaf.first(), leaf.last()))
                    .zip(0usize..),
            );
            keyed.sort_unstable_by_key(|entry| entry.0);
            keyed
                .chunk_by_mut(|a, b| a.0 == b.0)
                .filter(|equal| equal.len() > 1)
                .for_each(<[_]>::sort_unstable);
            particles.clone_into(&mut copies);
            for (place, &(cell, index)) in keyed.iter().enumerate() {
                (cells[place], particles[place]) = (cell, copies[index]);
            }
        }
        cells
    }

    /// Splits every cell that lies within `reach` cells, along each axis, of one of its own level
    /// that is split now. Collective.
    ///
    /// # Errors
    /// Unless the forest is on a brick.
    pub fn buffer(&mut self, reach: usize) -> Result<Refined<D, K>, Error> {
        let wanted = near_branches(&self.forest, Lattice::of(&self.forest)?, reach);
        let refined = self.forest.refine_recursive(|leaf| {
            let (tree, cell) = (leaf.tree(), leaf.cell());
            let next = wanted.get(wanted.partition_point(|&site| site < (tree, cell.first())));
            next.is_some_and(|&site| site <= (tree, cell.last()))
        })?;
        self.deal_out(&refined);
        Ok(refined)
    }
}

/// A coarse forest that gives each rank about as many particles, by a sample of them. A leaf that
/// is too full of the sample is too full of all, so the limits would split it anyway. Collective.
pub(crate) fn share_out<const D: usize, K: Key, P: Particle<D>>(
    comm: &Comm,
    connectivity: Connectivity<D>,
    particles: &[P],
    limits: &Limits,
) -> Result<Forest<D, K>, Error> {
    let coarsest = connectivity.min_level().max(*limits.levels.start());
    let (mut forest, inputs) = (
        Forest::uniform(comm, connectivity, coarsest)?,
        Offsets::gather(comm, particles.len()),
    );
    let limits = Limits::new(limits.per_leaf.max(16), limits.levels.clone());
    // At first, one leaf gets the whole sample. So that begins small, and grows with the forest.
    let sizes = std::iter::successors(Some(SAMPLES * comm.size()), |&size| {
        (size > 8 * SAMPLES || size.min(comm.size()) > 64).then_some(size / 8)
    });
    for size in Vec::from_iter(sizes).into_iter().rev() {
        let (stride, first) = (
            inputs.total() / size as u64 + 1,
            inputs.range(comm.rank()).start,
        );
        let chosen = particles
            .iter()
            .skip((first.next_multiple_of(stride) - first) as usize)
            .step_by(stride as usize);
        let (mut sample, _) = Particles::new(forest, chosen.map(P::position).collect());
        sample.refine_fully(&limits)?;
        sample.partition();
        forest = sample.forest;
    }
    Ok(forest)
}

/// The cells near a branch that begin on this rank, sorted. Collective.
fn near_branches<const D: usize, K: Key>(
    forest: &Forest<D, K>,
    lattice: Lattice<D>,
    reach: usize,
) -> Vec<(usize, Cell<D, K>)> {
    let (coarsest, steps) = (
        *forest.global_levels().start(),
        Vec::from_iter(steps(reach)),
    );
    let (mut wanted, mut leaving) = (Vec::new(), BTreeMap::<usize, Vec<u64>>::new());
    for leaf in forest.leaves() {
        // Each branch is spoken for by its first leaf.
        let up = |cell: &Cell<D, K>| {
            cell.parent()
                .filter(|_| cell.child_number() == 0 && cell.level() > coarsest)
        };
        for branch in std::iter::successors(up(&leaf.cell()), up) {
            let (level, index) = (branch.level(), lattice.index(leaf.tree(), branch));
            for index in steps
                .iter()
                .filter_map(|&step| lattice.step(level, index, step))
            {
                let (tree, cell) = lattice.site(level, index);
                match forest.owner(tree, cell) {
                    owner if owner == forest.comm().rank() => wanted.push((tree, cell)),
                    owner => leaving
                        .entry(owner)
                        .or_default()
                        .extend(index.into_iter().chain([level.into()])),
                }
            }
        }
    }
    for (_, words) in forest.comm().sparse_exchange(leaving) {
        wanted.extend(
            words
                .chunks(D + 1)
                .map(|words| lattice.site(words[D] as u8, std::array::from_fn(|axis| words[axis]))),
        );
    }
    wanted.sort_unstable();
    wanted.dedup();
    wanted
}

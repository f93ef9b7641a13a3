//! The forest's operations against brute force, on random domains, leaves and partitions.

mod adapt;
mod assemble;
mod cells;
mod checkpoints;
mod connectivity;
mod interfaces;
mod neighbors;
mod nodes;
mod partition;
mod sparse;
mod world;

use octoforest::{Comm, Forest, Key, LeafRef, Touch};
use rand::Rng;
use world::{Region, Site, World};

const TOUCHES: [Touch; 3] = [Touch::Face, Touch::Edge, Touch::Corner];

struct Case<const D: usize, K: Key> {
    seed: u64,
    world: World<D>,
    leaves: Vec<Site<D, K>>,
    ranks: usize,
}

impl<const D: usize, K: Key> Case<D, K> {
    /// Each kind of domain comes unrefined, refined at random, and down to the deepest level.
    fn new(seed: u64) -> Self {
        let rng = &mut world::rng(seed);
        let world = World::random(seed, rng);
        let (splits, plunge) = match seed / 4 % 5 {
            0 => (0, 0),
            1 => (rng.random_range(0..3), 64),
            _ => (rng.random_range(1..25), rng.random_range(0..4)),
        };
        let leaves = world.leaves(splits, plunge, rng);
        let ranks = [1, 2, 3, 4, 7, 12, 2][seed as usize % 7];
        Self {
            seed,
            world,
            leaves,
            ranks,
        }
    }

    fn on_ranks<T: Send>(&self, check: impl Fn(Forest<D, K>) -> T + Sync) -> Vec<T> {
        Comm::run_each(self.ranks, |comm| {
            check(self.world.forest(comm, &self.leaves, self.seed))
        })
    }

    fn regions(&self) -> Vec<Region<D>> {
        self.leaves
            .iter()
            .map(|&leaf| self.world.region(leaf))
            .collect()
    }

    /// Splits any leaf that touches one two levels finer, until there is none.
    fn balanced(mut self, touch: Touch) -> Self {
        let with_region = |site| (site, self.world.region(site));
        let mut leaves: Vec<_> = self.leaves.iter().copied().map(with_region).collect();
        let mut unchecked = leaves.clone();
        while let Some((fine, region)) = unchecked.pop() {
            let too_coarse = |(site, other): &(Site<D, K>, _)| {
                site.1.level() + 1 < fine.1.level() && self.world.touches(&region, other, touch)
            };
            while let Some(place) = leaves.iter().position(too_coarse) {
                let (tree, cell) = leaves.swap_remove(place).0;
                let children = (0..1 << D).map(|child| with_region((tree, cell.child(child))));
                leaves.extend(children.clone());
                unchecked.extend(children);
            }
        }
        self.leaves = leaves.into_iter().map(|leaf| leaf.0).collect();
        self.leaves.sort();
        self
    }
}

fn sites<const D: usize, K: Key>(forest: &Forest<D, K>) -> Vec<Site<D, K>> {
    forest
        .leaves()
        .map(|leaf| (leaf.tree(), leaf.cell()))
        .collect()
}

/// The place in forest order of a local leaf or a ghost.
fn place<const D: usize, K: Key>(
    forest: &Forest<D, K>,
    ghosts: &octoforest::Ghosts<D, K>,
    leaf: LeafRef,
) -> usize {
    match leaf {
        LeafRef::Local(index) => forest.global_range().start as usize + index,
        LeafRef::Ghost(index) => ghosts.global_indices()[index] as usize,
    }
}

/// Makes a test of a check on a [`Case`], for both dimensions and both key widths.
macro_rules! sweep {
    ($check:ident) => {
        mod $check {
            use $crate::Case;

            #[test]
            fn in_2d() {
                (0..120).for_each(|seed| super::$check(Case::<2, u64>::new(seed)));
                (120..140).for_each(|seed| super::$check(Case::<2, u128>::new(seed)));
            }

            #[test]
            fn in_3d() {
                (0..40).for_each(|seed| super::$check(Case::<3, u64>::new(seed)));
                (40..52).for_each(|seed| super::$check(Case::<3, u128>::new(seed)));
            }
        }
    };
}
pub(crate) use sweep;

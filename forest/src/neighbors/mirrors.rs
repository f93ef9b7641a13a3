//! Which of this rank's leaves touch which other ranks, from the partition markers alone.

use std::ops::Range;

use smallvec::SmallVec;

use crate::cell::Site;
use crate::direction::{Direction, ones};
use crate::{Cell, Forest, Key, Touch};

/// Pairs of a leaf's index and another rank that it touches, by ascending index.
pub(super) fn find<const D: usize, K: Key>(
    forest: &Forest<D, K>,
    touch: Touch,
) -> Vec<(usize, usize)> {
    if forest.comm.size() == 1 {
        return Vec::new();
    }
    let mut search = Search {
        forest,
        all_directions: 0,
        inherited: [[0; 27]; 8],
        found: Vec::new(),
    };
    for direction in touch.directions::<D>().chain([Direction::NONE]) {
        let bit = 1 << direction.index::<D>();
        search.all_directions |= bit;
        for child in 0..1 << D {
            search.inherited[child][direction.leaving(child).index::<D>()] |= bit;
        }
    }
    for (tree, range) in forest.local_trees().filter(|tree| !tree.1.is_empty()) {
        search.descend((tree, Cell::root()), range, search.all_directions);
    }
    search.found
}

/// A top-down walk that follows only the directions in which another rank is still in sight.
/// Sets of directions are bit masks by index.
struct Search<'a, const D: usize, K: Key> {
    forest: &'a Forest<D, K>,
    all_directions: u64,
    /// For a child and a direction of its parent: the child's directions that lead there.
    inherited: [[u64; 27]; 8],
    found: Vec<(usize, usize)>,
}

impl<const D: usize, K: Key> Search<'_, D, K> {
    /// `leaves` are the local leaves within `site`; there is at least one.
    fn descend(&mut self, site: Site<D, K>, mut leaves: Range<usize>, candidates: u64) {
        let cells = self.forest.cells();
        if cells[leaves.start] == site.1 {
            return self.record(site, leaves.start, candidates);
        }
        let foreign: SmallVec<[usize; 27]> = ones(candidates)
            .filter(|&index| self.is_foreign(site, index))
            .collect();
        if foreign.is_empty() {
            return;
        }
        // A cropped cell's child can lie on a side that its number does not tell.
        let cropped = site.1.level() < self.forest.connectivity.min_level();
        for number in 0..1 << D {
            let child = site.1.child(number);
            let within = cells[leaves.clone()].partition_point(|&cell| cell <= child.last());
            let inherited = foreign
                .iter()
                .fold(0, |all, &index| all | self.inherited[number][index]);
            let candidates = if cropped {
                self.all_directions
            } else {
                inherited
            };
            if within > 0 && candidates != 0 {
                self.descend(
                    (site.0, child),
                    leaves.start..leaves.start + within,
                    candidates,
                );
            }
            leaves.start += within;
        }
    }

    fn is_foreign(&self, site: Site<D, K>, direction: usize) -> bool {
        let (forest, mut foreign) = (self.forest, false);
        forest.connectivity.for_each_neighbor(
            site,
            Direction::from_index::<D>(direction),
            |neighbor, _| {
                foreign |= !forest.markers.owns(forest.comm.rank(), neighbor);
            },
        );
        foreign
    }

    fn record(&mut self, leaf: Site<D, K>, index: usize, candidates: u64) {
        let (forest, first) = (self.forest, self.found.len());
        for direction in ones(candidates).map(Direction::from_index::<D>) {
            forest
                .connectivity
                .for_each_neighbor(leaf, direction, |neighbor, facing| {
                    self.owners_on_side(neighbor, facing, index, first);
                });
        }
    }

    /// Pairs leaf `index`, whose pairs begin at `first`, with the owners of one side of a cell.
    fn owners_on_side(&mut self, site: Site<D, K>, side: Direction, index: usize, first: usize) {
        let (owner, last) = self.forest.markers.owners(site).into_inner();
        if owner != last {
            for child in side.corners::<D>() {
                self.owners_on_side((site.0, site.1.child(child)), side, index, first);
            }
        } else if owner != self.forest.comm.rank() && !self.found[first..].contains(&(index, owner))
        {
            self.found.push((index, owner));
        }
    }
}

//! The fast path for plain points.

use std::hint::select_unpredictable;
use std::ops::Range;

use octoforest::transfer::Route;
use octoforest::{Cell, Connectivity, Forest, Key, Leaf, Pod};

use crate::Domain;
use crate::space::Space;

/// So many binary searches advance in step, so that their cache misses overlap.
const LANES: usize = 32;

/// Where a point is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Location {
    /// In this rank's leaf with this index.
    Leaf(usize),
    /// In a leaf of this other rank.
    Rank(usize),
    /// Nowhere: outside the domain, or not finite.
    Outside,
}

/// Turns positions into cells, leaves and ranks. It depends on the trees alone, so one serves
/// for as long as they do.
///
/// On a brick it is exact: a point on an edge that [`Leaf::corner`] gives belongs to the cell
/// above, and on the domain's upper side to the one below. Other trees are inverted numerically,
/// to about `1e-11` of their size, and in 2D by x and y alone.
#[derive(Clone, Debug)]
pub struct Locator<const D: usize>(Space<D>);

impl<const D: usize> Locator<D> {
    /// For forests on these trees.
    pub fn new(connectivity: &Connectivity<D>) -> Self {
        Self(Space::new(connectivity))
    }

    /// The box around the trees, and its periods.
    pub fn domain(&self) -> &Domain<D> {
        &self.0.domain
    }

    /// The tree and the deepest cell that hold a point or one of its periodic images.
    #[inline]
    pub fn cell<K: Key>(&self, point: [f64; D]) -> Option<(usize, Cell<D, K>)> {
        let point = self.0.domain.wrap(point);
        match &self.0.grid {
            Some(grid) => grid.cell(point),
            None => self.0.invert(point),
        }
    }

    /// Where each point is. It needs no communication.
    pub fn locate<K: Key>(
        &self,
        forest: &Forest<D, K>,
        points: impl IntoIterator<Item = [f64; D]>,
    ) -> Vec<Location> {
        let (me, points) = (forest.comm().rank(), points.into_iter());
        let first_tree = forest.local_trees().next().map_or(0, |tree| tree.0);
        let ranges: Vec<_> = forest.local_trees().map(|tree| tree.1).collect();
        let (mut found, mut batch) = (
            Vec::with_capacity(points.size_hint().0),
            Vec::with_capacity(LANES),
        );
        for point in points {
            let site = self.cell::<K>(point);
            let owner = site.map(|(tree, cell)| *forest.owners(tree, cell).start());
            if let Some((tree, cell)) = site.filter(|_| owner == Some(me)) {
                batch.push((found.len(), cell, ranges[tree - first_tree].clone()));
            }
            found.push(owner.map_or(Location::Outside, Location::Rank));
            if batch.len() == LANES {
                find_leaves(forest.cells(), &mut batch, &mut found);
            }
        }
        find_leaves(forest.cells(), &mut batch, &mut found);
        found
    }

    /// Evaluates something at each point, on the rank that has its leaf: `answer` gets that leaf
    /// and the point's image in it. A point outside the domain gets `None`. Collective.
    pub fn sample<K: Key, T: Pod + Send>(
        &self,
        forest: &Forest<D, K>,
        points: &[[f64; D]],
        mut answer: impl FnMut(Leaf<'_, D, K>, [f64; D]) -> T,
    ) -> Vec<Option<T>> {
        let owner = |(index, &point)| {
            self.cell::<K>(point)
                .map(|(tree, cell)| (index, *forest.owners(tree, cell).start()))
        };
        let route = Route::new(forest.comm(), points.iter().enumerate().filter_map(owner));
        let asked = route.forward(points);
        let evaluate = |(location, &point)| match location {
            Location::Leaf(index) => answer(forest.leaf(index), self.0.domain.wrap(point)),
            _ => unreachable!("all ranks locate a point alike"),
        };
        let answers: Vec<T> = self
            .locate(forest, asked.iter().copied())
            .into_iter()
            .zip(&asked)
            .map(evaluate)
            .collect();
        let mut results = vec![None; points.len()];
        route
            .backward(&answers)
            .for_each(|(index, answer)| results[index] = Some(answer));
        results
    }
}

/// Empties a batch of places in `found`, deepest cells, and the ranges of leaves that hold them.
fn find_leaves<const D: usize, K: Key>(
    leaves: &[Cell<D, K>],
    batch: &mut Vec<(usize, Cell<D, K>, Range<usize>)>,
    found: &mut [Location],
) {
    let longest = batch.iter().map(|lane| lane.2.len()).fold(1, usize::max);
    for _ in 0..longest.next_power_of_two().ilog2() {
        for (_, cell, range) in batch.iter_mut() {
            let half = (range.end - range.start) / 2;
            let upper = leaves[range.start + half].first() <= *cell;
            *range = select_unpredictable(
                upper,
                range.start + half..range.end,
                range.start..range.end - half,
            );
        }
    }
    batch
        .drain(..)
        .for_each(|(place, _, range)| found[place] = Location::Leaf(range.start));
}

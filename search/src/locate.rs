//! The fast path for plain points.

use octoforest::transfer::Route;
use octoforest::{Cell, Connectivity, Forest, Key, Leaf, Pod};

use crate::Domain;
use crate::directory::Directory;
use crate::grid::{self, BATCH, Guesses};
use crate::space::Space;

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
///
/// ```
/// # use octoforest::{Comm, Connectivity, Forest};
/// # use octoforest_search::{Location, Locator};
/// let forest = Forest::<2>::uniform(&Comm::solo(), Connectivity::unit(), 1)?;
/// let locator = Locator::new(forest.connectivity());
/// let found = Vec::from_iter(locator.locate(&forest, [[0.2, 0.7], [1.5, 0.0]]));
/// assert_eq!(found, [Location::Leaf(2), Location::Outside]);
/// # Ok::<(), octoforest::RunError>(())
/// ```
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

    /// [`cell`](Self::cell) for each point, and on a brick several times as fast.
    pub fn cells<K: Key>(
        &self,
        points: impl IntoIterator<Item = [f64; D]>,
    ) -> impl Iterator<Item = Option<(usize, Cell<D, K>)>> {
        in_batches(points, None, |points, sites| {
            self.find_cells(points, |index, site| sites[index] = site)
        })
    }

    /// Where each point is. It needs no communication.
    pub fn locate<K: Key>(
        &self,
        forest: &Forest<D, K>,
        points: impl IntoIterator<Item = [f64; D]>,
    ) -> impl Iterator<Item = Location> {
        let points = points.into_iter();
        let directory = Directory::new(forest, points.size_hint().0);
        let mut lanes = Vec::with_capacity(BATCH);
        in_batches(points, Location::Outside, move |points, places| {
            lanes.clear();
            self.find_cells(points, |index, site| match site {
                None => places[index] = Location::Outside,
                Some((tree, cell)) => match directory.begin(index, tree, cell) {
                    Some(lane) => lanes.push(lane),
                    None => places[index] = Location::Rank(forest.owner(tree, cell)),
                },
            });
            directory.finish(&mut lanes, |index, leaf| {
                places[index] = Location::Leaf(leaf)
            });
        })
    }

    #[inline(always)]
    fn find_cells<K: Key>(
        &self,
        points: &[[f64; D]],
        mut found: impl FnMut(usize, Option<(usize, Cell<D, K>)>),
    ) {
        let mut guesses = Guesses::new();
        if let Some(grid) = &self.0.grid {
            grid::guess(grid, points, &mut guesses);
        }
        for (index, &point) in points.iter().enumerate() {
            let guess = self
                .0
                .grid
                .as_ref()
                .and_then(|grid| guesses.get(grid, index));
            found(index, guess.or_else(|| self.cell_slowly(point)));
        }
    }

    #[inline(never)]
    fn cell_slowly<K: Key>(&self, point: [f64; D]) -> Option<(usize, Cell<D, K>)> {
        self.cell(point)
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
                .map(|(tree, cell)| (index, forest.owner(tree, cell)))
        };
        let route = Route::new(forest.comm(), points.iter().enumerate().filter_map(owner));
        let asked = route.forward(points);
        let evaluate = |(location, &point)| match location {
            Location::Leaf(index) => answer(forest.leaf(index), self.0.domain.wrap(point)),
            _ => unreachable!("all ranks locate a point alike"),
        };
        let answers: Vec<T> = self
            .locate(forest, asked.iter().copied())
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

/// Maps points to results, up to [`BATCH`] at a time.
#[inline(always)]
fn in_batches<const D: usize, T: Copy>(
    points: impl IntoIterator<Item = [f64; D]>,
    blank: T,
    mut work: impl FnMut(&[[f64; D]], &mut [T; BATCH]),
) -> impl Iterator<Item = T> {
    let (mut points, mut batch) = (points.into_iter(), Vec::with_capacity(BATCH));
    let (mut results, mut ready) = ([blank; BATCH], 0..0);
    std::iter::from_fn(move || {
        if ready.is_empty() {
            batch.clear();
            batch.extend(points.by_ref().take(BATCH));
            work(&batch, &mut results);
            ready = 0..batch.len();
        }
        ready.next().map(|index: usize| results[index])
    })
}

//! The top-down search of many objects at once.

use octoforest::{Forest, Key};

use crate::descent::descend;
use crate::{Bounds, Domain, Probe, Shape};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scope {
    Local,
    Partition,
    Both,
}

type Prune<'a, const D: usize, K> = Box<dyn FnMut(&Probe<'_, D, K>) -> bool + 'a>;

/// Takes objects down the trees together, each for as long as it matches. It needs no
/// communication.
///
/// A match may be optimistic: an object can follow several branches, or a branch that turns out
/// not to hold it. Cells are found in forest order, and in each the objects in their own order.
/// An object is tried on all children of a cell before the search goes into any.
///
/// ```
/// # use octoforest::{Comm, Connectivity, Forest};
/// # use octoforest_search::Search;
/// let forest = Forest::<2>::uniform(&Comm::solo(), Connectivity::unit(), 3)?;
/// let (heights, mut crossed) = ([0.3, 0.7], Vec::new());
/// Search::local(&forest).prune(|probe| probe.bounds().low[0] >= 0.5).run(
///     &heights,
///     |probe, y| (probe.bounds().low[1]..probe.bounds().high[1]).contains(y),
///     |probe, line| crossed.push((probe.leaf().unwrap(), line)),
/// );
/// assert_eq!(crossed.len(), 8);
/// # Ok::<(), octoforest::Error>(())
/// ```
#[must_use = "nothing is searched until `run`"]
pub struct Search<'a, const D: usize, K: Key = u64> {
    pub(crate) forest: &'a Forest<D, K>,
    pub(crate) scope: Scope,
    pub(crate) prune: Option<Prune<'a, D, K>>,
}

impl<'a, const D: usize, K: Key> Search<'a, D, K> {
    fn new(forest: &'a Forest<D, K>, scope: Scope) -> Self {
        Self {
            forest,
            scope,
            prune: None,
        }
    }

    /// Ends at this rank's leaves.
    pub fn local(forest: &'a Forest<D, K>) -> Self {
        Self::new(forest, Scope::Local)
    }

    /// Ends at the largest cells that have one [`owner`](Probe::owner), on any rank.
    pub fn partition(forest: &'a Forest<D, K>) -> Self {
        Self::new(forest, Scope::Partition)
    }

    /// As [`partition`](Self::partition), but goes on to the leaves where they are this rank's.
    pub fn both(forest: &'a Forest<D, K>) -> Self {
        Self::new(forest, Scope::Both)
    }

    /// Skips each cell for which `skip` holds, and all within it, before any object is tried.
    pub fn prune(self, skip: impl FnMut(&Probe<'_, D, K>) -> bool + 'a) -> Self {
        Self {
            prune: Some(Box::new(skip)),
            ..self
        }
    }

    /// Calls `found` with each cell at which the search ends, and the index of each object that
    /// `matches` it and all its ancestors. Every object is tried on every tree.
    pub fn run<T>(
        self,
        objects: &[T],
        matches: impl FnMut(&Probe<'_, D, K>, &T) -> bool,
        found: impl FnMut(&Probe<'_, D, K>, usize),
    ) {
        descend(
            self,
            objects,
            None::<fn(&T, &Bounds<D>, &Domain<D>) -> bool>,
            matches,
            found,
        );
    }

    /// [`run`](Self::run) for objects that match where they [meet](Shape::meets) a cell's box.
    /// They find their trees in logarithmic time.
    pub fn run_shapes<T: Shape<D>>(
        self,
        objects: &[T],
        found: impl FnMut(&Probe<'_, D, K>, usize),
    ) {
        self.run_shapes_if(objects, |_, _| true, found);
    }

    /// [`run_shapes`](Self::run_shapes), for objects that must also pass a test of your own.
    pub fn run_shapes_if<T: Shape<D>>(
        self,
        objects: &[T],
        mut matches: impl FnMut(&Probe<'_, D, K>, &T) -> bool,
        found: impl FnMut(&Probe<'_, D, K>, usize),
    ) {
        descend(
            self,
            objects,
            Some(T::meets),
            |probe, object| probe.meets(object) & matches(probe, object),
            found,
        );
    }
}

impl<const D: usize, K: Key> std::fmt::Debug for Search<'_, D, K> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Search")
            .field("scope", &self.scope)
            .finish_non_exhaustive()
    }
}

//! The top-down search of many objects at once.

use std::array::from_fn;
use std::ops::{Range, RangeInclusive};

use octoforest::{Cell, Forest, Key};

use crate::grid::width_at;
use crate::space::Space;
use crate::{Bounds, Domain, Shape};

/// A cell on the way down.
#[derive(Clone, Debug)]
pub struct Probe<'a, const D: usize, K: Key = u64> {
    forest: &'a Forest<D, K>,
    domain: &'a Domain<D>,
    tree: usize,
    cell: Cell<D, K>,
    bounds: Bounds<D>,
    leaves: Range<usize>,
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Scope {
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
    forest: &'a Forest<D, K>,
    scope: Scope,
    prune: Option<Prune<'a, D, K>>,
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
        self.start(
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
        self.start(
            objects,
            Some(T::meets),
            |probe, object| probe.meets(object) & matches(probe, object),
            found,
        );
    }

    fn start<T>(
        self,
        objects: &[T],
        meets: Option<impl Fn(&T, &Bounds<D>, &Domain<D>) -> bool>,
        matches: impl FnMut(&Probe<'_, D, K>, &T) -> bool,
        found: impl FnMut(&Probe<'_, D, K>, usize),
    ) {
        let space = Space::new(self.forest.connectivity());
        let mut descent = Descent {
            local_trees: self.forest.local_trees().collect(),
            search: self,
            space: &space,
            objects,
            matches,
            found,
            active: (0..objects.len()).collect(),
        };
        descent.trees(space.tiers.len() - 1, 0, 0..objects.len(), &meets);
    }
}

impl<const D: usize, K: Key> std::fmt::Debug for Search<'_, D, K> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Search")
            .field("scope", &self.scope)
            .finish_non_exhaustive()
    }
}

struct Descent<'a, 'b, const D: usize, K: Key, T, M, F> {
    search: Search<'a, D, K>,
    space: &'b Space<D>,
    local_trees: Vec<(usize, Range<usize>)>,
    objects: &'b [T],
    matches: M,
    found: F,
    /// A stack of lists: the objects still in play at each depth.
    active: Vec<usize>,
}

/// Puts those of the list `from` that pass right after it, and returns their range.
#[inline(always)]
fn sift(
    active: &mut Vec<usize>,
    from: Range<usize>,
    mut passes: impl FnMut(usize) -> bool,
) -> Range<usize> {
    if active.len() < from.end + from.len() {
        active.resize(from.end + from.len(), 0);
    }
    let (candidates, room) = active[from.start..].split_at_mut(from.len());
    let mut kept = 0;
    // Without a branch, which would be a coin toss.
    for &object in &*candidates {
        room[kept] = object;
        kept += usize::from(passes(object));
    }
    from.end..from.end + kept
}

impl<const D: usize, K: Key, T, M, F> Descent<'_, '_, D, K, T, M, F>
where
    M: FnMut(&Probe<'_, D, K>, &T) -> bool,
    F: FnMut(&Probe<'_, D, K>, usize),
{
    fn trees(
        &mut self,
        tier: usize,
        run: usize,
        mut active: Range<usize>,
        meets: &Option<impl Fn(&T, &Bounds<D>, &Domain<D>) -> bool>,
    ) {
        let next_local = self.local_trees.get(
            self.local_trees
                .partition_point(|tree| tree.0 < run << tier),
        );
        let local = next_local
            .filter(|tree| tree.0 < (run + 1) << tier)
            .map(|tree| tree.1.clone());
        let Some(bounds) = self.space.tiers[tier].get(run) else {
            return;
        };
        if active.is_empty() || (local.is_none() && self.search.scope == Scope::Local) {
            return;
        } else if tier == 0 {
            return self.cell(
                run,
                Cell::root(),
                self.space.root_corner(run),
                local.unwrap_or(0..0),
                active,
            );
        }
        if let Some(meets) = meets {
            active = sift(&mut self.active, active, |object| {
                meets(&self.objects[object], bounds, &self.space.domain)
            });
        }
        (0..2).for_each(|half| self.trees(tier - 1, 2 * run + half, active.clone(), meets));
    }

    #[inline(always)]
    fn cell(
        &mut self,
        tree: usize,
        cell: Cell<D, K>,
        corner: [f64; D],
        leaves: Range<usize>,
        active: Range<usize>,
    ) {
        let (forest, domain) = (self.search.forest, &self.space.domain);
        let bounds = self.space.bounds(tree, corner, width_at(cell.level()));
        let probe = Probe {
            forest,
            domain,
            tree,
            cell,
            bounds,
            leaves,
        };
        if self.search.prune.as_mut().is_some_and(|skip| skip(&probe)) {
            return;
        }
        let active = sift(&mut self.active, active, |object| {
            (self.matches)(&probe, &self.objects[object])
        });
        if active.is_empty() {
            return;
        }
        let ends_here = match self.search.scope {
            Scope::Local => probe.leaf().is_some(),
            Scope::Both if !probe.leaves.is_empty() => probe.leaf().is_some(),
            _ => probe.owner().is_some(),
        };
        if ends_here {
            self.active[active]
                .iter()
                .for_each(|&object| (self.found)(&probe, object));
        } else {
            self.children(tree, cell, corner, probe.leaves, active);
        }
    }

    fn children(
        &mut self,
        tree: usize,
        cell: Cell<D, K>,
        corner: [f64; D],
        mut leaves: Range<usize>,
        active: Range<usize>,
    ) {
        let (forest, width) = (self.search.forest, width_at(cell.level() + 1));
        for number in 0..1 << D {
            let (child, rest) = (cell.child(number), &forest.cells()[leaves.clone()]);
            let within = if rest.first() == Some(&child) {
                1
            } else {
                rest.partition_point(|&leaf| leaf <= child.last())
            };
            if within > 0
                || (self.search.scope != Scope::Local
                    && forest.connectivity().overlaps(tree, child))
            {
                let corner = from_fn(|axis| {
                    corner[axis] + if number >> axis & 1 == 1 { width } else { 0.0 }
                });
                self.cell(
                    tree,
                    child,
                    corner,
                    leaves.start..leaves.start + within,
                    active.clone(),
                );
            }
            leaves.start += within;
        }
    }
}

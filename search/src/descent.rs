//! The recursion behind [`Search`].

use std::array::from_fn;
use std::ops::Range;

use octoforest::internal::prefetch;
use octoforest::{Cell, Key};

use crate::grid::width_at;
use crate::search::Scope;
use crate::space::Space;
use crate::{Bounds, Domain, Probe, Search};

/// `meets` lets objects skip runs of trees.
pub(crate) fn descend<const D: usize, K: Key, T>(
    search: Search<'_, D, K>,
    objects: &[T],
    meets: Option<impl Fn(&T, &Bounds<D>, &Domain<D>) -> bool>,
    matches: impl FnMut(&Probe<'_, D, K>, &T) -> bool,
    found: impl FnMut(&Probe<'_, D, K>, usize),
) {
    let space = Space::new(search.forest.connectivity());
    let mut descent = Descent {
        local_trees: search.forest.local_trees().collect(),
        search,
        space: &space,
        objects,
        matches,
        found,
        lists: Lists {
            objects: (0..objects.len()).collect(),
            marks: vec![0; objects.len()],
        },
    };
    descent.trees(space.tiers.len() - 1, 0, 0..objects.len(), &meets);
}

struct Descent<'a, 'b, const D: usize, K: Key, T, M, F> {
    search: Search<'a, D, K>,
    space: &'b Space<D>,
    local_trees: Vec<(usize, Range<usize>)>,
    objects: &'b [T],
    matches: M,
    found: F,
    lists: Lists,
}

/// A stack of lists: the objects still in play at each depth.
struct Lists {
    objects: Vec<usize>,
    /// For each entry, the children that it matches, as bits.
    marks: Vec<u8>,
}

impl Lists {
    /// Marks each object of a list, and returns all the bits that were set.
    #[inline(always)]
    fn mark<T>(
        &mut self,
        list: Range<usize>,
        objects: &[T],
        mut mark_of: impl FnMut(&T) -> u8,
    ) -> u8 {
        const AHEAD: usize = 24;
        let (indices, mut any) = (&self.objects[list.clone()], 0);
        for (place, mark) in self.marks[list].iter_mut().enumerate() {
            if let Some(&later) = indices.get(place + AHEAD) {
                // Both ends of the object, which may lie in two cache lines.
                prefetch(objects, later);
                prefetch(objects, later + 1);
            }
            *mark = mark_of(&objects[indices[place]]);
            any |= *mark;
        }
        any
    }

    /// Puts those of a list that have this bit right after it, and returns their range.
    #[inline(always)]
    fn sift(&mut self, list: Range<usize>, bit: usize) -> Range<usize> {
        let marks = &self.marks[list.clone()];
        let end = list.end + marks.iter().filter(|&mark| mark >> bit & 1 == 1).count();
        if self.objects.len() <= end {
            self.objects.resize(end + 1, 0);
            self.marks.resize(end + 1, 0);
        }
        let (candidates, room) = self.objects[list.start..].split_at_mut(list.len());
        let mut kept = 0;
        // Without a branch, which would be a coin toss.
        for (&object, mark) in candidates.iter().zip(&self.marks[list.clone()]) {
            room[kept] = object;
            kept += usize::from(mark >> bit & 1);
        }
        list.end..end
    }
}

/// Where the leaves of each child begin, among those of its parent, and where they end.
#[inline(always)]
fn cuts<const D: usize, K: Key>(
    cells: &[Cell<D, K>],
    parent: Cell<D, K>,
    leaves: Range<usize>,
) -> [usize; 9] {
    let (within, last) = (&cells[leaves.clone()], (1 << D) - 1);
    let is_family = within.len() == 1 << D
        && [within[0], within[last]] == [parent.child(0), parent.child(last)];
    from_fn(|number| match number {
        _ if number > last => leaves.end,
        _ if is_family || number == 0 => leaves.start + number,
        _ => leaves.start + within.partition_point(|&leaf| leaf < parent.child(number).first()),
    })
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
        mut list: Range<usize>,
        meets: &Option<impl Fn(&T, &Bounds<D>, &Domain<D>) -> bool>,
    ) {
        let next_local = self.local_trees.get(
            self.local_trees
                .partition_point(|tree| tree.0 < run << tier),
        );
        let local = next_local
            .filter(|tree| tree.0 < (run + 1) << tier)
            .map(|tree| tree.1.clone());
        let (space, objects) = (self.space, self.objects);
        let Some(bounds) = space.tiers[tier].get(run) else {
            return;
        };
        if list.is_empty() || (local.is_none() && self.search.scope == Scope::Local) {
            return;
        } else if tier == 0 {
            return self.root(run, local.unwrap_or(0..0), list);
        }
        if let Some(meets) = meets {
            self.lists.mark(list.clone(), objects, |object| {
                meets(object, bounds, &space.domain).into()
            });
            list = self.lists.sift(list, 0);
        }
        (0..2).for_each(|half| self.trees(tier - 1, 2 * run + half, list.clone(), meets));
    }

    fn root(&mut self, tree: usize, leaves: Range<usize>, list: Range<usize>) {
        let (forest, space) = (self.search.forest, self.space);
        let probe = Probe {
            forest,
            domain: &space.domain,
            tree,
            cell: Cell::root(),
            bounds: space.tiers[0][tree],
            leaves,
        };
        let skip = self.search.prune.as_mut().is_some_and(|skip| skip(&probe));
        if !skip
            && self.lists.mark(list.clone(), self.objects, |object| {
                (self.matches)(&probe, object).into()
            }) != 0
        {
            let list = self.lists.sift(list, 0);
            self.enter(&probe, space.root_corner(tree), list);
        }
    }

    /// Goes on from a cell that the objects of `list` match.
    #[inline(always)]
    fn enter(&mut self, probe: &Probe<'_, D, K>, corner: [f64; D], list: Range<usize>) {
        let ends_here = match self.search.scope {
            Scope::Local => probe.leaf().is_some(),
            Scope::Both if !probe.leaves.is_empty() => probe.leaf().is_some(),
            _ => probe.owner().is_some(),
        };
        match ends_here {
            true => self.lists.objects[list]
                .iter()
                .for_each(|&object| (self.found)(probe, object)),
            false => self.children(probe, corner, list),
        }
    }

    /// Tries each object on all children at once, so that it is fetched once.
    fn children(&mut self, parent: &Probe<'_, D, K>, corner: [f64; D], list: Range<usize>) {
        let (
            &Probe {
                forest, tree, cell, ..
            },
            space,
        ) = (parent, self.space);
        let (width, cuts) = (
            width_at(cell.level() + 1),
            cuts(forest.cells(), cell, parent.leaves.clone()),
        );
        let corner_of =
            |number: usize| from_fn(|axis| corner[axis] + width * (number >> axis & 1) as f64);
        let first = cell.child(0);
        let probe = |number: usize, bounds| Probe {
            cell: first.advanced(number),
            bounds,
            leaves: cuts[number]..cuts[number + 1],
            ..*parent
        };
        let child = |number| probe(number, space.bounds(tree, corner_of(number), width));
        let mut open = 0u8;
        for number in 0..1 << D {
            let exists = cuts[number] < cuts[number + 1]
                || (self.search.scope != Scope::Local
                    && forest.connectivity().overlaps(tree, first.advanced(number)));
            open |= u8::from(
                exists
                    && !self
                        .search
                        .prune
                        .as_mut()
                        .is_some_and(|skip| skip(&child(number))),
            ) << number;
        }
        let matched = match &space.grid {
            // Here the compiler sees that the children share their edges, and compares with each once.
            Some(grid) if open.count_ones() == 1 << D => {
                let halves = [
                    grid.bounds(corner, width),
                    grid.bounds(corner_of((1 << D) - 1), width),
                ];
                self.mark(list.clone(), |number| {
                    Some(probe(number, Bounds::of_child(&halves, number)))
                })
            }
            _ => {
                let probes: [_; 8] =
                    from_fn(|number| (open >> number & 1 == 1).then(|| child(number)));
                self.mark(list.clone(), |number| probes[number].clone())
            }
        };
        let mut rest = matched;
        while rest != 0 {
            let number = rest.trailing_zeros() as usize;
            rest &= rest - 1;
            let list = self.lists.sift(list.clone(), number);
            self.enter(&child(number), corner_of(number), list);
        }
    }

    #[inline(always)]
    fn mark<'p>(
        &mut self,
        list: Range<usize>,
        child: impl Fn(usize) -> Option<Probe<'p, D, K>>,
    ) -> u8 {
        self.lists.mark(list, self.objects, |object| {
            let mut mark = 0;
            for number in 0..1 << D {
                mark |= u8::from(child(number).is_some_and(|probe| (self.matches)(&probe, object)))
                    << number;
            }
            mark
        })
    }
}

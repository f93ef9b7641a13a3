//! Copies of other ranks' points, and finding the ranks that a point concerns.

use std::array::from_fn;

use octoforest::transfer::Route;
use octoforest::{Comm, Pod};
use octoforest_search::{Ball, Bounds, Search, Shape};

use super::Cloud;
use crate::Error;

/// A point near another.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Neighbor {
    /// Its slot, which may be a ghost's.
    pub slot: usize,
    /// The squared distance.
    pub square: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Ghosts {
    route: Route,
    /// For each ghost, its place among those that arrive.
    order: Vec<usize>,
    pub root: Option<usize>,
}

/// Collective.
pub(super) fn check_count(comm: &Comm, points: usize) -> Result<(), Error> {
    match comm.all_reduce(points as u64, u64::max) {
        most if most >= i32::MAX as u64 => Err(Error::TooMany(most)),
        _ => Ok(()),
    }
}

impl Ghosts {
    /// Collective.
    pub fn extend<T: Pod + Send>(&self, values: &mut Vec<T>) {
        let arrived = self.route.forward(values);
        values.extend(self.order.iter().map(|&place| arrived[place]));
    }
}

impl<const D: usize> Cloud<D> {
    /// A radius that makes up for all rounding in the search of the partition.
    pub(super) fn widen(&self, radius: f64) -> f64 {
        radius.min(1e3 * self.scale) * (1.0 + 1e-12) + 1e-14 * self.scale
    }

    /// Pairs of a shape and another rank that it meets.
    fn foreign_ranks(&self, shapes: &[impl Shape<D>]) -> Vec<(usize, usize)> {
        let (mut pairs, me) = (Vec::new(), self.comm().rank());
        Search::partition(&self.forest)
            .prune(|probe| probe.owner() == Some(me))
            .run_shapes(shapes, |probe, shape| {
                pairs.push((shape, *probe.ranks().start()))
            });
        pairs.sort_unstable();
        pairs.dedup();
        pairs
    }

    /// Those of the nodes that are within their radius of another rank.
    fn near_others(&self, nodes: &[(usize, f64)]) -> impl Iterator<Item = usize> {
        let grown = |&(node, radius): &(usize, f64)| {
            let (extent, reach) = (self.tree.nodes[node].extent, self.widen(radius));
            Bounds::<D> {
                low: from_fn(|axis| extent.low[axis] - reach),
                high: from_fn(|axis| extent.high[axis] + reach),
            }
        };
        let mut near = self.foreign_ranks(&Vec::from_iter(nodes.iter().map(grown)));
        near.dedup_by_key(|pair| pair.0);
        near.into_iter().map(|(place, _)| nodes[place].0)
    }

    /// The leaves of the tree that may be within `radius` of another rank, each with that radius.
    /// Whole branches are ruled out on the way down.
    pub(super) fn border_leaves(&self, radius: f64) -> Vec<(usize, f64)> {
        let (mut open, mut leaves) = (
            Vec::from_iter(
                self.root()
                    .filter(|_| self.comm().size() > 1)
                    .map(|root| (root, radius)),
            ),
            Vec::new(),
        );
        while !open.is_empty() {
            for node in self.near_others(&std::mem::take(&mut open)) {
                match self.tree.children(node) {
                    Some(children) => open.extend(children.map(|child| (child, radius))),
                    None => leaves.push((node, radius)),
                }
            }
        }
        leaves
    }

    /// Pairs of a slot and another rank that its ball meets. `nodes` hold all such slots, each with
    /// a radius that none of theirs exceeds. `radius` is only asked near other ranks.
    pub(super) fn outreach(
        &self,
        nodes: &[(usize, f64)],
        mut radius: impl FnMut(usize) -> f64,
    ) -> Vec<(usize, usize)> {
        let slots = Vec::from_iter(
            self.near_others(nodes)
                .flat_map(|node| self.tree.nodes[node].range()),
        );
        let balls = Vec::from_iter(slots.into_iter().map(|slot| {
            (
                slot,
                Ball {
                    center: self.position(slot),
                    radius: self.widen(radius(slot)),
                },
            )
        }));
        // Points in one place follow each other, and one search does for them all.
        let alike = Vec::from_iter(
            balls.chunk_by(|a, b| (a.1.center, a.1.radius) == (b.1.center, b.1.radius)),
        );
        let met = self.foreign_ranks(&Vec::from_iter(alike.iter().map(|balls| balls[0].1)));
        met.into_iter()
            .flat_map(|(place, rank)| alike[place].iter().map(move |ball| (ball.0, rank)))
            .collect()
    }

    /// The smallest of this rank's nodes that have more than `count` points, and together all.
    /// On one rank there are none, because it has no one to reach out to.
    pub(super) fn nodes_above(&self, count: usize) -> Vec<usize> {
        let (mut open, mut nodes) = (
            Vec::from_iter(self.root().filter(|_| self.comm().size() > 1)),
            Vec::new(),
        );
        while let Some(node) = open.pop() {
            match self.tree.children(node).filter(|children| {
                children
                    .iter()
                    .all(|&child| self.tree.nodes[child].range().len() > count)
            }) {
                Some(children) => open.extend(children),
                None => nodes.push(node),
            }
        }
        nodes
    }

    /// Replaces the ghosts, given pairs of a slot and a rank that gets it. Collective.
    pub(super) fn fetch(&mut self, pairs: Vec<(usize, usize)>) -> Result<Ghosts, Error> {
        let route = Route::new(self.comm(), pairs);
        let arrived = route.forward(&self.tree.points);
        check_count(self.comm(), self.len + arrived.len())?;
        self.tree.points.truncate(self.len);
        self.tree.nodes.truncate(self.own_nodes);
        self.tree.points.reserve_exact(arrived.len());
        self.tree.points.extend(&arrived);
        let (root, mut places) = (
            self.tree.grow(self.len),
            Vec::from_iter(arrived.iter().map(|point| point.index).zip(0..)),
        );
        places.sort_unstable();
        let place_of =
            |point: &super::Point| places[places.partition_point(|entry| entry.0 < point.index)].1;
        Ok(Ghosts {
            route,
            order: self.tree.points[self.len..].iter().map(place_of).collect(),
            root,
        })
    }
}

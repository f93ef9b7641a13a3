//! The nearest few points.
//!
//! A point near another rank sends it a question, with the distance that its local neighbours
//! reach. That rank sends back those of its points that could take their place. So no more than
//! `count` points travel for each question, however uneven the density.

use octoforest::Pod;
use octoforest::transfer::Route;

use super::ghosts::Ghosts;
use super::tree::{Extent, Metric, Point, Tree};
use super::{Cloud, Neighbor};
use crate::Error;

/// A cloud with the ghosts that its points' nearest neighbours are among.
#[derive(Debug)]
pub struct Nearest<'a, const D: usize> {
    cloud: &'a Cloud<D>,
    ghosts: Ghosts,
    count: usize,
}

/// One search after the other, in the same buffers.
struct Finder<'a> {
    tree: &'a Tree,
    metric: Metric,
    count: usize,
    /// Ascending.
    best: Vec<Neighbor>,
    /// Nothing with a greater squared distance counts.
    bound: f64,
    waiting: Vec<(usize, f64)>,
}

impl<'a> Finder<'a> {
    fn new<const D: usize>(cloud: &'a Cloud<D>, count: usize) -> Self {
        Self {
            tree: &cloud.tree,
            metric: cloud.metric,
            count,
            best: Vec::new(),
            bound: 0.0,
            waiting: Vec::new(),
        }
    }

    fn find(&mut self, roots: [Option<usize>; 2], center: &Point, bound: f64) -> &[Neighbor] {
        let (tree, metric, at) = (self.tree, self.metric, Extent::at(center.position));
        self.best.clear();
        self.bound = bound;
        self.waiting.extend(
            roots
                .into_iter()
                .rev()
                .flatten()
                .filter(|_| self.count > 0)
                .map(|root| (root, 0.0)),
        );
        while let Some((mut node, mut least)) = self.waiting.pop() {
            while least <= self.bound {
                let Some([a, b]) = tree.children(node) else {
                    self.scan(node, center);
                    break;
                };
                let (to_a, to_b) = (
                    metric.least(&at, &tree.nodes[a].extent),
                    metric.least(&at, &tree.nodes[b].extent),
                );
                let farther;
                ((node, least), farther) = if to_a <= to_b {
                    ((a, to_a), (b, to_b))
                } else {
                    ((b, to_b), (a, to_a))
                };
                self.waiting.push(farther);
            }
        }
        &self.best
    }

    #[inline]
    fn scan(&mut self, leaf: usize, center: &Point) {
        // A longer leaf has its points in one place, by index.
        let slots = self.tree.nodes[leaf]
            .range()
            .take(super::tree::BUCKET.max(self.count + 1));
        for (slot, point) in slots.map(|slot| (slot, &self.tree.points[slot])) {
            let square = self.metric.square(&center.position, &point.position);
            if square <= self.bound && point.index != center.index {
                self.offer(Neighbor { slot, square }, point.index);
            }
        }
    }

    #[inline]
    fn offer(&mut self, new: Neighbor, index: u64) {
        let is_after = |old: &Neighbor| {
            old.square > new.square
                || (old.square == new.square && self.tree.points[old.slot].index > index)
        };
        let mut place = self.best.len();
        self.best.push(new);
        while place > 0 && is_after(&self.best[place - 1]) {
            self.best[place] = self.best[place - 1];
            place -= 1;
        }
        self.best[place] = new;
        if self.best.len() >= self.count {
            self.best.truncate(self.count);
            self.bound = self.best[self.count - 1].square;
        }
    }
}

impl<const D: usize> Cloud<D> {
    /// Fetches all that this rank's points need for their `count` nearest neighbours. Collective.
    ///
    /// # Errors
    /// If a rank would hold 2^31 points.
    pub fn nearest(&mut self, count: usize) -> Result<Nearest<'_, D>, Error> {
        let (tree, roots, mut finder) = (&self.tree, [self.root(), None], Finder::new(self, count));
        let bound_in = |node: usize| {
            if tree.nodes[node].range().len() > count {
                tree.nodes[node].extent.size()
            } else {
                f64::INFINITY
            }
        };
        let nodes = Vec::from_iter(
            self.nodes_above(count)
                .into_iter()
                .map(|node| (node, bound_in(node).sqrt())),
        );
        let mut bounds = vec![0.0; if nodes.is_empty() { 0 } else { self.len }];
        let pairs = self.outreach(&nodes, |slot| {
            finder.find(roots, &tree.points[slot], f64::INFINITY);
            bounds[slot] = finder.bound;
            finder.bound.sqrt()
        });
        let route = Route::new(self.comm(), pairs);
        let mut questions = route
            .forward(&tree.points)
            .into_iter()
            .zip(route.forward(&bounds));
        let (mut pairs, mut last_asker) = (Vec::new(), vec![usize::MAX; bounds.len()]);
        for (rank, number) in route.arrivals() {
            for (center, bound) in questions.by_ref().take(number) {
                let slots = finder
                    .find(roots, &center, bound)
                    .iter()
                    .map(|neighbor| neighbor.slot);
                pairs.extend(
                    slots
                        .filter(|&slot| std::mem::replace(&mut last_asker[slot], rank) != rank)
                        .map(|slot| (slot, rank)),
                );
            }
        }
        Ok(Nearest {
            ghosts: self.fetch(pairs)?,
            cloud: self,
            count,
        })
    }
}

impl<const D: usize> Nearest<'_, D> {
    /// The cloud, whose slots now go on into the ghosts.
    pub fn cloud(&self) -> &Cloud<D> {
        self.cloud
    }

    /// Appends the ghosts' values to one value per own slot. Collective.
    ///
    /// # Panics
    /// If there is not one value per own slot.
    pub fn extend<T: Pod + Send>(&self, values: &mut Vec<T>) {
        assert_eq!(values.len(), self.cloud.len, "one value per slot");
        self.ghosts.extend(values);
    }

    /// Calls `visit` with each own slot, and the `count` other points nearest to it, or all if
    /// there are fewer. They ascend by distance, and then by their place in the input.
    ///
    /// # Panics
    /// If this was made for fewer.
    pub fn for_each(&self, count: usize, mut visit: impl FnMut(usize, &[Neighbor])) {
        assert!(
            count <= self.count,
            "the ghosts are for {} neighbours, not {count}",
            self.count
        );
        let (cloud, mut finder) = (self.cloud, Finder::new(self.cloud, count));
        for (slot, point) in cloud.tree.points[..cloud.len].iter().enumerate() {
            visit(
                slot,
                finder.find([cloud.root(), self.ghosts.root], point, f64::INFINITY),
            );
        }
    }
}

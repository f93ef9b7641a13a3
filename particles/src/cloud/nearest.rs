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

/// A search first looks so much farther, in squared distance, than the one before had to.
const GUESS: f64 = 1.4;

/// One search after the other, in the same buffers. It collects all points within a bound, which
/// falls as they become many, and only sorts at the end.
struct Finder<'a> {
    tree: &'a Tree,
    metric: Metric,
    count: usize,
    /// The bits of a squared distance and then a slot, so that they sort as integers.
    found: Vec<u128>,
    best: Vec<Neighbor>,
    /// Nothing with a greater squared distance counts. After a search, it is that of the last
    /// neighbour, if there were enough.
    bound: f64,
    waiting: Vec<(usize, f64)>,
}

fn unpack(entry: u128) -> Neighbor {
    Neighbor {
        slot: entry as usize,
        square: f64::from_bits((entry >> 64) as u64),
    }
}

impl<'a> Finder<'a> {
    fn new<const D: usize>(cloud: &'a Cloud<D>, count: usize) -> Self {
        Self {
            tree: &cloud.tree,
            metric: cloud.metric,
            count,
            found: Vec::new(),
            best: Vec::new(),
            bound: f64::INFINITY,
            waiting: Vec::new(),
        }
    }

    fn find(&mut self, roots: [Option<usize>; 2], center: &Point, limit: f64) -> &[Neighbor] {
        for bound in [GUESS * self.bound, 3.0 * self.bound, limit]
            .into_iter()
            .take(if self.count > 0 { 3 } else { 0 })
        {
            self.bound = bound.min(limit);
            self.collect(roots, center);
            if self.found.len() >= self.count || bound >= limit {
                break;
            }
        }
        self.found.sort_unstable();
        self.best.clear();
        self.best
            .extend(self.found.iter().map(|&entry| unpack(entry)));
        for equals in self
            .best
            .chunk_by_mut(|a, b| a.square == b.square)
            .filter(|equals| equals.len() > 1)
        {
            equals.sort_unstable_by_key(|neighbor| self.tree.points[neighbor.slot].index);
        }
        self.best.truncate(self.count);
        self.bound = self
            .best
            .last()
            .filter(|_| self.best.len() == self.count)
            .map_or(limit, |last| last.square);
        &self.best
    }

    fn collect(&mut self, roots: [Option<usize>; 2], center: &Point) {
        let (tree, metric, at, mut most) = (
            self.tree,
            self.metric,
            Extent::at(center.position),
            3 * self.count,
        );
        self.found.clear();
        self.waiting
            .extend(roots.into_iter().rev().flatten().map(|root| (root, 0.0)));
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
                ((node, least), farther) = std::hint::select_unpredictable(
                    to_a <= to_b,
                    ((a, to_a), (b, to_b)),
                    ((b, to_b), (a, to_a)),
                );
                self.waiting.push(farther);
                self.waiting
                    .truncate(self.waiting.len() - usize::from(farther.1 > self.bound));
            }
            if self.found.len() > most {
                self.bound = unpack(*self.found.select_nth_unstable(self.count - 1).1).square;
                self.found
                    .retain(|&entry| unpack(entry).square <= self.bound);
                most = most.max(2 * self.found.len());
            }
        }
    }

    #[inline]
    fn scan(&mut self, leaf: usize, center: &Point) {
        let (slots, mut kept) = (self.tree.nodes[leaf].range(), self.found.len());
        // A longer leaf has its points in one place, by index.
        let points = &self.tree.points[slots.clone()]
            [..slots.len().min(super::tree::BUCKET.max(self.count + 1))];
        self.found.resize(kept + points.len(), 0);
        for (slot, point) in slots.zip(points) {
            let square = self.metric.square(&center.position, &point.position);
            self.found[kept] = u128::from(square.to_bits()) << 64 | slot as u128;
            kept += usize::from((square <= self.bound) & (point.index != center.index));
        }
        self.found.truncate(kept);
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

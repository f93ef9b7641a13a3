//! A k-d tree over one rank's points, with distances to the nearest periodic image.
//!
//! The bounds for boxes take the same steps as the distance of two points, and rounding keeps
//! their order. So no search misses a point, to the last bit.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

/// The most points in a leaf, unless they are all in one place.
pub const BUCKET: usize = 24;

/// In 2D, the third coordinate is 0.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Point {
    pub position: [f64; 3],
    /// Its place in the input of all ranks.
    pub index: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extent {
    pub low: [f64; 3],
    pub high: [f64; 3],
}

#[derive(Clone, Copy, Debug)]
pub struct Node {
    pub extent: Extent,
    start: u32,
    end: u32,
    /// The first child follows its parent. This is the other, or 0 in a leaf.
    second: u32,
}

/// It may hold several trees, one after the other.
#[derive(Clone, Debug, Default)]
pub struct Tree {
    pub points: Vec<Point>,
    pub nodes: Vec<Node>,
}

/// The periods, which are infinite along open axes.
#[derive(Clone, Copy, Debug)]
pub struct Metric(pub [f64; 3]);

#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
fn squared(along: impl Fn(usize) -> f64) -> f64 {
    let (x, y, z) = (along(0), along(1), along(2));
    x * x + y * y + z * z
}

impl Metric {
    pub const OPEN: Self = Self([f64::INFINITY; 3]);

    /// The squared distance.
    #[inline(always)]
    pub fn square(&self, a: &[f64; 3], b: &[f64; 3]) -> f64 {
        squared(|axis| {
            lesser(
                (a[axis] - b[axis]).abs(),
                self.0[axis] - (a[axis] - b[axis]).abs(),
            )
        })
    }

    /// No two points of the boxes have a lesser [`square`](Self::square).
    #[inline(always)]
    pub fn least(&self, a: &Extent, b: &Extent) -> f64 {
        squared(|axis| {
            let [gap, span] = a.apart(b, axis);
            lesser(gap, greater(0.0, self.0[axis] - span))
        })
    }

    /// No two points of the boxes have a greater one.
    #[inline(always)]
    pub fn greatest(&self, a: &Extent, b: &Extent) -> f64 {
        squared(|axis| {
            let [gap, span] = a.apart(b, axis);
            lesser(span, self.0[axis] - gap)
        })
    }
}

impl Extent {
    #[inline(always)]
    pub fn at(position: [f64; 3]) -> Self {
        Self {
            low: position,
            high: position,
        }
    }

    /// The least and the greatest difference of coordinates.
    #[inline(always)]
    fn apart(&self, other: &Self, axis: usize) -> [f64; 2] {
        let (up, down) = (
            other.low[axis] - self.high[axis],
            self.low[axis] - other.high[axis],
        );
        [greater(0.0, greater(up, down)), -lesser(up, down)]
    }

    #[inline(always)]
    fn union(mut self, other: Self) -> Self {
        for axis in 0..3 {
            (self.low[axis], self.high[axis]) = (
                lesser(self.low[axis], other.low[axis]),
                greater(self.high[axis], other.high[axis]),
            );
        }
        self
    }

    fn of(points: &[Point]) -> Self {
        points
            .iter()
            .fold(Self::at(points[0].position), |all, point| {
                all.union(Self::at(point.position))
            })
    }

    /// The squared diagonal.
    #[inline(always)]
    pub fn size(&self) -> f64 {
        squared(|axis| self.high[axis] - self.low[axis])
    }
}

impl Node {
    #[inline(always)]
    pub fn range(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// Moves the points below `cut` to the front, and counts them. It has no branch to mispredict.
fn partition(points: &mut [Point], axis: usize, cut: f64) -> usize {
    let mut below = 0;
    for index in 0..points.len() {
        let is_below = points[index].position[axis] < cut;
        points.swap(below, index);
        below += usize::from(is_below);
    }
    below
}

impl Tree {
    /// Makes a tree of the points from `start` on, and reorders them. Returns its root, unless
    /// there are none. All points together must be fewer than 2^32.
    pub fn grow(&mut self, start: usize) -> Option<usize> {
        let range = Some(start..self.points.len()).filter(|range| !range.is_empty())?;
        Some(self.split(range.clone(), Extent::of(&self.points[range])))
    }

    #[inline(always)]
    pub fn children(&self, node: usize) -> Option<[usize; 2]> {
        let second = self.nodes[node].second as usize;
        (second != 0).then_some([node + 1, second])
    }

    /// Halves `cell`, which holds the points, along its longest axis.
    fn split(&mut self, range: Range<usize>, mut cell: Extent) -> usize {
        let (node, points) = (self.nodes.len(), &mut self.points[range.clone()]);
        self.nodes.push(Node {
            extent: cell,
            start: range.start as u32,
            end: range.end as u32,
            second: 0,
        });
        while points.len() > BUCKET && cell.low != cell.high {
            let length = |axis: usize| cell.high[axis] - cell.low[axis];
            let axis = (1..3).fold(0, |longest, axis| {
                if length(axis) > length(longest) {
                    axis
                } else {
                    longest
                }
            });
            let cut = cell.low[axis]
                .midpoint(cell.high[axis])
                .max(cell.low[axis].next_up());
            let middle = range.start + partition(points, axis, cut);
            if middle == range.start || middle == range.end {
                cell = Extent::of(points);
                continue;
            }
            let (mut lower, mut upper) = (cell, cell);
            (lower.high[axis], upper.low[axis]) = (cut, cut);
            let (first, second) = (
                self.split(range.start..middle, lower),
                self.split(middle..range.end, upper),
            );
            self.nodes[node].extent = self.nodes[first].extent.union(self.nodes[second].extent);
            self.nodes[node].second = second as u32;
            return node;
        }
        if points.len() > BUCKET {
            // Of points in one place, only the first few can be anyone's nearest.
            points.sort_unstable_by_key(|point| point.index);
        }
        self.nodes[node].extent = Extent::of(points);
        node
    }

    /// Calls `visit` with nodes that together hold all points within a squared distance of
    /// `position`, and with whether they hold no others.
    pub fn cover(
        &self,
        metric: &Metric,
        node: usize,
        position: [f64; 3],
        square: f64,
        visit: &mut impl FnMut(&Node, bool),
    ) {
        let (extent, center) = (&self.nodes[node].extent, Extent::at(position));
        if metric.least(&center, extent) > square {
            return;
        }
        let is_inside = metric.greatest(&center, extent) <= square;
        match self.children(node).filter(|_| !is_inside) {
            Some(children) => children
                .into_iter()
                .for_each(|child| self.cover(metric, child, position, square, visit)),
            None => visit(&self.nodes[node], is_inside),
        }
    }
}

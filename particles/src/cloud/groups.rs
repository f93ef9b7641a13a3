//! Joining all points within a distance of each other, by a walk over pairs of nodes.
//!
//! A node is *whole* once its points are known to be in one group. Two whole nodes of one group
//! need no look, which is what makes dense regions cheap.

use octoforest::internal::ones;

use super::tree::{BUCKET, Extent, Metric, Tree};

/// Disjoint sets, each named by its least member.
#[derive(Clone, Debug)]
pub struct Sets(Vec<u32>);

impl Sets {
    /// Each on its own.
    pub fn new(len: usize) -> Self {
        Self((0..len as u32).collect())
    }

    /// The name of a member's set.
    #[inline(always)]
    pub fn find(&mut self, mut member: usize) -> usize {
        while self.0[member] as usize != member {
            self.0[member] = self.0[self.0[member] as usize];
            member = self.0[member] as usize;
        }
        member
    }

    /// Returns whether they were apart.
    #[inline(always)]
    pub fn join(&mut self, a: usize, b: usize) -> bool {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b)] = a.min(b) as u32;
        a != b
    }

    fn into_names(mut self) -> Vec<u32> {
        (0..self.0.len()).for_each(|member| self.0[member] = self.0[self.0[member] as usize]);
        self.0
    }
}

struct Walk<'a> {
    tree: &'a Tree,
    metric: Metric,
    square: f64,
    sets: Sets,
    is_whole: Vec<bool>,
}

pub(super) fn find(
    tree: &Tree,
    metric: Metric,
    square: f64,
    own: Option<usize>,
    ghosts: Option<usize>,
) -> Vec<u32> {
    let mut walk = Walk {
        tree,
        metric,
        square,
        sets: Sets::new(tree.points.len()),
        is_whole: vec![false; tree.nodes.len()],
    };
    if let Some(own) = own {
        walk.inside(own);
        ghosts
            .into_iter()
            .for_each(|ghosts| walk.between(own, ghosts));
    }
    walk.sets.into_names()
}

/// The points of a leaf by axis, for vector code.
struct Bucket {
    axes: [[f64; BUCKET]; 3],
    start: usize,
    len: usize,
}

impl Bucket {
    #[inline(always)]
    fn of(tree: &Tree, leaf: usize) -> Self {
        let range = tree.nodes[leaf].range();
        // A longer leaf has its points in one place, and the first stands for all.
        let mut bucket = Self {
            axes: [[0.0; BUCKET]; 3],
            start: range.start,
            len: if range.len() > BUCKET { 1 } else { range.len() },
        };
        for (place, point) in tree.points[range.start..][..bucket.len].iter().enumerate() {
            [
                bucket.axes[0][place],
                bucket.axes[1][place],
                bucket.axes[2][place],
            ] = point.position;
        }
        bucket
    }

    #[inline(always)]
    fn position(&self, place: usize) -> [f64; 3] {
        [
            self.axes[0][place],
            self.axes[1][place],
            self.axes[2][place],
        ]
    }

    /// The points for which `holds` does, as bits.
    #[inline(always)]
    fn select(&self, holds: impl Fn([f64; 3]) -> bool) -> u32 {
        let mut bits = 0;
        for place in 0..BUCKET {
            bits |= u32::from(holds(self.position(place))) << place;
        }
        bits & ((1 << self.len) - 1)
    }
}

impl Walk<'_> {
    fn first(&self, node: usize) -> usize {
        self.tree.nodes[node].range().start
    }

    #[inline(always)]
    fn are_one(&mut self, a: usize, b: usize) -> bool {
        self.is_whole[a]
            && self.is_whole[b]
            && self.sets.find(self.first(a)) == self.sets.find(self.first(b))
    }

    fn make_whole(&mut self, node: usize) {
        if std::mem::replace(&mut self.is_whole[node], true) {
            return;
        }
        match self.tree.children(node) {
            Some([a, b]) => self.make_one(a, b),
            None => self.tree.nodes[node]
                .range()
                .for_each(|slot| _ = self.sets.join(self.first(node), slot)),
        }
    }

    fn make_one(&mut self, a: usize, b: usize) {
        self.make_whole(a);
        self.make_whole(b);
        self.sets.join(self.first(a), self.first(b));
    }

    fn inside(&mut self, node: usize) {
        if self.tree.nodes[node].extent.size() <= self.square {
            return self.make_whole(node);
        }
        let Some([a, b]) = self.tree.children(node) else {
            return inside_leaf(self, node);
        };
        self.inside(a);
        self.inside(b);
        self.between(a, b);
        self.is_whole[node] = self.are_one(a, b);
    }

    #[inline(always)]
    fn between(&mut self, a: usize, b: usize) {
        if self
            .metric
            .least(&self.tree.nodes[a].extent, &self.tree.nodes[b].extent)
            <= self.square
            && !self.are_one(a, b)
        {
            self.between_near(a, b);
        }
    }

    fn between_near(&mut self, a: usize, b: usize) {
        let (of_a, of_b) = (&self.tree.nodes[a].extent, &self.tree.nodes[b].extent);
        let (size_a, size_b) = (of_a.size(), of_b.size());
        if size_a.max(size_b) <= 4.0 * self.square
            && self.metric.greatest(of_a, of_b) <= self.square
        {
            return self.make_one(a, b);
        }
        let ([first, second], other) = match (self.tree.children(a), self.tree.children(b)) {
            (None, None) => return between_leaves(self, a, b),
            (Some(children), None) => (children, b),
            (Some(children), Some(_)) if size_a >= size_b => (children, b),
            (_, Some(children)) => (children, a),
        };
        self.between(first, other);
        self.between(second, other);
    }
}

#[multiversion::multiversion(targets(
    "x86_64+avx512f+avx512vl+avx512dq+avx512bw+bmi1",
    "x86_64+avx2+bmi1"
))]
fn inside_leaf(walk: &mut Walk<'_>, leaf: usize) {
    let (bucket, metric, square) = (Bucket::of(walk.tree, leaf), walk.metric, walk.square);
    let mut rest = (1u32 << bucket.len) - 1;
    while rest != 0 {
        // Floods from the first point that is left.
        let (first, mut front, mut group) = (
            rest.trailing_zeros() as usize,
            1 << rest.trailing_zeros(),
            0,
        );
        rest ^= front;
        while front != 0 && rest != 0 {
            let center = bucket.position(front.trailing_zeros() as usize);
            let friends =
                bucket.select(|position| metric.square(&center, &position) <= square) & rest;
            (front, rest, group) = (
                front & (front - 1) | friends,
                rest ^ friends,
                group | friends,
            );
        }
        ones(group.into())
            .for_each(|place| _ = walk.sets.join(bucket.start + first, bucket.start + place));
        walk.is_whole[leaf] = group.count_ones() as usize + 1 == bucket.len;
    }
}

#[multiversion::multiversion(targets(
    "x86_64+avx512f+avx512vl+avx512dq+avx512bw+bmi1",
    "x86_64+avx2+bmi1"
))]
fn between_leaves(walk: &mut Walk<'_>, a: usize, b: usize) {
    let (tree, metric, square) = (walk.tree, walk.metric, walk.square);
    let (near, extent) = (Bucket::of(tree, a), tree.nodes[b].extent);
    let candidates = near.select(|position| metric.least(&Extent::at(position), &extent) <= square);
    if candidates == 0 {
        return;
    }
    let far = Bucket::of(tree, b);
    for place in ones(candidates.into()) {
        let center = near.position(place);
        let friends = far.select(|position| metric.square(&center, &position) <= square);
        for other in ones(friends.into()).take(if walk.is_whole[b] { 1 } else { BUCKET }) {
            walk.sets.join(near.start + place, far.start + other);
        }
        if friends != 0 && walk.is_whole[a] && walk.is_whole[b] {
            return;
        }
    }
}

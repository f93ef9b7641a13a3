//! The two-point correlation function of a set of cells.

use std::f64::consts::PI;

use octoforest::Comm;
use octoforest_particles::internal::tree::{Metric, Point, Tree};

use crate::{Grid, GridCell};

/// The shells end where a cell would have about so many neighbours, if they were spread evenly.
const MOST_NEIGHBORS: f64 = 4000.0;
/// Up to this squared distance, the cells of a shell are counted one by one.
const MOST_COUNTED: u64 = 1 << 20;

/// The pairs of cells whose distance is in a range.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shell {
    /// The least distance that counts, and the least that does not, in cells.
    pub radii: [f64; 2],
    /// The number of pairs.
    pub pairs: u64,
    /// That for as many cells at random places.
    pub expected: f64,
}

impl Shell {
    /// The excess of pairs, over those expected.
    pub fn correlation(&self) -> f64 {
        self.pairs as f64 / self.expected - 1.0
    }
}

/// The steps from one cell to others, or to itself, whose squared length is less than `limit`.
fn steps_below(limit: u64) -> f64 {
    if limit > MOST_COUNTED {
        return 4.0 / 3.0 * PI * (limit as f64).powf(1.5);
    }
    let reach = (limit as i64 - 1).isqrt();
    let column = |i: i64, j: i64| {
        (limit as i64 - 1 - i * i - j * j)
            .checked_isqrt()
            .map_or(0, |k| 2 * k + 1)
    };
    (-reach..=reach)
        .flat_map(|i| (-reach..=reach).map(move |j| column(i, j)))
        .sum::<i64>() as f64
}

/// Shell `m` has the squares from `2^m` on. A cell's distance to itself goes past the last.
#[inline(always)]
fn shell_of(square: f64) -> usize {
    (square.to_bits() >> 52).wrapping_sub(1023) as usize & 63
}

struct Counter<'a> {
    tree: &'a Tree,
    metric: Metric,
    /// The least square past the last shell.
    limit: f64,
    /// Each pair counts twice.
    pairs: [u64; 64],
}

impl Counter<'_> {
    fn count(&mut self, leaf: usize, other: usize) {
        let (tree, [a, b]) = (self.tree, [leaf, other].map(|node| &self.tree.nodes[node]));
        let least = self.metric.least(&a.extent, &b.extent);
        if least >= self.limit {
            return;
        } else if least > 0.0
            && shell_of(least) == shell_of(self.metric.greatest(&a.extent, &b.extent))
        {
            return self.pairs[shell_of(least)] += (a.range().len() * b.range().len()) as u64;
        } else if let Some(children) = tree.children(other) {
            return children
                .into_iter()
                .for_each(|child| self.count(leaf, child));
        }
        for from in &tree.points[a.range()] {
            let squares = tree.points[b.range()]
                .iter()
                .map(|to| self.metric.square(&from.position, &to.position));
            squares
                .filter(|&square| square > 0.0)
                .for_each(|square| self.pairs[shell_of(square)] += 1);
        }
    }
}

impl Grid {
    /// The pairs of different `cells`, in shells whose squared radii are the powers of two. They
    /// reach to half the periodic box, or with many cells to where each has some 4,000 others on
    /// average. All ranks give the same cells, and get the same shells. Collective.
    pub fn correlation(&self, comm: &Comm, cells: &[GridCell]) -> Vec<Shell> {
        let (side, count) = (self.cells as f64, cells.len() as f64);
        let reach = side * (MOST_NEIGHBORS / count / (4.0 / 3.0 * PI)).cbrt().min(0.5);
        let shells = if cells.len() < 2 {
            0
        } else {
            ((reach * reach) as u64).checked_ilog2().unwrap_or(0)
        };
        let points = cells.iter().zip(0..).map(|(cell, index)| Point {
            position: cell.coordinates().map(|x| x as f64),
            index,
        });
        let mut tree = Tree {
            points: points.collect(),
            nodes: Vec::new(),
        };
        tree.grow(0);
        let mut counter = Counter {
            tree: &tree,
            metric: Metric([side; 3]),
            limit: (1u64 << shells) as f64,
            pairs: [0; 64],
        };
        let leaves = (0..tree.nodes.len()).filter(|&node| tree.children(node).is_none());
        leaves
            .skip(comm.rank())
            .step_by(comm.size())
            .for_each(|leaf| counter.count(leaf, 0));

        let (pairs, below) = (
            comm.all_reduce_each(&counter.pairs, |a, b| a + b),
            Vec::from_iter((0..=shells).map(|shell| steps_below(1 << shell))),
        );
        let shell = |m: usize| Shell {
            radii: [m, m + 1].map(|m| ((1u64 << m) as f64).sqrt()),
            pairs: pairs[m] / 2,
            expected: 0.5 * count * (count - 1.0) * (below[m + 1] - below[m])
                / (side.powi(3) - 1.0),
        };
        (0..shells as usize).map(shell).collect()
    }
}

//! Cloud-in-cell densities.
//!
//! The particles lie in forest order, so those in any cell are one run of them. A walk down the
//! trees carries the runs of the `3^D` cells around each branch, which hold all that can reach its
//! children. Every leaf so adds its terms in one fixed order, whatever the partition.

use std::array::from_fn;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use multiversion::multiversion;
use octoforest::{Cell, Key, Touch};

use crate::lattice::{Lattice, steps, width_at};
use crate::migrate::starts_of;
use crate::{Error, Particle, Particles};

/// In units of trees from the brick's origin, in which every edge is exact.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Point {
    place: [f64; 3],
    mass: f64,
}

/// A cell, and the particles in and around it.
struct Around<const D: usize> {
    low: [f64; D],
    width: f64,
    /// By [`steps`].
    runs: [[usize; 2]; 27],
    /// For each axis and step, what a periodic join adds to the places there.
    shifts: [[f64; 3]; D],
}

#[inline(always)]
fn digit(slot: usize, axis: usize) -> usize {
    slot / [1, 3, 9][axis] % 3
}

impl<const D: usize, P: Particle<D>, K: Key> Particles<D, P, K> {
    /// For each leaf, the mass per volume of all particles, with clouds as wide as that leaf. The
    /// result does not depend on the ranks. What reaches past an open boundary is left out.
    /// Collective.
    ///
    /// ```
    /// # use octoforest::{Comm, Connectivity, Forest};
    /// # use octoforest_particles::Particles;
    /// let forest = Forest::<2>::uniform(&Comm::solo(), Connectivity::periodic(), 1)?;
    /// let (set, _) = Particles::new(forest, vec![[0.375, 0.25]]);
    /// assert_eq!(set.deposit(|_| 1.0)?, [3.0, 1.0, 0.0, 0.0]);
    /// # Ok::<(), octoforest::RunError>(())
    /// ```
    ///
    /// # Errors
    /// Unless the forest is on a brick, and balanced by corner.
    pub fn deposit(&self, mass: impl Fn(&P) -> f64) -> Result<Vec<f64>, Error> {
        let (forest, lattice) = (&self.forest, self.balanced_lattice()?);
        let points = self.with_neighbors(self.points(lattice, mass));
        let mut walk = Walk {
            points: &points,
            cells: forest.cells(),
            masses: vec![0.0; forest.len()],
        };
        for (tree, mut rest) in forest.local_trees() {
            while let Some(first) = walk.cells[rest.clone()].first() {
                let root = first.ancestor(forest.connectivity().min_level());
                let leaves = walk.take(&mut rest, root);
                walk.root(root, &Around::root(lattice, &points, tree, root), leaves);
            }
        }
        walk.masses
            .iter_mut()
            .zip(forest.leaves())
            .for_each(|(mass, leaf)| *mass /= leaf.volume());
        Ok(walk.masses)
    }

    pub(crate) fn balanced_lattice(&self) -> Result<Lattice<D>, Error> {
        let lattice = Lattice::of(&self.forest)?;
        self.forest
            .is_balanced(Touch::Corner)
            .then_some(lattice)
            .ok_or(octoforest::Error::Unbalanced(Touch::Corner).into())
    }

    /// Each is held within its leaf, so that rounding cannot take its cloud any farther.
    fn points(&self, lattice: Lattice<D>, mass: impl Fn(&P) -> f64) -> Vec<Point> {
        let (origin, tree_width): (_, [f64; D]) = (
            lattice.0.low_corner(),
            from_fn(|axis| lattice.0.tree_width(axis)),
        );
        let mut points = Vec::with_capacity(self.len());
        for (leaf, particles) in self.by_leaf().filter(|entry| !entry.1.is_empty()) {
            let (index, width) = (
                lattice.index(leaf.tree(), leaf.cell()),
                width_at(leaf.level()),
            );
            points.extend(particles.iter().map(|particle| {
                let mut place = [0.0; 3];
                for (axis, x) in particle.position().into_iter().enumerate() {
                    let low = index[axis] as f64 * width;
                    place[axis] = ((x - origin[axis]) / tree_width[axis])
                        .min((low + width).next_down())
                        .max(low);
                }
                Point {
                    place,
                    mass: mass(particle),
                }
            }));
        }
        points
    }

    /// Adds the points of other ranks' leaves next to ours, in forest order. Collective.
    fn with_neighbors(&self, mut points: Vec<Point>) -> Vec<Point> {
        let (comm, ghosts, starts) = (
            self.forest.comm(),
            self.forest.ghosts(Touch::Corner),
            starts_of(&self.counts),
        );
        let of_leaves = |leaves: &[usize]| {
            Vec::from_iter(
                leaves
                    .iter()
                    .flat_map(|&leaf| &points[starts[leaf]..][..self.counts[leaf]])
                    .copied(),
            )
        };
        let mut lists = comm.sparse_exchange(
            ghosts
                .mirrors()
                .map(|(rank, leaves)| (rank, of_leaves(leaves))),
        );
        let above = lists.split_off(lists.partition_point(|list| list.0 < comm.rank()));
        points.reserve_exact(lists.iter().chain(&above).map(|list| list.1.len()).sum());
        points.splice(
            ..0,
            Vec::from_iter(lists.into_iter().flat_map(|list| list.1)),
        );
        points.extend(above.into_iter().flat_map(|list| list.1));
        points
    }
}

impl<const D: usize> Around<D> {
    /// For a cell of the coarsest level that a leaf may have.
    fn root<K: Key>(lattice: Lattice<D>, points: &[Point], tree: usize, cell: Cell<D, K>) -> Self {
        let (level, index, width) = (
            cell.level(),
            lattice.index(tree, cell),
            width_at(cell.level()),
        );
        let site_of = |point: &Point| {
            lattice.site::<K>(level, from_fn(|axis| (point.place[axis] / width) as u64))
        };
        let mut around = Self {
            low: index.map(|index| index as f64 * width),
            width,
            runs: [[0; 2]; 27],
            shifts: [[0.0; 3]; D],
        };
        for (slot, step) in steps(1).enumerate() {
            let Some(next) = lattice.step(level, index, step) else {
                continue;
            };
            let site = lattice.site(level, next);
            around.runs[slot] = [
                points.partition_point(|point| site_of(point) < site),
                points.partition_point(|point| site_of(point) <= site),
            ];
            for (axis, shifts) in around.shifts.iter_mut().enumerate() {
                shifts[digit(slot, axis)] =
                    (index[axis] as i64 + step[axis] - next[axis] as i64) as f64 * width;
            }
        }
        around
    }

    /// Where the children's runs begin within that of a slot, which must be a branch.
    fn split(&self, points: &[Point], slot: usize) -> [usize; 9] {
        let [start, end] = self.runs[slot];
        let middle: [f64; D] = from_fn(|axis| {
            self.low[axis] + (digit(slot, axis) as f64 - 0.5) * self.width
                - self.shifts[axis][digit(slot, axis)]
        });
        let child_of = |point: &Point| {
            (0..D).fold(0, |child, axis| {
                child | usize::from(point.place[axis] >= middle[axis]) << axis
            })
        };
        let mut cuts = [end; 9];
        for (child, cut) in cuts[..1 << D].iter_mut().enumerate() {
            *cut = start
                + if child == 0 {
                    0
                } else {
                    points[start..end].partition_point(|point| child_of(point) < child)
                };
        }
        cuts
    }

    /// For a child that is a branch. In a balanced forest, the cells around it then all exist.
    fn child(
        &self,
        points: &[Point],
        number: usize,
        splits: &mut [Option<[usize; 9]>; 27],
    ) -> Self {
        // Along an axis, the children of the three slots count from 0, and ours is 2 or 3.
        let place = |axis: usize, digit: usize| 1 + (number >> axis & 1) + digit;
        let (width, mut runs) = (0.5 * self.width, [[0; 2]; 27]);
        for (slot, run) in runs[..3usize.pow(D as u32)].iter_mut().enumerate() {
            let (mut parent, mut child) = (0, 0);
            for axis in 0..D {
                parent += place(axis, digit(slot, axis)) / 2 * [1, 3, 9][axis];
                child |= (place(axis, digit(slot, axis)) % 2) << axis;
            }
            let cuts = splits[parent].get_or_insert_with(|| self.split(points, parent));
            *run = [cuts[child], cuts[child + 1]];
        }
        Self {
            low: from_fn(|axis| self.low[axis] + width * (number >> axis & 1) as f64),
            shifts: from_fn(|axis| from_fn(|digit| self.shifts[axis][place(axis, digit) / 2])),
            width,
            runs,
        }
    }
}

struct Walk<'a, const D: usize, K: Key> {
    points: &'a [Point],
    cells: &'a [Cell<D, K>],
    masses: Vec<f64>,
}

impl<const D: usize, K: Key> Walk<'_, D, K> {
    /// Takes the leaves within a cell from the start of `rest`.
    fn take(&self, rest: &mut Range<usize>, cell: Cell<D, K>) -> Range<usize> {
        let start = rest.start;
        rest.start += self.cells[rest.clone()].partition_point(|&leaf| leaf <= cell.last());
        start..rest.start
    }

    fn root(&mut self, cell: Cell<D, K>, around: &Around<D>, leaves: Range<usize>) {
        match self.cells[leaves.start] == cell {
            true => self.masses[leaves.start] = clouds(self.points, around, around.width)[0],
            false => self.branch(cell, around, leaves),
        }
    }

    fn branch(&mut self, cell: Cell<D, K>, around: &Around<D>, mut rest: Range<usize>) {
        let (mut family, mut splits) = (None, None);
        for (number, child) in (0..1 << D).map(|number| (number, cell.child(number))) {
            if self.cells[rest.clone()].first() == Some(&child) {
                self.masses[rest.start] = family
                    .get_or_insert_with(|| clouds(self.points, around, 0.5 * around.width))[number];
                rest.start += 1;
                continue;
            }
            let leaves = self.take(&mut rest, child);
            if !leaves.is_empty() {
                self.branch(
                    child,
                    &around.child(self.points, number, splits.get_or_insert([None; 27])),
                    leaves,
                );
            }
        }
    }
}

/// The mass in each of `2^D` cells of this width, which begin at the cell's lowest corner.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq", "x86_64+avx2"))]
fn clouds<const D: usize>(points: &[Point], around: &Around<D>, width: f64) -> [f64; 8] {
    const CORNERS: [[f64; 8]; 3] = [
        [0., 1., 0., 1., 0., 1., 0., 1.],
        [0., 0., 1., 1., 0., 0., 1., 1.],
        [0., 0., 0., 0., 1., 1., 1., 1.],
    ];
    let (per_width, mut sums) = (width.recip(), [0.0; 8]);
    for (slot, &[start, end]) in around.runs[..3usize.pow(D as u32)].iter().enumerate() {
        let mut first_center = [0.0; D];
        for (axis, center) in first_center.iter_mut().enumerate() {
            *center = around.low[axis] + 0.5 * width - around.shifts[axis][digit(slot, axis)];
        }
        for point in &points[start..end] {
            let mut shares = [point.mass; 8];
            for (axis, center) in first_center.iter().enumerate() {
                let offset = (point.place[axis] - center) * per_width;
                for (share, corner) in shares.iter_mut().zip(&CORNERS[axis]) {
                    let overlap = 1.0 - (offset - corner).abs();
                    *share *= if overlap > 0.0 { overlap } else { 0.0 };
                }
            }
            for (sum, share) in sums.iter_mut().zip(&shares) {
                *sum += share;
            }
        }
    }
    sums
}

//! The grid, and its cells.

use std::array::from_fn;

use bytemuck::{Pod, Zeroable};
use multiversion::multiversion;
use octoforest::{Brick, Cell, Comm, Forest};

use crate::{Error, Heavy};

const BITS: u32 = 21;

/// As many cells along each axis of a periodic box that begins at 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    pub(crate) cells: u64,
    pub(crate) size: [f64; 3],
}

/// A cell of a [`Grid`]. Cells compare by their indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub struct GridCell(pub(crate) u64);

impl GridCell {
    #[inline(always)]
    pub(crate) fn new([i, j, k]: [u64; 3]) -> Self {
        Self(i << (2 * BITS) | j << BITS | k)
    }

    /// Along x, y and z, from 0.
    #[inline(always)]
    pub fn coordinates(self) -> [u64; 3] {
        let mask = (1 << BITS) - 1;
        [
            self.0 >> (2 * BITS) & mask,
            self.0 >> BITS & mask,
            self.0 & mask,
        ]
    }

    /// The first cell of the octree ancestor that is `2^shift` wide.
    #[inline(always)]
    pub(crate) fn ancestor(self, shift: u32) -> Self {
        Self(self.0 & !Self::new([(1 << shift) - 1; 3]).0)
    }
}

impl Grid {
    /// The most cells along an axis, which makes 2^63 in all.
    pub const MOST_CELLS: u64 = 1 << BITS;

    /// With `cells` along each axis of a box of this size.
    ///
    /// # Errors
    /// If there are none or too many, or a length is not positive and finite.
    pub fn new(cells: u64, size: [f64; 3]) -> Result<Self, Error> {
        if !(1..=Self::MOST_CELLS).contains(&cells) {
            return Err(Error::Setting(format!(
                "the grid must have from 1 to {} cells along an axis, not {cells}",
                Self::MOST_CELLS
            )));
        } else if !size
            .iter()
            .all(|&length| length > 0.0 && length.is_finite())
        {
            return Err(Error::Setting(format!(
                "the box size must be positive and finite, not {size:?}"
            )));
        }
        Ok(Self { cells, size })
    }

    /// The number of cells along an axis.
    pub fn cells(&self) -> u64 {
        self.cells
    }

    /// The lengths of the box.
    pub fn size(&self) -> [f64; 3] {
        self.size
    }

    /// The cell with the indices `floor(x * N / L)`, of the image in the box of a finite position.
    #[inline]
    pub fn cell(&self, position: [f64; 3]) -> GridCell {
        let along = |axis: usize| {
            (position[axis].rem_euclid(self.size[axis]) * self.cells as f64 / self.size[axis])
                as u64
        };
        GridCell::new(from_fn(|axis| along(axis).min(self.cells - 1)))
    }

    /// The middle of a cell.
    pub fn center(&self, cell: GridCell) -> [f64; 3] {
        from_fn(|axis| {
            (cell.coordinates()[axis] as f64 + 0.5) * self.size[axis] / self.cells as f64
        })
    }

    /// A cell and the 26 around it, across the periodic joins. On a tiny grid some repeat.
    pub fn around(&self, cell: GridCell) -> impl Iterator<Item = GridCell> + use<> {
        let (cells, index) = (self.cells, cell.coordinates());
        (0..27).map(move |step| {
            GridCell::new(from_fn(|axis| {
                (index[axis] + cells - 1 + step / [1, 3, 9][axis] % 3) % cells
            }))
        })
    }

    /// Replaces `cells` by those of some positions, as vector code.
    pub(crate) fn locate(&self, positions: &[[f64; 3]], cells: &mut Vec<GridCell>) {
        cells.resize(positions.len(), GridCell(0));
        if !locate_inside(self, positions, cells) {
            cells
                .iter_mut()
                .zip(positions)
                .for_each(|(cell, &position)| *cell = self.cell(position));
        }
    }

    /// The coarsest periodic forest that has these cells as leaves, evenly partitioned, with each
    /// leaf's count, which is 0 between them. All ranks give the same cells. Collective.
    ///
    /// # Errors
    /// Unless the grid is a power of two, or if a cell is not in it.
    pub fn forest(&self, comm: &Comm, heavy: &[Heavy]) -> Result<(Forest<3>, Vec<u64>), Error> {
        if !self.cells.is_power_of_two() {
            return Err(Error::Setting(format!(
                "only a grid that is a power of two makes a forest, and {} is none",
                self.cells
            )));
        }
        let trees = Brick::trees([1; 3])
            .periodic([true; 3])
            .spacing(self.size)
            .build()
            .map_err(|cause| Error::Setting(cause.to_string()))?;
        let leaf = |heavy: &Heavy| {
            Cell::new(self.cells.ilog2() as u8, heavy.cell.coordinates())
                .map(|cell| (cell, heavy.count))
        };
        let mut leaves = heavy
            .iter()
            .map(leaf)
            .collect::<Option<Vec<_>>>()
            .ok_or_else(|| Error::Setting("a cell is of another grid".to_owned()))?;
        leaves.sort_unstable();
        // One rank has the root, so no border between ranks leaves a trace in the forest.
        let root = Forest::<3>::uniform(comm, trees, 0)?;
        let mut build = root.begin_sparse();
        let places = Vec::from_iter(
            leaves
                .iter()
                .filter(|_| !root.is_empty())
                .flat_map(|&(cell, count)| build.add(0, cell).map(|place| (place, count))),
        );
        let mut forest = build.end()?;
        let mut counts = vec![0; forest.len()];
        places
            .into_iter()
            .for_each(|(place, count)| counts[place] = count);
        let counts = forest.partition().carry(&counts);
        Ok((forest, counts))
    }
}

/// Returns whether all positions lay in the box, without which the cells are wrong.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq", "x86_64+avx2"))]
fn locate_inside(grid: &Grid, positions: &[[f64; 3]], cells: &mut [GridCell]) -> bool {
    const INTEGERS_ONLY: f64 = (1u64 << 52) as f64;
    let (count, mut inside) = (grid.cells as f64, true);
    for (position, cell) in positions.iter().zip(cells) {
        let mut index = [0; 3];
        for ((index, &x), length) in index.iter_mut().zip(position).zip(grid.size) {
            let along = (x * count / length).floor();
            inside &= (x >= 0.0) & (x < length) & (along < count);
            *index = (along + INTEGERS_ONLY).to_bits() & ((1 << BITS) - 1);
        }
        *cell = GridCell::new(index);
    }
    inside
}

//! Between positions and the cells of a brick, exactly.

use std::array::from_fn;

use multiversion::multiversion;
use octoforest::{Brick, Cell, Key};

use crate::Bounds;

/// Up to this many steps along an axis, every edge is an exact `f64` number of trees.
const EXACT_BITS: u32 = 52;
/// So many points are handled at once.
pub(crate) const BATCH: usize = 256;

#[derive(Clone, Debug)]
pub(crate) struct Grid<const D: usize> {
    brick: Brick<D>,
    origin: [f64; D],
    tree_width: [f64; D],
    /// The extent in trees, which is fractional where they are cropped.
    extent: [f64; D],
    /// The trees by position, x fastest.
    trees: Vec<u32>,
    strides: [u64; D],
    tree_bits: u32,
}

#[inline(always)]
pub(crate) fn width_at(level: u8) -> f64 {
    f64::from_bits((1023 - u64::from(level)) << 52)
}

impl<const D: usize> Grid<D> {
    pub fn new(brick: &Brick<D>, tree_count: usize) -> Self {
        let extent = brick
            .extent()
            .map(|cells| cells as f64 * width_at(brick.level()));
        let whole = extent.map(|trees| trees.ceil() as u64);
        let strides = from_fn(|axis| whole[..axis].iter().product::<u64>());
        let mut trees = vec![0; tree_count];
        for tree in 0..tree_count {
            let position = brick.tree_position(tree);
            trees[(0..D)
                .map(|axis| position[axis] * strides[axis])
                .sum::<u64>() as usize] = tree as u32;
        }
        Self {
            brick: *brick,
            origin: brick.low_corner(),
            tree_width: from_fn(|axis| brick.tree_width(axis)),
            extent,
            trees,
            strides,
            tree_bits: whole
                .iter()
                .map(|count| count.next_power_of_two().ilog2())
                .fold(0, u32::max),
        }
    }

    /// The coordinate so many trees from the origin, to the bit as the forest computes it.
    #[inline(always)]
    fn edge(&self, axis: usize, trees: f64) -> f64 {
        self.origin[axis] + trees * self.tree_width[axis]
    }

    pub fn tree_corner(&self, tree: usize) -> [f64; D] {
        self.brick
            .tree_position(tree)
            .map(|position| position as f64)
    }

    /// The box from `corner`, and `width` wide, both in trees, less what is cropped away.
    #[inline(always)]
    pub fn bounds(&self, corner: [f64; D], width: f64) -> Bounds<D> {
        let mut bounds = Bounds::around(corner);
        for (axis, start) in corner.into_iter().enumerate() {
            let end = start + width;
            bounds.low[axis] = self.edge(axis, start);
            bounds.high[axis] = self.edge(
                axis,
                if end < self.extent[axis] {
                    end
                } else {
                    self.extent[axis]
                },
            );
        }
        bounds
    }

    #[inline(always)]
    fn deepest<K: Key>(&self) -> u8 {
        Cell::<D, K>::MAX_LEVEL.min((EXACT_BITS - self.tree_bits) as u8)
    }

    /// The deepest cell whose lower edges are at or below the point, and whose upper ones above.
    #[inline]
    pub fn cell<K: Key>(&self, point: [f64; D]) -> Option<(usize, Cell<D, K>)> {
        let level = self.deepest::<K>();
        let (mut place, mut within) = (0, [0; D]);
        for axis in 0..D {
            let index = self.index(axis, point[axis], level)?;
            place += (index >> level) * self.strides[axis];
            within[axis] = index & ((1 << level) - 1);
        }
        Some((
            self.trees[place as usize] as usize,
            Cell::new(level, within)?.first(),
        ))
    }

    #[inline(always)]
    fn index(&self, axis: usize, x: f64, level: u8) -> Option<u64> {
        let (width, per_tree) = (width_at(level), (1u64 << level) as i64 as f64);
        let (edge, count) = (
            |index: i64| self.edge(axis, index as f64 * width),
            (self.extent[axis] * per_tree) as i64,
        );
        let guess = (((x - self.origin[axis]) / self.tree_width[axis] * per_tree) as i64)
            .clamp(0, count - 1);
        if edge(guess) <= x && x < edge(guess + 1) {
            return Some(guess as u64);
        }
        // The guess was rounded across an edge, or the point is on or past the boundary.
        (edge(0) <= x && x <= edge(count)).then(|| {
            let (mut below, mut above) = (0, count);
            while above - below > 1 {
                let middle = below.midpoint(above);
                *(if edge(middle) <= x {
                    &mut below
                } else {
                    &mut above
                }) = middle;
            }
            below as u64
        })
    }
}

/// The cells of a batch of points, as far as they are plain to see.
pub(crate) struct Guesses<const D: usize, K: Key> {
    /// The position of the tree in the grid, or `u64::MAX` where there is no guess.
    places: [u64; BATCH],
    cells: [Cell<D, K>; BATCH],
}

impl<const D: usize, K: Key> Guesses<D, K> {
    pub fn new() -> Self {
        Self {
            places: [u64::MAX; BATCH],
            cells: [Cell::root(); BATCH],
        }
    }

    #[inline(always)]
    pub fn get(&self, grid: &Grid<D>, index: usize) -> Option<(usize, Cell<D, K>)> {
        Some((
            *grid.trees.get(self.places[index] as usize)? as usize,
            self.cells[index],
        ))
    }
}

/// [`Grid::cell`] as vector code, for the points that are inside and not rounded across an edge.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw", "x86_64+avx2"))]
pub(crate) fn guess<const D: usize, K: Key>(
    grid: &Grid<D>,
    points: &[[f64; D]],
    guesses: &mut Guesses<D, K>,
) {
    const INTEGERS_ONLY: f64 = (1u64 << EXACT_BITS) as f64;
    let level = grid.deepest::<K>();
    let (width, per_tree) = (width_at(level), (1u64 << level) as f64);
    let (scale, count) = (
        grid.tree_width.map(|length| per_tree / length),
        grid.extent.map(|trees| trees * per_tree),
    );
    let to_deepest = Cell::<D, K>::MAX_LEVEL - level;
    for ((point, place), cell) in points
        .iter()
        .zip(&mut guesses.places)
        .zip(&mut guesses.cells)
    {
        let (mut sure, mut tree, mut within) = (true, 0u64, [0; D]);
        for (axis, &x) in point.iter().enumerate() {
            let index = ((x - grid.origin[axis]) * scale[axis]).floor();
            sure &= (index >= 0.0) & (index < count[axis]);
            sure &= (grid.edge(axis, index * width) <= x)
                & (x < grid.edge(axis, (index + 1.0) * width));
            let index = (index + INTEGERS_ONLY).to_bits() & ((1 << EXACT_BITS) - 1);
            tree = tree.wrapping_add((index >> level).wrapping_mul(grid.strides[axis]));
            within[axis] = (index & ((1 << level) - 1)) << to_deepest;
        }
        *place = if sure { tree } else { u64::MAX };
        *cell = Cell::deepest(within);
    }
}

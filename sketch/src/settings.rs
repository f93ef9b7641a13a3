//! The settings of a sketch, and the layout of its counters that follows from them.

use crate::layer::{Layer, ROWS};
use crate::{Error, Grid};

/// A super-cell is this many octree levels above the cells of the next layer.
pub(crate) const LEVELS_PER_LAYER: u32 = 3;
const LEAST_MEMORY: u64 = 16 << 10;
const MOST_MEMORY: u64 = 1 << 40;
const COUNTER_BYTES: u64 = 4;
/// With fewer, the heavy cells themselves would collide in most rows.
const COLUMNS_PER_HEAVY_CELL: u64 = 8;
const BYTES_PER_KEPT_CELL: u64 = 100;
/// A full search of more would take hours.
const MOST_CELLS_SEARCHED: u64 = 200_000_000_000;

/// How counters make an estimate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// The median of counters with random signs. It is unbiased.
    #[default]
    CountSketch,
    /// The least of the counters. It is never too low, and much less accurate.
    CountMin,
}

/// How the heavy cells are found among all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Search {
    /// Within the heavy super-cells of coarser layers, which take a part of the memory.
    #[default]
    Hierarchy,
    /// Among the cells that were heavy as their particles came. This alone depends on the order
    /// of the stream, and so on the ranks.
    Heap,
    /// By estimating every cell of the grid.
    Full,
}

/// All that two sketches must share in order to add.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Settings {
    pub(crate) grid: Grid,
    pub(crate) memory: u64,
    pub(crate) kind: Kind,
    pub(crate) search: Search,
    pub(crate) sample: u64,
    pub(crate) seed: u64,
}

/// The counters that some [`Settings`] give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Layout {
    /// Whether every cell has a counter of its own.
    pub is_exact: bool,
    /// The layers, that of the cells included.
    pub layers: usize,
    /// The rows of the cells' layer.
    pub rows: usize,
    /// Its columns.
    pub columns: u64,
    /// The counters that one particle changes.
    pub updates: usize,
    /// The size of all counters.
    pub bytes: u64,
}

impl Settings {
    /// A Count-Sketch with a hierarchy, whose counters take at most `memory` bytes in each process.
    /// If that is enough for one in each cell, they are simply counted.
    pub fn new(grid: Grid, memory: u64) -> Self {
        Self {
            grid,
            memory,
            kind: Kind::default(),
            search: Search::default(),
            sample: 1,
            seed: 0,
        }
    }

    /// Chooses the estimator.
    pub fn with_kind(self, kind: Kind) -> Self {
        Self { kind, ..self }
    }

    /// Chooses the search.
    pub fn with_search(self, search: Search) -> Self {
        Self { search, ..self }
    }

    /// Takes each particle with the chance `1 / sample`, by its number in the stream, and scales
    /// the counts back up.
    pub fn with_sample(self, sample: u64) -> Self {
        Self { sample, ..self }
    }

    /// Chooses the hashes.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The grid.
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// The most bytes for the counters.
    pub fn memory(&self) -> u64 {
        self.memory
    }

    /// The estimator.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The search.
    pub fn search(&self) -> Search {
        self.search
    }

    /// One particle in so many is taken.
    pub fn sample(&self) -> u64 {
        self.sample
    }

    /// The seed of the hashes.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// Checks that a sketch can be made, and searched for the `top` heaviest cells.
    ///
    /// # Errors
    /// If a setting is out of range, or there is too little memory for so many.
    pub fn check(&self, top: usize) -> Result<Layout, Error> {
        let (Self { memory, sample, .. }, cells) = (*self, self.grid.cells.pow(3));
        if !(LEAST_MEMORY..=MOST_MEMORY).contains(&memory) {
            return Err(Error::Setting(format!(
                "the memory must be from 16 KiB to 1 TiB, not {memory} bytes"
            )));
        } else if !(1..=1 << 20).contains(&sample) {
            return Err(Error::Setting(format!(
                "the sample must be one particle in 1 to 2^20, not in {sample}"
            )));
        }
        let (layout, columns) = (
            self.layout(),
            COLUMNS_PER_HEAVY_CELL.saturating_mul(top as u64),
        );
        if !layout.is_exact && layout.columns < columns {
            let needed = ((memory as f64 * columns as f64 / layout.columns as f64) as u64)
                .min(cells.saturating_mul(COUNTER_BYTES));
            return Err(Error::TooLittleMemory {
                memory,
                top,
                needed,
            });
        } else if !layout.is_exact && self.search == Search::Full && cells > MOST_CELLS_SEARCHED {
            return Err(Error::Setting(format!(
                "a full search of {cells} cells would take too long; use the hierarchy"
            )));
        }
        Ok(layout)
    }

    /// About the most bytes that each rank takes beside the counters, to search for `top` cells.
    #[doc(hidden)]
    pub fn search_bytes(&self, top: usize) -> u64 {
        let kept = if self.layers().len() > 1 {
            crate::query::beam(top)
        } else {
            top
        };
        (kept as u64)
            .min(self.grid.cells.pow(3))
            .saturating_mul(BYTES_PER_KEPT_CELL)
    }

    pub(crate) fn layout(&self) -> Layout {
        let layers = self.layers();
        Layout {
            is_exact: layers[0].is_dense,
            layers: layers.len(),
            rows: layers[0].rows(),
            columns: layers[0].columns,
            updates: layers.iter().map(Layer::rows).sum(),
            bytes: COUNTER_BYTES * layers.iter().map(Layer::len).sum::<u64>(),
        }
    }

    /// From the cells up. The coarsest layer of a hierarchy is exact, in up to a twelfth of the
    /// memory. The layers between, if any, share two fifths of the rest.
    pub(crate) fn layers(&self) -> Vec<Layer> {
        let (counters, mut start) = (self.memory / COUNTER_BYTES, 0);
        let dense = |shift: u32| self.grid.cells.div_ceil(1 << shift).pow(3);
        let fits = |&shift: &u32| dense(shift) <= if shift == 0 { counters } else { counters / 12 };
        let top = (0..)
            .step_by(LEVELS_PER_LAYER as usize)
            .find(fits)
            .expect("one counter fits");
        let hashed = u64::from(top / LEVELS_PER_LAYER);
        let sizes = match self.search {
            Search::Heap | Search::Full if top > 0 => vec![Some(counters)],
            _ => {
                let rest = counters - dense(top);
                let share = |layer| {
                    if hashed == 1 {
                        rest
                    } else if layer == 0 {
                        rest / 5 * 3
                    } else {
                        rest / 5 * 2 / (hashed - 1)
                    }
                };
                (0..hashed).map(share).map(Some).chain([None]).collect()
            }
        };
        let layer = |(size, shift): (Option<u64>, u32)| {
            let columns = size.map_or(dense(shift), |size| {
                (size / ROWS as u64).min(u32::MAX.into())
            });
            let layer = Layer::new(self, shift, start, columns, size.is_none());
            start += layer.len();
            layer
        };
        sizes
            .into_iter()
            .zip((0..).step_by(LEVELS_PER_LAYER as usize))
            .map(layer)
            .collect()
    }
}

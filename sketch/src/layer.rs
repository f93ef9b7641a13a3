//! The counters for the cells, or for their ancestors of one level, and the hashes into them.

use multiversion::multiversion;

use crate::counters::Counters;
use crate::{GridCell, Kind, Settings};

pub(crate) const ROWS: usize = 5;

/// Each bit of the result depends on every bit given. It is SplitMix64's last step.
#[inline(always)]
pub(crate) fn mix(mut word: u64) -> u64 {
    word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ word >> 31
}

/// A counter's index, and then one bit: whether the cell counts negatively there.
#[derive(Clone, Copy, Default)]
pub(crate) struct Slot(u64);

impl Slot {
    #[inline(always)]
    pub fn index(self) -> usize {
        (self.0 >> 1) as usize
    }

    #[inline(always)]
    pub fn sign(self) -> i32 {
        1 - 2 * (self.0 & 1) as i32
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Layer {
    /// Its cells are `2^shift` of the grid's wide.
    pub shift: u32,
    /// The index of its first counter.
    pub start: u64,
    pub columns: u64,
    /// Whether it has one row, with a counter for each cell.
    pub is_dense: bool,
    pub kind: Kind,
    /// Its cells along an axis.
    pub side: u64,
    seeds: [u64; ROWS],
}

impl Layer {
    pub fn new(settings: &Settings, shift: u32, start: u64, columns: u64, is_dense: bool) -> Self {
        let seeds = std::array::from_fn(|row| {
            mix(mix(settings.seed).wrapping_add(1 + u64::from(shift) * ROWS as u64 + row as u64))
        });
        Self {
            shift,
            start,
            columns,
            is_dense,
            kind: settings.kind,
            side: settings.grid.cells.div_ceil(1 << shift),
            seeds,
        }
    }

    pub fn rows(&self) -> usize {
        if self.is_dense { 1 } else { ROWS }
    }

    /// The number of counters.
    pub fn len(&self) -> u64 {
        self.rows() as u64 * self.columns
    }

    /// Replaces `slots` by those of the cells' ancestors, row after row.
    pub fn slots(&self, rows: std::ops::Range<usize>, cells: &[GridCell], slots: &mut Vec<Slot>) {
        slots.resize(rows.len() * cells.len(), Slot::default());
        rows.zip(slots.chunks_mut(cells.len().max(1)))
            .for_each(|(row, slots)| hash(self, row, cells, slots));
    }

    /// Calls `each` with the estimate of every cell for which it is at least `least`, and maybe of
    /// others. Most cells are ruled out by the first few rows.
    pub fn estimate(
        &self,
        counters: &Counters,
        cells: &[GridCell],
        least: i64,
        scratch: &mut Scratch,
        mut each: impl FnMut(GridCell, i64),
    ) {
        let Scratch {
            slots,
            values,
            hopeful,
        } = scratch;
        let first_rows = if self.kind == Kind::CountMin {
            1
        } else {
            self.rows() / 2 + 1
        };
        hopeful.clear();
        hopeful.extend(cells);
        if least > i64::MIN && !self.is_dense {
            self.slots(0..first_rows, cells, slots);
            counters.read(slots, values);
            let mut places = 0..;
            hopeful.retain(|_| {
                places.next().is_some_and(|place| {
                    (0..first_rows).fold(false, |any, row| {
                        any | (values[row * cells.len() + place] >= least)
                    })
                })
            });
        }
        self.slots(0..self.rows(), hopeful, slots);
        counters.read(slots, values);
        for (place, &cell) in hopeful.iter().enumerate() {
            let rows = || std::array::from_fn(|row| values[row * hopeful.len() + place]);
            each(
                cell,
                if self.is_dense {
                    values[place]
                } else {
                    combine(self.kind, rows())
                },
            );
        }
    }
}

#[derive(Default)]
pub(crate) struct Scratch {
    slots: Vec<Slot>,
    values: Vec<i64>,
    hopeful: Vec<GridCell>,
}

#[inline(always)]
fn combine(kind: Kind, [a, b, c, d, e]: [i64; ROWS]) -> i64 {
    // Neither the least nor the greatest of four can be the median of five.
    let (low, high) = (a.min(b).max(c.min(d)), a.max(b).min(c.max(d)));
    match kind {
        Kind::CountSketch => e.clamp(low.min(high), low.max(high)),
        Kind::CountMin => a.min(b).min(c.min(d)).min(e),
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq", "x86_64+avx2"))]
fn hash(layer: &Layer, row: usize, cells: &[GridCell], slots: &mut [Slot]) {
    let &Layer {
        shift,
        columns,
        side,
        ..
    } = layer;
    let (start, seed, signs) = (
        layer.start + row as u64 * columns,
        layer.seeds[row],
        u64::from(layer.kind == Kind::CountSketch),
    );
    if layer.is_dense {
        for (slot, cell) in slots.iter_mut().zip(cells) {
            let [i, j, k] = cell.coordinates();
            *slot = Slot((start + ((i >> shift) * side + (j >> shift)) * side + (k >> shift)) << 1);
        }
    } else {
        for (slot, cell) in slots.iter_mut().zip(cells) {
            let hash = mix(cell.ancestor(shift).0 ^ seed);
            *slot = Slot(
                (start + (((hash >> 32) * u64::from(columns as u32)) >> 32)) << 1 | hash & signs,
            );
        }
    }
}

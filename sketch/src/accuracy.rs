//! How far a sketch can be trusted, measured on its own counters.

use crate::counters::Counters;
use crate::layer::{Layer, ROWS, Scratch, mix};
use crate::query::beam;
use crate::{GridCell, Kind, Search, Sketch};

const PROBES: u64 = 1 << 14;
/// So many counters tell how often one is high.
const COUNTERS_SAMPLED: u64 = 1 << 20;
/// With fewer sampled particles, a count is uncertain by more than a fifth.
const FEWEST_SAMPLED: u64 = 25;

/// In particles. Both are 0 where every particle was counted exactly.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Accuracy {
    /// The root-mean-square error that other cells add to an estimate. Sampling one particle in `S`
    /// adds about `sqrt(S * count)` to that.
    pub expected_error: f64,
    /// Below this estimate, errors are more than a fifth of it, or chance alone puts empty cells
    /// among the heaviest.
    pub trusted_count: u64,
}

/// The root-mean-square estimate of cells that no grid has, and that are therefore empty.
pub(crate) fn noise(layer: &Layer, counters: &Counters) -> f64 {
    let (probes, mut squares) = (
        Vec::from_iter((0..PROBES).map(|number| GridCell(mix(number) | 1 << 63))),
        0.0,
    );
    if !layer.is_dense {
        layer.estimate(
            counters,
            &probes,
            i64::MIN,
            &mut Scratch::default(),
            |_, estimate| squares += (estimate as f64).powi(2),
        );
    }
    (squares / PROBES as f64).sqrt()
}

/// The estimate that an empty cell exceeds with this chance.
fn reached_by_chance(layer: &Layer, counters: &Counters, chance: f64) -> u64 {
    // The median needs 3 rows of 5, each with the right sign. The least needs all.
    let per_counter = match layer.kind {
        Kind::CountSketch => 2.0 * (chance / 10.0).cbrt(),
        Kind::CountMin => chance.powf(1.0 / ROWS as f64),
    };
    let mut sizes = counters
        .values(layer.start as usize..(layer.start + layer.len().min(COUNTERS_SAMPLED)) as usize);
    let place = ((per_counter * sizes.len() as f64) as usize).min(sizes.len() - 1);
    sizes
        .select_nth_unstable_by_key(place, |size| -size.abs())
        .1
        .unsigned_abs()
}

impl Sketch {
    /// For a search of the `top` heaviest cells.
    pub fn accuracy(&self, top: usize) -> Accuracy {
        let (layer, sample) = (&self.layers[0], self.settings.sample);
        let (error, cells) = (
            noise(layer, &self.counters),
            (self.settings.grid.cells as f64).powi(3),
        );
        let searched = match self.settings.search {
            Search::Hierarchy => cells.min(512.0 * beam(top) as f64),
            Search::Heap => cells.min(self.particles as f64),
            Search::Full => cells,
        };
        // One in a hundred of the top may be there by chance.
        let by_chance = if layer.is_dense {
            0
        } else {
            1 + reached_by_chance(layer, &self.counters, 0.01 * top as f64 / searched)
        };
        let trusted = by_chance
            .max((5.0 * error).ceil() as u64)
            .max(if sample > 1 { FEWEST_SAMPLED } else { 0 });
        Accuracy {
            expected_error: error * sample as f64,
            trusted_count: trusted * sample,
        }
    }
}

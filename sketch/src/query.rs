//! Estimates, and the search for the heaviest cells.

use std::path::Path;
use std::sync::Arc;

use octoforest::Comm;
use octoforest::transfer::StagedFile;

use crate::accuracy::noise;
use crate::best::Best;
use crate::counters::Counters;
use crate::layer::{Layer, Scratch};
use crate::settings::LEVELS_PER_LAYER;
use crate::{Error, GridCell, Heavy, Search, Settings, file};

/// A cell's estimate is held to its super-cell's, plus so many of that layer's errors.
const SLACK: f64 = 4.0;
const CHILDREN_ALONG: u64 = 1 << LEVELS_PER_LAYER;

/// The sketch of a whole stream. Every rank can ask about every cell.
#[derive(Clone, Debug)]
pub struct Sketch {
    pub(crate) comm: Comm,
    pub(crate) settings: Settings,
    pub(crate) layers: Vec<Layer>,
    pub(crate) counters: Arc<Counters>,
    pub(crate) particles: u64,
    /// Those of the heap.
    pub(crate) candidates: Vec<GridCell>,
}

/// How many super-cells of each layer are searched for the `top` cells.
pub(crate) fn beam(top: usize) -> usize {
    top.saturating_mul(32)
        .clamp(1 << 15, top.saturating_mul(4).max(1 << 20))
}

impl Sketch {
    /// Its settings.
    pub fn settings(&self) -> Settings {
        self.settings
    }

    /// The number of particles in the stream, sampled or not.
    pub fn global_particle_count(&self) -> u64 {
        self.particles
    }

    /// The estimated number of particles in each of these cells of its grid. A Count-Sketch may
    /// give a negative one.
    pub fn estimate(&self, cells: &[GridCell]) -> Vec<i64> {
        let mut estimates = Vec::with_capacity(cells.len());
        self.layers[0].estimate(
            &self.counters,
            cells,
            i64::MIN,
            &mut Scratch::default(),
            |_, estimate| estimates.push(estimate * self.settings.sample as i64),
        );
        estimates
    }

    /// The cells with the greatest positive estimates, from the heaviest, and among equals by
    /// index. Every rank gets them all. Collective.
    ///
    /// # Errors
    /// If the sketch has too little memory for so many.
    pub fn top(&self, top: usize) -> Result<Vec<Heavy>, Error> {
        self.settings.check(top)?;
        Ok(self.candidates(top))
    }

    /// As [`top`](Self::top), however noisy the last may be, for a second pass to count. Collective.
    pub fn candidates(&self, top: usize) -> Vec<Heavy> {
        let (width, coarsest) = (
            |layer: usize| if layer == 0 { top } else { beam(top) },
            self.layers.len() - 1,
        );
        let mut heavy = match self.settings.search {
            Search::Heap if !self.layers[0].is_dense => self.among_candidates(top),
            _ => self.among_all(&self.layers[coarsest], width(coarsest)),
        };
        for layer in (0..coarsest).rev() {
            let slack = (SLACK * noise(&self.layers[layer + 1], &self.counters)).ceil() as i64;
            heavy = self.among_children(&self.layers[layer], &heavy, slack, width(layer));
        }
        heavy
            .iter_mut()
            .for_each(|heavy| heavy.count *= self.settings.sample);
        heavy
    }

    /// This rank's turn at the items of a list that all have.
    fn mine<T>(&self, items: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
        items.skip(self.comm.rank()).step_by(self.comm.size())
    }

    fn among_candidates(&self, most: usize) -> Vec<Heavy> {
        let (mut best, cells) = (
            Best::new(most),
            Vec::from_iter(self.mine(self.candidates.iter().copied())),
        );
        self.layers[0].estimate(
            &self.counters,
            &cells,
            1,
            &mut Scratch::default(),
            |cell, estimate| best.offer(cell, estimate),
        );
        best.gather(&self.comm)
    }

    fn among_all(&self, layer: &Layer, most: usize) -> Vec<Heavy> {
        let (mut best, mut scratch, mut cells) = (Best::new(most), Scratch::default(), Vec::new());
        for line in self.mine(0..layer.side * layer.side) {
            cells.clear();
            cells.extend((0..layer.side).map(|k| {
                GridCell::new([
                    (line / layer.side) << layer.shift,
                    (line % layer.side) << layer.shift,
                    k << layer.shift,
                ])
            }));
            layer.estimate(
                &self.counters,
                &cells,
                best.least,
                &mut scratch,
                |cell, estimate| best.offer(cell, estimate),
            );
        }
        best.gather(&self.comm)
    }

    /// No cell holds more than its super-cell. That rules out most chance collisions, and lets the
    /// search end at the first super-cell that is too light, with the same result on any ranks.
    fn among_children(
        &self,
        layer: &Layer,
        parents: &[Heavy],
        slack: i64,
        most: usize,
    ) -> Vec<Heavy> {
        let (mut best, mut scratch, mut cells) = (Best::new(most), Scratch::default(), Vec::new());
        let digits = |number: u64| {
            [
                number / CHILDREN_ALONG.pow(2),
                number / CHILDREN_ALONG % CHILDREN_ALONG,
                number % CHILDREN_ALONG,
            ]
        };
        let offsets = Vec::from_iter(
            (0..CHILDREN_ALONG.pow(3))
                .map(|number| GridCell::new(digits(number).map(|digit| digit << layer.shift))),
        );
        for parent in self.mine(parents.iter()) {
            let limit = parent.count as i64 + slack;
            if limit < best.least {
                break;
            }
            cells.clear();
            cells.extend(
                offsets
                    .iter()
                    .map(|offset| GridCell(parent.cell.0 | offset.0)),
            );
            let is_inside = |cell: &GridCell| {
                cell.coordinates()
                    .iter()
                    .all(|&index| index < self.settings.grid.cells)
            };
            if !cells.last().is_some_and(is_inside) {
                cells.retain(is_inside);
            }
            layer.estimate(
                &self.counters,
                &cells,
                best.least,
                &mut scratch,
                |cell, estimate| best.offer(cell, estimate.min(limit)),
            );
        }
        best.gather(&self.comm)
    }

    /// Writes it for [`Sieve::add_saved`](crate::Sieve::add_saved), whole or not at all. Collective.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        Ok(self.stage(path)?.commit()?)
    }

    /// As [`save`](Self::save), but the file gets its name only when it is committed. Collective.
    ///
    /// # Errors
    /// As `save`.
    pub fn stage(&self, path: impl AsRef<Path>) -> Result<StagedFile, Error> {
        file::write(self, path.as_ref())
    }
}

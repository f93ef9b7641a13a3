//! Taking in the stream.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use octoforest::Comm;

use crate::best::Best;
use crate::counters::Counters;
use crate::layer::{Layer, Scratch, Slot, mix};
use crate::{Error, GridCell, Search, Settings, Sketch, file};

/// So many particles are hashed at once.
const BATCH: usize = 1024;

/// One rank's handle on a sketch in the making. The threads of a process share one table.
///
/// ```
/// # use octoforest::Comm;
/// # use octoforest_sketch::{Grid, Settings, Sieve};
/// let grid = Grid::new(1000, [1.0; 3])?;
/// let mut sieve = Sieve::new(&Comm::solo(), Settings::new(grid, 1 << 20), 10)?;
/// sieve.add(0, &[[0.5; 3]; 7]);
/// assert_eq!(sieve.finish().estimate(&[grid.cell([0.5; 3])]), [7]);
/// # Ok::<(), octoforest::RunError>(())
/// ```
pub struct Sieve {
    comm: Comm,
    settings: Settings,
    layers: Vec<Layer>,
    counters: Arc<Counters>,
    particles: u64,
    heap: Option<Heap>,
    sampled: Vec<[f64; 3]>,
    cells: Vec<GridCell>,
    slots: Vec<Slot>,
}

/// The cells that were heaviest when last seen. It is pruned now and then, which costs less than
/// keeping them in order.
struct Heap {
    most: usize,
    cells: HashSet<GridCell>,
    least: i64,
    scratch: Scratch,
}

impl Heap {
    fn consider(&mut self, layer: &Layer, counters: &Counters, cells: &[GridCell]) {
        layer.estimate(
            counters,
            cells,
            self.least,
            &mut self.scratch,
            |cell, estimate| self.cells.extend((estimate >= self.least).then_some(cell)),
        );
        if self.cells.len() > 2 * self.most + BATCH {
            let mut best = Best::new(self.most);
            layer.estimate(
                counters,
                &Vec::from_iter(self.cells.drain()),
                1,
                &mut self.scratch,
                |cell, estimate| best.offer(cell, estimate),
            );
            self.least = best.least;
            self.cells
                .extend(best.into_cells().iter().map(|heavy| heavy.cell));
        }
    }
}

impl Sieve {
    /// An empty sketch, in which the `top` heaviest cells are to be found. Collective.
    ///
    /// # Errors
    /// As [`Settings::check`], or if the memory cannot be had.
    pub fn new(comm: &Comm, settings: Settings, top: usize) -> Result<Self, Error> {
        let layout = settings.check(top)?;
        let counters =
            comm.agree(comm.once_per_process(|| Counters::zeroed(layout.bytes).map(Arc::new)))?;
        // Twice as many, because a cell's rank among the others goes on changing.
        let heap = (settings.search == Search::Heap && !layout.is_exact).then(|| Heap {
            most: 2 * top,
            cells: HashSet::new(),
            least: 1,
            scratch: Scratch::default(),
        });
        Ok(Self {
            comm: comm.clone(),
            layers: settings.layers(),
            settings,
            counters,
            particles: 0,
            heap,
            sampled: Vec::new(),
            cells: Vec::new(),
            slots: Vec::new(),
        })
    }

    /// Counts particles at finite positions. `first` is the number of the first one in the whole
    /// stream, and matters only for sampling.
    pub fn add(&mut self, first: u64, positions: &[[f64; 3]]) {
        self.particles += positions.len() as u64;
        if self.settings.sample == 1 {
            return positions.chunks(BATCH).for_each(|batch| self.count(batch));
        }
        let (mut sampled, salt, limit) = (
            std::mem::take(&mut self.sampled),
            mix(!self.settings.seed),
            u64::MAX / self.settings.sample,
        );
        sampled.clear();
        sampled.extend(
            positions
                .iter()
                .zip(first..)
                .filter(|&(_, number)| mix(number ^ salt) <= limit)
                .map(|entry| *entry.0),
        );
        sampled.chunks(BATCH).for_each(|batch| self.count(batch));
        self.sampled = sampled;
    }

    fn count(&mut self, positions: &[[f64; 3]]) {
        let alone = self.comm.size() == 1 || !self.comm.is_one_process();
        self.settings.grid.locate(positions, &mut self.cells);
        for layer in &self.layers {
            layer.slots(0..layer.rows(), &self.cells, &mut self.slots);
            self.counters.count(&self.slots, alone);
        }
        if let Some(heap) = &mut self.heap {
            heap.consider(&self.layers[0], &self.counters, &self.cells);
        }
    }

    /// Adds a sketch that [`Sketch::save`] wrote. Collective.
    ///
    /// # Errors
    /// If the file is damaged, or was made with other settings. Nothing has been added then.
    pub fn add_saved(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.comm.barrier();
        let add = || {
            let saved = file::add(
                path.as_ref(),
                &self.settings,
                &self.counters,
                self.particles,
            )?;
            self.particles += saved.particles;
            self.heap
                .iter_mut()
                .for_each(|heap| heap.cells.extend(&saved.candidates));
            Ok(())
        };
        self.comm.once(add)
    }

    /// The sum of all ranks' sketches, which every process then holds. Collective.
    pub fn finish(self) -> Sketch {
        let Self {
            comm,
            settings,
            layers,
            counters,
            ..
        } = self;
        let particles = comm.total(self.particles);
        for piece in counters.pieces().filter(|_| !comm.is_one_process()) {
            counters.set(
                piece.start,
                &comm.all_reduce_each(&counters.values(piece), |a, b| a + b),
            );
        }
        let mut candidates = comm.all_gather(&Vec::from_iter(
            self.heap.into_iter().flat_map(|heap| heap.cells),
        ));
        candidates.sort_unstable();
        candidates.dedup();
        Sketch {
            comm,
            settings,
            layers,
            counters,
            particles,
            candidates,
        }
    }
}

impl std::fmt::Debug for Sieve {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Sieve")
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}

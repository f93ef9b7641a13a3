//! What the sieve reads, and the settings that follow from it and from the flags.

use std::path::Path;

use octoforest::{Comm, RunError};
use octoforest_formats::{Input, Raw, Snapshot};
use octoforest_sketch::{Grid, Kind, Search, Settings, Sieve};

use crate::cli;
use crate::failure::Usage;
use crate::physics::require_3d;
use crate::run::Run;

const DEFAULT_MEMORY: u64 = 1 << 30;
/// Rounding may put a particle this far outside, in boxes, which is not worth a word.
const MARGIN: f64 = 1e-3;

pub enum Source {
    Snapshot(Snapshot),
    Pipe(Raw),
    Saved(Settings),
}

fn is_pipe(path: &Path) -> bool {
    path == Path::new("-")
        || path
            .metadata()
            .is_ok_and(|file| !file.is_file() && !file.is_dir())
}

fn suggest_raw(error: octoforest_formats::Error) -> RunError {
    match error.to_string() {
        message if message.contains("no known format") => {
            format!("{message}; for floats without a header, add --raw f32 or --raw f64").into()
        }
        _ => error.into(),
    }
}

impl Source {
    /// Collective.
    pub fn open(comm: &Comm, flags: &cli::Sieve) -> Result<Self, RunError> {
        let (path, raw) = (
            &flags.input,
            flags.raw.map(|float| {
                if let cli::Float::F32 = float {
                    Raw::F32
                } else {
                    Raw::F64
                }
            }),
        );
        let source = match (
            comm.once(|| (is_pipe(path), Settings::is_saved_in(path))),
            raw,
        ) {
            ((true, _), _) => Self::Pipe(raw.unwrap_or(Raw::F32)),
            ((_, true), _) => Self::Saved(Settings::saved_in(comm, path)?),
            (_, Some(raw)) => Self::Snapshot(raw.open(comm, path)?),
            _ => Self::Snapshot(Input::open(comm, path).map_err(suggest_raw)?.particles()?),
        };
        Ok(match (source, &flags.types) {
            (Self::Snapshot(snapshot), types) => {
                require_3d(&snapshot, path)?;
                Self::Snapshot(if let Some(types) = types {
                    snapshot.with_types(types)?
                } else {
                    snapshot
                })
            }
            (_, Some(_)) => {
                return Err(Usage(
                    "--types needs a snapshot that has types; leave it out".to_owned(),
                )
                .into());
            }
            (source, None) => source,
        })
    }

    /// The particles, for a flag that has to read them all again.
    pub fn again(&self, flag: &str, flags: &cli::Sieve) -> Result<&Snapshot, Usage> {
        let cause = match self {
            Self::Snapshot(snapshot) if flags.sketch.merge.is_empty() => return Ok(snapshot),
            Self::Pipe(_) => {
                "a pipe can be read only once; write it to a file, and give that with --raw"
            }
            _ => "a saved sketch has none; give the particles themselves",
        };
        Err(Usage(format!(
            "{flag} needs a second pass over all particles, and {cause}"
        )))
    }

    /// The flags' settings. Where they are silent, those of a saved sketch or the defaults.
    pub fn settings(&self, flags: &cli::Sieve) -> Result<Settings, RunError> {
        let (saved, stated) = match self {
            Self::Saved(settings) => (Some(*settings), Some(settings.grid().size())),
            Self::Snapshot(snapshot) => (None, snapshot.box_size()),
            Self::Pipe(_) => (None, None),
        };
        let cells = flags
            .grid
            .or(saved.map(|saved| saved.grid().cells()))
            .ok_or_else(|| Usage("add --grid N, the number of cells along each axis".to_owned()))?;
        let no_box = || {
            Usage(format!(
                "{} gives no box size; add --box-size L for particles in 0..L",
                flags.input.display()
            ))
        };
        let grid = Grid::new(
            cells,
            flags
                .box_size
                .map(|length| [length; 3])
                .or(stated)
                .ok_or_else(no_box)?,
        )?;
        let (
            base,
            cli::Sketch {
                kind,
                search,
                sample,
                seed,
                ..
            },
        ) = (
            saved.unwrap_or(Settings::new(grid, DEFAULT_MEMORY)),
            &flags.sketch,
        );
        let kind = kind.map(|kind| {
            if let cli::Kind::CountMin = kind {
                Kind::CountMin
            } else {
                Kind::CountSketch
            }
        });
        let search = search.map(|search| match search {
            cli::Search::Hierarchy => Search::Hierarchy,
            cli::Search::Heap => Search::Heap,
            cli::Search::Full => Search::Full,
        });
        Ok(Settings::new(grid, flags.memory.unwrap_or(base.memory()))
            .with_kind(kind.unwrap_or(base.kind()))
            .with_search(search.unwrap_or(base.search()))
            .with_sample(sample.unwrap_or(base.sample()))
            .with_seed(seed.unwrap_or(base.seed())))
    }

    /// Streams all of it. Returns how many particles lay well outside the box. Collective.
    pub fn pour(
        &self,
        run: &Run<'_>,
        path: &Path,
        settings: &Settings,
        sieve: &mut Sieve,
    ) -> Result<u64, RunError> {
        let (size, mut outside, mut seen) = (settings.grid().size(), 0, 0u64);
        let mut add = |sieve: &mut Sieve, first: u64, positions: &[[f64; 3]]| {
            let is_outside = |position: &&[f64; 3]| {
                (0..3).fold(false, |any, axis| {
                    any | ((position[axis] - 0.5 * size[axis]).abs() > (0.5 + MARGIN) * size[axis])
                })
            };
            outside += positions.iter().filter(is_outside).count() as u64;
            sieve.add(first, positions);
            if (seen + positions.len() as u64) >> 20 > seen >> 20 {
                let sharers = if matches!(self, Self::Pipe(_)) && !run.comm.is_one_process() {
                    1
                } else {
                    run.comm.size() as u64
                };
                run.progress.update(format!(
                    "streaming: about {} million particles so far",
                    seen * sharers / 1_000_000
                ));
            }
            seen += positions.len() as u64;
        };
        match self {
            Self::Saved(_) => sieve.add_saved(path)?,
            Self::Pipe(raw) => raw.stream(run.comm, path, |first, positions| {
                add(sieve, first, positions)
            })?,
            Self::Snapshot(snapshot) => {
                let mut next = if settings.sample() > 1 {
                    snapshot.global_range()?.start
                } else {
                    0
                };
                snapshot.stream(|chunk| {
                    add(sieve, next, &chunk.positions);
                    next += chunk.positions.len() as u64;
                })?;
            }
        }
        Ok(run.comm.total(outside))
    }
}

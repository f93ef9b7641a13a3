//! The particles that a command reads, and the box that they are in.

use std::array::from_fn;
use std::path::Path;

use octoforest::{Brick, Comm, RunError};
use octoforest_formats::{Input, Snapshot};

use crate::cli;
use crate::failure::{Usage, require};

/// A longer box gets cells that are longer than wide.
const MOST_TREES_ALONG: f64 = 64.0;
/// Rounding may put a particle this far outside, in boxes, which is not worth a word.
const MARGIN: f64 = 1e-3;

/// Collective.
pub fn chosen_particles(input: &Input, flags: &cli::Space) -> Result<Snapshot, RunError> {
    let snapshot = input.particles()?;
    Ok(match &flags.types {
        Some(types) => snapshot.with_types(types)?,
        None => snapshot,
    })
}

/// What the file and the flags say, before any particle is read.
pub struct Plan<const D: usize> {
    size: Option<[f64; D]>,
    periodic: [bool; D],
}

/// The lowest and the highest coordinates. Collective.
pub fn bounds<const D: usize>(comm: &Comm, positions: &[[f64; 3]]) -> [[f64; D]; 2] {
    let widen = |[low, high]: [[f64; D]; 2], [a, b]: [[f64; D]; 2]| {
        [
            from_fn(|axis| low[axis].min(a[axis])),
            from_fn(|axis| high[axis].max(b[axis])),
        ]
    };
    let mine = positions
        .iter()
        .map(|position| [from_fn(|axis| position[axis]); 2]);
    comm.all_reduce(
        mine.fold([[f64::INFINITY; D], [f64::NEG_INFINITY; D]], widen),
        widen,
    )
}

impl<const D: usize> Plan<D> {
    pub fn new(path: &Path, snapshot: &Snapshot, flags: &cli::Space) -> Result<Self, Usage> {
        if let Some(length) = flags.box_size {
            require(
                length > 0.0 && length.is_finite(),
                "--box-size",
                length,
                "positive and finite",
            )?;
        }
        let size = flags
            .box_size
            .map(|length| [length; 3])
            .or(snapshot.box_size());
        if size.is_none() && !flags.open {
            let path = path.display();
            return Err(Usage(format!(
                "{path} holds particles, and gives no box size; add --box-size L if they are periodic in 0..L, or --open if they are not"
            )));
        }
        let axes = flags
            .periodic
            .map_or(snapshot.walls().map(|wall| !wall)[..D].to_vec(), |axes| {
                axes.flags(D)
            });
        require(
            !axes[D..].contains(&true),
            "--periodic",
            "z",
            "x or y for particles in 2D",
        )?;
        Ok(Self {
            size: size.map(|size| from_fn(|axis| size[axis])),
            periodic: from_fn(|axis| axes[axis] && !flags.open),
        })
    }

    /// The box, in trees that are nearly cubes. An open one that does not hold all particles gives
    /// way to a cube around them. Collective.
    pub fn brick(
        &self,
        comm: &Comm,
        positions: &[[f64; 3]],
        notes: &mut Vec<String>,
    ) -> Result<Brick<D>, Usage> {
        let [low, high] = bounds::<D>(comm, positions);
        let sticks_out = |size: [f64; D], axis: usize, margin: f64| {
            low[axis] < -margin * size[axis] || high[axis] > (1.0 + margin) * size[axis]
        };
        let span = format!("the particles reach from {low:?} to {high:?}");
        match self.size {
            Some(size)
                if (0..D).all(|axis| self.periodic[axis] || !sticks_out(size, axis, 0.0)) =>
            {
                if (0..D).any(|axis| sticks_out(size, axis, MARGIN)) {
                    notes.push(format!("{span}, so some were wrapped into the box of {size:?}; see --box-size and --open"));
                }
                Ok(trees_for(size).periodic(self.periodic))
            }
            Some(size) if self.periodic.contains(&true) => Err(Usage(format!(
                "{span}, outside the box of {size:?} along an axis that is not periodic; see --box-size and --open"
            ))),
            _ => {
                let longest = (0..D)
                    .map(|axis| (high[axis] - low[axis]).max(1e-9 * high[axis].abs()))
                    .fold(0.0, f64::max);
                let width = if longest > 0.0 {
                    longest * (1.0 + MARGIN)
                } else {
                    1.0
                };
                let origin: [f64; D] = from_fn(|axis| low[axis].midpoint(high[axis]) - 0.5 * width);
                notes.push(format!(
                    "the box is a cube around the particles, {width:?} wide, from {origin:?}"
                ));
                Ok(Brick::trees([1; D]).origin(origin).spacing([width; D]))
            }
        }
    }
}

fn trees_for<const D: usize>(size: [f64; D]) -> Brick<D> {
    let shortest = size.into_iter().fold(f64::INFINITY, f64::min);
    let trees = size.map(|length| (length / shortest).round().min(MOST_TREES_ALONG));
    // The trees must reach the far side, where a particle may lie.
    let spacing = |axis: usize| {
        Some(size[axis] / trees[axis])
            .filter(|width| width * trees[axis] >= size[axis])
            .unwrap_or((size[axis] / trees[axis]).next_up())
    };
    Brick::trees(trees.map(|count| count as u64)).spacing(from_fn(spacing))
}

//! What the particles or the cells of each clump and halo add up to.

use std::array::from_fn;

use octoforest::{Forest, Key};
use octoforest_formats::{Chunk, Field};
use octoforest_halos::Halo;
use octoforest_phew::Catalogue;
use octoforest_search::Locator;

use crate::csv::Table;

/// The count, the mass, the momentum, and the mass times the squared speed.
type Sums = [f64; 6];

fn terms(mass: f64, [x, y, z]: [f64; 3]) -> Sums {
    [
        1.0,
        mass,
        mass * x,
        mass * y,
        mass * z,
        mass * (x * x + y * y + z * z),
    ]
}

/// Empty for a field without particles or velocities.
#[derive(Default)]
pub struct Members {
    pub of_clumps: Rows,
    pub of_halos: Rows,
    are_particles: bool,
    have_velocities: bool,
}

#[derive(Default)]
pub struct Rows {
    all: Vec<Sums>,
    /// After unbinding: the sums of what is bound, and the measures of the clump or the top clump.
    bound: Option<(Vec<Sums>, Vec<Halo>)>,
}

/// The clump of each particle's leaf. Collective.
pub fn label_particles<const D: usize, K: Key>(
    forest: &Forest<D, K>,
    found: &Catalogue<D>,
    particles: &Chunk,
) -> Vec<u64> {
    let (labels, points) = (
        found.labels(),
        Vec::from_iter(
            particles
                .positions
                .iter()
                .map(|position| from_fn(|axis| position[axis])),
        ),
    );
    let sampled =
        Locator::new(forest.connectivity()).sample(forest, &points, |leaf, _| labels[leaf.index()]);
    sampled
        .into_iter()
        .map(|label| label.unwrap_or(0))
        .collect()
}

impl Members {
    /// Collective.
    pub fn of_particles<const D: usize>(
        found: &Catalogue<D>,
        particles: &Chunk,
        labels: &[u64],
        have_velocities: bool,
    ) -> Self {
        let of = |index: usize| {
            terms(
                particles.masses[index],
                particles.velocities.get(index).copied().unwrap_or_default(),
            )
        };
        Self {
            are_particles: true,
            have_velocities,
            ..Self::new(found, found.totals(labels.iter().copied().enumerate(), of))
        }
    }

    /// Cells weigh as they do for the centre of mass. Collective.
    pub fn of_cells<const D: usize, K: Key>(
        found: &Catalogue<D>,
        field: &Field<D, K>,
        threshold: f64,
    ) -> Self {
        let Some(velocities) = &field.velocities else {
            return Self::default();
        };
        let of = |leaf: usize| {
            let mass =
                (field.values.get(leaf) - threshold.min(0.0)) * field.forest.leaf(leaf).volume();
            terms(
                mass,
                from_fn(|axis| velocities.get(axis).map_or(0.0, |along| along[leaf])),
            )
        };
        Self {
            have_velocities: true,
            ..Self::new(found, found.totals(found.labelled(), of))
        }
    }

    fn new<const D: usize>(found: &Catalogue<D>, of_clumps: Vec<Sums>) -> Self {
        let by_top = found.totals(
            found.clumps().iter().map(|clump| clump.halo).enumerate(),
            |index| of_clumps[index],
        );
        let tops = found
            .clumps()
            .iter()
            .zip(by_top)
            .filter(|(clump, _)| clump.halo == clump.id);
        let rows = |all| Rows { all, bound: None };
        Self {
            of_halos: rows(tops.map(|top| top.1).collect()),
            of_clumps: rows(of_clumps),
            ..Self::default()
        }
    }

    /// `measures` has one entry for each of this rank's clumps.
    pub fn add_bound<const D: usize>(
        &mut self,
        found: &Catalogue<D>,
        bound: Self,
        measures: Vec<Halo>,
    ) {
        let tops = found
            .clumps()
            .iter()
            .zip(&measures)
            .filter(|(clump, _)| clump.halo == clump.id);
        self.of_halos.bound = Some((bound.of_halos.all, tops.map(|top| *top.1).collect()));
        self.of_clumps.bound = Some((bound.of_clumps.all, measures));
    }

    /// Adds the columns that the input allows, from [`of_clumps`](Self::of_clumps) or
    /// [`of_halos`](Self::of_halos).
    pub fn add_columns<'a, const D: usize>(
        &self,
        mut table: Table<'a>,
        rows: &'a Rows,
    ) -> Table<'a> {
        let all = &rows.all;
        let moving = |row: usize| {
            rows.bound
                .as_ref()
                .map(|bound| bound.0[row])
                .filter(|bound| bound[0] > 0.0)
                .unwrap_or(all[row])
        };
        if self.are_particles {
            table = table
                .integer("particles", |row| all[row][0] as u64)
                .real("particle_mass", |row| all[row][1]);
        }
        if self.have_velocities {
            table = table.vector::<D>("velocity", "xyz", move |row| {
                from_fn(|axis| moving(row)[2 + axis] / moving(row)[1])
            });
            table = table.real("dispersion", move |row| dispersion(moving(row)));
        }
        let Some((bound, measures)) = &rows.bound else {
            return table;
        };
        table
            .integer("bound_members", |row| bound[row][0] as u64)
            .real("bound_mass", |row| bound[row][1])
            .real("m200", |row| measures[row].m200)
            .real("r200", |row| measures[row].r200)
            .real("vmax", |row| measures[row].vmax)
    }
}

fn dispersion([_, mass, x, y, z, squares]: Sums) -> f64 {
    let mean_square = squares / mass;
    match mean_square
        - [x, y, z]
            .iter()
            .map(|momentum| (momentum / mass).powi(2))
            .sum::<f64>()
    {
        // Less than this is rounding.
        variance if variance <= 16.0 * f64::EPSILON * mean_square => 0.0,
        variance => variance.sqrt(),
    }
}

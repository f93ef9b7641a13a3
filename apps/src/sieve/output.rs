//! The files of the sieve. Every rank has the heavy cells, and rank 0 writes them.

use std::path::Path;

use octoforest::{Comm, RunError};
use octoforest_formats::{Values, npy};
use octoforest_sketch::{Accuracy, Grid, Heavy, Shell};

use super::passes::Kept;
use crate::contents::{Contents, Format};
use crate::csv::Table;
use crate::ranking::Excerpt;
use crate::report::{Page, curves, project_points};
use crate::run::Run;

pub const FILES: [&str; 4] = ["cells.csv", "correlation.csv", "groups.csv", "kept.npy"];
const LISTED: usize = 10;
const TABLE_ROWS: usize = 1000;
const CURVE_POINTS: usize = 300;

pub struct Results {
    pub grid: Grid,
    /// The particles of a cell, on average.
    pub mean: f64,
    /// After a second pass, with their true counts.
    pub heavy: Vec<Heavy>,
    /// Then their estimates are here.
    pub estimates: Option<Vec<i64>>,
    pub accuracy: Accuracy,
    pub shells: Vec<Shell>,
    pub kept: Option<Kept>,
}

fn on_first<'a, T>(comm: &Comm, items: &'a [T]) -> &'a [T] {
    if comm.rank() == 0 { items } else { &[] }
}

impl Results {
    fn cells(&self, comm: &Comm) -> Table<'_> {
        let heavy = on_first(comm, &self.heavy);
        let table = (0..3).fold(Table::new(heavy.len()), |table, axis| {
            table.integer(["i", "j", "k"][axis], move |row| {
                heavy[row].cell.coordinates()[axis]
            })
        });
        let table = match &self.estimates {
            Some(estimates) => table
                .integer("estimate", |row| estimates[row].max(0) as u64)
                .integer("count", |row| heavy[row].count),
            None => table.integer("estimate", |row| heavy[row].count),
        };
        table
            .vector("center", "xyz", |row| self.grid.center(heavy[row].cell))
            .real("overdensity", |row| {
                heavy[row].count as f64 / self.mean - 1.0
            })
    }

    /// Collective.
    fn first_cells(&self, comm: &Comm, count: usize) -> Excerpt {
        Excerpt::gather(
            comm,
            &self.cells(comm),
            &Vec::from_iter(
                (0..on_first(comm, &self.heavy).len().min(count)).map(|row| (row, row)),
            ),
        )
    }

    fn cell_width(&self) -> f64 {
        self.grid.size()[0] / self.grid.cells() as f64
    }

    /// Returns the heaviest cells as text. Collective.
    pub fn write(&self, run: &mut Run<'_>) -> Result<String, RunError> {
        let (comm, shells, width) = (
            run.comm,
            on_first(run.comm, &self.shells),
            self.cell_width(),
        );
        run.write_table(FILES[0], &self.cells(comm))?;
        let radii = Table::new(shells.len())
            .real("r_low", |row| width * shells[row].radii[0])
            .real("r_high", |row| width * shells[row].radii[1]);
        run.write_table(
            FILES[1],
            &radii
                .integer("pairs", |row| shells[row].pairs)
                .real("expected", |row| shells[row].expected)
                .real("xi", |row| shells[row].correlation()),
        )?;
        if let Some(Kept {
            positions,
            labels,
            groups,
        }) = &self.kept
        {
            let table = Table::new(groups.len())
                .integer("id", |row| groups[row].id)
                .integer("members", |row| groups[row].members)
                .real("mass", |row| groups[row].mass);
            run.write_table(
                FILES[2],
                &table
                    .vector("peak", "xyz", |row| groups[row].peak_position)
                    .vector("center", "xyz", |row| groups[row].center),
            )?;
            let row = |row: usize| {
                [
                    positions[row][0],
                    positions[row][1],
                    positions[row][2],
                    labels[row] as f64,
                ]
            };
            run.keep(npy::stage_rows(
                comm,
                run.path(FILES[3]),
                positions.len(),
                row,
            )?);
        }
        Ok(self
            .first_cells(comm, LISTED)
            .columns(&["i", "j", "k", "estimate", "count"])
            .listing(self.heavy.len() as u64))
    }

    /// With the fields `density`, in units of the mean, and `count`. Collective.
    pub fn save_forest(
        &self,
        comm: &Comm,
        (path, format): (&Path, Format),
    ) -> Result<(), RunError> {
        let (forest, counts) = self.grid.forest(comm, &self.heavy)?;
        let field =
            |unit: f64| Values::F64(counts.iter().map(|&count| count as f64 / unit).collect());
        Contents::bare(forest)
            .with_field("density", field(self.mean))
            .with_field("count", field(1.0))
            .save(path, format)
    }

    /// Collective.
    pub fn add_sections(&self, page: &mut Page, comm: &Comm) {
        let (heavy, name) = (
            on_first(comm, &self.heavy),
            if self.estimates.is_some() {
                "count"
            } else {
                "estimate"
            },
        );
        let centers = Vec::from_iter(heavy.iter().map(|heavy| self.grid.center(heavy.cell)));
        let pictures = project_points(
            comm,
            &centers,
            &|cell| heavy[cell].count,
            &[],
            "particles in heavy cells",
        );
        page.section(
            "Cells",
            "The heavy cells along each line of sight.",
            &pictures,
        );

        let mut ranks = Vec::from_iter(
            (0..=CURVE_POINTS)
                .map(|step| {
                    (heavy.len() as f64)
                        .powf(step as f64 / CURVE_POINTS as f64)
                        .round() as usize
                })
                .filter(|_| !heavy.is_empty()),
        );
        ranks.dedup();
        let counts = ranks
            .iter()
            .map(|&rank| [rank as f64, heavy[rank - 1].count as f64])
            .collect();
        let trusted = [1, heavy.len()]
            .map(|rank| [rank as f64, self.accuracy.trusted_count as f64])
            .into();
        let about = "Below the trusted count, the sketch's ranking is in part noise.";
        page.section(
            "Counts",
            about,
            &curves(
                ["rank", "particles"],
                &[(name, counts), ("trusted count", trusted)],
            ),
        );

        let points = self
            .shells
            .iter()
            .map(|shell| {
                [
                    self.cell_width() * (shell.radii[0] * shell.radii[1]).sqrt(),
                    1.0 + shell.correlation(),
                ]
            })
            .collect();
        let about = "The pairs of cells at each distance, over those of as many at random places.";
        page.section(
            "Correlation function",
            about,
            &curves(["distance", "1 + xi"], &[("cells", points)]),
        );
        page.table(
            "Heaviest cells",
            &self.first_cells(comm, TABLE_ROWS),
            self.heavy.len() as u64,
            FILES[0],
        );
    }
}

//! What `octoforest fof` and `octoforest isoden` share: reading, and writing.

pub mod fof;
pub mod isoden;

use std::path::Path;

use octoforest::{Brick, Comm, RunError};
use octoforest_formats::{Chunk, Input, npy};
use octoforest_halos::{Gravity, Halo, Matter, Survey};
use serde_json::{Value, json};

use crate::csv::Table;
use crate::domain::{Plan, chosen_particles};
use crate::physics::{Physics, require_3d};
use crate::ranking::{Excerpt, top};
use crate::report::{Page, mass_function, project_points};
use crate::run::Run;
use crate::{cli, memory};

const LISTED: usize = 20;
const TABLE_ROWS: usize = 1000;
const CIRCLED: usize = 300;

/// The flags that both commands have.
pub struct Request<'a> {
    input: &'a Path,
    space: &'a cli::Space,
    physics: &'a cli::Physics,
    /// The flag that asks for unbinding, if one does.
    unbinding: Option<&'static str>,
    bytes_per_particle: f64,
}

/// This rank's particles.
pub struct Loaded<'a> {
    request: Request<'a>,
    format: String,
    chunk: Chunk,
    has_velocities: bool,
    brick: Brick<3>,
    gravity: Option<Gravity>,
}

impl<'a> Request<'a> {
    /// Collective.
    fn read(self, run: &mut Run<'_>, outputs: &[&str]) -> Result<Loaded<'a>, RunError> {
        run.protect(self.input, outputs, None)?;
        run.progress
            .doing(format!("reading {}", self.input.display()));
        let input = Input::open(run.comm, self.input)?;
        let snapshot = chosen_particles(&input, self.space)?.with_velocities();
        require_3d(&snapshot, self.input)?;
        let (plan, physics, count) = (
            Plan::new(self.input, &snapshot, self.space)?,
            Physics::new(&snapshot, self.physics)?,
            snapshot.global_len(),
        );
        self.unbinding
            .map(|flag| physics.for_unbinding(&snapshot, self.input, flag))
            .transpose()?;
        memory::require(
            run.comm,
            self.bytes_per_particle * count as f64,
            &format!("{count} particles"),
            "choose --types, or use more machines",
        )?;

        let (chunk, mut notes) = (snapshot.read()?, snapshot.notes().to_vec());
        let brick = plan.brick(run.comm, &chunk.positions, &mut notes)?;
        notes.push(physics.note.unwrap_or(
            "it states no units, so vmax is not known; see --units and --gravity".to_owned(),
        ));
        let units = [
            ("length", physics.units.length),
            ("mass", physics.units.value),
            ("velocity", physics.units.velocity),
        ];
        run.annotate(
            notes,
            units
                .into_iter()
                .filter_map(|(name, unit)| Some((name, unit?)))
                .collect(),
        );
        Ok(Loaded {
            request: self,
            format: input.format().to_owned(),
            chunk,
            has_velocities: snapshot.has_velocities(),
            brick,
            gravity: physics.gravity,
        })
    }
}

impl Loaded<'_> {
    /// Collective.
    fn matter(&self, comm: &Comm) -> Result<Matter<'_>, RunError> {
        let matter = Matter::new(comm, self.brick, &self.chunk.positions, &self.chunk.masses)?;
        Ok(if self.has_velocities {
            matter.with_velocities(&self.chunk.velocities)?
        } else {
            matter
        })
    }

    fn survey(&self) -> Survey {
        match self.gravity {
            Some(gravity) if self.request.unbinding.is_some() => Survey::new().unbind(gravity),
            Some(gravity) => Survey::new().gravity(gravity),
            None => Survey::new(),
        }
    }

    /// `own`, with the shared flags.
    fn parameters(&self, mut own: Value) -> Value {
        let periodic = "xyz"
            .chars()
            .zip(self.brick.periodic_axes())
            .filter(|axis| axis.1)
            .map(|axis| axis.0);
        let Request {
            input,
            space,
            physics,
            ..
        } = self.request;
        let shared = json!({ "input": input.to_string_lossy(), "periodic": String::from_iter(periodic), "box_size": space.box_size, "box": self.brick.size(), "types": space.types });
        for (name, value) in [shared, json!(physics)]
            .iter()
            .filter_map(Value::as_object)
            .flatten()
        {
            own[name] = value.clone();
        }
        own
    }

    fn headline(&self, particles: u64, found: &str) -> String {
        format!(
            "{} ({}): {particles} particles\nFound {found}",
            self.request.input.display(),
            self.format
        )
    }
}

/// Adds the columns that every finder has, after the id and any of its own.
fn add_columns<'a>(table: Table<'a>, halos: &'a [Halo]) -> Table<'a> {
    table
        .integer("members", |row| halos[row].members)
        .real("mass", |row| halos[row].mass)
        .integer("bound_members", |row| halos[row].bound_members)
        .real("bound_mass", |row| halos[row].bound_mass)
        .vector("peak", "xyz", |row| halos[row].peak_position)
        .vector("center", "xyz", |row| halos[row].center)
        .vector("velocity", "xyz", |row| halos[row].velocity)
        .real("dispersion", |row| halos[row].dispersion)
        .real("m200", |row| halos[row].m200)
        .real("r200", |row| halos[row].r200)
        .real("vmax", |row| halos[row].vmax)
}

/// A catalogue, as it is written and shown.
struct Results<'a> {
    /// Such as `groups`.
    kind: &'static str,
    file: &'static str,
    table: Table<'a>,
    /// This rank's rows. Only those that are there count for pictures and lists.
    shown: Vec<Option<&'a Halo>>,
    labels: &'a [u64],
}

impl Results<'_> {
    fn heaviest<const N: usize>(&self, comm: &Comm) -> Vec<(usize, usize)> {
        top::<N>(
            comm,
            self.shown.iter().map(|halo| halo.map(|halo| halo.mass)),
        )
    }

    /// Writes the catalogue and the labels, and returns the heaviest as text. Collective.
    fn write(&self, run: &mut Run<'_>) -> Result<String, RunError> {
        run.write_table(self.file, &self.table)?;
        run.keep(npy::stage_labels(
            run.comm,
            run.path("labels.npy"),
            self.labels,
        )?);
        let listed = Excerpt::gather(run.comm, &self.table, &self.heaviest::<LISTED>(run.comm));
        Ok(listed
            .columns(&[
                "id", "members", "mass", "m200", "peak_x", "peak_y", "peak_z",
            ])
            .listing(self.count(run.comm)))
    }

    fn count(&self, comm: &Comm) -> u64 {
        comm.total(self.shown.iter().flatten().count() as u64)
    }

    /// Collective.
    fn add_pictures(&self, page: &mut Page, comm: &Comm, positions: &[[f64; 3]]) {
        let circled = self
            .heaviest::<CIRCLED>(comm)
            .into_iter()
            .filter_map(|(_, row)| self.shown[row]);
        let circles = Vec::from_iter(circled.map(|halo| (halo.peak_position, halo.r200)));
        let about = format!(
            "The particles along each line of sight. The heaviest {}, up to {CIRCLED}, are circled at r200.",
            self.kind
        );
        page.section(
            "Projections",
            &about,
            &project_points(comm, positions, &|_| 1, &circles, "particles in a pixel"),
        );
        let masses = [(
            self.kind,
            self.shown.iter().flatten().map(|halo| halo.mass).collect(),
        )];
        page.section(
            "Mass function",
            "How many are at least so heavy.",
            &mass_function(comm, &masses),
        );
    }

    /// Collective.
    fn add_table(&self, page: &mut Page, comm: &Comm, title: &str) {
        let columns = [
            "id",
            "parent",
            "members",
            "mass",
            "bound_mass",
            "peak_x",
            "peak_y",
            "peak_z",
            "dispersion",
            "m200",
            "r200",
            "vmax",
        ];
        let rows = Excerpt::gather(comm, &self.table, &self.heaviest::<TABLE_ROWS>(comm));
        page.table(title, &rows.columns(&columns), self.count(comm), self.file);
    }
}

//! `octoforest phew`.

mod labels;
mod load;
mod members;
mod report;
mod tables;
mod unbind;

use octoforest::{Comm, Key, RunError};
use octoforest_formats::{Field, Input, Snapshot, Unit, Values, npy};
use octoforest_phew::{Catalogue, Phew};
use serde_json::{Value, json};

use load::{Loaded, Refinement};
use members::Members;

use crate::contents::Format;
use crate::csv::Table;
use crate::domain::chosen_particles;
use crate::failure::{Usage, require};
use crate::ranking::{Excerpt, top};
use crate::report::Page;
use crate::run::{Run, counted};
use crate::{cli, dispatch};

/// The most clumps, and haloes, that the summary lists.
const LISTED: usize = 20;
const OUTPUTS: [&str; 7] = [
    "clumps.csv",
    "halos.csv",
    "dendrogram.csv",
    "labels_before.npy",
    "labels.npy",
    "labels.fits",
    "labels.forest",
];

enum Source {
    Stored(Box<Input>),
    Particles(Snapshot, Refinement),
}

pub fn run(comm: &Comm, flags: &cli::Phew) -> Result<(), RunError> {
    settings(flags).check()?;
    let (run, refinement) = (
        Run::start(comm, &flags.common)?,
        Refinement::new(&flags.deposit)?,
    );
    if let Some(path) = &flags.save {
        require(
            Format::of(path, 3).is_ok_and(|format| format != Format::P4est),
            "--save",
            path,
            "a name that ends in .vtu, .pvtu or .forest",
        )?;
    }
    run.protect(&flags.input, &OUTPUTS, flags.save.as_deref())?;
    run.progress
        .doing(format!("reading {}", flags.input.display()));
    let input = Input::open(comm, &flags.input)?;
    let format = input.format().to_owned();
    let (dimension, wide, source) = match deposits(&input, flags)? {
        true => {
            let snapshot = chosen_particles(&input, &flags.space)?;
            (
                snapshot.dimension(),
                refinement.needs_wide_keys(),
                Source::Particles(snapshot, refinement),
            )
        }
        false => (
            input.dimension_for(&load::read_options(flags, 3)),
            input.needs_wide_keys(),
            Source::Stored(Box::new(input)),
        ),
    };
    dispatch!(dimension, wide, find(run, source, &format, flags))
}

/// Whether the field is to come from particles. Collective.
fn deposits(input: &Input, flags: &cli::Phew) -> Result<bool, RunError> {
    Ok(match flags.field.as_deref() {
        None => input.is_mainly_particles(),
        Some(name) if name.eq_ignore_ascii_case(load::PARTICLES) => input.has_particles(),
        Some(name) if input.has_particles() && input.fields()?.is_empty() => {
            let path = flags.input.display();
            return Err(Usage(format!("{path} holds particles, and no field `{name}`; leave out --field, or for a table of leaves add a column dx")).into());
        }
        Some(_) => false,
    })
}

fn settings(flags: &cli::Phew) -> Phew {
    let phew = Phew::above(flags.threshold)
        .relevance(flags.relevance)
        .min_cells(flags.min_cells);
    let phew = flags
        .prominence
        .map_or(phew, |height| phew.prominence(height));
    let phew = flags.saddle.map_or(phew, |saddle| phew.saddle(saddle));
    let phew = flags.min_mass.map_or(phew, |mass| phew.min_mass(mass));
    flags
        .halo_relevance
        .map_or(phew, |second| phew.halo_relevance(second))
}

fn find<const D: usize, K: Key>(
    mut run: Run<'_>,
    source: Source,
    format: &str,
    flags: &cli::Phew,
) -> Result<(), RunError> {
    let (loaded, refinement) = match source {
        Source::Particles(snapshot, refinement) => (
            load::deposited::<D, K>(&mut run, snapshot, flags, refinement)?,
            Some(refinement),
        ),
        Source::Stored(input) => (load::stored(&mut run, *input, flags)?, None),
    };
    run.prepare_output(flags.save.as_deref())?;
    run.charge("write");

    let (
        Field {
            forest,
            values,
            name,
            ..
        },
        settings,
    ) = (&loaded.field, settings(flags));
    let leaves = forest.global_len();
    run.progress
        .doing(format!("finding the peaks among {leaves} leaves"));
    let watershed = match values {
        Values::F32(values) => settings.watershed(forest, values)?,
        Values::F64(values) => settings.watershed(forest, values)?,
    };
    let (test_cells, peaks) = (
        watershed.global_test_cell_count(),
        watershed.global_peak_count(),
    );
    run.progress.doing(format!("merging {peaks} peaks"));
    let found = watershed.merge(&settings)?;
    drop(watershed);
    run.charge("find");

    let (clumps, halos) = (found.global_clump_count(), found.global_halo_count());
    let mut counts = json!({ "leaves": leaves, "test_cells": test_cells, "peaks": peaks, "clumps": clumps, "halos": halos });
    let mut size = format!("{leaves} leaves");
    if let Some((particles, _)) = &loaded.particles {
        counts["particles"] = run.comm.total(particles.masses.len() as u64).into();
        size = format!("{} particles, {size}", counts["particles"]);
    }
    let headline = format!(
        "{} ({format}, {name}): {size}, {test_cells} above {}, with {}\nFound {} and {}",
        flags.input.display(),
        flags.threshold,
        counted(peaks, "peak", "peaks"),
        counted(clumps, "clump", "clumps"),
        counted(halos, "halo", "haloes"),
    );
    let parameters = parameters(flags, &loaded.field, refinement);
    run.annotate(loaded.notes.clone(), units(&loaded));
    if test_cells == 0
        && !run
            .comm
            .any((0..forest.len()).any(|leaf| !values.get(leaf).is_nan()))
    {
        run.notes
            .push(format!("every value of `{name}` is NaN or missing"));
    }
    let page = (!flags.common.no_report)
        .then(|| Page::new(&run, "Clumps", &flags.input, &headline, &parameters));
    let listing = write(&mut run, flags, &loaded, &found, page)?;
    run.finish(parameters, counts, &format!("{headline}\n{listing}"))
}

/// Writes all files, and returns the heaviest clumps and haloes as text. Collective.
fn write<const D: usize, K: Key>(
    run: &mut Run<'_>,
    flags: &cli::Phew,
    loaded: &Loaded<D, K>,
    found: &Catalogue<D>,
    page: Option<Page>,
) -> Result<String, RunError> {
    let (comm, field, particles) = (
        run.comm,
        &loaded.field,
        loaded.particles.as_ref().map(|entry| &entry.0),
    );
    run.progress.doing(format!(
        "measuring and writing {} clumps",
        found.global_clump_count()
    ));
    let mut labels =
        particles.map(|particles| members::label_particles(&field.forest, found, particles));
    let mut members = match particles.zip(labels.as_ref()) {
        Some((particles, labels)) => Members::of_particles(
            found,
            particles,
            labels,
            comm.any(!particles.velocities.is_empty()),
        ),
        None => Members::of_cells(found, field, flags.threshold),
    };
    run.charge("measure");
    if let (Some(gravity), Some(particles), Some(labels), Some(brick)) = (
        loaded.gravity,
        particles,
        &mut labels,
        field.forest.connectivity().as_brick(),
    ) {
        run.progress.doing("unbinding");
        let surveyed = unbind::run(comm, particles, brick, gravity, found, labels)?;
        let before = std::mem::replace(labels, surveyed.bound_labels.unwrap_or_default());
        members.add_bound(
            found,
            Members::of_particles(found, particles, labels, true),
            surveyed.halos,
        );
        run.charge("unbind");
        run.keep(npy::stage_labels(
            comm,
            run.path("labels_before.npy"),
            &before,
        )?);
    }

    let (clumps, halos) = (
        tables::clumps(found.clumps(), &members),
        tables::halos(found.halos(), &members),
    );
    for (name, table) in OUTPUTS.into_iter().zip([
        &clumps,
        &halos,
        &tables::dendrogram(found.clumps(), flags.threshold),
    ]) {
        run.write_table(name, table)?;
    }
    labels::write(run, field, found, labels.as_deref())?;
    if let Some(mut page) = page {
        run.progress.doing("drawing the report");
        report::add_sections(&mut page, field, found, &clumps, flags.threshold);
        page.write(run)?;
    }
    if let Some(target) = Format::target(flags.save.as_deref(), D)? {
        labels::save(run, field, found, target)?;
    }
    let list = |table: &Table<'_>, masses: Vec<f64>, second: &str, total: u64| {
        let heaviest = Excerpt::gather(
            comm,
            table,
            &top::<LISTED>(comm, masses.into_iter().map(Some)),
        );
        let mut heaviest = heaviest.columns(&[
            "id",
            second,
            "cells",
            "particles",
            "mass",
            "peak",
            "peak_x",
            "peak_y",
            "peak_z",
        ]);
        heaviest.names[0] = if second == "halo" { "clump" } else { "halo" }.to_owned();
        heaviest.listing(total)
    };
    Ok(list(
        &clumps,
        found.clumps().iter().map(|clump| clump.mass).collect(),
        "halo",
        found.global_clump_count(),
    ) + &list(
        &halos,
        found.halos().iter().map(|halo| halo.mass).collect(),
        "clumps",
        found.global_halo_count(),
    ))
}

/// Those of the columns, as far as the input tells.
fn units<const D: usize, K: Key>(loaded: &Loaded<D, K>) -> Vec<(&'static str, Unit)> {
    let (units, of_particles) = (
        &loaded.field.units,
        loaded.particles.as_ref().and_then(|entry| entry.1.clone()),
    );
    let mass = units
        .value
        .as_ref()
        .zip(units.length.as_ref())
        .and_then(|(value, length)| {
            let volume = format!("{}^{D}", length.name);
            let name = value
                .name
                .strip_suffix(&format!("/{volume}"))
                .map_or(format!("{} {volume}", value.name), str::to_owned);
            Unit::new(value.factor * length.factor.powi(D as i32), &name)
        });
    let all = [
        ("field", units.value.clone()),
        ("length", units.length.clone()),
        ("mass", mass),
        ("particle_mass", of_particles),
        ("velocity", units.velocity.clone()),
    ];
    all.into_iter()
        .filter_map(|(name, unit)| Some((name, unit?)))
        .collect()
}

fn parameters<const D: usize, K: Key>(
    flags: &cli::Phew,
    field: &Field<D, K>,
    refinement: Option<Refinement>,
) -> Value {
    let periodic = "xyz"
        .chars()
        .zip(field.forest.connectivity().periods())
        .filter_map(|(axis, period)| period.map(|_| axis));
    let mut parameters = json!({
        "command": "phew",
        "input": flags.input.to_string_lossy(),
        "field": field.name,
        "threshold": flags.threshold,
        "relevance": flags.prominence.is_none().then_some(flags.relevance),
        "prominence": flags.prominence,
        "saddle": flags.saddle,
        "halo_relevance": flags.halo_relevance,
        "min_mass": flags.min_mass,
        "min_cells": flags.min_cells,
        "periodic": String::from_iter(periodic),
        "box_size": flags.space.box_size,
        "unbind": flags.unbind,
        "types": flags.space.types,
        "save": flags.save.as_ref().map(|path| path.to_string_lossy()),
    });
    for (name, value) in [json!(refinement), json!(flags.physics)]
        .iter()
        .filter_map(Value::as_object)
        .flatten()
    {
        parameters[name] = value.clone();
    }
    parameters
}

//! `octoforest phew`.

use std::array::from_fn;

use octoforest::{Comm, Key, RunError};
use octoforest_formats::{Field, Input, ReadOptions, Values};
use octoforest_phew::{Catalogue, Clump, Halo, Phew};
use serde_json::json;

use crate::csv::Table;
use crate::run::{Run, counted};
use crate::{cli, dispatch};

/// The most clumps, and haloes, that the summary lists.
const LISTED: usize = 20;

pub fn run(comm: &Comm, arguments: &cli::Phew) -> Result<(), RunError> {
    let settings = settings(arguments);
    settings.check()?;
    let run = Run::start(comm, &arguments.common)?;
    run.progress
        .doing(format!("reading {}", arguments.input.display()));
    let input = Input::open(comm, &arguments.input)?;
    dispatch!(
        input.dimension(),
        input.needs_wide_keys(),
        find(run, input, arguments, &settings)
    )
}

fn settings(arguments: &cli::Phew) -> Phew {
    let phew = Phew::above(arguments.threshold).relevance(arguments.relevance);
    let phew = arguments
        .prominence
        .map_or(phew, |height| phew.prominence(height));
    let phew = arguments.saddle.map_or(phew, |saddle| phew.saddle(saddle));
    arguments
        .halo_relevance
        .map_or(phew, |second| phew.halo_relevance(second))
}

fn read_options(arguments: &cli::Phew, dimension: usize) -> ReadOptions {
    let mut options = ReadOptions::new();
    if let Some(name) = &arguments.field {
        options = options.field(name);
    }
    if let Some(axes) = arguments.periodic {
        options = options.periodic(&axes.flags(dimension));
    }
    if let Some(length) = arguments.box_size {
        options = options.box_size(length);
    }
    options
}

fn find<const D: usize, K: Key>(
    mut run: Run<'_>,
    input: Input,
    arguments: &cli::Phew,
    settings: &Phew,
) -> Result<(), RunError> {
    let Field {
        forest,
        values,
        name,
        ..
    } = input.read::<D, K>(&read_options(arguments, D))?;
    let format = input.format();
    drop(input);
    run.charge("read");
    run.prepare_output(None)?;
    run.charge("write");

    let leaves = forest.global_len();
    run.progress
        .doing(format!("finding the peaks among {leaves} leaves"));
    let watershed = match values {
        Values::F32(values) => settings.watershed(&forest, &values)?,
        Values::F64(values) => settings.watershed(&forest, &values)?,
    };
    let (test_cells, peaks) = (
        watershed.global_test_cell_count(),
        watershed.global_peak_count(),
    );
    run.progress.doing(format!("merging {peaks} peaks"));
    let found = watershed.merge(settings)?;
    run.charge("find");

    let (clumps, halos) = (found.global_clump_count(), found.global_halo_count());
    run.progress.doing(format!("writing {clumps} clumps"));
    run.write(
        "clumps.csv",
        &clump_table::<D>().header(),
        &clump_table().rows(found.clumps()),
    )?;
    run.write(
        "halos.csv",
        &halo_table::<D>().header(),
        &halo_table().rows(found.halos()),
    )?;
    let periodic: String = "xyz"
        .chars()
        .zip(forest.connectivity().periods())
        .filter_map(|(axis, period)| period.map(|_| axis))
        .collect();
    let parameters = json!({
        "command": "phew",
        "input": arguments.input.to_string_lossy(),
        "field": name,
        "threshold": arguments.threshold,
        "relevance": arguments.prominence.is_none().then_some(arguments.relevance),
        "prominence": arguments.prominence,
        "saddle": arguments.saddle,
        "halo_relevance": arguments.halo_relevance,
        "periodic": periodic,
        "box_size": arguments.box_size,
    });
    let counts = json!({ "leaves": leaves, "test_cells": test_cells, "peaks": peaks, "clumps": clumps, "halos": halos });
    let summary = format!(
        "{} ({format}, {name}): {leaves} leaves, {test_cells} above {}, with {}\nFound {} and {}\n{}",
        arguments.input.display(),
        arguments.threshold,
        counted(peaks, "peak", "peaks"),
        counted(clumps, "clump", "clumps"),
        counted(halos, "halo", "haloes"),
        listing(run.comm, &found),
    );
    run.finish(parameters, counts, &summary)
}

fn clump_table<const D: usize>() -> Table<Clump<D>> {
    Table::<Clump<D>>::new()
        .integer("id", |clump| clump.id)
        .integer("halo", |clump| clump.halo)
        .integer("parent", |clump| clump.parent)
        .integer("level", |clump| clump.level.into())
        .integer("cells", |clump| clump.cells)
        .vector("peak", "xyz", |clump| clump.peak_position)
        .real("peak", |clump| clump.peak)
        .real("relevance", |clump| clump.relevance)
        .real("mass", |clump| clump.mass)
        .real("volume", |clump| clump.volume)
        .real("minimum", |clump| clump.minimum)
        .real("mean", Clump::mean)
        .real("key_saddle", |clump| clump.key_saddle.unwrap_or(f64::NAN))
        .vector("center", "xyz", |clump| clump.center)
        .real("size", Clump::size)
        .vector("axis", "abc", Clump::axes)
        .real("merge_saddle", |clump| {
            clump.merger.map_or(f64::NAN, |merger| merger.saddle)
        })
        .integer("merge_neighbor", |clump| {
            clump.merger.map_or(0, |merger| merger.neighbor)
        })
}

fn halo_table<const D: usize>() -> Table<Halo<D>> {
    Table::<Halo<D>>::new()
        .integer("id", |halo| halo.id)
        .integer("clumps", |halo| halo.clumps)
        .integer("cells", |halo| halo.cells)
        .vector("peak", "xyz", |halo| halo.peak_position)
        .real("peak", |halo| halo.peak)
        .real("mass", |halo| halo.mass)
        .real("volume", |halo| halo.volume)
        .vector("center", "xyz", |halo| halo.center)
}

/// Mass, id, a second integer, cells, peak, and the peak's position.
type Line = [f64; 8];

/// The heaviest clumps and haloes, as text. Collective.
fn listing<const D: usize>(comm: &Comm, found: &Catalogue<D>) -> String {
    let line = |mass, [id, other, cells]: [u64; 3], peak, position: [f64; D]| -> Line {
        let head = [mass, id as f64, other as f64, cells as f64, peak];
        from_fn(|i| head.iter().chain(&position).nth(i).copied().unwrap_or(0.0))
    };
    let clumps = found
        .clumps()
        .iter()
        .map(|c| line(c.mass, [c.id, c.halo, c.cells], c.peak, c.peak_position));
    let halos = found
        .halos()
        .iter()
        .map(|h| line(h.mass, [h.id, h.clumps, h.cells], h.peak, h.peak_position));
    heaviest::<D>(comm, ["clump", "halo"], clumps.collect())
        + &heaviest::<D>(comm, ["halo", "clumps"], halos.collect())
}

fn heaviest<const D: usize>(comm: &Comm, [first, second]: [&str; 2], lines: Vec<Line>) -> String {
    let top = |mut lines: Vec<Line>| {
        lines.sort_by(|a, b| b[0].total_cmp(&a[0]));
        lines.truncate(LISTED);
        lines
    };
    let total = comm.total(lines.len() as u64);
    let lines = top(comm.all_gather(&top(lines)));
    if lines.is_empty() {
        return String::new();
    }
    let mut text = format!(
        "\n{first:>8} {second:>8} {:>10} {:>11} {:>11}   peak position\n",
        "cells", "mass", "peak"
    );
    for [mass, id, other, cells, peak, position @ ..] in &lines {
        let position =
            Vec::from_iter(position[..D].iter().map(|&x| format!("{:?}", x as f32))).join(", ");
        text +=
            &format!("{id:>8} {other:>8} {cells:>10} {mass:>11.4e} {peak:>11.4e}   {position}\n");
    }
    if total > LISTED as u64 {
        text += &format!("{:>8} and {} lighter\n", "...", total - LISTED as u64);
    }
    text
}

//! What PHEW's `report.html` shows.

use octoforest::{Comm, Key};
use octoforest_formats::Field;
use octoforest_phew::{Catalogue, Clump};

use super::load::PARTICLES;
use crate::csv::Table;
use crate::ranking::{Excerpt, top};
use crate::report::{Branch, Page, figure, mass_function, project, tree};

const TABLE_ROWS: usize = 1000;
const TREES: usize = 6;
const BRANCHES: usize = 40;
const COLUMNS: [&str; 18] = [
    "id",
    "halo",
    "parent",
    "level",
    "cells",
    "particles",
    "peak_x",
    "peak_y",
    "peak_z",
    "peak",
    "relevance",
    "mass",
    "volume",
    "size",
    "key_saddle",
    "dispersion",
    "bound_mass",
    "vmax",
];

/// Collective.
pub fn add_sections<const D: usize, K: Key>(
    page: &mut Page,
    field: &Field<D, K>,
    found: &Catalogue<D>,
    table: &Table<'_>,
    threshold: f64,
) {
    let (comm, clumps) = (field.forest.comm(), found.clumps());
    let quantity = match field.units.value.as_ref().filter(|unit| unit.factor == 1.0) {
        _ if field.name == PARTICLES => "density over its mean".to_owned(),
        Some(unit) => format!("{} ({unit})", field.name),
        None => field.name.clone(),
    };
    let shown = if D == 2 {
        "The field"
    } else {
        "The greatest value along each line of sight"
    };
    let pictures = project(
        &field.forest,
        &|leaf| field.values.get(leaf),
        found.labelled(),
        threshold > 0.0,
        &quantity,
    );
    page.section(
        if D == 2 { "Map" } else { "Projections" },
        &format!("{shown}, with the clumps outlined."),
        &pictures,
    );

    let masses = [
        (
            "clumps",
            Vec::from_iter(clumps.iter().map(|clump| clump.mass)),
        ),
        (
            "haloes",
            found.halos().iter().map(|halo| halo.mass).collect(),
        ),
    ];
    page.section(
        "Mass function",
        "How many are at least so heavy. Only positive masses count.",
        &mass_function(comm, &masses),
    );

    let trees = trees(comm, found, threshold, &quantity);
    let about = match trees.is_empty() {
        true => "No halo has more than one clump. A saddle threshold, or a lower one, joins clumps into haloes.".to_owned(),
        false => format!("The heaviest haloes with several clumps, each with up to {BRANCHES} of its highest. A branch runs from a clump's peak down to the saddle at which it joins another."),
    };
    page.section("Substructure", &about, &trees);

    let heaviest = Excerpt::gather(
        comm,
        table,
        &top::<TABLE_ROWS>(comm, clumps.iter().map(|clump| Some(clump.mass))),
    );
    page.table(
        "Clumps",
        &heaviest.columns(&COLUMNS),
        found.global_clump_count(),
        "clumps.csv",
    );
}

/// Collective.
fn trees<const D: usize>(comm: &Comm, found: &Catalogue<D>, threshold: f64, name: &str) -> String {
    let (clumps, halos) = (found.clumps(), found.halos());
    let heaviest = top::<TREES>(
        comm,
        halos
            .iter()
            .map(|halo| (halo.clumps > 1).then_some(halo.mass)),
    );
    let mut heaviest =
        comm.all_gather(&Vec::from_iter(heaviest.iter().map(|&(position, row)| {
            [position as u64, halos[row].id, halos[row].clumps]
        })));
    heaviest.sort_unstable();
    let branch = |clump: &Clump<D>| Branch {
        id: clump.id,
        joins: clump.merger.map_or(0, |merger| merger.neighbor),
        peak: clump.peak,
        base: clump.merger.map_or(threshold, |merger| merger.saddle),
    };
    let draw = |[_, id, count]: [u64; 3]| {
        // A clump joins a higher one, so the highest of a halo make a whole tree.
        let highest = top::<BRANCHES>(
            comm,
            clumps
                .iter()
                .map(|clump| (clump.halo == id).then_some(clump.peak)),
        );
        let mut branches = comm.all_gather(&Vec::from_iter(
            highest.iter().map(|&(_, row)| branch(&clumps[row])),
        ));
        branches.sort_by_key(|branch| branch.id);
        figure(
            &tree(&branches, name),
            &format!("Halo {id}: {count} clumps"),
        )
    };
    heaviest.into_iter().map(draw).collect()
}

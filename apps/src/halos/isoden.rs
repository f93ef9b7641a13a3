//! `octoforest isoden`.

use octoforest::{Comm, RunError};
use octoforest_formats::npy;
use octoforest_halos::{Branch, Halo, IsoDen};
use serde_json::json;

use super::{Request, Results, add_columns};
use crate::cli;
use crate::csv::Table;
use crate::report::{self, Page, figure};
use crate::run::{Run, counted};

const OUTPUTS: [&str; 3] = ["halos.csv", "labels.npy", "density.npy"];
const BRANCHES: usize = 60;

pub fn run(comm: &Comm, flags: &cli::IsoDen) -> Result<(), RunError> {
    let settings = IsoDen::new()
        .kernel(flags.kernel)
        .links(flags.links)
        .significance(flags.significance);
    settings.check()?;
    let mut run = Run::start(comm, &flags.common)?;
    let request = Request {
        input: &flags.input,
        space: &flags.space,
        physics: &flags.physics,
        unbinding: flags.evaporate.then_some("--evaporate"),
        bytes_per_particle: 140.0,
    };
    let loaded = request.read(&mut run, &OUTPUTS)?;
    let settings = loaded
        .gravity
        .filter(|_| flags.evaporate)
        .map_or(settings, |gravity| settings.evaporate(gravity));
    let (matter, particles) = loaded
        .matter(comm)
        .map(|matter| (matter.clone(), matter.global_len()))?;
    crate::failure::require(
        (flags.kernel as u64) < particles,
        "--kernel",
        flags.kernel,
        &format!("less than the number of particles, {particles}"),
    )?;
    run.charge("read");
    run.prepare_output(None)?;
    run.charge("write");

    run.progress
        .doing(format!("finding the densities of {particles} particles"));
    let hierarchy = settings.run_with(&matter, || {
        run.charge("density");
        run.progress.doing("building the tree of haloes");
    })?;
    run.charge("find");
    let branches = hierarchy.branches();
    run.progress
        .doing(format!("measuring {} haloes", branches.len()));
    let halos = hierarchy.measure(&matter, &loaded.survey())?;
    run.charge("measure");

    let simple = branches
        .iter()
        .filter(|branch| branch.main == branch.id)
        .count();
    let counts = json!({ "particles": particles, "halos": branches.len(), "simple_halos": simple });
    let found = format!(
        "{}: {simple} simple, and {} composite",
        counted(branches.len() as u64, "halo", "haloes"),
        branches.len() - simple
    );
    let parameters = loaded.parameters(json!({
        "command": "isoden",
        "kernel": flags.kernel,
        "links": flags.links,
        "significance": (!flags.evaporate).then_some(flags.significance),
        "evaporate": flags.evaporate,
    }));
    let shown = halos
        .iter()
        .zip(branches)
        .map(|(halo, branch)| (branch.main == branch.id).then_some(halo))
        .collect();
    let results = Results {
        kind: "simple haloes",
        file: OUTPUTS[0],
        table: table(&halos, branches),
        shown,
        labels: hierarchy.labels(),
    };
    let (listing, headline, densities) = (
        results.write(&mut run)?,
        loaded.headline(particles, &found),
        hierarchy.densities(),
    );
    run.keep(npy::stage_rows(
        comm,
        run.path(OUTPUTS[2]),
        densities.len(),
        |row| densities[row],
    )?);
    if !flags.common.no_report {
        let mut page = Page::new(&run, "Haloes", &flags.input, &headline, &parameters);
        results.add_pictures(&mut page, comm, &loaded.chunk.positions);
        let about = format!(
            "The simple haloes with the highest peaks, up to {BRANCHES}. A branch runs from a peak down to the overlap at which it joins a higher one."
        );
        page.section("Substructure", &about, &tree(branches));
        results.add_table(&mut page, comm, "Simple haloes");
        page.write(&mut run)?;
    }
    run.finish(parameters, counts, &format!("{headline}\n{listing}"))
}

fn table<'a>(halos: &'a [Halo], branches: &'a [Branch]) -> Table<'a> {
    // A child comes before its parent.
    let (mut members, mut masses): (Vec<_>, Vec<_>) =
        halos.iter().map(|halo| (halo.members, halo.mass)).unzip();
    for (child, parent) in (0..halos.len())
        .filter_map(|row| Some((row, branches[row].parent.checked_sub(1)? as usize)))
    {
        members[parent] += members[child];
        masses[parent] += masses[child];
    }
    let table = Table::new(halos.len())
        .integer("id", |row| branches[row].id)
        .integer("parent", |row| branches[row].parent)
        .integer("main", |row| branches[row].main);
    add_columns(table, halos)
        .integer("total_members", move |row| members[row])
        .real("total_mass", move |row| masses[row])
        .real("peak", |row| branches[row].peak)
        .real("base", |row| branches[row].base)
}

fn tree(branches: &[Branch]) -> String {
    let parent = |branch: &Branch| {
        branches
            .get(branch.parent.checked_sub(1)? as usize)
            .copied()
    };
    let draw = |simple: &Branch| {
        let last = std::iter::successors(Some(*simple), parent)
            .take_while(|branch| branch.main == simple.id)
            .last()
            .unwrap_or(*simple);
        report::Branch {
            id: simple.id,
            joins: parent(&last).map_or(0, |parent| parent.main),
            peak: simple.peak,
            base: last.base,
        }
    };
    // Ids follow the peaks, and a branch joins a higher one.
    let highest = Vec::from_iter(
        branches
            .iter()
            .filter(|branch| branch.main == branch.id)
            .take(BRANCHES)
            .map(draw),
    );
    if highest.is_empty() {
        String::new()
    } else {
        figure(&report::tree(&highest, "density"), "")
    }
}

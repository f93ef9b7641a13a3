//! `octoforest fof`.

use octoforest::{Comm, RunError};
use octoforest_formats::npy;
use octoforest_halos::Fof;
use serde_json::json;

use super::{Request, Results, add_columns};
use crate::cli;
use crate::csv::Table;
use crate::report::Page;
use crate::run::{Run, counted};

const OUTPUTS: [&str; 3] = ["groups.csv", "labels.npy", "labels_before.npy"];

pub fn run(comm: &Comm, flags: &cli::Fof) -> Result<(), RunError> {
    let mut run = Run::start(comm, &flags.common)?;
    let request = Request {
        input: &flags.input,
        space: &flags.space,
        physics: &flags.physics,
        unbinding: flags.unbind.then_some("--unbind"),
        bytes_per_particle: 100.0,
    };
    let loaded = request.read(&mut run, &OUTPUTS)?;
    let fof = flags
        .absolute_length
        .map_or(Fof::relative(flags.linking_length), Fof::absolute)
        .min_members(flags.min_members);
    let matter = loaded.matter(comm)?;
    let (length, particles) = (fof.linking_length(&matter)?, matter.global_len());
    run.charge("read");
    run.prepare_output(None)?;
    run.charge("write");

    run.progress.doing(format!("linking {particles} particles"));
    let groups = fof.run(&matter)?;
    run.charge("find");
    run.progress
        .doing(format!("measuring {} groups", groups.global_len()));
    let surveyed = loaded
        .survey()
        .run(&matter, groups.labels(), &groups.links())?;
    run.charge(if flags.unbind { "unbind" } else { "measure" });

    let halos = &surveyed.halos;
    let members = comm.total(halos.iter().map(|halo| halo.members).sum());
    let mut counts =
        json!({ "particles": particles, "groups": groups.global_len(), "members": members });
    let mut found = format!(
        "{} with {members} members",
        counted(groups.global_len(), "group", "groups")
    );
    if flags.unbind {
        counts["bound_members"] = comm
            .total(halos.iter().map(|halo| halo.bound_members).sum())
            .into();
        found += &format!(", of which {} are bound", counts["bound_members"]);
        run.keep(npy::stage_labels(
            comm,
            run.path(OUTPUTS[2]),
            groups.labels(),
        )?);
    }
    let parameters = loaded.parameters(json!({
        "command": "fof",
        "linking_length": flags.absolute_length.is_none().then_some(flags.linking_length),
        "absolute_length": length,
        "min_members": flags.min_members,
        "unbind": flags.unbind,
    }));
    let results = Results {
        kind: "groups",
        file: OUTPUTS[0],
        table: add_columns(
            Table::new(halos.len()).integer("id", |row| halos[row].id),
            halos,
        ),
        shown: halos.iter().map(Some).collect(),
        labels: surveyed.bound_labels.as_deref().unwrap_or(groups.labels()),
    };
    let (listing, headline) = (results.write(&mut run)?, loaded.headline(particles, &found));
    if !flags.common.no_report {
        let mut page = Page::new(&run, "Groups", &flags.input, &headline, &parameters);
        results.add_pictures(&mut page, comm, &loaded.chunk.positions);
        results.add_table(&mut page, comm, "Groups");
        page.write(&mut run)?;
    }
    run.finish(parameters, counts, &format!("{headline}\n{listing}"))
}

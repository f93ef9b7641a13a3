//! `octoforest sieve`.

mod output;
mod passes;
mod source;

use octoforest::{Comm, RunError};
use octoforest_halos::Matter;
use octoforest_sketch::{Layout, Settings, Shell, Sieve, Sketch};
use serde_json::{Value, json};

use output::{FILES, Results};
use source::Source;

use crate::contents::Format;
use crate::failure::require;
use crate::report::Page;
use crate::run::{Run, counted};
use crate::{cli, memory};

pub fn run(comm: &Comm, flags: &cli::Sieve) -> Result<(), RunError> {
    let (mut run, top) = (Run::start(comm, &flags.common)?, flags.top as usize);
    run.protect(&flags.input, &FILES, flags.uses.save.as_deref())?;
    let source = Source::open(comm, flags)?;
    let settings = source.settings(flags)?;
    let layout = check(&run, flags, &source, &settings)?;
    let mut sieve = Sieve::new(comm, settings, top)?;
    flags
        .sketch
        .merge
        .iter()
        .try_for_each(|path| sieve.add_saved(path))?;
    run.charge("read");
    run.prepare_output(
        flags
            .uses
            .save
            .as_deref()
            .into_iter()
            .chain(flags.sketch.save_sketch.as_deref()),
    )?;
    run.charge("write");

    run.progress.doing("streaming");
    let outside = source.pour(&run, &flags.input, &settings, &mut sieve)?;
    let sketch = sieve.finish();
    run.charge("stream");
    if let Source::Snapshot(snapshot) = &source {
        run.notes.extend_from_slice(snapshot.notes());
    }
    run.notes.extend((outside > 0).then(|| {
        format!("{outside} particles lay outside the box, and were wrapped into it; see --box-size")
    }));
    if let Some(path) = &flags.sketch.save_sketch {
        run.keep(sketch.stage(path)?);
        run.charge("write");
    }
    let (results, excursion) = search(&mut run, flags, &source, &sketch)?;

    run.progress.doing("writing");
    let (mut counts, mut headline) = describe(flags, &sketch, layout, &results);
    counts["excursion_cells"] = excursion.into();
    if let Some(kept) = &results.kept {
        [counts["kept"], counts["groups"]] =
            [kept.positions.len(), kept.groups.len()].map(|count| comm.total(count as u64).into());
        headline += &format!(
            "\nKept {} particles in and around them, with {} groups",
            counts["kept"], counts["groups"]
        );
    }
    let (parameters, listing) = (
        parameters(flags, &settings, layout),
        results.write(&mut run)?,
    );
    if !flags.common.no_report {
        let mut page = Page::new(&run, "Heavy cells", &flags.input, &headline, &parameters);
        results.add_sections(&mut page, comm);
        page.write(&mut run)?;
    }
    if let Some(target) = Format::target(flags.uses.save.as_deref(), 3)? {
        results.save_forest(comm, target)?;
    }
    run.finish(parameters, counts, &format!("{headline}\n{listing}"))
}

/// Refuses all that can be seen to fail before the stream is read. Collective.
fn check(
    run: &Run<'_>,
    flags: &cli::Sieve,
    source: &Source,
    settings: &Settings,
) -> Result<Layout, RunError> {
    let (
        comm,
        grid,
        cli::Uses {
            halos,
            overdensity,
            save,
            ..
        },
    ) = (run.comm, settings.grid(), &flags.uses);
    if flags.exact {
        source.again("--exact", flags)?;
    }
    if *halos {
        let fof = passes::fof(
            grid,
            source.again("--halos", flags)?.global_len(),
            &flags.uses,
        );
        fof.linking_length(&Matter::new(comm, passes::periodic_box(grid), &[], &[])?)?;
    }
    require(
        overdensity.is_none_or(f64::is_finite),
        "--overdensity",
        overdensity.unwrap_or(0.0),
        "finite",
    )?;
    if let Some(path) = save {
        require(
            Format::of(path, 3)? != Format::P4est,
            "--save",
            path,
            "a name that ends in .forest, .vtu or .pvtu",
        )?;
        require(
            grid.cells().is_power_of_two(),
            "--grid",
            grid.cells(),
            "a power of two for --save",
        )?;
    }
    if !matches!(source, Source::Saved(_)) {
        run.protect(&flags.input, &[], flags.sketch.save_sketch.as_deref())?;
    }
    let layout = settings.check(flags.top as usize)?;
    let (processes, top) = (
        if comm.is_one_process() {
            1
        } else {
            comm.size()
        },
        flags.top as usize,
    );
    let search = settings.search_bytes(if flags.exact {
        passes::candidates(top)
    } else {
        top
    });
    memory::require(
        comm,
        layout.bytes as f64 * processes as f64 + search as f64 * comm.size() as f64,
        "the sketch and its heavy cells",
        "lower --memory, --top or the number of ranks",
    )?;
    Ok(layout)
}

/// All results, and the number of cells in the excursion set. Collective.
fn search(
    run: &mut Run<'_>,
    flags: &cli::Sieve,
    source: &Source,
    sketch: &Sketch,
) -> Result<(Results, usize), RunError> {
    let (comm, grid, top) = (run.comm, sketch.settings().grid(), flags.top as usize);
    run.progress.doing(if flags.exact {
        "searching the sketch, and counting the candidates"
    } else {
        "searching the sketch"
    });
    let (heavy, estimates) = match flags.exact {
        true => passes::count(comm, source.again("--exact", flags)?, sketch, top)
            .map(|(heavy, estimates)| (heavy, Some(estimates)))?,
        false => (sketch.top(top)?, None),
    };
    let mean = sketch.global_particle_count() as f64 / (grid.cells() as f64).powi(3);
    let mut results = Results {
        grid,
        mean,
        heavy,
        estimates,
        accuracy: sketch.accuracy(top),
        shells: Vec::new(),
        kept: None,
    };
    run.charge("query");

    run.progress.doing("counting pairs of cells");
    let excursion;
    (results.shells, excursion) = correlate(run, flags, &results);
    run.charge("correlation");
    if flags.uses.halos {
        run.progress.doing("finding haloes");
        let fof = passes::fof(grid, sketch.global_particle_count(), &flags.uses);
        results.kept = Some(passes::halos(
            comm,
            source.again("--halos", flags)?,
            grid,
            &results.heavy,
            fof,
        )?);
        run.charge("halos");
    }
    Ok((results, excursion))
}

/// Collective.
fn correlate(
    run: &mut Run<'_>,
    flags: &cli::Sieve,
    Results {
        grid, mean, heavy, ..
    }: &Results,
) -> (Vec<Shell>, usize) {
    let above = heavy.iter().filter(|heavy| {
        flags
            .uses
            .overdensity
            .is_none_or(|least| heavy.count as f64 / mean - 1.0 > least)
    });
    let cells = Vec::from_iter(above.map(|heavy| heavy.cell));
    if flags.uses.overdensity.is_some() && cells.len() as u64 == flags.top {
        run.notes.push("all the cells found are above --overdensity, so the excursion set may have more; raise --top".to_owned());
    }
    if cells.len() < 2 {
        run.notes.push(
            "the excursion set has fewer than two cells, so there is no correlation function"
                .to_owned(),
        );
    }
    if grid.size() != [grid.size()[0]; 3] {
        run.notes
            .push("the box is no cube, so there is no correlation function".to_owned());
        return (Vec::new(), cells.len());
    }
    (grid.correlation(run.comm, &cells), cells.len())
}

/// The counts, and the same in words.
fn describe(
    flags: &cli::Sieve,
    sketch: &Sketch,
    layout: Layout,
    results: &Results,
) -> (Value, String) {
    let (accuracy, cells, sample) = (
        results.accuracy,
        results.heavy.len(),
        sketch.settings().sample(),
    );
    let trusted = results
        .heavy
        .iter()
        .filter(|heavy| heavy.count >= accuracy.trusted_count)
        .count();
    let counts = json!({ "particles": sketch.global_particle_count(), "cells": cells, "expected_error": accuracy.expected_error, "trusted_count": accuracy.trusted_count, "trusted_cells": trusted });
    let method = match layout.is_exact {
        true => "each with its own counter".to_owned(),
        false => format!(
            "in a sketch of {} rows and {} columns, with {}",
            layout.rows,
            layout.columns,
            counted(layout.layers as u64, "layer", "layers")
        ),
    };
    let mut text = format!(
        "{}: {} particles on {}^3 cells, {method}\nFound {}",
        flags.input.display(),
        sketch.global_particle_count(),
        results.grid.cells(),
        counted(cells as u64, "cell", "cells")
    );
    if accuracy.trusted_count > 0 {
        let sampling = if sample > 1 {
            format!(", and by sqrt({sample} count) from sampling")
        } else {
            String::new()
        };
        text += &format!(
            ". Estimates err by about {:.1}{sampling}. Their ranking cannot be trusted below {}, which {trusted} of the cells reach",
            accuracy.expected_error, accuracy.trusted_count
        );
    }
    (counts, text)
}

fn parameters(flags: &cli::Sieve, settings: &Settings, layout: Layout) -> Value {
    let (uses, name) = (&flags.uses, |path: &std::path::PathBuf| {
        path.to_string_lossy().into_owned()
    });
    json!({
        "command": "sieve",
        "input": name(&flags.input),
        "grid": settings.grid().cells(),
        "box": settings.grid().size(),
        "top": flags.top,
        "memory": settings.memory(),
        "exact": flags.exact,
        "types": flags.types,
        "raw": flags.raw.and_then(cli::name_of),
        "sketch": if layout.is_exact { "none".to_owned() } else { format!("{:?}", settings.kind()) },
        "search": format!("{:?}", settings.search()),
        "rows": layout.rows,
        "columns": layout.columns,
        "layers": layout.layers,
        "sample": settings.sample(),
        "seed": settings.seed(),
        "merge": Vec::from_iter(flags.sketch.merge.iter().map(name)),
        "save_sketch": flags.sketch.save_sketch.as_ref().map(name),
        "linking_length": uses.halos.then_some(uses.linking_length),
        "min_members": uses.halos.then_some(uses.min_members),
        "overdensity": uses.overdensity,
        "save": uses.save.as_ref().map(name),
    })
}

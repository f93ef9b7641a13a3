//! `octoforest mesh`.

mod rules;
mod shapes;

use std::path::Path;

use octoforest::{Cell, Comm, Connectivity, Error, Forest, Key, RunError, Touch};
use octoforest_formats::{Input, ReadOptions};
use serde_json::json;

use shapes::Shape;

use crate::cli::{self, Balance, Rule, name_of};
use crate::contents::{Contents, Format};
use crate::failure::Usage;
use crate::run::{Run, counted, is_same_file};
use crate::{dispatch, memory};

pub fn run(comm: &Comm, arguments: &cli::Mesh) -> Result<(), RunError> {
    let run = Run::start(comm, &arguments.common)?;
    let deepest = arguments.level.max(arguments.max_level.unwrap_or(0));
    let wide =
        |dimension: usize| deepest > [Cell::<2>::MAX_LEVEL, Cell::<3>::MAX_LEVEL][dimension - 2];
    if let Some(path) = &arguments.file {
        run.progress.doing(format!("reading {}", path.display()));
        let input = Input::open(comm, path)?;
        return dispatch!(
            input.dimension(),
            input.needs_wide_keys() || wide(input.dimension()),
            from_file(run, input, arguments)
        );
    }
    match shapes::parse(arguments.connectivity.as_deref().unwrap_or("cube"))? {
        Shape::Flat(trees) if wide(2) => from_trees::<2, u128>(run, trees, arguments),
        Shape::Flat(trees) => from_trees::<2, u64>(run, trees, arguments),
        Shape::Solid(trees) if wide(3) => from_trees::<3, u128>(run, trees, arguments),
        Shape::Solid(trees) => from_trees::<3, u64>(run, trees, arguments),
    }
}

fn from_file<const D: usize, K: Key>(
    run: Run<'_>,
    input: Input,
    arguments: &cli::Mesh,
) -> Result<(), RunError> {
    memory::require_field(run.comm, &input, &ReadOptions::new())?;
    let contents = Contents::<D, K>::read(&input)?;
    drop(input);
    check_size::<D, K>(run.comm, contents.forest.connectivity(), arguments)?;
    process(run, contents, arguments)
}

fn from_trees<const D: usize, K: Key>(
    run: Run<'_>,
    trees: Connectivity<D>,
    arguments: &cli::Mesh,
) -> Result<(), RunError> {
    check_size::<D, K>(run.comm, &trees, arguments)?;
    let forest = Forest::<D, K>::uniform(run.comm, trees, arguments.level)?;
    process(run, Contents::bare(forest), arguments)
}

fn check_size<const D: usize, K: Key>(
    comm: &Comm,
    trees: &Connectivity<D>,
    arguments: &cli::Mesh,
) -> Result<(), Usage> {
    let (level, max_level, deepest) = (
        arguments.level,
        arguments.max_level.unwrap_or(0),
        Cell::<D, u128>::MAX_LEVEL,
    );
    if level.max(max_level) > deepest {
        return Err(Usage(format!(
            "level {} is past the deepest, which in {D}D is {deepest}",
            level.max(max_level)
        )));
    }
    // Cropped trees count by the part of them that is there.
    let whole_trees = trees.as_brick().map_or(trees.tree_count() as f64, |brick| {
        brick
            .extent()
            .iter()
            .map(|&cells| cells as f64 / f64::from(1 << brick.level()))
            .product()
    });
    let leaves = whole_trees
        * estimate(
            arguments.refine.unwrap_or(Rule::Fractal),
            D,
            level,
            max_level,
        );
    memory::require(
        comm,
        leaves * size_of::<K>() as f64,
        &format!("some {leaves:.1e} leaves"),
        "lower --level or --max-level",
    )
}

/// Roughly the leaves that a rule makes of one uniform tree.
fn estimate(rule: Rule, dimension: usize, level: u8, max_level: u8) -> f64 {
    let on_surface = |levels: u8| 2f64.powi((dimension as i32 - 1) * i32::from(levels));
    let uniform = 2f64.powi(dimension as i32 * i32::from(level));
    uniform.max(match rule {
        _ if max_level <= level => 0.0,
        Rule::Fractal => uniform * on_surface(max_level - level),
        Rule::Sphere => 3.0 * on_surface(max_level),
    })
}

fn process<const D: usize, K: Key>(
    mut run: Run<'_>,
    mut contents: Contents<D, K>,
    arguments: &cli::Mesh,
) -> Result<(), RunError> {
    let target = Format::target(arguments.save.as_deref(), D)?;
    let left_out = target
        .map_or(Vec::new(), |(_, format)| contents.left_out(format))
        .join(", ");
    if let (Some(input), Some((output, _))) = (&arguments.file, target)
        && !left_out.is_empty()
        && run.comm.once(|| is_same_file(input, output))
    {
        return Err(Usage(format!(
            "saving over {} would lose {left_out}; choose another name",
            input.display()
        ))
        .into());
    }
    run.charge("read");
    run.prepare_output(arguments.save.as_deref())?;
    run.charge("write");

    run.progress.doing("refining");
    refine(&mut contents, arguments)?;
    run.charge("refine");
    if let Some(balance) = arguments.balance {
        run.progress
            .doing(format!("balancing {} leaves", contents.forest.global_len()));
        let refined = contents.forest.balance(match balance {
            Balance::Face => Touch::Face,
            Balance::Edge => Touch::Edge,
            Balance::Full => Touch::Corner,
        });
        contents.follow(refined);
    }
    run.charge("balance");
    run.progress.doing("numbering the nodes");
    let nodes = arguments
        .nodes
        .map(|degree| count_nodes(&contents.forest, degree))
        .transpose()?;
    run.charge("nodes");

    run.progress.doing("writing");
    let mut summary = describe(&contents.forest, arguments.nodes.zip(nodes));
    if let Some((path, format)) = target {
        contents.save(path, format)?;
        let without = if left_out.is_empty() {
            String::new()
        } else {
            format!(", without {left_out}")
        };
        summary += &format!("Saved as {}{without}\n", path.display());
    }
    let counts = json!({ "trees": contents.forest.connectivity().tree_count(), "leaves": contents.forest.global_len(), "nodes": nodes.unwrap_or(0) });
    run.finish(parameters(arguments), counts, &summary)
}

fn refine<const D: usize, K: Key>(
    contents: &mut Contents<D, K>,
    arguments: &cli::Mesh,
) -> Result<(), Error> {
    if arguments.file.is_some() && arguments.level > 0 {
        let refined = contents
            .forest
            .refine_recursive(|leaf| leaf.level() < arguments.level)?;
        contents.follow(refined);
    }
    if let (Some(rule), Some(deepest)) = (arguments.refine, arguments.max_level) {
        let forest = &mut contents.forest;
        let refined = match rule {
            Rule::Fractal => forest
                .refine_recursive(|leaf| leaf.level() < deepest && rules::is_fractal(leaf.cell())),
            Rule::Sphere => forest.refine_recursive(|leaf| {
                leaf.level() < deepest && rules::meets_sphere(leaf.cell())
            }),
        }?;
        contents.follow(refined);
    }
    Ok(())
}

fn count_nodes<const D: usize, K: Key>(forest: &Forest<D, K>, degree: u8) -> Result<u64, RunError> {
    match forest.nodes(&forest.ghosts(Touch::Corner), degree.into()) {
        Err(Error::Unbalanced(_)) => {
            Err(Usage("--nodes needs a fully balanced mesh; add --balance full".into()).into())
        }
        nodes => Ok(nodes?.global_len()),
    }
}

fn describe<const D: usize, K: Key>(forest: &Forest<D, K>, nodes: Option<(u8, u64)>) -> String {
    let (coarsest, finest) = forest.global_levels().into_inner();
    let levels = if coarsest == finest {
        format!("level {finest}")
    } else {
        format!("levels {coarsest} to {finest}")
    };
    let trees = counted(forest.connectivity().tree_count() as u64, "tree", "trees");
    let nodes = nodes.map_or(String::new(), |(degree, count)| {
        format!(", with {count} nodes of degree {degree}")
    });
    format!(
        "{} of {levels} in {trees} ({D}D){nodes}\n",
        counted(forest.global_len(), "leaf", "leaves")
    )
}

fn parameters(arguments: &cli::Mesh) -> serde_json::Value {
    json!({
        "command": "mesh",
        "file": arguments.file.as_deref().map(Path::to_string_lossy),
        "connectivity": arguments.file.is_none().then(|| arguments.connectivity.as_deref().unwrap_or("cube")),
        "level": arguments.level,
        "refine": arguments.refine.and_then(name_of),
        "max_level": arguments.max_level,
        "balance": arguments.balance.and_then(name_of),
        "nodes": arguments.nodes,
        "save": arguments.save.as_deref().map(Path::to_string_lossy),
    })
}

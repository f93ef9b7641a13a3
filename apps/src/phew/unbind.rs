//! `--unbind`: particles that a clump does not bind pass up the hierarchy.

use octoforest::{Comm, RunError};
use octoforest_formats::Chunk;
use octoforest_halos::{Gravity, Link, Matter, Survey, Surveyed};
use octoforest_phew::{Catalogue, Clump};

/// `labels` has the clump of each particle's leaf. Collective.
pub fn run<const D: usize>(
    comm: &Comm,
    particles: &Chunk,
    brick: &octoforest::Brick<D>,
    gravity: Gravity,
    found: &Catalogue<D>,
    labels: &[u64],
) -> Result<Surveyed, RunError> {
    let brick = (brick as &dyn std::any::Any)
        .downcast_ref()
        .ok_or("unbinding needs 3 dimensions")?;
    let matter = Matter::new(comm, *brick, &particles.positions, &particles.masses)?
        .with_velocities(&particles.velocities)?;
    let link = |clump: &Clump<D>| {
        if clump.parent == clump.id {
            Link::TOP
        } else {
            Link::to(clump.parent, clump.level)
        }
    };
    Ok(Survey::new().unbind(gravity).run(
        &matter,
        labels,
        &Vec::from_iter(found.clumps().iter().map(link)),
    )?)
}

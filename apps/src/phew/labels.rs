//! The files with a label per cell or particle.

use octoforest::{Key, RunError};
use octoforest_formats::{Field, Values, npy, vtk};
use octoforest_phew::Catalogue;

use crate::contents::Format;
use crate::run::Run;

const LABELS: &str = "labels";

/// Collective.
pub fn write<const D: usize, K: Key>(
    run: &mut Run<'_>,
    field: &Field<D, K>,
    found: &Catalogue<D>,
    of_particles: Option<&[u64]>,
) -> Result<(), RunError> {
    let in_file_order = match of_particles {
        Some(labels) => Some(npy::stage_labels(run.comm, run.path("labels.npy"), labels)?),
        None => field.stage_labels(run.path(LABELS), found.labelled())?,
    };
    in_file_order.into_iter().for_each(|file| run.keep(file));
    match field.is_array() {
        true => Ok(()),
        false => save(
            run,
            field,
            found,
            (&run.path("labels.forest"), Format::Checkpoint),
        ),
    }
}

/// Writes the mesh with the field and the labels. Collective.
pub fn save<const D: usize, K: Key>(
    run: &mut Run<'_>,
    field: &Field<D, K>,
    found: &Catalogue<D>,
    (path, format): (&std::path::Path, Format),
) -> Result<(), RunError> {
    let (labels, name) = (
        found.labels(),
        if field.name == LABELS {
            "field"
        } else {
            &field.name
        },
    );
    macro_rules! with_arrays {
        ($writer:expr, $add:ident) => {
            match &field.values {
                Values::F32(values) => $writer.$add(name, values).$add(LABELS, &labels),
                Values::F64(values) => $writer.$add(name, values).$add(LABELS, &labels),
            }
        };
    }
    match format {
        Format::Vtk => with_arrays!(vtk::Writer::new(&field.forest), field).save(path)?,
        _ => run.keep(with_arrays!(field.forest.checkpoint(), array).stage(path)?),
    }
    Ok(())
}

//! The totals of each halo, from its clumps.

use std::array::from_fn;

use bytemuck::{Pod, Zeroable};
use octoforest::transfer::{ExactSum, Route};
use octoforest::{Comm, Offsets};

use crate::measure::{Measure, Space};
use crate::{Clump, Halo};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Share {
    halo: u64,
    cells: u64,
    mass: f64,
    volume: f64,
    weight: f64,
    center: [f64; 3],
}

/// The haloes whose top clumps are on this rank, by id. Collective.
pub(crate) fn total<const D: usize>(
    comm: &Comm,
    space: &Space<D>,
    clumps: &[Clump<D>],
    measures: &[Measure<D>],
    clump_offsets: &Offsets,
) -> Vec<Halo<D>> {
    let owners = clumps
        .iter()
        .map(|clump| clump_offsets.owner(clump.halo - 1));
    let share = |index: usize| Share {
        halo: clumps[index].halo,
        cells: clumps[index].cells,
        mass: clumps[index].mass,
        volume: clumps[index].volume,
        weight: measures[index].weight,
        center: from_fn(|axis| {
            if axis < D {
                clumps[index].center[axis]
            } else {
                0.0
            }
        }),
    };
    let mut shares = Route::new(comm, owners.enumerate())
        .begin_forward(share)
        .end();
    shares.sort_by_key(|share| share.halo);
    let halo = |shares: &[Share]| {
        combine(
            space,
            &clumps[(shares[0].halo - clumps[0].id) as usize],
            shares,
        )
    };
    shares.chunk_by(|a, b| a.halo == b.halo).map(halo).collect()
}

fn combine<const D: usize>(space: &Space<D>, top: &Clump<D>, shares: &[Share]) -> Halo<D> {
    let sum = |term: &dyn Fn(&Share) -> f64| match shares {
        [only] => term(only),
        _ => shares.iter().map(term).collect::<ExactSum>().value(),
    };
    let weight = sum(&|share| share.weight);
    let center = |axis: usize| {
        let offset = |share: &Share| space.offset(axis, top.center[axis], share.center[axis]);
        space.wrap(
            axis,
            top.center[axis] + sum(&|share| share.weight * offset(share)) / weight,
        )
    };
    Halo {
        id: top.id,
        clumps: shares.len() as u64,
        cells: shares.iter().map(|share| share.cells).sum(),
        peak_position: top.peak_position,
        peak: top.peak,
        mass: sum(&|share| share.mass),
        volume: sum(&|share| share.volume),
        center: from_fn(center),
    }
}

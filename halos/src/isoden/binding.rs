//! The tree of haloes with evaporation as its test.
//!
//! Rank 0 builds the tree as far as the verdicts so far allow, and lists the tests that it waits
//! for. Those concern different particles, so all ranks do them at once, and the next wave begins.

use std::collections::HashMap;

use bytemuck::{Pod, Zeroable};

use super::patches::Patches;
use super::tree::{Graph, Judge};
use super::{Branch, Turn};
use crate::matter::{Member, to_workers};
use crate::{Gravity, Matter};

/// The particles of a patch before `turn` go to `trial`, which counts from 1.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Summons {
    trial: u64,
    turn: Turn,
}

/// As [`Graph::build`]. Collective.
pub(super) fn build(
    matter: &Matter<'_>,
    gravity: Gravity,
    patches: &Patches<'_>,
    graph: &Graph,
) -> (Vec<u64>, Vec<Branch>) {
    let (comm, particles) = (
        &matter.comm,
        patches.cloud.carry(|place| matter.member(place, 0)),
    );
    let mut verdicts = HashMap::new();
    loop {
        let mut trials = Vec::new();
        let built = graph.build(&mut Judge::Binding(&verdicts, &mut trials));
        if !comm.any(!trials.is_empty()) {
            return built;
        }
        let mut summonses = vec![Summons::zeroed(); graph.len()];
        for (trial, number) in trials.iter().zip(1..) {
            trial.patches.iter().for_each(|&patch| {
                summonses[patch] = Summons {
                    trial: number,
                    turn: trial.turn,
                }
            });
            verdicts.insert((trial.peak, trial.turn), false);
        }
        let summonses = graph.tell(&summonses);
        let summoned = |slot: usize| {
            let Summons { trial, turn } = summonses[patches.of(slot)];
            (trial != 0 && patches.turn(slot) < turn).then(|| Member {
                halo: trial,
                ..particles[slot]
            })
        };
        let members = to_workers(comm, (0..particles.len()).filter_map(summoned));
        let bound = members
            .chunk_by(|a, b| a.halo == b.halo)
            .filter(|members| gravity.bound(&matter.space, members).contains(&true));
        for number in comm
            .sparse_exchange([(0, Vec::from_iter(bound.map(|members| members[0].halo)))])
            .into_iter()
            .flat_map(|(_, list)| list)
        {
            let trial = &trials[number as usize - 1];
            verdicts.insert((trial.peak, trial.turn), true);
        }
    }
}

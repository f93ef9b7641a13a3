//! The particles that lead to each peak, and the overlaps between them.

use std::collections::HashMap;

use bytemuck::{Pod, Zeroable};
use octoforest::Offsets;
use octoforest_particles::internal::Sets;
use octoforest_particles::{Cloud, Nearest};
use octoforest_phew::internal::{Node, Peak, Peaks, to_peaks};

use super::Turn;

/// The first particle of one patch with a link to a denser one of another.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Overlap {
    pub turn: Turn,
    /// The places of the two peaks.
    pub ends: [u64; 2],
}

pub(super) struct Patches<'a> {
    pub cloud: &'a Cloud<3>,
    /// By slot, ghosts included.
    densities: &'a [f64],
    /// For each slot, after an unused entry, the node of its peak.
    nodes: Vec<Node>,
    pub peaks: Peaks,
    /// Only those that join patches which this rank has not seen joined before.
    pub overlaps: Vec<Overlap>,
}

impl<'a> Patches<'a> {
    /// Collective.
    pub fn new(nearest: &'a Nearest<'_, 3>, links: usize, densities: &'a [f64]) -> Self {
        let (cloud, offsets) = (
            nearest.cloud(),
            Offsets::gather(nearest.cloud().comm(), nearest.cloud().len()),
        );
        let mut patches = Self {
            cloud,
            densities,
            nodes: Vec::new(),
            peaks: Peaks::new(cloud.comm(), &offsets),
            overlaps: Vec::new(),
        };
        let mut uphill = vec![0; 1 + densities.len()];
        nearest.for_each(links, |slot, found| {
            let densest = found
                .iter()
                .map(|neighbor| neighbor.slot)
                .chain([slot])
                .min_by_key(|&slot| patches.turn(slot));
            uphill[1 + slot] = 1 + densest.unwrap_or(slot) as u32;
        });
        let (first, mut places) = (
            patches.peaks.first_place(),
            Vec::from_iter(offsets.range(cloud.comm().rank())),
        );
        nearest.extend(&mut places);
        let describe = |member: u32| Peak {
            place: places[member as usize - 1],
            value: densities[member as usize - 1],
        };
        patches.nodes = to_peaks(
            uphill,
            1..1 + cloud.len() as u32,
            describe,
            |place| 1 + (place - first) as usize,
            &mut patches.peaks,
        );
        patches.overlaps = patches.find_overlaps(nearest, links);
        patches
    }

    #[inline]
    pub fn turn(&self, slot: usize) -> Turn {
        Turn::new(self.densities[slot], self.cloud.index(slot))
    }

    /// The node of a slot's peak.
    #[inline]
    pub fn of(&self, slot: usize) -> usize {
        self.nodes[1 + slot] as usize
    }

    fn find_overlaps(&self, nearest: &Nearest<'_, 3>, links: usize) -> Vec<Overlap> {
        let mut earliest = HashMap::<[Node; 2], Turn>::new();
        nearest.for_each(links, |slot, found| {
            let (own, turn) = (self.nodes[1 + slot], self.turn(slot));
            for other in found
                .iter()
                .filter(|neighbor| self.turn(neighbor.slot) < turn)
                .map(|neighbor| self.nodes[1 + neighbor.slot])
            {
                if other != own {
                    earliest
                        .entry([own.min(other), own.max(other)])
                        .and_modify(|old| *old = turn.min(*old))
                        .or_insert(turn);
                }
            }
        });
        let (mut pairs, mut joined) = (
            Vec::from_iter(earliest),
            Sets::new(self.peaks.count() as usize),
        );
        pairs.sort_unstable_by_key(|&(ends, turn)| (turn, ends));
        pairs.retain(|([a, b], _)| joined.join(*a as usize, *b as usize));
        pairs
            .into_iter()
            .map(|(ends, turn)| Overlap {
                turn,
                ends: ends.map(|node| self.peaks.get(node).place),
            })
            .collect()
    }
}

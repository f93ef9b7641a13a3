//! Taking particles to their leaves, over any distance.
//!
//! Those that stay in their leaf are never sorted. The few that move are taken out, sent to their
//! ranks, and put in again behind the others of their new leaf. Their order there is the one that
//! they had over all ranks, so it does not depend on the partition.

use std::collections::BTreeMap;

use octoforest::{Key, Leaf};
use octoforest_search::Location;

use crate::{Particle, Particles};

/// The particles that an operation took out of the set.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[must_use = "particles may have been lost"]
pub struct Lost<P> {
    /// How many, on all ranks, had left the domain.
    pub outside: u64,
    /// How many, on all ranks, had a position that is NaN or infinite.
    pub not_finite: u64,
    /// Those of both kinds that this rank had.
    pub particles: Vec<P>,
}

impl<const D: usize, P: Particle<D>, K: Key> Particles<D, P, K> {
    /// Lets `change` do anything to each particle, given its leaf, and then takes each to the
    /// leaf of its new position. Collective.
    pub fn update(&mut self, mut change: impl FnMut(&mut P, &Leaf<'_, D, K>)) -> Lost<P> {
        let rectilinear = self.forest.connectivity().rectilinear().is_some();
        let (mut movers, mut starts, mut start) =
            (Vec::new(), Vec::with_capacity(self.counts.len()), 0);
        for (leaf, count) in self.forest.leaves().zip(&mut self.counts) {
            let particles = &mut self.items[start..start + *count];
            starts.push(start);
            start += *count;
            if particles.is_empty() {
                continue;
            }
            // On a brick, the locator says the same as the leaf's own edges, only more slowly.
            let (low, high) = (leaf.corner(0), leaf.corner((1 << D) - 1));
            let stays = |x: [f64; D]| match rectilinear {
                true => (0..D).fold(true, |all, axis| {
                    all & (low[axis] <= x[axis]) & (x[axis] < high[axis])
                }),
                false => {
                    self.locator.domain().wrap(x) == x
                        && self.locator.cell(x).is_some_and(|(tree, cell)| {
                            tree == leaf.tree() && leaf.cell().contains(cell)
                        })
                }
            };
            particles
                .iter_mut()
                .for_each(|particle| change(particle, &leaf));
            let mut index = 0;
            while index < *count {
                if stays(particles[index].position()) {
                    index += 1;
                } else {
                    *count -= 1;
                    movers.push(particles[index]);
                    particles[index] = particles[*count];
                }
            }
        }
        self.settle(&starts, movers)
    }

    /// Adds particles, from any rank, behind those that their leaves have. Collective.
    pub fn insert(&mut self, particles: Vec<P>) -> Lost<P> {
        self.settle(&starts_of(&self.counts), particles)
    }

    /// The particles that stay are at `starts`, with gaps between the leaves.
    fn settle(&mut self, starts: &[usize], mut movers: Vec<P>) -> Lost<P> {
        let comm = self.forest.comm().clone();
        let (mut leaving, mut lost) = (BTreeMap::<usize, Vec<P>>::new(), Vec::new());
        let places = self.locate(&mut movers);
        for (particle, place) in movers.iter().zip(&places) {
            match *place {
                Location::Leaf(_) => {}
                Location::Rank(rank) => leaving.entry(rank).or_default().push(*particle),
                Location::Outside => lost.push(*particle),
            }
        }
        let with_places = |(rank, mut list): (usize, Vec<P>)| (rank, self.locate(&mut list), list);
        let mut arrivals: Vec<_> = comm
            .sparse_exchange(leaving)
            .into_iter()
            .map(with_places)
            .collect();
        arrivals.insert(
            arrivals.partition_point(|from| from.0 < comm.rank()),
            (comm.rank(), places, movers),
        );
        self.merge(
            starts,
            arrivals
                .iter()
                .flat_map(|(_, places, list)| places.iter().zip(list)),
        );

        let finite = lost
            .iter()
            .filter(|particle| particle.position().iter().all(|x| x.is_finite()))
            .count();
        let [outside, not_finite] = comm
            .all_reduce([finite as u64, (lost.len() - finite) as u64], |a, b| {
                [a[0] + b[0], a[1] + b[1]]
            });
        Lost {
            outside,
            not_finite,
            particles: lost,
        }
    }

    fn locate(&self, particles: &mut [P]) -> Vec<Location> {
        let domain = self.locator.domain();
        if domain.periods().iter().any(Option::is_some) {
            particles
                .iter_mut()
                .for_each(|particle| particle.set_position(domain.wrap(particle.position())));
        }
        self.locator
            .locate(&self.forest, particles.iter().map(P::position))
            .collect()
    }

    /// Shifts each leaf's particles in place, to close the gaps and make room for its arrivals.
    fn merge<'a>(
        &mut self,
        starts: &[usize],
        arrivals: impl Iterator<Item = (&'a Location, &'a P)> + Clone,
    ) {
        let arrivals = arrivals.filter_map(|(place, particle)| {
            if let Location::Leaf(leaf) = *place {
                Some((leaf, particle))
            } else {
                None
            }
        });
        let stayed = self.counts.clone();
        arrivals
            .clone()
            .for_each(|(leaf, _)| self.counts[leaf] += 1);
        let (mut targets, total) = (starts_of(&self.counts), self.counts.iter().sum::<usize>());
        self.items.resize(total.max(self.items.len()));
        // In these orders, no leaf is moved onto one that has yet to move.
        let down = (0..starts.len()).filter(|&leaf| targets[leaf] < starts[leaf]);
        let up = (0..starts.len())
            .rev()
            .filter(|&leaf| targets[leaf] > starts[leaf]);
        for leaf in down.chain(up) {
            self.items
                .copy_within(starts[leaf]..starts[leaf] + stayed[leaf], targets[leaf]);
        }
        for (leaf, particle) in arrivals {
            self.items[targets[leaf] + stayed[leaf]] = *particle;
            targets[leaf] += 1;
        }
        self.items.resize(total);
    }
}

pub(crate) fn starts_of(counts: &[usize]) -> Vec<usize> {
    let mut end = 0;
    let start = |count: &usize| {
        end += count;
        end - count
    };
    counts.iter().map(start).collect()
}

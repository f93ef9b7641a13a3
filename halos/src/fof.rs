//! Friends-of-friends.
//!
//! Each rank joins its own points and its ghosts into *parts*. The parts with ghosts are the nodes
//! of a graph, which PHEW's rounds of merging join across ranks.

use octoforest::transfer::Route;
use octoforest::{Comm, Offsets};
use octoforest_particles::Within;
use octoforest_phew::internal::{Peak, Peaks, connect};

use crate::error::require;
use crate::{Error, Link, Matter};

/// The settings of friends-of-friends: particles no farther apart than the linking length are in
/// one group.
///
/// ```
/// # use octoforest::{Brick, Comm};
/// # use octoforest_halos::{Fof, Matter};
/// let positions = [[0.1, 0.5, 0.5], [0.8, 0.5, 0.5], [0.2, 0.5, 0.5]];
/// let matter = Matter::new(&Comm::solo(), Brick::trees([1; 3]), &positions, &[1.0; 3])?;
/// assert_eq!(Fof::absolute(0.15).min_members(2).run(&matter)?.labels(), [1, 0, 1]);
/// # Ok::<(), octoforest::RunError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Fof {
    length: f64,
    is_relative: bool,
    min_members: u64,
}

/// The groups count from 1 by falling size, and among equals by their first particle.
#[derive(Clone, Debug)]
pub struct Groups {
    labels: Vec<u64>,
    /// This rank's even share of the ids, less 1.
    share: std::ops::Range<u64>,
    count: u64,
}

/// A part's number of own points, and the first of them in input order.
type Tally = [u64; 2];

const NONE: Tally = [0, u64::MAX];

fn add(sum: &mut Tally, more: Tally) {
    *sum = [sum[0] + more[0], sum[1].min(more[1])];
}

impl Fof {
    /// With the linking length in units of the [mean spacing](Matter::mean_spacing), where 0.2 is
    /// usual. Groups have at least 20 members.
    pub fn relative(length: f64) -> Self {
        Self {
            length,
            is_relative: true,
            min_members: 20,
        }
    }

    /// With the linking length in the units of the positions.
    pub fn absolute(length: f64) -> Self {
        Self {
            is_relative: false,
            ..Self::relative(length)
        }
    }

    /// The particles of smaller groups get the label 0.
    pub fn min_members(self, min_members: u64) -> Self {
        Self {
            min_members,
            ..self
        }
    }

    /// The linking length, in the units of the positions.
    ///
    /// # Errors
    /// Unless it is positive, and at most half of a periodic box.
    pub fn linking_length(&self, matter: &Matter<'_>) -> Result<f64, Error> {
        require(
            "linking length",
            self.length,
            self.length > 0.0,
            "positive and finite",
        )?;
        let (unit, half) = (
            if self.is_relative {
                matter.mean_spacing()
            } else {
                1.0
            },
            0.5 * matter.space.shortest_period(),
        );
        let expected = format!("at most half the periodic box, which is {}", half / unit);
        require(
            "linking length",
            self.length,
            self.length * unit <= half,
            &expected,
        )
        .map(|()| self.length * unit)
    }

    /// Finds the groups. Collective.
    ///
    /// # Errors
    /// If the linking length makes no sense, or a particle is outside an open box.
    pub fn run(&self, matter: &Matter<'_>) -> Result<Groups, Error> {
        let (length, comm, mut cloud) =
            (self.linking_length(matter)?, &matter.comm, matter.cloud()?);
        let within = cloud.within(length)?;
        let mut parts = Parts::new(&within, self.min_members);
        let (ids, count) = parts.number(&matter.offsets, self.min_members);
        let labels =
            cloud.carry_back(|slot| ids.get(parts.of_slots[slot] as usize).copied().unwrap_or(0));
        Ok(Groups {
            labels,
            share: Offsets::even(count, comm.size()).range(comm.rank()),
            count,
        })
    }
}

/// The parts that may matter: first those with ghosts, and then the others that are large enough.
struct Parts {
    /// For each slot its part, or else `u32::MAX`.
    of_slots: Vec<u32>,
    tallies: Vec<Tally>,
    /// Its own nodes are the parts with ghosts.
    peaks: Peaks,
}

impl Parts {
    /// Collective.
    fn new(within: &Within<'_, 3>, min_members: u64) -> Self {
        let (cloud, mut names) = (within.cloud(), within.local_groups());
        let (own, ghosts) = names.split_at(cloud.len());
        let mut shared = Vec::from_iter(
            ghosts
                .iter()
                .copied()
                .filter(|&name| (name as usize) < own.len()),
        );
        shared.sort_unstable();
        shared.dedup();
        let peaks = join_across_ranks(within, &names, &shared);

        // This first counts each name's points, and then holds its part.
        let mut by_name = vec![0u32; own.len()];
        own.iter().for_each(|&name| by_name[name as usize] += 1);
        let (mut count, mut with_ghosts) = (shared.len() as u32, (0..).zip(&shared).peekable());
        for (name, entry) in (0..).zip(&mut by_name) {
            let is_large = u64::from(*entry) >= min_members.max(1);
            let part = with_ghosts
                .next_if(|part| *part.1 == name)
                .map(|part| part.0);
            *entry = part.unwrap_or(if is_large { count } else { u32::MAX });
            count += u32::from(part.is_none() && is_large);
        }
        let mut tallies = vec![NONE; count as usize];
        names.truncate(cloud.len());
        for (slot, name) in names.iter_mut().enumerate() {
            *name = by_name[*name as usize];
            if let Some(tally) = tallies.get_mut(*name as usize) {
                add(tally, [1, cloud.index(slot)]);
            }
        }
        Self {
            of_slots: names,
            tallies,
            peaks,
        }
    }

    /// The id of each part's group, or 0, and the number of groups. Collective.
    fn number(&mut self, inputs: &Offsets, min_members: u64) -> (Vec<u64>, u64) {
        let (peaks, tallies) = (&self.peaks, &mut self.tallies);
        let roots = Vec::from_iter(peaks.own().map(|node| peaks.next(node)));
        let mut ends = roots.clone();
        ends.sort_unstable();
        ends.dedup();
        let funnel = peaks.funnel(&mut ends);
        let end_of = |part: usize| {
            ends.partition_point(|&end| peaks.get(end).place < peaks.get(roots[part]).place)
        };
        let mut sums = vec![NONE; ends.len()];
        for (part, tally) in tallies[..roots.len()].iter_mut().enumerate() {
            add(&mut sums[end_of(part)], std::mem::replace(tally, NONE));
        }
        for (&place, sum) in funnel.arrived().iter().zip(funnel.reduce(sums, add)) {
            tallies[peaks.own_node(place) as usize] = sum;
        }

        let groups = Vec::from_iter(
            (0..tallies.len()).filter(|&part| tallies[part][0] >= min_members.max(1)),
        );
        let mut ids = vec![0; tallies.len()];
        for (group, id) in rank_by_size(
            &peaks.comm,
            inputs,
            &Vec::from_iter(groups.iter().map(|&part| tallies[part])),
        ) {
            ids[groups[group]] = id;
        }
        let answers = funnel.ask(|place| ids[peaks.own_node(place) as usize]);
        (0..roots.len()).for_each(|part| ids[part] = answers[end_of(part)]);
        (ids, peaks.comm.total(groups.len() as u64))
    }
}

/// Each group's index and id. The rank that gave its first particle knows its place among those of
/// its size, and `N` particles make fewer than `sqrt(2N)` different sizes. Collective.
fn rank_by_size(comm: &Comm, inputs: &Offsets, groups: &[Tally]) -> Vec<(usize, u64)> {
    let route = Route::new(
        comm,
        groups
            .iter()
            .map(|&[_, first]| inputs.owner(first))
            .enumerate(),
    );
    let arrived = route.forward(groups);
    let mut order = Vec::from_iter(0..arrived.len());
    order.sort_unstable_by_key(|&group| arrived[group][1]);
    let positions = comm.positions_by_class(&Vec::from_iter(
        order.iter().map(|&group| !arrived[group][0]),
    ));
    let mut ids = vec![0; arrived.len()];
    order
        .into_iter()
        .zip(positions)
        .for_each(|(group, position)| ids[group] = position + 1);
    route.backward(&ids).collect()
}

/// A node for each of the `shared` names, linked to the one that stands for its whole group.
/// Collective.
fn join_across_ranks(within: &Within<'_, 3>, names: &[u32], shared: &[u32]) -> Peaks {
    let (comm, len) = (within.cloud().comm(), within.cloud().len());
    let mut peaks = Peaks::new(comm, &Offsets::gather(comm, len));
    let first = peaks.first_place();
    shared.iter().for_each(|&name| {
        _ = peaks.add_own(Peak {
            place: first + u64::from(name),
            value: 0.0,
        })
    });
    let mut places = Vec::from_iter(
        names[..if comm.size() > 1 { len } else { 0 }]
            .iter()
            .map(|&name| first + u64::from(name)),
    );
    if comm.size() > 1 {
        within.extend(&mut places);
    }
    let linked = (len..names.len()).filter(|&ghost| (names[ghost] as usize) < len);
    let mut pairs =
        Vec::from_iter(linked.map(|ghost| [first + u64::from(names[ghost]), places[ghost]]));
    pairs.sort_unstable();
    pairs.dedup();
    let edges = Vec::from_iter(
        pairs
            .into_iter()
            .map(|pair| pair.map(|place| peaks.node(Peak { place, value: 0.0 }))),
    );
    connect(&mut peaks, edges);
    peaks
}

impl Groups {
    /// For each of this rank's particles, its group, or 0.
    pub fn labels(&self) -> &[u64] {
        &self.labels
    }

    /// The number of groups.
    pub fn global_len(&self) -> u64 {
        self.count
    }

    /// This rank's share of the groups, for a [`Survey`](crate::Survey).
    pub fn links(&self) -> Vec<Link> {
        self.share.clone().map(|_| Link::TOP).collect()
    }
}

//! Measuring labelled particles, and unbinding them up a hierarchy. Each halo goes to one rank.

use std::collections::BTreeMap;

use bytemuck::{Pod, Zeroable};
use octoforest::transfer::{ExactSum, Route};
use octoforest::{Comm, Offsets};

use crate::matter::{Member, to_workers, worker};
use crate::{Error, Gravity, Halo, Matter, overdensity, profile};

/// Where a halo's unbound particles go.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Link {
    parent: u64,
    level: u64,
}

impl Link {
    /// They leave all haloes. Such a halo has its turn last.
    pub const TOP: Self = Self {
        parent: 0,
        level: u64::MAX,
    };

    /// They pass to `parent`, which must have a higher level or be a top.
    pub fn to(parent: u64, level: u32) -> Self {
        Self {
            parent,
            level: level.into(),
        }
    }
}

/// The settings for measuring haloes.
///
/// ```
/// # use octoforest::{Brick, Comm};
/// # use octoforest_halos::{Link, Matter, Survey};
/// let positions = [[0.25, 0.5, 0.5], [0.5, 0.5, 0.5], [0.9, 0.9, 0.9]];
/// let matter = Matter::new(&Comm::solo(), Brick::trees([1; 3]), &positions, &[1.0; 3])?;
/// let found = Survey::new().run(&matter, &[1, 1, 0], &[Link::TOP])?;
/// assert_eq!(found.halos[0].center, [0.375, 0.5, 0.5]);
/// # Ok::<(), octoforest::RunError>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[must_use]
pub struct Survey {
    gravity: Option<Gravity>,
    unbinds: bool,
}

/// The result of a [`Survey`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Surveyed {
    /// One for each of this rank's links.
    pub halos: Vec<Halo>,
    /// After unbinding: for each of this rank's particles, the halo that it is bound to, or 0.
    pub bound_labels: Option<Vec<u64>>,
}

fn mass_of(members: &[Member]) -> f64 {
    members
        .iter()
        .map(|member| member.mass)
        .collect::<ExactSum>()
        .value()
}

/// Those of one halo, from a list that is sorted by halo.
fn members_of(members: &[Member], halo: u64) -> &[Member] {
    &members[members.partition_point(|member| member.halo < halo)
        ..members.partition_point(|member| member.halo <= halo)]
}

impl Survey {
    /// All that needs no gravity.
    pub fn new() -> Self {
        Self::default()
    }

    /// Also the greatest circular velocity.
    pub fn gravity(self, gravity: Gravity) -> Self {
        Self {
            gravity: Some(gravity),
            ..self
        }
    }

    /// Also strips each halo of what its own particles do not bind, from the lowest level up.
    /// The particle of highest energy goes first, and fewer than 10 count as none. Above 1,024
    /// particles, the potential comes from a tree, and up to one in 32 go at a time.
    pub fn unbind(self, gravity: Gravity) -> Self {
        Self {
            gravity: Some(gravity),
            unbinds: true,
        }
    }

    /// `labels` has a halo or 0 for each of this rank's particles. The haloes count from 1 through
    /// the `links` of all ranks, one after the other. Collective.
    ///
    /// # Errors
    /// If a setting, a label or a link makes no sense, or unbinding has no velocities.
    pub fn run(
        &self,
        matter: &Matter<'_>,
        labels: &[u64],
        links: &[Link],
    ) -> Result<Surveyed, Error> {
        let mut surveyed = self.of_members(matter, labels, links)?;
        overdensity::measure(matter, &mut surveyed.halos)?;
        Ok(surveyed)
    }

    /// All but the spheres of overdensity. Collective.
    pub(crate) fn of_members(
        &self,
        matter: &Matter<'_>,
        labels: &[u64],
        links: &[Link],
    ) -> Result<Surveyed, Error> {
        let (comm, rows) = (&matter.comm, Offsets::gather(&matter.comm, links.len()));
        self.gravity.as_ref().map_or(Ok(()), Gravity::check)?;
        matter.check("label", labels, |&label| label <= rows.total())?;
        let id = |row: usize| rows.range(comm.rank()).start + row as u64 + 1;
        let route = Route::new(
            comm,
            (0..links.len()).map(|row| (row, worker(comm, id(row)))),
        );
        let labelled = labels.iter().enumerate().filter(|entry| *entry.1 != 0);
        let members = to_workers(
            comm,
            labelled.map(|(place, &label)| matter.member(place, label)),
        );
        let count = |id: u64| Halo {
            members: members_of(&members, id).len() as u64,
            mass: mass_of(members_of(&members, id)),
            ..Halo::empty(id)
        };
        let mut halos = Vec::from_iter(route.begin_forward(id).end().into_iter().map(count));

        let bound_labels = match self.gravity.filter(|_| self.unbinds) {
            Some(gravity) => Some(unbind(
                matter,
                gravity,
                &members,
                &mut halos,
                &route.forward(links),
            )?),
            None => {
                halos.iter_mut().for_each(|halo| {
                    profile::describe(
                        halo,
                        &matter.space,
                        members_of(&members, halo.id),
                        self.gravity,
                    )
                });
                None
            }
        };
        let mut mine = vec![Halo::zeroed(); links.len()];
        route
            .backward(&halos)
            .for_each(|(row, halo)| mine[row] = halo);
        Ok(Surveyed {
            halos: mine,
            bound_labels,
        })
    }
}

/// The least level of any rank from `start` on. Collective.
fn next_level(comm: &Comm, links: &[Link], start: u64) -> u64 {
    comm.all_reduce(
        links
            .iter()
            .map(|link| link.level)
            .filter(|&level| level >= start)
            .fold(u64::MAX, u64::min),
        u64::min,
    )
}

/// Measures what is bound to this worker's haloes, and returns the new labels. Collective.
fn unbind(
    matter: &Matter<'_>,
    gravity: Gravity,
    members: &[Member],
    halos: &mut [Halo],
    links: &[Link],
) -> Result<Vec<u64>, Error> {
    matter.velocities.ok_or(Error::NoVelocities)?;
    let (comm, mut level) = (&matter.comm, Some(0));
    let (mut inherited, mut homeward) = (
        BTreeMap::<u64, Vec<Member>>::new(),
        BTreeMap::<usize, Vec<[u64; 2]>>::new(),
    );
    while let Some(turn) = level.map(|start| next_level(comm, links, start)) {
        let mut passed = Vec::new();
        for (halo, link) in halos
            .iter_mut()
            .zip(links)
            .filter(|entry| entry.1.level == turn)
        {
            let mut all = [
                members_of(members, halo.id),
                &inherited.remove(&halo.id).unwrap_or_default(),
            ]
            .concat();
            all.sort_by_key(|member| member.index);
            let mut is_bound = gravity.bound(&matter.space, &all).into_iter();
            let (bound, unbound): (Vec<Member>, Vec<Member>) =
                all.iter().partition(|_| is_bound.next() == Some(true));
            (halo.bound_members, halo.bound_mass) = (bound.len() as u64, mass_of(&bound) + 0.0);
            profile::describe(
                halo,
                &matter.space,
                if bound.is_empty() { &all } else { &bound },
                Some(gravity),
            );
            bound.iter().for_each(|member| {
                homeward
                    .entry(matter.offsets.owner(member.index))
                    .or_default()
                    .push([member.index, halo.id])
            });
            passed.extend(
                unbound
                    .into_iter()
                    .filter(|_| link.parent != 0)
                    .map(|member| Member {
                        halo: link.parent,
                        ..member
                    }),
            );
        }
        to_workers(comm, passed.into_iter())
            .into_iter()
            .for_each(|member| inherited.entry(member.halo).or_default().push(member));
        level = turn.checked_add(1);
    }
    let stranded = inherited.keys().next().map_or(Ok(()), |id| {
        Err(format!(
            "particles pass to halo {id}, which does not exist, or is not above its child"
        ))
    });
    comm.agree(stranded).map_err(Error::Input)?;
    let (first, mut labels) = (
        matter.offsets.range(comm.rank()).start,
        vec![0; matter.positions.len()],
    );
    comm.sparse_exchange(homeward)
        .into_iter()
        .flat_map(|(_, list)| list)
        .for_each(|[index, id]| labels[(index - first) as usize] = id);
    Ok(labels)
}

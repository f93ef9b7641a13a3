//! The particles, and their box.

use std::array::from_fn;

use bytemuck::{Pod, Zeroable};
use octoforest::{Brick, Comm, Connectivity, Offsets};
use octoforest_particles::Cloud;
use octoforest_search::{Domain, Locator};

use crate::Error;

/// One rank's share of the particles. *Input order* is that of all shares, one after the other.
#[derive(Clone, Debug)]
pub struct Matter<'a> {
    pub(crate) comm: Comm,
    connectivity: Connectivity<3>,
    pub(crate) space: Space,
    pub(crate) size: [f64; 3],
    pub(crate) offsets: Offsets,
    pub(crate) positions: &'a [[f64; 3]],
    pub(crate) masses: &'a [f64],
    pub(crate) velocities: Option<&'a [[f64; 3]]>,
}

/// A particle on its way to the rank that has its halo.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Member {
    pub halo: u64,
    pub index: u64,
    pub position: [f64; 3],
    /// NaN if there is none.
    pub velocity: [f64; 3],
    pub mass: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Space(Domain<3>);

impl Space {
    /// The way from one point to the nearest image of another.
    #[inline]
    pub fn offset(&self, from: [f64; 3], to: [f64; 3]) -> [f64; 3] {
        from_fn(
            |axis| match (to[axis] - from[axis], self.0.periods()[axis]) {
                (offset, Some(period)) if offset.abs() > 0.5 * period => {
                    offset - period * (offset / period).round()
                }
                (offset, _) => offset,
            },
        )
    }

    /// The image in the box of `from + offset`.
    pub fn moved(&self, from: [f64; 3], offset: [f64; 3]) -> [f64; 3] {
        self.0.wrap(from_fn(|axis| from[axis] + offset[axis]))
    }

    pub fn shortest_period(&self) -> f64 {
        self.0
            .periods()
            .into_iter()
            .flatten()
            .fold(f64::INFINITY, f64::min)
    }
}

impl<'a> Matter<'a> {
    /// A position outside a periodic box stands for its image. Collective.
    ///
    /// # Errors
    /// If the box makes no sense, the lengths differ, a number is not finite, or a mass negative.
    pub fn new(
        comm: &Comm,
        brick: Brick<3>,
        positions: &'a [[f64; 3]],
        masses: &'a [f64],
    ) -> Result<Self, Error> {
        let connectivity = brick.build()?;
        let matter = Self {
            comm: comm.clone(),
            space: Space(*Locator::new(&connectivity).domain()),
            connectivity,
            size: brick.size(),
            offsets: Offsets::gather(comm, positions.len()),
            positions,
            masses,
            velocities: None,
        };
        matter.check("position", positions, |position| {
            position.iter().all(|x| x.is_finite())
        })?;
        matter.check("mass", masses, |mass| (0.0..f64::INFINITY).contains(mass))?;
        Ok(matter)
    }

    /// Adds the peculiar velocities. All ranks must do so, or none. Collective.
    ///
    /// # Errors
    /// If there is not one for each particle, or one is not finite.
    pub fn with_velocities(self, velocities: &'a [[f64; 3]]) -> Result<Self, Error> {
        self.check("velocity", velocities, |velocity| {
            velocity.iter().all(|x| x.is_finite())
        })?;
        Ok(Self {
            velocities: Some(velocities),
            ..self
        })
    }

    /// The number of particles on all ranks.
    pub fn global_len(&self) -> u64 {
        self.offsets.total()
    }

    /// The cube root of the box's volume per particle.
    pub fn mean_spacing(&self) -> f64 {
        (self.volume() / self.global_len().max(1) as f64).cbrt()
    }

    pub(crate) fn volume(&self) -> f64 {
        self.size.iter().product()
    }

    /// Fails unless there is one sound entry per particle. Collective.
    pub(crate) fn check<T: std::fmt::Debug>(
        &self,
        name: &str,
        entries: &[T],
        is_sound: impl Fn(&T) -> bool,
    ) -> Result<(), Error> {
        let (rank, particles) = (self.comm.rank(), self.positions.len());
        let verdict = match entries.iter().position(|entry| !is_sound(entry)) {
            _ if entries.len() != particles => Err(format!(
                "rank {rank} has {particles} particles, and a {name} for {}",
                entries.len()
            )),
            Some(place) => Err(format!(
                "particle {} has the {name} {:?}",
                self.index(place),
                entries[place]
            )),
            None => Ok(()),
        };
        self.comm.agree(verdict).map_err(Error::Input)
    }

    fn index(&self, place: usize) -> u64 {
        self.offsets.range(self.comm.rank()).start + place as u64
    }

    pub(crate) fn member(&self, place: usize, halo: u64) -> Member {
        let velocity = self
            .velocities
            .map_or([f64::NAN; 3], |velocities| velocities[place]);
        Member {
            halo,
            index: self.index(place),
            position: self.positions[place],
            velocity,
            mass: self.masses[place],
        }
    }

    /// Collective.
    pub(crate) fn cloud(&self) -> Result<Cloud<3>, Error> {
        Ok(Cloud::new(
            &self.comm,
            self.connectivity.clone(),
            self.positions,
        )?)
    }
}

/// Haloes are dealt out in turn, which evens out their sizes.
pub(crate) fn worker(comm: &Comm, halo: u64) -> usize {
    (halo % comm.size() as u64) as usize
}

/// Takes members to their haloes' workers, and sorts them by halo and input order. Collective.
pub(crate) fn to_workers(comm: &Comm, members: impl Iterator<Item = Member>) -> Vec<Member> {
    let mut lists = std::collections::BTreeMap::<usize, Vec<Member>>::new();
    members.for_each(|member| {
        lists
            .entry(worker(comm, member.halo))
            .or_default()
            .push(member)
    });
    let mut lists = comm
        .sparse_exchange(lists)
        .into_iter()
        .map(|(_, list)| list);
    let mut members = lists.next().unwrap_or_default();
    lists.for_each(|list| members.extend(list));
    members.sort_unstable_by_key(|member| (member.halo, member.index));
    members
}

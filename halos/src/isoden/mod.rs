//! IsoDen (Pfitzner, Salmon and Sterling 1997), in its parallel form.
//!
//! Particles follow their densest links to *patches*, as PHEW's cells do. The densest particle that
//! links two patches is an overlap. Rank 0 builds the tree of haloes from those alone, and each
//! particle then climbs that tree as far as its own density.

mod binding;
mod composites;
mod patches;
mod tree;

use std::f64::consts::PI;

use bytemuck::{Pod, Zeroable};

use patches::Patches;
use tree::{Graph, Judge};

use crate::error::require;
use crate::{Error, Gravity, Halo, Matter};

/// The least radius of a kernel, in boxes, so that particles in one place stay finite.
const LEAST_RADIUS: f64 = 1e-9;
const MOST_NEIGHBORS: usize = 10_000;

/// A particle's turn: by falling density, and then in input order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(C)]
struct Turn([u64; 2]);

impl Turn {
    /// After all particles.
    const END: Self = Self([u64::MAX; 2]);

    fn new(density: f64, index: u64) -> Self {
        Self([!(density + 0.0).to_bits(), index])
    }

    fn density(self) -> f64 {
        f64::from_bits(!self.0[0])
    }
}

/// The settings of IsoDen, which finds haloes within contours of density, and how they nest.
///
/// ```
/// # use octoforest::{Brick, Comm};
/// # use octoforest_halos::{IsoDen, Matter};
/// let blob = |x: f64| (1..100).map(f64::from).map(move |n| [x, 0.5, 0.5 + 2e-5 * n * n]);
/// let (positions, masses) = (Vec::from_iter(blob(0.2).chain(blob(0.8))), [1.0; 198]);
/// let matter = Matter::new(&Comm::solo(), Brick::trees([1; 3]), &positions, &masses)?;
/// assert_eq!(IsoDen::new().run(&matter)?.branches().len(), 2);
/// # Ok::<(), octoforest_halos::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct IsoDen {
    kernel: usize,
    links: usize,
    test: Test,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Test {
    Significance(f64),
    Evaporation(Gravity),
}

/// A halo's place in the tree. A *simple* halo starts at a peak, and a *composite* one at the
/// overlap of its children.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
#[non_exhaustive]
pub struct Branch {
    /// Haloes count from 1, in the order in which they start.
    pub id: u64,
    /// The composite halo that it is a child of, or 0.
    pub parent: u64,
    /// The simple halo with its highest peak, which may be itself.
    pub main: u64,
    /// The position of its densest particle.
    pub peak_position: [f64; 3],
    /// The density of that.
    pub peak: f64,
    /// The density at which it ends: that of its parent's overlap, or else its own lowest.
    pub base: f64,
    start: Turn,
}

/// What IsoDen finds.
#[derive(Clone, Debug)]
pub struct Hierarchy {
    labels: Vec<u64>,
    densities: Vec<f64>,
    branches: Vec<Branch>,
}

impl Default for IsoDen {
    fn default() -> Self {
        Self {
            kernel: 24,
            links: 12,
            test: Test::Significance(3.0),
        }
    }
}

impl IsoDen {
    /// With a kernel of 24, 12 links, and a significance of 3.
    pub fn new() -> Self {
        Self::default()
    }

    /// A particle's density is the mass of so many nearest others, over the volume of the sphere
    /// that just holds them.
    pub fn kernel(self, kernel: usize) -> Self {
        Self { kernel, ..self }
    }

    /// A particle links to so many nearest others.
    pub fn links(self, links: usize) -> Self {
        Self { links, ..self }
    }

    /// A halo is genuine if `peak > overlap * (1 + significance / sqrt(kernel))`.
    pub fn significance(self, significance: f64) -> Self {
        Self {
            test: Test::Significance(significance),
            ..self
        }
    }

    /// In place of the significance: a halo is genuine if at least 10 of its particles are bound.
    pub fn evaporate(self, gravity: Gravity) -> Self {
        Self {
            test: Test::Evaporation(gravity),
            ..self
        }
    }

    /// Checks the settings, so that a mistake shows before any data is read.
    ///
    /// # Errors
    /// If one is out of range.
    pub fn check(&self) -> Result<(), Error> {
        for (name, count) in [("kernel", self.kernel), ("number of links", self.links)] {
            require(
                name,
                count as f64,
                (1..=MOST_NEIGHBORS).contains(&count),
                &format!("from 1 to {MOST_NEIGHBORS}"),
            )?;
        }
        match self.test {
            Test::Significance(n) => require("significance", n, n >= 0.0, "finite and at least 0"),
            Test::Evaporation(gravity) => gravity.check(),
        }
    }

    /// Finds the haloes. Collective.
    ///
    /// # Errors
    /// If a setting makes no sense, there are no more particles than the kernel, or evaporation
    /// has no velocities.
    pub fn run(&self, matter: &Matter<'_>) -> Result<Hierarchy, Error> {
        self.run_with(matter, || {})
    }

    /// [`run`](Self::run), with a call as soon as the densities are known. Collective.
    ///
    /// # Errors
    /// As `run`.
    #[doc(hidden)]
    pub fn run_with(
        &self,
        matter: &Matter<'_>,
        after_densities: impl FnOnce(),
    ) -> Result<Hierarchy, Error> {
        self.check()?;
        let particles = matter.global_len();
        require(
            "kernel",
            self.kernel as f64,
            (self.kernel as u64) < particles,
            &format!("less than the number of particles, {particles}"),
        )?;
        if let (Test::Evaporation(_), None) = (self.test, matter.velocities) {
            return Err(Error::NoVelocities);
        }
        let mut cloud = matter.cloud()?;
        let nearest = cloud.nearest(self.kernel.max(self.links))?;
        let mut densities = self.densities(matter, &nearest);
        after_densities();

        nearest.extend(&mut densities);
        let patches = Patches::new(&nearest, self.links, &densities);
        let (cloud, graph) = (nearest.cloud(), Graph::gather(&patches));
        let (owners, branches) = match self.test {
            Test::Significance(n) => {
                graph.build(&mut Judge::Contrast(1.0 + n / (self.kernel as f64).sqrt()))
            }
            Test::Evaporation(gravity) => binding::build(matter, gravity, &patches, &graph),
        };
        let (owners, branches) = (graph.tell(&owners), matter.comm.broadcast(0, branches));
        let label = |slot: usize| climb(&branches, owners[patches.of(slot)], patches.turn(slot));
        Ok(Hierarchy {
            labels: cloud.carry_back(label),
            densities: cloud.carry_back(|slot| densities[slot]),
            branches,
        })
    }

    /// By slot. Collective.
    fn densities(
        &self,
        matter: &Matter<'_>,
        nearest: &octoforest_particles::Nearest<'_, 3>,
    ) -> Vec<f64> {
        let (mut masses, mut densities) = (
            nearest.cloud().carry(|place| matter.masses[place]),
            Vec::with_capacity(nearest.cloud().len()),
        );
        let least = LEAST_RADIUS * matter.size.into_iter().fold(0.0, f64::max);
        nearest.extend(&mut masses);
        nearest.for_each(self.kernel, |_, found| {
            let radius = found[self.kernel - 1].square.sqrt().max(least);
            densities.push(
                found
                    .iter()
                    .map(|neighbor| masses[neighbor.slot])
                    .sum::<f64>()
                    / (4.0 / 3.0 * PI * (radius * radius * radius)),
            );
        });
        densities
    }
}

/// From the halo that a particle's patch ends up in, to the one that was there at its turn.
fn climb(branches: &[Branch], mut id: u64, turn: Turn) -> u64 {
    let branch = |id: u64| branches.get(id.checked_sub(1)? as usize);
    while let Some(parent) = branch(id)
        .and_then(|own| branch(own.parent))
        .filter(|parent| parent.start <= turn)
    {
        id = parent.id;
    }
    id
}

impl Hierarchy {
    /// For each of this rank's particles, the halo that it joined, or 0 for noise.
    pub fn labels(&self) -> &[u64] {
        &self.labels
    }

    /// The density at each of this rank's particles.
    pub fn densities(&self) -> &[f64] {
        &self.densities
    }

    /// All haloes by id, on every rank.
    pub fn branches(&self) -> &[Branch] {
        &self.branches
    }

    /// The measures of all haloes on rank 0, and of none elsewhere. `matter` must be what they were
    /// found in. Collective.
    ///
    /// `members` and `mass` are a halo's own. The centre and the motion of a composite halo take in
    /// its children too. It has no bound mass, and its other measures are those of its main halo.
    ///
    /// # Errors
    /// As [`Survey::run`](crate::Survey::run).
    pub fn measure(&self, matter: &Matter<'_>, survey: &crate::Survey) -> Result<Vec<Halo>, Error> {
        composites::measure(self, matter, survey)
    }
}

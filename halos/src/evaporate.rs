//! Unbinding: taking out the particle of highest energy, until all that are left are bound.

use std::array::from_fn;

use crate::error::require;
use crate::halo::norm_squared;
use crate::matter::{Member, Space};
use crate::potential::{Sources, by_tree, direct, inverse_distance};
use crate::{Error, profile};

/// Fewer bound particles than this count as none.
const FEWEST_BOUND: usize = 10;
/// Up to here, particles go one by one, with exact potentials.
const MOST_EXACT: usize = 1024;
/// Above that, at most one in so many goes before the mean velocity is renewed.
const STEPS: usize = 32;

/// What energies take, in the particles' own units of position, mass and velocity.
///
/// A particle's energy is `|v - mean v + H (x - mean x)|^2 / 2 - G sum(m / r)`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Gravity {
    pub(crate) constant: f64,
    hubble: f64,
    softening: f64,
}

#[derive(Clone, Copy)]
struct Body {
    place: usize,
    position: [f64; 3],
    /// With the Hubble flow.
    velocity: [f64; 3],
    mass: f64,
    potential: f64,
}

fn mean_velocity(bodies: &[Body]) -> [f64; 3] {
    let add = |(momentum, mass): ([f64; 3], f64), body: &Body| {
        (
            from_fn(|axis| momentum[axis] + body.mass * body.velocity[axis]),
            mass + body.mass,
        )
    };
    let (momentum, mass) = bodies.iter().fold(([0.0; 3], 0.0), add);
    momentum.map(|x| if mass > 0.0 { x / mass } else { 0.0 })
}

impl Gravity {
    /// With the constant `G`, and neither expansion nor softening. For comoving positions, the
    /// scale factor belongs into `G` and into `H`.
    pub fn new(constant: f64) -> Self {
        Self {
            constant,
            hubble: 0.0,
            softening: 0.0,
        }
    }

    /// Adds the Hubble flow: so much velocity per unit of distance.
    pub fn hubble(self, hubble: f64) -> Self {
        Self { hubble, ..self }
    }

    /// Replaces `r` by `sqrt(r^2 + length^2)`. Without it, particles in one place do not bind
    /// each other.
    pub fn softening(self, length: f64) -> Self {
        Self {
            softening: length,
            ..self
        }
    }

    /// Checks the settings, so that a mistake shows before any data is read.
    ///
    /// # Errors
    /// If one is not finite, or out of range.
    pub fn check(&self) -> Result<(), Error> {
        require(
            "gravitational constant",
            self.constant,
            self.constant > 0.0,
            "positive and finite",
        )?;
        require("Hubble rate", self.hubble, true, "finite")?;
        require(
            "softening",
            self.softening,
            self.softening >= 0.0,
            "finite and at least 0",
        )
    }

    /// Whether each member is bound.
    pub(crate) fn bound(&self, space: &Space, members: &[Member]) -> Vec<bool> {
        let mut is_bound = vec![false; members.len()];
        if members.len() >= FEWEST_BOUND {
            let peak = profile::peak(space, members);
            let body = |(place, member): (usize, &Member)| {
                let position = space.offset(peak, member.position);
                Body {
                    place,
                    position,
                    velocity: from_fn(|axis| member.velocity[axis] + self.hubble * position[axis]),
                    mass: member.mass,
                    potential: 0.0,
                }
            };
            let mut bodies = Vec::from_iter(members.iter().enumerate().map(body));
            self.evaporate_in_bulk(&mut bodies);
            if bodies.len() <= MOST_EXACT {
                self.evaporate_singly(&mut bodies);
            }
            bodies
                .iter()
                .for_each(|body| is_bound[body.place] = bodies.len() >= FEWEST_BOUND);
        }
        is_bound
    }

    #[inline]
    fn energy(&self, body: &Body, mean: [f64; 3]) -> f64 {
        0.5 * norm_squared(from_fn(|axis| body.velocity[axis] - mean[axis]))
            - self.constant * body.potential
    }

    /// What a body's own mass adds to a sum over all.
    fn own_potential(&self, body: &Body) -> f64 {
        body.mass * inverse_distance([0.0; 3], [0.0; 3], self.softening)
    }

    fn evaporate_singly(&self, bodies: &mut Vec<Body>) {
        let mut sources = Sources::default();
        bodies
            .iter()
            .for_each(|body| sources.push(body.position, body.mass));
        sources.pad();
        bodies.iter_mut().for_each(|body| {
            body.potential =
                direct(&sources, body.position, self.softening) - self.own_potential(body)
        });
        while bodies.len() >= FEWEST_BOUND {
            let mean = mean_velocity(bodies);
            let energies = bodies
                .iter()
                .map(|body| self.energy(body, mean))
                .enumerate();
            let (worst, energy) = energies.fold((0, f64::NEG_INFINITY), |worst, next| {
                if next.1 > worst.1 { next } else { worst }
            });
            if energy < 0.0 {
                return;
            }
            let gone = bodies.remove(worst);
            bodies.iter_mut().for_each(|body| {
                body.potential -=
                    gone.mass * inverse_distance(body.position, gone.position, self.softening)
            });
        }
    }

    /// Ends when all are bound, or few enough are left to go on one by one.
    fn evaporate_in_bulk(&self, bodies: &mut Vec<Body>) {
        let potentials = |sources: &[Body], targets: &[Body]| {
            let masses = Vec::from_iter(sources.iter().map(|body| body.mass));
            by_tree(
                sources.iter().map(|body| body.position),
                &masses,
                targets.iter().map(|body| body.position),
                self.softening,
            )
        };
        let (mut gone, mut when_renewed) = (Vec::new(), usize::MAX);
        while bodies.len() > MOST_EXACT {
            // Taking away what has gone is cheaper, but must not become the greater part.
            if bodies.len() < when_renewed / 2 {
                when_renewed = bodies.len();
                potentials(bodies, bodies)
                    .into_iter()
                    .zip(&mut *bodies)
                    .for_each(|(all, body)| body.potential = all - self.own_potential(body));
            } else {
                potentials(&gone, bodies)
                    .into_iter()
                    .zip(&mut *bodies)
                    .for_each(|(lost, body)| body.potential -= lost);
            }
            gone.clear();
            // Meanwhile the potential is too deep, so it keeps too many, never too few.
            while bodies.len() > MOST_EXACT && self.remove_worst(bodies, &mut gone) {}
            if gone.is_empty() {
                return;
            }
        }
    }

    /// Returns whether any was not bound.
    fn remove_worst(&self, bodies: &mut Vec<Body>, gone: &mut Vec<Body>) -> bool {
        let (mean, most) = (mean_velocity(bodies), bodies.len() / STEPS);
        let mut unbound = Vec::from_iter(
            bodies
                .iter()
                .map(|body| self.energy(body, mean))
                .filter(|&energy| energy >= 0.0),
        );
        let limit = if unbound.len() > most {
            *unbound
                .select_nth_unstable_by(most, |a, b| b.total_cmp(a))
                .1
        } else {
            0.0
        };
        gone.extend(bodies.extract_if(.., |body| self.energy(body, mean) >= limit));
        !unbound.is_empty()
    }
}

//! What is measured of a halo.

use std::array::from_fn;

use bytemuck::{Pod, Zeroable};

use crate::matter::Space;

/// The measures of a halo, in the units of its particles. Those that the input does not allow
/// are NaN. After unbinding, all but `members` and `mass` are of the bound particles, if any are.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
#[non_exhaustive]
pub struct Halo {
    /// Its label.
    pub id: u64,
    /// The particles with that label, before any unbinding.
    pub members: u64,
    /// Their mass.
    pub mass: f64,
    /// The particles that are bound to it, with any from its children. 0 without unbinding.
    pub bound_members: u64,
    /// Their mass.
    pub bound_mass: f64,
    /// Where it is densest.
    pub peak_position: [f64; 3],
    /// The centre of mass, with each particle at its image nearest to the peak.
    pub center: [f64; 3],
    /// The mean velocity, by mass.
    pub velocity: [f64; 3],
    /// The root-mean-square speed about that.
    pub dispersion: f64,
    /// The mass of all particles, members or not, within `r200` of the peak.
    pub m200: f64,
    /// The radius within which they are 200 times as dense as the box.
    pub r200: f64,
    /// The greatest circular velocity about the peak, from the members alone.
    pub vmax: f64,
}

impl Halo {
    pub(crate) fn empty(id: u64) -> Self {
        let (none, nowhere) = (f64::NAN, [f64::NAN; 3]);
        Self {
            id,
            bound_mass: none,
            peak_position: nowhere,
            center: nowhere,
            velocity: nowhere,
            dispersion: none,
            m200: none,
            r200: none,
            vmax: none,
            ..Self::zeroed()
        }
    }
}

/// The measures that follow from those of the parts.
#[derive(Clone, Copy, Default)]
pub(crate) struct Bulk {
    pub mass: f64,
    pub center: [f64; 3],
    pub velocity: [f64; 3],
    pub dispersion: f64,
}

pub(crate) fn norm_squared(vector: [f64; 3]) -> f64 {
    vector[0] * vector[0] + vector[1] * vector[1] + vector[2] * vector[2]
}

impl Bulk {
    /// Of parts near `origin`, which may be single particles. They are added in the order given.
    pub fn of(space: &Space, origin: [f64; 3], parts: impl Iterator<Item = Self> + Clone) -> Self {
        let parts = parts.filter(|part| part.mass > 0.0);
        let (mut mass, mut moment, mut momentum) = (0.0, [0.0; 3], [0.0; 3]);
        for part in parts.clone() {
            let offset = space.offset(origin, part.center);
            mass += part.mass;
            moment = from_fn(|axis| moment[axis] + part.mass * offset[axis]);
            momentum = from_fn(|axis| momentum[axis] + part.mass * part.velocity[axis]);
        }
        let velocity = momentum.map(|x| x / mass);
        let spread = |part: Self| {
            part.mass
                * (part.dispersion.powi(2)
                    + norm_squared(from_fn(|axis| part.velocity[axis] - velocity[axis])))
        };
        Self {
            mass,
            center: space.moved(origin, moment.map(|x| x / mass)),
            velocity,
            dispersion: (parts.map(spread).sum::<f64>() / mass).sqrt(),
        }
    }

    pub fn describe(self, halo: &mut Halo) {
        (halo.center, halo.velocity, halo.dispersion) =
            (self.center, self.velocity, self.dispersion);
    }
}

//! What takes all members of a halo in one place: its peak, and its rotation curve.

use std::array::from_fn;

use crate::halo::{Bulk, norm_squared};
use crate::matter::{Member, Space};
use crate::{Gravity, Halo};

/// The sphere shrinks by this factor in each step, until so few particles would be left.
const SHRINKING: f64 = 0.85;
const FEWEST_IN_SPHERE: usize = 16;
/// Closer in, the circular velocity is mostly noise.
const FEWEST_IN_ORBIT: usize = 10;

/// The centre of mass of ever smaller spheres. There must be a member.
pub(crate) fn peak(space: &Space, members: &[Member]) -> [f64; 3] {
    let origin = members[0].position;
    let mut inside = Vec::from_iter(
        members
            .iter()
            .map(|member| (space.offset(origin, member.position), member.mass)),
    );
    let mut center = [0.0; 3];
    loop {
        let (moment, mass) = inside.iter().fold(
            ([0.0; 3], 0.0),
            |(moment, total): ([f64; 3], f64), (x, mass)| {
                (from_fn(|axis| moment[axis] + mass * x[axis]), total + mass)
            },
        );
        if mass > 0.0 {
            center = moment.map(|x| x / mass);
        }
        let square = |x: [f64; 3]| norm_squared(from_fn(|axis| x[axis] - center[axis]));
        let limit = SHRINKING
            * SHRINKING
            * inside
                .iter()
                .map(|entry| square(entry.0))
                .fold(0.0, f64::max);
        inside.retain(|entry| square(entry.0) < limit);
        if inside.len() < FEWEST_IN_SPHERE {
            return space.moved(origin, center);
        }
    }
}

fn greatest_circular_velocity(
    space: &Space,
    members: &[Member],
    peak: [f64; 3],
    constant: f64,
) -> f64 {
    let mut shells = Vec::from_iter(members.iter().map(|member| {
        (
            norm_squared(space.offset(peak, member.position)),
            member.mass,
        )
    }));
    shells.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut mass, mut greatest) = (0.0, f64::NAN);
    for (count, &(square, more)) in (1..).zip(&shells) {
        mass += more;
        if square > 0.0 && count >= FEWEST_IN_ORBIT.min(shells.len()) {
            greatest = greatest.max(mass / square.sqrt());
        }
    }
    (constant * greatest).sqrt()
}

/// Fills in all that the members alone tell, but for their number and mass.
pub(crate) fn describe(
    halo: &mut Halo,
    space: &Space,
    members: &[Member],
    gravity: Option<Gravity>,
) {
    if members.is_empty() {
        return;
    }
    halo.peak_position = peak(space, members);
    let parts = members.iter().map(|member| Bulk {
        mass: member.mass,
        center: member.position,
        velocity: member.velocity,
        dispersion: 0.0,
    });
    Bulk::of(space, halo.peak_position, parts).describe(halo);
    halo.vmax = gravity.map_or(f64::NAN, |gravity| {
        greatest_circular_velocity(space, members, halo.peak_position, gravity.constant)
    });
}

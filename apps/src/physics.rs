//! From what a file and the flags say about units, to gravity in the file's own.

use std::path::Path;

use octoforest::RunError;
use octoforest_formats::{Cosmology, Snapshot, Unit, Units};
use octoforest_halos::Gravity;

use crate::cli;
use crate::failure::Usage;

/// In cm^3 / (g s^2).
const GRAVITATIONAL_CONSTANT: f64 = 6.6743e-8;
/// 100 km/s/Mpc, in 1/s.
const HUBBLE_UNIT: f64 = 1e7 / 3.085_677_581_491_367e24;

pub struct Physics {
    /// `None` if neither the file nor the flags tell.
    pub gravity: Option<Gravity>,
    pub units: Units,
    pub note: Option<String>,
}

/// In 1/s.
fn hubble_rate(cosmology: Cosmology) -> f64 {
    let Cosmology {
        scale_factor: a,
        h,
        omega_matter: matter,
        omega_lambda: lambda,
        ..
    } = cosmology;
    h * HUBBLE_UNIT * (matter / (a * a * a) + (1.0 - matter - lambda) / (a * a) + lambda).sqrt()
}

/// The length, the mass and the velocity, if all are in cgs.
fn cgs(units: &Units) -> Option<[f64; 3]> {
    let factor = |unit: &Option<Unit>, name: &str| {
        unit.as_ref()
            .filter(|unit| unit.name == name)
            .map(|unit| unit.factor)
    };
    Some([
        factor(&units.length, "cm")?,
        factor(&units.value, "g")?,
        factor(&units.velocity, "cm/s")?,
    ])
}

impl Physics {
    pub fn new(snapshot: &Snapshot, flags: &cli::Physics) -> Result<Self, RunError> {
        let cosmology = flags
            .cosmology
            .map_or(snapshot.cosmology(), |given| given.0);
        let units = flags.units.map_or(snapshot.units().clone(), |units| {
            Units::of_gadget(units, cosmology.map_or(1.0, |c| c.h), cosmology)
        });
        let from_units = |[length, mass, velocity]: [f64; 3]| {
            let hubble =
                cosmology.map_or(0.0, |cosmology| hubble_rate(cosmology) * length / velocity);
            (
                GRAVITATIONAL_CONSTANT * mass / length / (velocity * velocity),
                hubble,
            )
        };
        let constants = flags
            .gravity
            .map(|constant| (constant, 0.0))
            .or(cgs(&units).map(from_units));
        let gravity = constants.map(|(constant, hubble)| {
            Gravity::new(constant)
                .hubble(hubble)
                .softening(flags.softening.unwrap_or(0.0))
        });
        gravity.as_ref().map_or(Ok(()), Gravity::check)?;
        let describe = |(constant, hubble): (f64, f64)| match hubble {
            0.0 => format!("in its own units, G is {constant:.6e}, and there is no Hubble flow"),
            _ => format!("in its own units, G is {constant:.6e}, and the Hubble rate {hubble:.6e}"),
        };
        Ok(Self {
            gravity,
            units,
            note: constants.map(describe),
        })
    }

    /// Fails unless there is all that `flag` needs to unbind.
    pub fn for_unbinding(
        &self,
        snapshot: &Snapshot,
        path: &Path,
        flag: &str,
    ) -> Result<Gravity, Usage> {
        let path = path.display();
        if !snapshot.has_velocities() {
            return Err(Usage(format!(
                "{flag} needs velocities, and {path} has none; a table would have the columns vx, vy and vz"
            )));
        }
        self.gravity.ok_or_else(|| {
            Usage(format!("{flag} needs units, and {path} does not state them; add --units gadget for kpc, 1e10 suns and km/s, or --units L,M,V in cgs, or --gravity G"))
        })
    }
}

pub fn require_3d(snapshot: &Snapshot, path: &Path) -> Result<(), Usage> {
    match snapshot.dimension() {
        3 => Ok(()),
        _ => Err(Usage(format!(
            "{} has particles in 2D, and haloes need x, y and z",
            path.display()
        ))),
    }
}

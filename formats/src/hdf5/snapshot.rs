//! The snapshots of Gadget, AREPO, SWIFT and their kin. The datasets count, not the header.

use super::File;
use crate::snapshot::{Header, Mass, Part, Segment, Storage};
use crate::{Cosmology, Error, Units};

/// Where Gadget and AREPO keep their settings.
const SETTINGS: [&str; 2] = ["Header", "Parameters"];

/// The type, if this is the name of its positions.
fn type_of(dataset: &str) -> Option<u8> {
    dataset
        .strip_prefix("PartType")?
        .strip_suffix("/Coordinates")?
        .parse()
        .ok()
}

impl File {
    /// One of several files may have a header and no particles.
    pub(super) fn is_snapshot(&self) -> bool {
        self.dataset_names()
            .iter()
            .any(|name| type_of(name).is_some())
            || !self.numbers("Header", "NumPart_ThisFile").is_empty()
    }

    pub(super) fn part(&self) -> Result<Part, Error> {
        let names = self.dataset_names();
        if let Some(name) = names.iter().find(|name| name.ends_with("/IntCoordinates")) {
            return Err(Error::invalid(
                &self.path,
                format!(
                    "{name} holds integers, which cannot be read as positions; write Coordinates"
                ),
            ));
        }
        let mut types =
            Vec::from_iter(names.iter().filter_map(|name| Some((type_of(name)?, name))));
        types.sort();
        let segments = types
            .into_iter()
            .filter_map(|(kind, name)| self.segment(kind, name, &names).transpose());
        let (low, high) = (
            self.numbers("Header", "NumPart_Total"),
            self.numbers("Header", "NumPart_Total_HighWord"),
        );
        // Some codes give the high word beside a total that has it already.
        let total =
            |kind: usize| low[kind] as u64 | (high.get(kind).copied().unwrap_or(0.0) as u64) << 32;
        Ok(Part {
            header: self.header(),
            segments: segments.collect::<Result<_, _>>()?,
            files: self
                .number(&["Header"], "NumFilesPerSnapshot")
                .unwrap_or(1.0) as u32 as usize,
            totals: (0..low.len()).map(total).collect(),
            time: self.number(&["Header"], "Time").unwrap_or(0.0),
        })
    }

    fn segment(
        &self,
        kind: u8,
        position: &str,
        names: &[String],
    ) -> Result<Option<Segment>, Error> {
        let wrong = |name: &str, shape: &[usize], expected| {
            Error::invalid(
                &self.path,
                format!("{name} has the shape {shape:?}, where it should have {expected}"),
            )
        };
        let rows = match self.dataset(position)?.shape[..] {
            [0, ..] => return Ok(None),
            [rows, 3] => rows,
            ref shape => return Err(wrong(position, shape, "3 columns".to_owned())),
        };
        let find = |choices: &[&str], shape: &[usize]| {
            let mut choices = choices
                .iter()
                .map(|name| position.replace("Coordinates", name));
            let Some(name) = choices.find(|name| names.contains(name)) else {
                return Ok(None);
            };
            let found = self.dataset(&name)?.shape;
            if found == shape {
                Ok(Some(name))
            } else {
                Err(wrong(&name, &found, format!("{shape:?}")))
            }
        };
        let velocity = find(&["Velocities", "Velocity"], &[rows, 3])?;
        let stored = find(&["Masses", "Mass", "DynamicalMasses"], &[rows])?;
        let mass = match self.numbers("Header", "MassTable").get(usize::from(kind)) {
            _ if stored.is_some() => Mass::Stored,
            Some(&mass) if mass != 0.0 => Mass::Each(mass),
            _ => Mass::Unknown,
        };
        let storage = Storage::Hdf5 {
            position: position.to_owned(),
            velocity,
            mass: stored,
        };
        Ok(Some(Segment {
            path: self.path.clone(),
            rows: rows as u64,
            counts: vec![(kind, rows as u64)],
            mass,
            storage,
        }))
    }

    fn header(&self) -> Header {
        let (units, cosmology) = self.swift_units().unwrap_or_else(|| self.gadget_units());
        let fact = |name: &str| {
            Some((
                name.to_lowercase(),
                format!("{:?}", self.number(&["Header"], name)?),
            ))
        };
        let periodic = self
            .number(&["Parameters", "RuntimePars"], "PeriodicBoundariesOn")
            .or(self.number(&["Parameters"], "InitialConditions:periodic"));
        Header {
            format: "HDF5 snapshot".to_owned(),
            dimension: if self.number(&["Header"], "Dimension") == Some(2.0) {
                2
            } else {
                3
            },
            box_size: self.box_size(),
            walls: [false; 3],
            units,
            cosmology,
            facts: ["Time", "Redshift"].into_iter().filter_map(fact).collect(),
            notes: Vec::from_iter(
                (periodic == Some(0.0)).then(|| "it says that its run was not periodic".to_owned()),
            ),
        }
    }

    /// AREPO stretches the box by factors, and Gadget-4 shrinks it by powers of two.
    fn box_size(&self) -> Option<[f64; 3]> {
        let setting = |name: String| self.number(&["Config"], &name);
        let stretch = |axis: char| {
            setting(format!("LONG_{axis}"))
                .or(setting(format!("LONG_{axis}_BITS")).map(|bits| (-bits).exp2()))
        };
        let size = match self.numbers("Header", "BoxSize")[..] {
            [length] => ['X', 'Y', 'Z'].map(|axis| length * stretch(axis).unwrap_or(1.0)),
            [x, y] => [x, y, x],
            [x, y, z] => [x, y, z],
            _ => return None,
        };
        size.iter()
            .all(|&length| length > 0.0 && length.is_finite())
            .then_some(size)
    }

    /// SWIFT has no factors of `h`, and its velocities are peculiar.
    fn swift_units(&self) -> Option<(Units, Option<Cosmology>)> {
        let names = [
            "length in cgs (U_L)",
            "mass in cgs (U_M)",
            "time in cgs (U_t)",
        ];
        let [length, mass, time] =
            names.map(|name| self.number(&["Units"], &format!("Unit {name}")));
        let get = |name| self.number(&["Cosmology"], name);
        let matter = get("Omega_m").or(get("Omega_cdm")
            .zip(get("Omega_b"))
            .map(|(dark, baryons)| dark + baryons));
        let cosmology = || {
            Cosmology::new(
                get("Scale-factor")?,
                get("h")?,
                matter?,
                get("Omega_lambda")?,
            )
        };
        let cosmology = cosmology().filter(|_| get("Cosmological run") != Some(0.0));
        let a = cosmology.map_or(1.0, |cosmology| cosmology.scale_factor);
        Some((
            Units::of_particles([length? * a, mass?, length? / time?]),
            cosmology,
        ))
    }

    fn gadget_units(&self) -> (Units, Option<Cosmology>) {
        let get = |name| self.number(&SETTINGS, name);
        let cosmology = || {
            Cosmology::new(
                get("Time")?,
                get("HubbleParam")?,
                get("Omega0")?,
                get("OmegaLambda")?,
            )
        };
        let expands = |cosmology: &Cosmology| match get("ComovingIntegrationOn") {
            Some(switch) => switch != 0.0,
            None => get("Redshift")
                .is_some_and(|z| (cosmology.scale_factor * (1.0 + z) - 1.0).abs() < 1e-4),
        };
        let cosmology = cosmology().filter(expands);
        let h = get("HubbleParam").filter(|&h| h > 0.0).unwrap_or(1.0);
        let stated = [
            "UnitLength_in_cm",
            "UnitMass_in_g",
            "UnitVelocity_in_cm_per_s",
        ]
        .map(|name| get(name).unwrap_or(0.0));
        (Units::of_gadget(stated, h, cosmology), cosmology)
    }
}

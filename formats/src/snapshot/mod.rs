//! The particles of a file, or of the files of one snapshot.

mod files;
mod segment;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use octoforest::internal::populate;
use octoforest::{Comm, Offsets};
use serde::{Deserialize, Serialize};

pub(crate) use files::{Part, first_file, on_each, open_parts};
pub(crate) use segment::{Columns, Mass, Segment, Storage};

use crate::table::{Table, names};
use crate::{Cosmology, Error, Facts, Units};

/// Particles in the order of their files. Each rank reads an even share, and the shares follow
/// rank order.
///
/// ```
/// # use octoforest::Comm;
/// # use octoforest_formats::Input;
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("points.csv");
/// # std::fs::write(&path, "x,y,z,mass\n0,0,0,2\n1,1,1,3\n")?;
/// let snapshot = Input::open(&Comm::solo(), &path)?.particles()?;
/// let mut mass = 0.0;
/// snapshot.stream(|chunk| mass += chunk.masses.iter().sum::<f64>())?;
/// assert_eq!(mass, 5.0);
/// # Ok::<(), octoforest::RunError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Snapshot {
    comm: Comm,
    path: PathBuf,
    pub(crate) header: Arc<Header>,
    source: Source,
    /// The types that are read, if not all.
    chosen: Option<Vec<u8>>,
    wants_velocities: bool,
}

#[derive(Clone, Debug)]
enum Source {
    Segments(Arc<[Segment]>),
    Table(Arc<Table>, TableColumns),
}

#[derive(Clone, Debug)]
struct TableColumns {
    position: Vec<usize>,
    mass: Option<usize>,
    velocity: Option<Vec<usize>>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Header {
    pub format: String,
    pub dimension: usize,
    pub box_size: Option<[f64; 3]>,
    /// The axes that end at walls.
    pub walls: [bool; 3],
    pub units: Units,
    pub cosmology: Option<Cosmology>,
    pub facts: Facts,
    pub notes: Vec<String>,
}

/// Some particles, in the file's own units. In 2D, the third components are 0.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Chunk {
    /// All finite.
    pub positions: Vec<[f64; 3]>,
    /// All finite, and not negative. They are 1 if the file has none.
    pub masses: Vec<f64>,
    /// Empty unless they were [asked for](Snapshot::with_velocities), and the file has them.
    pub velocities: Vec<[f64; 3]>,
}

impl Chunk {
    fn resize(&mut self, len: usize, velocities: bool) {
        self.positions.resize(len, [0.0; 3]);
        self.masses.resize(len, 1.0);
        self.velocities
            .resize(if velocities { len } else { 0 }, [0.0; 3]);
    }

    /// The first particle from `start` on that makes no sense, counted from there, and why.
    fn check(&self, start: usize) -> Result<(), (usize, String)> {
        let vectors = |name: &str, list: &[[f64; 3]]| {
            let is_sound = list
                .as_flattened()
                .iter()
                .fold(true, |all, x| all & x.is_finite());
            let index = (!is_sound)
                .then(|| {
                    list.iter()
                        .position(|vector| vector.iter().any(|x| !x.is_finite()))
                })
                .flatten();
            index.map(|index| (index, format!("has the {name} {:?}", list[index])))
        };
        let masses = &self.masses[start..];
        let mass = masses
            .iter()
            .position(|mass| !(0.0..f64::INFINITY).contains(mass))
            .map(|index| (index, format!("has the mass {}", masses[index])));
        let mistakes = [
            vectors("position", &self.positions[start..]),
            mass,
            vectors("velocity", self.velocities.get(start..).unwrap_or_default()),
        ];
        mistakes
            .into_iter()
            .flatten()
            .min_by_key(|mistake| mistake.0)
            .map_or(Ok(()), Err)
    }
}

impl Snapshot {
    fn new(comm: &Comm, path: &Path, header: Header, source: Source) -> Result<Self, Error> {
        let snapshot = Self {
            comm: comm.clone(),
            path: path.to_owned(),
            header: Arc::new(header),
            source,
            chosen: None,
            wants_velocities: false,
        };
        match snapshot.global_len() {
            0 => Err(Error::invalid(path, "it holds no particles")),
            _ => Ok(snapshot),
        }
    }

    pub(crate) fn of_segments(
        comm: &Comm,
        path: &Path,
        mut header: Header,
        segments: Vec<Segment>,
    ) -> Result<Self, Error> {
        if segments
            .iter()
            .all(|segment| matches!(segment.mass, Mass::Unknown))
        {
            header
                .notes
                .push("it gives no masses, so each particle weighs 1".to_owned());
            header.units.value = None;
        }
        Self::new(comm, path, header, Source::Segments(segments.into()))
    }

    pub(crate) fn of_table(comm: &Comm, table: Table, notes: Vec<String>) -> Result<Self, Error> {
        let (position, mass) = (table.positions()?, table.find(&names::MASS)?);
        let velocity = names::velocity(&table.names, position.len());
        let header = Header {
            format: format!(
                "{} particle table",
                if table.is_text() { "CSV" } else { "NumPy" }
            ),
            dimension: position.len(),
            units: Units {
                length: table.unit(position[0]),
                velocity: velocity.as_ref().and_then(|columns| table.unit(columns[0])),
                value: mass.and_then(|column| table.unit(column)),
            },
            facts: vec![("columns".to_owned(), table.names.join(", "))],
            notes,
            ..Header::default()
        };
        Self::new(
            comm,
            &table.path.clone(),
            header,
            Source::Table(
                Arc::new(table),
                TableColumns {
                    position,
                    mass,
                    velocity,
                },
            ),
        )
    }

    /// 2 or 3.
    pub fn dimension(&self) -> usize {
        self.header.dimension
    }

    /// The lengths of the box, which begins at 0, if the file gives them.
    pub fn box_size(&self) -> Option<[f64; 3]> {
        self.header.box_size
    }

    /// The axes that the file says end at walls, and so are not periodic.
    pub fn walls(&self) -> [bool; 3] {
        self.header.walls
    }

    /// The units that the file states.
    pub fn units(&self) -> &Units {
        &self.header.units
    }

    /// The background, if the file says that it is comoving.
    pub fn cosmology(&self) -> Option<Cosmology> {
        self.header.cosmology
    }

    /// What had to be assumed, or is odd, for people to read.
    pub fn notes(&self) -> &[String] {
        &self.header.notes
    }

    /// Each type that is read, with its number of particles: Gadget's types, or RAMSES's families.
    /// A table has none.
    pub fn types(&self) -> Vec<(u8, u64)> {
        let mut counts = BTreeMap::new();
        for &(kind, count) in self
            .segments()
            .flat_map(|segment| &segment.counts)
            .filter(|entry| self.reads(entry.0))
        {
            *counts.entry(kind).or_insert(0) += count;
        }
        counts.into_iter().collect()
    }

    /// The number of particles that all ranks read.
    pub fn global_len(&self) -> u64 {
        match &self.source {
            Source::Table(table, _) => table.len,
            Source::Segments(_) => self.types().iter().map(|entry| entry.1).sum(),
        }
    }

    /// The places of this rank's share in input order. Where types are mixed within a file, this
    /// has to read it. Collective.
    ///
    /// # Errors
    /// As [`stream`](Self::stream).
    pub fn global_range(&self) -> Result<std::ops::Range<u64>, Error> {
        let (comm, mut count) = (&self.comm, 0);
        match &self.source {
            Source::Table(table, _) => count = table.own_len(comm),
            _ if self.segments().map(|segment| segment.rows).sum::<u64>() == self.global_len() => {
                count = Offsets::even(self.global_len(), comm.size()).count(comm.rank())
            }
            _ => self.stream(|chunk| count += chunk.positions.len())?,
        }
        Ok(Offsets::gather(comm, count).range(comm.rank()))
    }

    /// Whether all those have a velocity.
    pub fn has_velocities(&self) -> bool {
        match &self.source {
            Source::Table(_, columns) => columns.velocity.is_some(),
            Source::Segments(_) => self.segments().all(Segment::has_velocities),
        }
    }

    /// Reads the velocities too, if there are any.
    #[must_use]
    pub fn with_velocities(self) -> Self {
        Self {
            wants_velocities: true,
            ..self
        }
    }

    /// Reads these [types](Self::types) alone.
    ///
    /// # Errors
    /// If there is no particle of one of them.
    pub fn with_types(self, types: &[u8]) -> Result<Self, Error> {
        let present = Vec::from_iter(self.types().into_iter().map(|entry| entry.0));
        let cause = match types.iter().find(|kind| !present.contains(kind)) {
            _ if present.is_empty() => "its particles have no types".to_owned(),
            Some(kind) => {
                format!("it has no particles of type {kind}, only of the types {present:?}")
            }
            None if types.is_empty() => format!("choose at least one of the types {present:?}"),
            None => {
                return Ok(Self {
                    chosen: Some(types.to_vec()),
                    ..self
                });
            }
        };
        Err(Error::unsuitable(&self.path, cause))
    }

    /// Hands over this rank's share in chunks of bounded size. Collective.
    ///
    /// # Errors
    /// If a file is damaged, or a particle has a number that is not finite or a negative mass.
    pub fn stream(&self, mut each: impl FnMut(&Chunk)) -> Result<(), Error> {
        self.visit(&mut Chunk::default(), &mut |chunk| {
            each(chunk);
            chunk.resize(0, false);
        })
    }

    /// This rank's whole share. Collective.
    ///
    /// # Errors
    /// As [`stream`](Self::stream).
    pub fn read(&self) -> Result<Chunk, Error> {
        let (mut all, share) = (
            Chunk::default(),
            self.global_len() as usize / self.comm.size() + 1,
        );
        let room = [
            all.positions.try_reserve(share),
            all.masses.try_reserve(share),
            all.velocities
                .try_reserve(if self.reads_velocities() { share } else { 0 }),
        ];
        if self.comm.any(room.iter().any(Result::is_err)) {
            return Err(Error::unsuitable(
                &self.path,
                format!("its {} particles do not fit in memory", self.global_len()),
            ));
        }
        populate(all.positions.spare_capacity_mut());
        populate(all.masses.spare_capacity_mut());
        populate(all.velocities.spare_capacity_mut());
        self.visit(&mut all, &mut |_| {}).map(|()| all)
    }

    fn reads(&self, kind: u8) -> bool {
        self.chosen
            .as_ref()
            .is_none_or(|chosen| chosen.contains(&kind))
    }

    fn reads_velocities(&self) -> bool {
        self.wants_velocities && self.has_velocities()
    }

    /// Those with a type that is read.
    fn segments(&self) -> impl Iterator<Item = &Segment> {
        let all = if let Source::Segments(segments) = &self.source {
            &segments[..]
        } else {
            &[]
        };
        all.iter()
            .filter(|segment| segment.counts.iter().any(|entry| self.reads(entry.0)))
    }

    /// Appends to `chunk` piece by piece, and calls `each` after every piece. Collective.
    fn visit(&self, chunk: &mut Chunk, each: &mut dyn FnMut(&mut Chunk)) -> Result<(), Error> {
        self.comm.agree(match &self.source {
            Source::Table(table, columns) => self.visit_table(table, columns, chunk, each),
            Source::Segments(_) => self.visit_segments(chunk, each),
        })
    }

    fn visit_segments(
        &self,
        chunk: &mut Chunk,
        each: &mut dyn FnMut(&mut Chunk),
    ) -> Result<(), Error> {
        let lacks_mass = |segment: &&Segment| matches!(segment.mass, Mass::Unknown);
        if let Some(segment) = self
            .segments()
            .find(lacks_mass)
            .filter(|_| !self.segments().all(|segment| lacks_mass(&segment)))
        {
            return Err(Error::unsuitable(
                &segment.path,
                format!(
                    "its particles of type {} have no masses; choose the types without them",
                    segment.counts[0].0
                ),
            ));
        }
        let total = self.segments().map(|segment| segment.rows).sum();
        let (mine, mut start, velocities) = (
            Offsets::even(total, self.comm.size()).range(self.comm.rank()),
            0,
            self.reads_velocities(),
        );
        for segment in self.segments() {
            let rows =
                [mine.start, mine.end].map(|row| row.saturating_sub(start).min(segment.rows));
            if rows[0] < rows[1] {
                segment.visit(
                    rows[0]..rows[1],
                    (&|kind| self.reads(kind), velocities),
                    chunk,
                    each,
                )?;
            }
            start += segment.rows;
        }
        Ok(())
    }

    fn visit_table(
        &self,
        table: &Table,
        columns: &TableColumns,
        chunk: &mut Chunk,
        each: &mut dyn FnMut(&mut Chunk),
    ) -> Result<(), Error> {
        let velocity = columns
            .velocity
            .as_deref()
            .filter(|_| self.wants_velocities)
            .unwrap_or_default();
        let wanted = [&columns.position, velocity, columns.mass.as_slice()].concat();
        table.read(&self.comm, &wanted, &mut |batch| {
            let (start, mut values) = (chunk.masses.len(), batch.columns.iter());
            chunk.resize(start + batch.numbers.len(), !velocity.is_empty());
            for (vectors, axes) in [
                (&mut chunk.positions, columns.position.len()),
                (&mut chunk.velocities, velocity.len()),
            ] {
                for (axis, column) in (0..axes).zip(&mut values) {
                    vectors[start..]
                        .iter_mut()
                        .zip(column)
                        .for_each(|(vector, &x)| vector[axis] = x);
                }
            }
            values.for_each(|masses| chunk.masses[start..].copy_from_slice(masses));
            let explain = |(index, cause): (usize, String)| {
                Error::invalid(
                    &table.path,
                    format!("{} {} {cause}", table.noun(), batch.numbers[index]),
                )
            };
            chunk.check(start).map_err(explain).map(|()| each(chunk))
        })
    }
}

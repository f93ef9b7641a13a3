//! Saved sketches. The manual's page on the sieve has the layout.

use std::fs::File;
use std::io::{BufReader, Read, Seek};
use std::path::Path;

use bytemuck::{Pod, Zeroable, bytes_of, cast_slice, cast_slice_mut};
use octoforest::Comm;
use octoforest::transfer::{SharedFile, StagedFile};

use crate::counters::Counters;
use crate::{Error, Grid, GridCell, Kind, Search, Settings, Sketch};

const MAGIC: [u8; 8] = *b"OCTOSKCH";
const VERSION: u64 = 1;
/// Leaves room in 64 bits for an estimate, however many sketches are added.
const MOST_PARTICLES: u64 = 1 << 56;
const KINDS: [Kind; 2] = [Kind::CountSketch, Kind::CountMin];
const SEARCHES: [Search; 3] = [Search::Hierarchy, Search::Heap, Search::Full];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    magic: [u8; 8],
    version: u64,
    cells: u64,
    size: [f64; 3],
    memory: u64,
    kind: u64,
    search: u64,
    sample: u64,
    seed: u64,
    particles: u64,
    counters: u64,
    wraps: u64,
    candidates: u64,
}

pub(crate) struct Saved {
    pub particles: u64,
    pub candidates: Vec<GridCell>,
}

impl Header {
    fn settings(&self) -> Option<Settings> {
        let (kind, search) = (
            *KINDS.get(self.kind as usize)?,
            *SEARCHES.get(self.search as usize)?,
        );
        let settings = Settings {
            grid: Grid::new(self.cells, self.size).ok()?,
            memory: self.memory,
            kind,
            search,
            sample: self.sample,
            seed: self.seed,
        };
        (settings.check(0).ok()?.bytes / 4 == self.counters && self.particles < MOST_PARTICLES)
            .then_some(settings)
    }

    /// Whether a stream could have left these beside the counters.
    fn allows(&self, wraps: &[[i64; 2]], candidates: &[GridCell]) -> bool {
        let most = ((self.particles / self.sample) >> 31) + u64::from(self.particles >= 1 << 31);
        wraps.is_sorted_by(|a, b| a[0] < b[0])
            && wraps.iter().all(|&[index, times]| {
                (index as u64) < self.counters && times.unsigned_abs() <= most
            })
            && candidates
                .iter()
                .all(|cell| cell.0 < 1 << 63 && cell.coordinates().iter().all(|&x| x < self.cells))
    }

    fn file_length(&self) -> u128 {
        size_of::<Self>() as u128
            + 4 * u128::from(self.counters)
            + 16 * u128::from(self.wraps)
            + 8 * u128::from(self.candidates)
            + 4
    }
}

/// Collective.
pub(crate) fn write(sketch: &Sketch, path: &Path) -> Result<StagedFile, Error> {
    let mut file = SharedFile::create(&sketch.comm, path)?;
    if sketch.comm.rank() == 0 {
        let (mut position, mut checksum) = (0, crc32fast::Hasher::new());
        let mut put = |bytes: &[u8]| {
            file.write_at(position, bytes);
            position += bytes.len() as u64;
            checksum.update(bytes);
            checksum.clone().finalize()
        };
        let wraps = sketch.counters.all_wraps();
        put(bytes_of(&header_of(sketch, wraps.len())));
        for piece in sketch.counters.pieces() {
            put(cast_slice(&Vec::from_iter(
                sketch
                    .counters
                    .values(piece)
                    .into_iter()
                    .map(|value| value as i32),
            )));
        }
        put(cast_slice(&wraps));
        let sum = put(cast_slice(&sketch.candidates));
        put(&sum.to_le_bytes());
    }
    Ok(file.stage()?)
}

fn header_of(sketch: &Sketch, wraps: usize) -> Header {
    let Settings {
        grid,
        memory,
        kind,
        search,
        sample,
        seed,
    } = sketch.settings;
    Header {
        magic: MAGIC,
        version: VERSION,
        cells: grid.cells,
        size: grid.size,
        memory,
        kind: KINDS.iter().take_while(|&&other| other != kind).count() as u64,
        search: SEARCHES
            .iter()
            .take_while(|&&other| other != search)
            .count() as u64,
        sample,
        seed,
        particles: sketch.particles,
        counters: sketch.counters.len() as u64,
        wraps: wraps as u64,
        candidates: sketch.candidates.len() as u64,
    }
}

/// The header, once the whole file has been held against its checksum. The reader is just after it.
fn open(path: &Path) -> Result<(Header, Settings, BufReader<File>), String> {
    let cause = |cause: std::io::Error| format!("cannot read it: {cause}");
    if !Settings::is_saved_in(path) {
        return Err(path
            .metadata()
            .map_or_else(cause, |_| "this is no saved sketch".to_owned()));
    }
    let (mut file, length, mut header) = (
        BufReader::new(File::open(path).map_err(cause)?),
        path.metadata().map_err(cause)?.len(),
        Header::zeroed(),
    );
    let is_whole = file.read_exact(bytemuck::bytes_of_mut(&mut header)).is_ok();
    if is_whole && header.version != VERSION {
        return Err(format!(
            "it has format version {}, and this program reads {VERSION}; use a newer octoforest",
            header.version
        ));
    } else if !is_whole || header.file_length() != length.into() {
        return Err(format!(
            "it is cut short or damaged: it has {length} bytes, and its header calls for {}",
            header.file_length()
        ));
    }
    let (mut checksum, mut buffer, mut stored) =
        (crc32fast::Hasher::new(), vec![0; 1 << 18], [0; 4]);
    file.rewind().map_err(cause)?;
    for start in (0..length - 4).step_by(buffer.len()) {
        buffer.truncate((length - 4 - start) as usize);
        file.read_exact(&mut buffer)
            .map(|()| checksum.update(&buffer))
            .map_err(cause)?;
    }
    file.read_exact(&mut stored)
        .and_then(|()| file.seek(std::io::SeekFrom::Start(size_of::<Header>() as u64)))
        .map_err(cause)?;
    let settings = header
        .settings()
        .filter(|_| checksum.finalize().to_le_bytes() == stored);
    Ok((
        header,
        settings.ok_or("it is damaged: it fails its checksum, or its header makes no sense")?,
        file,
    ))
}

fn file_error(path: &Path, cause: impl ToString) -> Error {
    Error::File {
        path: path.display().to_string(),
        cause: cause.to_string(),
    }
}

/// Adds a file's counters to these of so many `particles`, which no other thread may use meanwhile.
pub(crate) fn add(
    path: &Path,
    ours: &Settings,
    counters: &Counters,
    particles: u64,
) -> Result<Saved, Error> {
    let (header, theirs, mut file) = open(path).map_err(|cause| file_error(path, cause))?;
    if let Some(((setting, theirs), (_, ours))) = theirs
        .in_words()
        .into_iter()
        .zip(ours.in_words())
        .find(|(a, b)| a != b)
    {
        return Err(Error::Mismatch {
            path: path.display().to_string(),
            setting: setting.to_owned(),
            theirs,
            ours,
        });
    }
    let (mut wraps, mut candidates) = (
        vec![[0i64; 2]; header.wraps as usize],
        vec![GridCell(0); header.candidates as usize],
    );
    let counter_bytes = 4 * header.counters as i64;
    let mut read_tail = || {
        file.seek_relative(counter_bytes)?;
        file.read_exact(cast_slice_mut(&mut wraps))?;
        file.read_exact(cast_slice_mut(&mut candidates))?;
        file.seek(std::io::SeekFrom::Start(size_of::<Header>() as u64))
    };
    read_tail().map_err(|cause| file_error(path, cause))?;
    if !header.allows(&wraps, &candidates) {
        return Err(file_error(path, "it is damaged: its counts make no sense"));
    } else if particles + header.particles >= MOST_PARTICLES {
        return Err(file_error(path, "the sum would have 2^56 particles"));
    }
    for piece in counters.pieces() {
        let (mut values, mut theirs) = (counters.values(piece.clone()), vec![0i32; piece.len()]);
        file.read_exact(cast_slice_mut(&mut theirs))
            .map_err(|cause| file_error(path, cause))?;
        values
            .iter_mut()
            .zip(theirs)
            .for_each(|(value, theirs)| *value += i64::from(theirs));
        counters.set(piece.start, &values);
    }
    wraps
        .into_iter()
        .for_each(|[index, wraps]| counters.note_wraps(index as usize, wraps));
    Ok(Saved {
        particles: header.particles,
        candidates,
    })
}

impl Settings {
    /// Whether a file begins as a saved sketch does.
    pub fn is_saved_in(path: impl AsRef<Path>) -> bool {
        let mut start = [0; MAGIC.len()];
        path.as_ref().is_file()
            && File::open(path)
                .and_then(|mut file| file.read_exact(&mut start))
                .is_ok()
            && start == MAGIC
    }

    /// Those of a saved sketch. Collective.
    ///
    /// # Errors
    /// If the file is missing, foreign, damaged, or of a later version.
    pub fn saved_in(comm: &Comm, path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let bytes = comm.once(|| {
            open(path)
                .map(|opened| bytes_of(&opened.0).to_vec())
                .map_err(|cause| file_error(path, cause))
        })?;
        Ok(bytemuck::pod_read_unaligned::<Header>(&bytes)
            .settings()
            .expect("a checked header"))
    }

    fn in_words(&self) -> [(&'static str, String); 7] {
        let Self {
            grid,
            memory,
            kind,
            search,
            sample,
            seed,
        } = self;
        [
            ("grid", grid.cells.to_string()),
            ("box size", format!("{:?}", grid.size)),
            ("memory", format!("{memory} bytes")),
            ("kind", format!("{kind:?}")),
            ("search", format!("{search:?}")),
            ("sample", sample.to_string()),
            ("seed", seed.to_string()),
        ]
    }
}

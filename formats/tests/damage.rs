//! No cut and no changed byte makes a reader panic, hang, or take memory out of all proportion.

use std::alloc::{GlobalAlloc, Layout, System};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use octoforest::{Comm, Connectivity, Forest, Touch};
use octoforest_formats::{Error, Input, ReadOptions, p4est};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

/// No file here has more than a megabyte.
const MOST_BYTES: usize = 32 << 20;
static LARGEST_BLOCK: AtomicUsize = AtomicUsize::new(0);
static PANICS: AtomicUsize = AtomicUsize::new(0);

struct Watched;

#[global_allocator]
static ALLOCATOR: Watched = Watched;

// SAFETY: both calls pass their arguments to the system's allocator, and its result back.
unsafe impl GlobalAlloc for Watched {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LARGEST_BLOCK.fetch_max(layout.size(), Relaxed);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        // SAFETY: as in `alloc`.
        unsafe { System.dealloc(start, layout) }
    }
}

/// Reads whatever a file holds, and uses the mesh.
fn exercise(path: &Path) -> Result<(), Error> {
    fn read<const D: usize>(input: &Input) -> Result<(), Error> {
        input.read_forest::<D, u128>()?.balance(Touch::Corner);
        let options = |name: &String| ReadOptions::new().field(name).velocities();
        input
            .fields()?
            .iter()
            .take(1)
            .try_for_each(|name| input.read::<D, u128>(&options(name)).map(drop))
    }
    let input = Input::open(&Comm::solo(), path)?;
    match input.dimension() {
        _ if input.is_mainly_particles() => input.particles()?.with_velocities().read().map(drop),
        2 => read::<2>(&input),
        _ => read::<3>(&input),
    }
}

/// Cuts and changes the file at `path`, and reads `input` each time. A cut must show unless it
/// takes no more than `spare` bytes. `OCTOFOREST_TRIALS` multiplies the trials.
fn abuse(path: &Path, input: &Path, trials: usize, spare: usize) {
    let (whole, rng) = (fs::read(path).unwrap(), &mut Pcg64::seed_from_u64(1));
    let factor = std::env::var("OCTOFOREST_TRIALS").map_or(1, |text| text.parse().unwrap());
    exercise(input).unwrap();
    for trial in 0..trials * factor {
        // Headers come first, and deserve the most attention.
        let at = rng.random_range(0..whole.len().min([1500, usize::MAX][trial % 2]));
        fs::write(path, &whole[..at]).unwrap();
        assert!(
            exercise(input).is_err() || whole.len() - at <= spare,
            "{path:?}, cut at {at}"
        );
        let (mut changed, byte) = (
            whole.clone(),
            [0, 0xff, 0x7f, b'9', b'-', 1, rng.random()][trial % 7],
        );
        changed[at] = byte;
        fs::write(path, changed).unwrap();
        let _ = exercise(input);
        let (largest, panics) = (LARGEST_BLOCK.swap(0, Relaxed), PANICS.swap(0, Relaxed));
        assert!(
            largest < MOST_BYTES && panics == 0,
            "{largest} bytes and {panics} panics for {path:?} with {byte} at {at}"
        );
    }
    fs::write(path, whole).unwrap();
}

fn copy_of(source: &str, folder: &Path) -> PathBuf {
    let copy = folder.join(Path::new(source).file_name().unwrap());
    fs::create_dir(&copy).unwrap();
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(source))
        .unwrap()
        .flatten()
    {
        fs::write(
            copy.join(entry.file_name()),
            fs::read(entry.path()).unwrap(),
        )
        .unwrap();
    }
    copy
}

/// One test, because the counters are shared.
#[test]
fn every_reader_survives() {
    // A panic that a reader catches has still been printed.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        PANICS.fetch_add(1, Relaxed);
        report(panic)
    }));
    let (folder, any) = (tempfile::tempdir().unwrap(), usize::MAX);
    let data = copy_of("tests/data", folder.path());
    let forest = Forest::<3>::uniform(&Comm::solo(), Connectivity::periodic(), 1).unwrap();
    p4est::Writer::new(&forest)
        .data(1, &[5; 8])
        .save(data.join("cube.p8est"))
        .unwrap();
    let files = [
        ("array.npy", 0),
        ("leaves.npy", 0),
        ("points.npy", 0),
        ("leaves.csv", any),
        ("points.txt", any),
        ("image.fits", 2880),
        ("image.fits.gz", 0),
        ("format1.gadget", 0),
        ("format2.gadget", 0),
        ("cube.p8est", 0),
        ("squares.inp", any),
        ("squares_2.msh", any),
        ("squares_4.msh", any),
    ];
    let in_hdf5 = [("cube.hdf5", 0), ("snapshot.hdf5", 0), ("latest.hdf5", 0)];
    for (name, spare) in files
        .into_iter()
        .chain(in_hdf5.into_iter().filter(|_| cfg!(feature = "hdf5")))
    {
        abuse(&data.join(name), &data.join(name), 600, spare);
    }
    abuse(&data.join("part_00001.out00001"), &data, 600, 0);
    let cloud = copy_of("../samples/cloud/output_00002", folder.path());
    for (name, spare) in [
        ("amr_00002.out00001", 0),
        ("hydro_00002.out00002", 0),
        ("info_00002.txt", any),
    ] {
        abuse(&cloud.join(name), &cloud, 40, spare);
    }
}

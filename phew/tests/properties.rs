//! PHEW on random unbalanced forests and partitions, against the serial definition.

mod serial;
#[path = "../../forest/tests/properties/world.rs"]
mod world;

use std::array::from_fn;

use octoforest::{Brick, Comm, Forest, Key, Touch};
use octoforest_phew::{Catalogue, Clump, Error, Halo, Phew};
use rand::Rng;
use rand_pcg::Pcg64;
use serial::{Row, Settings};
use world::{Site, World, local, rng};

const PLAIN: Settings = Settings {
    threshold: 1.0,
    least: 1.5,
    difference: false,
    saddle: Some(2.0),
    halo_least: None,
};

fn phew(settings: Settings) -> Phew {
    let phew = match settings.difference {
        true => Phew::above(settings.threshold).prominence(settings.least),
        false => Phew::above(settings.threshold).relevance(settings.least),
    };
    let phew = settings.saddle.map_or(phew, |saddle| phew.saddle(saddle));
    settings
        .halo_least
        .map_or(phew, |least| phew.halo_relevance(least))
}

fn row<const D: usize>(clump: &Clump<D>) -> Row {
    Row {
        peak_leaf: clump.peak_leaf,
        halo: clump.halo,
        parent: clump.parent,
        level: clump.level,
        relevance: clump.relevance,
        key_saddle: clump.key_saddle,
        merger: clump.merger.map(|merger| (merger.saddle, merger.neighbor)),
    }
}

fn assert_close(found: f64, expected: f64) {
    assert!(
        (found - expected).abs() <= 1e-11 * (1.0 + expected.abs()),
        "{found} is not {expected}"
    );
}

type Joined<const D: usize> = (Vec<Clump<D>>, Vec<Halo<D>>, Vec<u64>);

fn join<const D: usize>(parts: &[Catalogue<D>]) -> Joined<D> {
    let clumps: Vec<_> = parts.iter().flat_map(Catalogue::clumps).copied().collect();
    let halos: Vec<_> = parts.iter().flat_map(Catalogue::halos).copied().collect();
    for part in parts {
        assert_eq!(
            [part.global_clump_count(), part.global_halo_count()],
            [clumps.len() as u64, halos.len() as u64]
        );
    }
    (
        clumps,
        halos,
        parts.iter().flat_map(Catalogue::labels).collect(),
    )
}

fn check_sums<const D: usize, K: Key>(
    forest: &Forest<D, K>,
    values: &[f64],
    (clumps, halos, labels): &Joined<D>,
) {
    for (clump, id) in clumps.iter().zip(1..) {
        let cells = || {
            forest
                .leaves()
                .filter(move |leaf| labels[leaf.index()] == id)
        };
        let peak = forest.leaf(clump.peak_leaf as usize);
        assert_eq!((clump.id, clump.cells), (id, cells().count() as u64));
        assert_eq!(
            (clump.peak, clump.peak_position),
            (values[peak.index()], peak.center())
        );
        assert_eq!(
            clump.minimum,
            cells()
                .map(|leaf| values[leaf.index()])
                .fold(f64::MAX, f64::min)
        );
        assert_close(clump.volume, cells().map(|leaf| leaf.volume()).sum());
        assert_close(
            clump.mass,
            cells()
                .map(|leaf| leaf.volume() * values[leaf.index()])
                .sum(),
        );
    }
    assert!(
        halos
            .iter()
            .map(|halo| halo.id)
            .eq(clumps.iter().filter(|c| c.halo == c.id).map(|c| c.id))
    );
    for halo in halos {
        let members = || clumps.iter().filter(|clump| clump.halo == halo.id);
        assert_eq!(
            (halo.clumps, halo.cells),
            (members().count() as u64, members().map(|c| c.cells).sum())
        );
        assert_close(halo.mass, members().map(|clump| clump.mass).sum());
        assert_close(halo.volume, members().map(|clump| clump.volume).sum());
    }
}

/// Checks one field on one rank and on several, and returns its clumps.
fn check<const D: usize, K: Key>(
    world: &World<D>,
    leaves: &[Site<D, K>],
    values: &[f64],
    settings: Settings,
    ranks: &[usize],
) -> Vec<Clump<D>> {
    let regions: Vec<_> = leaves.iter().map(|&leaf| world.region(leaf)).collect();
    let touching = |a: usize| {
        (0..leaves.len())
            .filter(|&b| a != b && world.touches(&regions[a], &regions[b], Touch::Corner))
            .collect()
    };
    let expected = serial::phew(
        values,
        &Vec::from_iter((0..leaves.len()).map(touching)),
        settings,
    );
    let run = |comm: &Comm| {
        let forest = world.forest(comm, leaves, leaves.len() as u64);
        let watershed = phew(settings)
            .watershed(&forest, local(&forest, values))
            .unwrap();
        let above = values
            .iter()
            .filter(|&&value| value > settings.threshold)
            .count();
        assert_eq!(watershed.global_test_cell_count(), above as u64);
        assert_eq!(watershed.global_peak_count(), expected.peaks as u64);
        // An earlier merge with other settings must leave no trace.
        watershed
            .merge(&Phew::above(settings.threshold).prominence(3.0).saddle(0.0))
            .unwrap();
        watershed.merge(&phew(settings)).unwrap()
    };
    let alone = join(&Comm::run_each(1, run));
    assert_eq!(Vec::from_iter(alone.0.iter().map(row)), expected.rows);
    assert_eq!(alone.2, expected.labels);
    check_sums(&world.forest(&Comm::solo(), leaves, 0), values, &alone);
    for &ranks in ranks {
        assert_eq!(join(&Comm::run_each(ranks, run)), alone, "on {ranks} ranks");
    }
    alone.0
}

/// By turns: noise, a few values in plateaus, noise with NaN, and a field around zero.
fn random_field(case: u64, len: usize, rng: &mut Pcg64) -> (Vec<f64>, Settings) {
    let mut settings = Settings {
        threshold: rng.random_range(0.5..2.0),
        least: [1.0, 1.1, 1.5, 2.0][rng.random_range(0..4)],
        saddle: rng
            .random_bool(0.8)
            .then(|| f64::from(rng.random_range(1..4))),
        ..PLAIN
    };
    if settings.saddle.is_none() && rng.random() {
        settings.halo_least = Some(3.0);
    }
    if case == 3 {
        (settings.threshold, settings.difference) = (-settings.threshold, true);
    }
    let mut draw = || match case {
        1 => [0.0, 1.0, 2.0, 2.0, 2.0, 2.0, 3.0, 3.0, 4.0, 8.0]
            [rng.random_range(0..9) + usize::from(rng.random_bool(0.2))],
        2 if rng.random_bool(0.3) => f64::NAN,
        3 => rng.random_range(-3.0..3.0f64).powi(3) / 5.0,
        _ => rng.random_range(0.02..1.0f64).powf(-0.8),
    };
    ((0..len).map(|_| draw()).collect(), settings)
}

fn random_forests<const D: usize, K: Key>(cases: u64) {
    let mut later_mergers = 0;
    for case in 0..cases {
        let rng = &mut rng(case);
        let world = World::<D>::random(case, rng);
        let (splits, plunge) = (rng.random_range(0..120), if case % 7 == 0 { 64 } else { 0 });
        let leaves = world.leaves::<K>(splits, plunge, rng);
        let (values, settings) = random_field(case / 4 % 4, leaves.len(), rng);
        let clumps = check(
            &world,
            &leaves,
            &values,
            settings,
            &[2, 3 + case as usize % 11],
        );
        later_mergers += clumps.iter().filter(|clump| clump.level > 0).count();
    }
    assert!(later_mergers > 0, "the cases must reach a hierarchy");
}

#[test]
fn random_forests_in_2d() {
    random_forests::<2, u64>(240);
    random_forests::<2, u128>(32);
}

#[test]
fn random_forests_in_3d() {
    random_forests::<3, u64>(160);
    random_forests::<3, u128>(32);
}

/// Checks a field given on the indices of an array.
fn check_array<const D: usize>(
    brick: Brick<D>,
    field: impl Fn([u64; D]) -> f64,
    settings: Settings,
    ranks: &[usize],
) -> Vec<Clump<D>> {
    let world = World::brick(brick);
    let leaves = world.leaves::<u64>(0, 0, &mut rng(0));
    let values: Vec<f64> = leaves
        .iter()
        .map(|leaf| field(leaf.1.coordinates()))
        .collect();
    check(&world, &leaves, &values, settings, ranks)
}

#[test]
fn a_ridge_that_winds_through_every_rank() {
    // Rows are joined at alternate ends. With ripples, each merger waits for the one before.
    for (ripple, least) in [(0.0, 1.5), (40.0, 1.0), (40.0, 1.1)] {
        let snake = |[x, y]: [u64; 2]| {
            let along = if y / 2 % 2 == 0 { x } else { 30 - x };
            let step = y / 2 * 32 + if y % 2 == 0 { along } else { 31 };
            let height = 1000.0
                + step as f64
                + ripple * [0.0, 0.0, 0.0, 1.0][step as usize % 4] * (20.0 - step as f64 / 30.0);
            if y % 2 == 0 || along == 30 {
                height
            } else {
                0.0
            }
        };
        let clumps = check_array(
            Brick::cells([31, 31]),
            snake,
            Settings { least, ..PLAIN },
            &[2, 7, 37],
        );
        assert!(clumps.iter().all(|clump| clump.halo == clumps[0].halo));
        assert_eq!(
            clumps.iter().map(|clump| clump.cells).sum::<u64>(),
            16 * 31 + 15
        );
    }
}

#[test]
fn no_test_cell_a_constant_field_and_more_ranks_than_leaves() {
    for value in [0.0, 1.0, f64::NAN] {
        assert!(check_array(Brick::cells([4, 3, 2]), |_| value, PLAIN, &[3, 40]).is_empty());
    }
    let constant = check_array(
        Brick::cells([9, 5, 6]).periodic([true; 3]),
        |_| 2.0,
        PLAIN,
        &[5],
    );
    assert_eq!(
        Vec::from_iter(constant.iter().map(|c| (c.peak_leaf, c.cells))),
        [(0, 270)]
    );
    assert_eq!(
        check_array(
            Brick::cells([1, 1]).periodic([true; 2]),
            |_| 2.0,
            PLAIN,
            &[9]
        )
        .len(),
        1
    );
    assert_eq!(
        check_array(
            Brick::cells([3, 1]),
            |[x, _]| [5.0, 0.0, 4.0][x as usize],
            PLAIN,
            &[9]
        )
        .len(),
        2
    );
}

#[test]
fn moments_are_right_across_a_periodic_join() {
    // A tilted bar through the corner of the box: (8, 8), (0, 0) and (1, 1).
    let bar = |at: [u64; 3]| match at {
        [0, 0, 0] => 6.0,
        [8, 8, 0] => 4.0,
        [1, 1, 0] => 2.0,
        _ => 0.0,
    };
    let brick = Brick::cells([9; 3])
        .periodic([true; 3])
        .origin([-0.1; 3])
        .spacing([0.2; 3]);
    let [clump] = check_array(brick, bar, PLAIN, &[4])[..] else {
        panic!("one clump")
    };
    let (mean, variance) = (-1.0 / 6.0, 0.04 * (0.5 - 1.0 / 36.0f64));
    let expected: [f64; 3] = from_fn(|axis| if axis < 2 { 0.2 * mean } else { 0.0 });
    (0..3).for_each(|axis| assert_close(clump.center[axis], expected[axis]));
    assert_close(clump.covariance[0][1], variance);
    assert_close(clump.size(), (2.0 * variance).sqrt());
    assert_close(clump.axes()[0], clump.size());
    assert!(clump.axes()[1] < 1e-7);
    assert_close(clump.mean(), 4.0);

    let [wrapped] = check_array(
        brick.origin([0.0; 3]),
        |at| {
            if at == [8, 8, 0] {
                5.9
            } else if at == [0; 3] {
                6.0
            } else if at == [7, 7, 0] {
                5.0
            } else {
                0.0
            }
        },
        PLAIN,
        &[4],
    )[..] else {
        panic!("one clump")
    };
    assert_close(
        wrapped.center[0],
        0.2 * (9.5 * 6.0 + 8.5 * 5.9 + 7.5 * 5.0) / 16.9,
    );
}

#[test]
fn bad_settings_and_lengths_fail_on_every_rank() {
    Comm::run_each(3, |comm| {
        let forest = Forest::<2>::uniform(comm, octoforest::Connectivity::unit(), 2).unwrap();
        let values = vec![2.0; forest.len()];
        let message = |phew: Phew| phew.run(&forest, &values).unwrap_err().to_string();
        assert!(
            message(Phew::above(f64::NAN)).contains("threshold must be a finite number, not NaN")
        );
        assert!(message(Phew::above(0.0)).contains("positive threshold, not 0"));
        assert!(message(Phew::above(1.0).relevance(0.5)).contains("relevance"));
        assert!(message(Phew::above(1.0).prominence(-1.0)).contains("prominence"));
        assert!(message(Phew::above(1.0).saddle(f64::INFINITY)).contains("saddle"));
        let short = Phew::above(1.0).run(&forest, &values[usize::from(comm.rank() == 1)..]);
        assert!(matches!(short, Err(Error::WrongLength { rank: 1, .. })));
        let watershed = Phew::above(1.0).watershed(&forest, &values).unwrap();
        assert!(matches!(
            watershed.merge(&Phew::above(1.5)),
            Err(Error::OtherThreshold { .. })
        ));
    });
}

#[test]
fn test_cells_in_one_corner_are_shared_out() {
    let held = Comm::run_each(4, |comm| {
        let forest = Forest::<2>::uniform(comm, octoforest::Connectivity::unit(), 4).unwrap();
        let field = Vec::from_iter(
            forest
                .global_range()
                .map(|place| f64::from(place < 64 && place % 4 == 0)),
        );
        let found = Phew::above(0.5).run(&forest, &field).unwrap();
        let peaks = Vec::from_iter(found.clumps().iter().map(|clump| clump.peak_leaf));
        (peaks, found.labelled().count())
    });
    for (rank, (peaks, labelled)) in (0..).zip(held) {
        assert_eq!(peaks, [0, 4, 8, 12].map(|place| 16 * rank + place));
        assert_eq!(labelled, if rank == 0 { 16 } else { 0 });
    }
}

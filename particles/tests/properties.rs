//! Migration and adaptation on random forests, and the order of each scheme.

#[allow(dead_code, reason = "the forest's tests use the rest")]
#[path = "../../forest/tests/properties/world.rs"]
mod world;

use std::array::from_fn;

use octoforest::{Checkpoint, Comm, Connectivity, Forest, Key, Touch};
use octoforest_particles::{Body, Limits, Particle, Particles, Scheme};
use octoforest_search::Locator;
use rand::Rng;
use world::{World, random_offsets, rng};

type Tagged<const D: usize> = Body<D, u64>;

/// Where a particle jumps to in a round: nowhere, a little, far, or to NaN.
fn jump<const D: usize>(id: u64, round: u64, from: [f64; D]) -> [f64; D] {
    let rng = &mut rng(100 * id + round);
    let reach = if rng.random_bool(0.01) {
        f64::NAN
    } else {
        [0.0, 0.0, 0.05, 0.05, 1.5][rng.random_range(0..5)]
    };
    from.map(|x| x + reach * rng.random_range(-1.0..1.0))
}

fn assert_in_their_leaves<const D: usize, K: Key>(set: &Particles<D, Tagged<D>, K>) {
    assert_eq!(set.counts().iter().sum::<usize>(), set.len());
    for (leaf, particles) in set.by_leaf() {
        let (a, b) = (leaf.corner(0), leaf.corner((1 << D) - 1));
        let inside = |x: [f64; D]| {
            (0..D).all(|axis| (a[axis].min(b[axis])..=a[axis].max(b[axis])).contains(&x[axis]))
        };
        assert!(particles.iter().all(|particle| inside(particle.position())));
    }
}

fn random_case<const D: usize, K: Key>(seed: u64) {
    let rng = &mut rng(seed);
    let world = World::<D>::random(seed, rng);
    let (leaves, locator) = (
        world.leaves::<K>(10, 0, rng),
        Locator::new(&world.connectivity),
    );
    let start: Vec<[f64; D]> = (0..300)
        .map(|_| {
            from_fn(|axis| {
                locator.domain().bounds().high[axis] * rng.random_range(0.0..1.05f64).powi(2)
            })
        })
        .collect();
    let limits = Limits::new(6, world.connectivity.min_level() + 1..=7);
    let run = |comm: &Comm| {
        let mine = random_offsets(start.len(), comm.size(), seed).range(comm.rank());
        let given = mine
            .map(|id| Tagged::new(start[id as usize], [0.0; D], id))
            .collect();
        let (mut set, mut lost) = Particles::new(world.forest(comm, &leaves, seed), given);
        let mut alive: Vec<(u64, [f64; D])> = (0..).zip(start.iter().copied()).collect();
        for round in 0..5 {
            let (before, nan) = (
                alive.len(),
                alive.iter().filter(|entry| entry.1[0].is_nan()).count(),
            );
            alive.retain(|entry| locator.cell::<K>(entry.1).is_some());
            alive
                .iter_mut()
                .for_each(|entry| entry.1 = locator.domain().wrap(entry.1));
            assert_eq!(
                [
                    lost.not_finite,
                    lost.outside,
                    comm.total(lost.particles.len() as u64)
                ],
                [nan, before - alive.len() - nan, before - alive.len()].map(|n| n as u64)
            );
            assert_in_their_leaves(&set);
            set.adapt(&limits).unwrap();
            if round == 3 {
                set.balance(Touch::Corner);
            }
            assert_in_their_leaves(&set);
            let mut all = Vec::from_iter(
                comm.all_gather(set.as_slice())
                    .iter()
                    .map(|body| (body.payload(), body.position())),
            );
            all.sort_by_key(|entry| entry.0);
            assert_eq!(all, alive);
            alive
                .iter_mut()
                .for_each(|entry| entry.1 = jump(entry.0, round, entry.1));
            lost = set
                .update(|body, _| body.set_position(jump(body.payload(), round, body.position())));
        }
        (
            set.forest().cells().to_vec(),
            set.counts().to_vec(),
            Vec::from_iter(set.as_slice().iter().map(Body::payload)),
        )
    };
    let joined = |ranks| {
        let (cells, counts, ids): (Vec<_>, Vec<_>, Vec<_>) =
            Comm::run_each(ranks, run).into_iter().collect();
        (cells.concat(), counts.concat(), ids.concat())
    };
    assert_eq!(joined(2 + seed as usize % 9), joined(1), "seed {seed}");
}

#[test]
fn particles_reach_their_leaves_in_the_same_order_on_any_ranks() {
    (0..40).for_each(random_case::<2, u64>);
    (0..16).for_each(random_case::<3, u64>);
    (16..20).for_each(random_case::<3, u128>);
}

#[test]
fn the_mesh_follows_the_counts_and_a_checkpoint_keeps_both() {
    let folder = tempfile::tempdir().unwrap();
    let (path, limits) = (folder.path().join("set.forest"), Limits::new(4, 1..=5));
    let saved = Comm::run_each(3, |comm| {
        let forest = Forest::<2>::uniform(comm, Connectivity::unit(), 3).unwrap();
        let (mut set, _) = Particles::new(forest, vec![[0.001 * comm.rank() as f64, 0.0]; 2]);
        (0..6).for_each(|_| set.adapt(&limits).unwrap());
        assert_eq!(
            (set.forest().global_len(), set.forest().global_levels()),
            (16, 1..=5)
        );
        set.checkpoint("points").save(&path).unwrap();
        let all = comm.all_gather(set.as_slice());
        assert_eq!(set.update(|point, _| point[0] -= 0.0015).outside, 4);
        (0..6).for_each(|_| set.adapt(&limits).unwrap());
        assert_eq!(
            set.forest().global_len(),
            16,
            "two are not fewer than half of four"
        );
        assert_eq!(
            set.update(|point, _| point[1] = f64::INFINITY).not_finite,
            2
        );
        (0..6).for_each(|_| set.adapt(&limits).unwrap());
        assert_eq!(set.forest().global_len(), 4);
        all
    });
    Comm::run_each(2, |comm| {
        let file = Checkpoint::open(comm, &path).unwrap();
        let set = Particles::<2, [f64; 2]>::load(&file, file.forest().unwrap(), "points").unwrap();
        assert_eq!(comm.all_gather(set.as_slice()), saved[0]);
    });
}

/// The error after a part of a Kepler orbit of eccentricity 0.3, which crosses all ranks.
fn kepler_error(scheme: Scheme, steps: u32) -> f64 {
    let (axis, eccentricity, anomaly) = (0.3, 0.3f64, 5.0f64);
    let minor = axis * (1.0 - eccentricity * eccentricity).sqrt();
    let exact = [
        0.5 + axis * (anomaly.cos() - eccentricity),
        0.5 + minor * anomaly.sin(),
    ];
    let dt = (anomaly - eccentricity * anomaly.sin()) / f64::from(steps);
    let pull = |[x, y]: [f64; 2]| {
        [0.5 - x, 0.5 - y].map(|d| d * (axis / (x - 0.5).hypot(y - 0.5)).powi(3))
    };
    let ends = Comm::run_each(2, |comm| {
        let planet = Body::new(
            [0.5 + axis * (1.0 - eccentricity), 0.5],
            [0.0, minor / (1.0 - eccentricity)],
            (),
        );
        let (mut set, _) = Particles::new(
            Forest::<2>::uniform(comm, Connectivity::unit(), 2).unwrap(),
            vec![planet; comm.rank()],
        );
        for stage in (0..steps).flat_map(|step| scheme.stages(f64::from(step) * dt, dt)) {
            assert_eq!(
                set.advance(stage, |body, _| pull(body.position())).outside,
                0
            );
        }
        comm.all_gather(set.as_slice())[0].position()
    });
    (ends[0][0] - exact[0]).hypot(ends[0][1] - exact[1])
}

#[test]
fn each_scheme_shows_its_order_on_a_kepler_orbit() {
    for (order, steps) in [(1, 2000), (2, 500), (3, 400), (4, 400)] {
        let scheme = Scheme::of_order(order).unwrap();
        let measured = (kepler_error(scheme, steps) / kepler_error(scheme, 2 * steps)).log2();
        assert!(
            (measured - order as f64).abs() < 0.15,
            "{scheme:?} shows order {measured}"
        );
    }
}

#[test]
fn a_force_that_turns_nan_in_the_last_stage_is_counted() {
    let forest = Forest::<2>::uniform(&Comm::solo(), Connectivity::unit(), 0).unwrap();
    let (mut set, _) = Particles::new(forest, vec![Body::new([0.5; 2], [0.0; 2], ())]);
    let stage = Scheme::Euler.stages(0.0, 0.1).next().unwrap();
    assert_eq!(
        (
            set.advance(stage, |_, _| [f64::NAN, 0.0]).not_finite,
            set.len()
        ),
        (1, 0)
    );
}

//! Neighbours against brute force.

use std::array::from_fn;

use octoforest::{Brick, Comm, Offsets};
use octoforest_particles::{Cloud, Error, Neighbor};
use octoforest_search::Ball;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

/// Uniform, clustered, on a lattice with many ties, or in one place.
fn point<const D: usize>(rng: &mut Pcg64, size: [f64; D]) -> [f64; D] {
    let kind = rng.random_range(0..4);
    size.map(|length| {
        length
            * [
                rng.random(),
                0.02 * rng.random::<f64>(),
                f64::from(rng.random_range(0..4)) / 4.0,
                0.5,
            ][kind]
    })
}

fn check<const D: usize>(seed: u64) {
    let rng = &mut Pcg64::seed_from_u64(seed);
    let brick = Brick::trees(from_fn(|_| rng.random_range(1..3)))
        .periodic(rng.random())
        .spacing([0.7; D]);
    let points = Vec::from_iter(
        (0..[0, 1, 7, 300][rng.random_range(0..4)]).map(|_| point(rng, brick.size())),
    );
    let (count, radius, ranks) = (
        [1, 5, 40][seed as usize % 3],
        [0.0, 0.05, 0.175, 2.0][seed as usize % 4],
        1 + seed as usize % 7,
    );
    let square = |a: &[f64; D], b: &[f64; D]| {
        let along = |axis: usize| (a[axis] - b[axis]).abs();
        (0..D)
            .map(|axis| {
                if brick.periodic_axes()[axis] {
                    along(axis).min(brick.size()[axis] - along(axis))
                } else {
                    along(axis)
                }
            })
            .map(|x| x * x)
            .sum::<f64>()
    };
    let others = |own: u64| {
        Vec::from_iter(
            (0..points.len() as u64)
                .filter(|&other| other != own)
                .map(|other| {
                    (
                        square(&points[own as usize], &points[other as usize]),
                        other,
                    )
                }),
        )
    };
    let visited = Comm::run_each(ranks, |comm| {
        let share = Offsets::even(points.len() as u64, ranks).range(comm.rank());
        let mine = &points[share.start as usize..share.end as usize];
        let mut cloud = Cloud::new(comm, brick.build().unwrap(), mine).unwrap();
        let own = cloud.carry(|place| share.start + place as u64);
        assert!(cloud.carry_back(|slot| cloud.position(slot)) == mine);
        let named = |found: &[Neighbor], indices: &[u64]| {
            Vec::from_iter(
                found
                    .iter()
                    .map(|neighbor| (neighbor.square, indices[neighbor.slot])),
            )
        };

        let (nearest, mut indices, mut visited) = (cloud.nearest(count).unwrap(), own.clone(), 0);
        nearest.extend(&mut indices);
        nearest.for_each(count, |slot, found| {
            let mut expected = others(own[slot]);
            expected.sort_by(|a, b| a.partial_cmp(b).unwrap());
            assert_eq!(
                named(found, &indices),
                expected[..count.min(expected.len())],
                "seed {seed}"
            );
            visited += 1;
        });
        let (within, mut indices) = (cloud.within(radius).unwrap(), own.clone());
        within.extend(&mut indices);
        within.for_each(|slot, found| {
            assert!(
                others(own[slot])
                    .into_iter()
                    .filter(|other| other.0 <= radius * radius)
                    .eq(named(found, &indices)),
                "seed {seed}"
            );
            visited += 1;
        });
        let weights = cloud.weigh(own).within(&Vec::from_iter(
            mine.iter().map(|&center| Ball { center, radius }),
        ));
        for (center, weight) in mine.iter().zip(weights) {
            assert_eq!(
                weight,
                (0..)
                    .zip(&points)
                    .filter(|(_, point)| square(center, point) <= radius * radius)
                    .map(|entry| entry.0)
                    .sum::<u64>()
            );
        }
        visited
    });
    assert_eq!(visited.iter().sum::<usize>(), 2 * points.len());
}

#[test]
fn random_cases_in_2d_and_3d() {
    (0..84).for_each(check::<2>);
    (100..184).for_each(check::<3>);
}

#[test]
fn a_stray_point_is_named_on_every_rank() {
    for stray in [f64::NAN, 1.5] {
        let errors = Comm::run_each(3, |comm| {
            Cloud::new(
                comm,
                Brick::trees([1; 2]).build().unwrap(),
                &[[0.5, if comm.rank() == 1 { stray } else { 1.0 }]],
            )
            .err()
        });
        assert!(
            errors
                .iter()
                .all(|error| matches!(error, Some(Error::Outside { index: 1, .. })))
        );
    }
}

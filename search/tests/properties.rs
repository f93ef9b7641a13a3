//! All three searches, the locator and routing, against trying every leaf.

#[allow(dead_code, reason = "the forest's tests use the rest")]
#[path = "../../forest/tests/properties/world.rs"]
mod world;

use std::array::from_fn;
use std::collections::BTreeSet;

use octoforest::{Brick, Cell, Comm, Connectivity, Forest, Key, Leaf, Offsets, Pod};
use octoforest_search::{
    Ball, Bounds, Location, Locator, Search, Shape, Sphere, route, route_shapes,
};
use rand::Rng;
use world::{World, grid, rng};

fn bounds<const D: usize, K: Key>(leaf: Leaf<'_, D, K>) -> Bounds<D> {
    let (a, b) = (leaf.corner(0), leaf.corner((1 << D) - 1));
    Bounds {
        low: from_fn(|axis| a[axis].min(b[axis])),
        high: from_fn(|axis| a[axis].max(b[axis])),
    }
}

/// A random partition, and ones with empty ranks first, last and in a run.
fn on_partitions<const D: usize, K: Key>(
    whole: &Forest<D, K>,
    seed: u64,
    check: impl Fn(&Forest<D, K>) + Sync,
) {
    let (n, third) = (whole.global_len(), whole.global_len() / 3);
    let gaps = [
        vec![0, 0, third, n - third],
        vec![third, n - third, 0, 0],
        vec![third, 0, 0, 0, n - third],
    ];
    for offsets in [
        world::random_offsets(whole.len(), 1 + seed as usize % 9, seed),
        Offsets::from_counts(gaps[seed as usize % 3].clone()),
    ] {
        Comm::run_each(offsets.ranks(), |comm| {
            let mine = offsets
                .range(comm.rank())
                .map(|place| whole.leaf(place as usize))
                .map(|leaf| (leaf.tree(), leaf.cell()));
            check(&Forest::from_ordered_leaves(comm, whole.connectivity().clone(), mine).unwrap());
        });
    }
}

/// `touches` is the plain test of a box against one image of an object.
fn check_shapes<const D: usize, K: Key, T: Shape<D> + Pod + Send + Sync>(
    whole: &Forest<D, K>,
    seed: u64,
    objects: &[T],
    touches: impl Fn(&T, Bounds<D>) -> bool,
) {
    let periods = whole.connectivity().periods();
    let image = |cell: Bounds<D>, shift: [u64; D]| {
        let moved = |x: [f64; D]| {
            from_fn(|axis| {
                x[axis] + periods[axis].map_or(0.0, |period| period * (shift[axis] as f64 - 2.0))
            })
        };
        Bounds {
            low: moved(cell.low),
            high: moved(cell.high),
        }
    };
    let images = periods.map(|period| if period.is_some() { 5 } else { 1 });
    let hits = |(leaf, cell)| {
        Vec::from_iter(
            (0..objects.len())
                .filter(|&o| grid(images).any(|shift| touches(&objects[o], image(cell, shift))))
                .map(|o| (leaf, o)),
        )
    };
    let expected: Vec<(u64, usize)> = (0..)
        .zip(whole.leaves().map(bounds))
        .flat_map(hits)
        .collect();
    on_partitions(whole, seed, |forest| {
        let (me, start) = (forest.comm().rank(), forest.global_range().start);
        let local = Vec::from_iter(
            expected
                .iter()
                .copied()
                .filter(|pair| forest.global_range().contains(&pair.0)),
        );
        let ranks: BTreeSet<_> = expected
            .iter()
            .map(|&(leaf, object)| (forest.offsets().owner(leaf), object))
            .collect();

        let mut found = Vec::new();
        Search::local(forest).run_shapes(objects, |probe, object| {
            found.push((start + probe.leaf().unwrap() as u64, object))
        });
        assert_eq!(found, local, "seed {seed}");

        // Optimistic on branches, and pruned to the odd leaves.
        let mut found = Vec::new();
        let search =
            Search::local(forest).prune(|probe| probe.leaf().is_some_and(|leaf| leaf % 2 == 0));
        search.run(
            objects,
            |probe, object| probe.leaf().is_none() || probe.meets(object),
            |probe, object| found.push((start + probe.leaf().unwrap() as u64, object)),
        );
        assert!(
            found
                .iter()
                .eq(local.iter().filter(|pair| (pair.0 - start) % 2 == 1))
        );

        let (before, mut found) = (forest.comm().traffic(), BTreeSet::new());
        Search::partition(forest).run_shapes(objects, |probe, object| {
            _ = found.insert((probe.owner().unwrap(), object))
        });
        assert_eq!(
            (&found, forest.comm().traffic()),
            (&ranks, before),
            "seed {seed}"
        );

        let (mut leaves, mut remote) = (Vec::new(), BTreeSet::new());
        Search::both(forest).run(
            objects,
            |probe, object| probe.meets(object),
            |probe, object| match probe.leaf() {
                Some(leaf) => leaves.push((start + leaf as u64, object)),
                None => _ = remote.insert((probe.owner().unwrap(), object)),
            },
        );
        assert!(leaves == local && remote.iter().eq(ranks.iter().filter(|pair| pair.0 != me)));

        for route in [
            route_shapes(forest, objects),
            route(forest, objects, |probe, object| probe.meets(object)),
        ] {
            let answers = vec![me; route.forward(objects).len()];
            assert!(
                route
                    .backward(&answers)
                    .map(|(object, rank)| (rank, object))
                    .eq(ranks.iter().copied())
            );
        }
    });
}

fn distances<const D: usize>(center: [f64; D], cell: Bounds<D>) -> [f64; 2] {
    let length = |pick: &dyn Fn(usize) -> f64| {
        (0..D)
            .map(|axis| (pick(axis) - center[axis]).powi(2))
            .sum::<f64>()
            .sqrt()
    };
    let corners =
        (0..1 << D).map(|corner| length(&|axis| [cell.low, cell.high][corner >> axis & 1][axis]));
    [
        length(&|axis| center[axis].clamp(cell.low[axis], cell.high[axis])),
        corners.fold(0.0, f64::max),
    ]
}

fn check_points<const D: usize, K: Key>(whole: &Forest<D, K>, seed: u64, points: &[[f64; D]]) {
    let locator = Locator::new(whole.connectivity());
    let holds = |cell: Bounds<D>, x: [f64; D]| {
        (0..D).all(|axis| (cell.low[axis]..cell.high[axis]).contains(&x[axis]))
    };
    let leaf_of = |&point: &[f64; D]| {
        whole
            .leaves()
            .position(|leaf| holds(bounds(leaf), locator.domain().wrap(point)))
            .map(|leaf| leaf as u64)
    };
    let expected: Vec<Option<u64>> = points.iter().map(leaf_of).collect();
    on_partitions(whole, seed, |forest| {
        let mine = forest.global_range();
        let location = |leaf: &Option<u64>| match *leaf {
            Some(leaf) if mine.contains(&leaf) => Location::Leaf((leaf - mine.start) as usize),
            Some(leaf) => Location::Rank(forest.offsets().owner(leaf)),
            None => Location::Outside,
        };
        assert_eq!(
            Vec::from_iter(locator.locate(forest, points.iter().copied())),
            Vec::from_iter(expected.iter().map(location)),
            "seed {seed}"
        );
        assert_eq!(
            locator.sample(forest, points, |leaf, _| mine.start + leaf.index() as u64),
            expected
        );
    });
}

fn random_cases<const D: usize, K: Key>(seeds: std::ops::Range<u64>) {
    for seed in seeds {
        let rng = &mut rng(seed);
        let world = World::<D>::random(seed, rng);
        let whole = world.forest(&Comm::solo(), &world.leaves::<K>(20, 5, rng), 0);
        let domain = *Locator::new(whole.connectivity()).domain();
        let shortest = (0..D)
            .map(|axis| domain.bounds().high[axis])
            .fold(f64::MAX, f64::min);
        let mut draw = |_| {
            (
                from_fn(|axis| domain.bounds().high[axis] * rng.random_range(-0.3..1.3)),
                shortest * rng.random_range(0.0..0.5),
            )
        };
        let balls: Vec<([f64; D], f64)> = (0..12).map(&mut draw).collect();
        let points: Vec<[f64; D]> = (0..100)
            .map(|n| draw(n).0)
            .chain([[f64::NAN; D], [f64::INFINITY; D]])
            .collect();

        check_points(&whole, seed, &points);
        check_shapes(&whole, seed, &points[80..], |x, cell| {
            (0..D).all(|axis| (cell.low[axis]..cell.high[axis]).contains(&x[axis]))
        });
        let boxes = Vec::from_iter(balls.iter().map(|&(low, size)| Bounds {
            low,
            high: low.map(|x| x + 2.5 * size),
        }));
        check_shapes(&whole, seed, &boxes, |a, b| {
            (0..D).all(|axis| a.low[axis] <= b.high[axis] && b.low[axis] <= a.high[axis])
        });
        let solid = Vec::from_iter(
            balls
                .iter()
                .map(|&(center, radius)| Ball { center, radius }),
        );
        check_shapes(&whole, seed, &solid, |ball, cell| {
            distances(ball.center, cell)[0] <= ball.radius
        });
        let hollow = Vec::from_iter(
            balls
                .iter()
                .map(|&(center, radius)| Sphere { center, radius }),
        );
        check_shapes(&whole, seed, &hollow, |sphere, cell| {
            let [least, greatest] = distances(sphere.center, cell);
            (least..=greatest).contains(&sphere.radius)
        });
    }
}

#[test]
fn random_cases_in_2d() {
    random_cases::<2, u64>(0..72);
    random_cases::<2, u128>(72..84);
}

#[test]
fn random_cases_in_3d() {
    random_cases::<3, u64>(0..24);
    random_cases::<3, u128>(24..32);
}

fn check_edges<const D: usize, K: Key>(brick: Brick<D>) {
    let mut forest =
        Forest::<D, K>::uniform(&Comm::solo(), brick.build().unwrap(), brick.level() + 1).unwrap();
    forest
        .refine_recursive(|leaf| {
            leaf.index() == 5
                && leaf.level() < Cell::<D, K>::MAX_LEVEL.min(36)
                && leaf.cell().child_number() == 1
        })
        .unwrap();
    let locator = Locator::new(forest.connectivity());
    let (domain, holds) = (locator.domain().bounds(), |leaf: Leaf<'_, D, K>, point| {
        assert!(locator.cells::<K>([point]).eq([locator.cell(point)]));
        locator
            .locate(&forest, [point])
            .eq([Location::Leaf(leaf.index())])
    });
    for (leaf, axis) in forest
        .leaves()
        .flat_map(|leaf| (0..D).map(move |axis| (leaf, axis)))
    {
        let (Bounds { low, high }, periodic) = (bounds(leaf), brick.periodic_axes()[axis]);
        let at = |x: f64| {
            from_fn(|other| {
                if other == axis {
                    x
                } else {
                    leaf.center()[other]
                }
            })
        };
        let (low, high, closed) = (
            low[axis],
            high[axis],
            high[axis] == domain.high[axis] && !periodic,
        );
        let inside = [
            low.next_down(),
            low,
            low.next_up(),
            high.next_down(),
            high,
            high.next_up(),
        ]
        .map(|x| holds(leaf, at(x)));
        assert_eq!(
            inside,
            [false, true, true, true, closed, false],
            "{leaf:?} along {axis}"
        );
        let outside = |x: f64| locator.cell::<K>(at(x)).is_none();
        assert_eq!(
            [
                outside(domain.low[axis].next_down()),
                outside(domain.high[axis].next_up())
            ],
            [!periodic; 2]
        );
    }
}

#[test]
fn one_ulp_either_side_of_every_edge() {
    check_edges::<3, u64>(Brick::trees([1; 3]).periodic([true, false, false]));
    check_edges::<3, u64>(Brick::trees([3, 2, 5]).origin([-0.7, 0.1, 1e3]).spacing([
        0.1,
        1.0 / 3.0,
        7.7,
    ]));
    check_edges::<3, u128>(
        Brick::cells([7, 3, 5])
            .origin([-0.5; 3])
            .spacing([0.3; 3])
            .periodic([true; 3]),
    );
    check_edges::<2, u64>(
        Brick::cells([37, 11])
            .origin([1e-3, -2.2])
            .spacing([0.013, 0.7])
            .periodic([false, true]),
    );
    check_edges::<2, u128>(Brick::trees([5, 3]).spacing([0.1; 2]));
}

#[test]
fn curved_trees_are_inverted() {
    for connectivity in [
        Connectivity::<3>::ball(2.0).unwrap(),
        Connectivity::shell(0.5, 2.0).unwrap(),
    ] {
        let (forest, rng) = (
            Forest::<3>::uniform(&Comm::solo(), connectivity, 2).unwrap(),
            &mut rng(0),
        );
        let points: Vec<[f64; 3]> = forest
            .leaves()
            .map(|leaf| leaf.point(from_fn(|_| rng.random_range(1e-6..1.0 - 1e-6))))
            .collect();
        let locator = Locator::new(forest.connectivity());
        assert!(
            locator
                .locate(&forest, points.clone())
                .eq((0..forest.len()).map(Location::Leaf))
        );
        assert_eq!(locator.cell::<u64>([1.16; 3]), None);
        let mut met = BTreeSet::new();
        Search::local(&forest).run_shapes(&points, |probe, point| {
            met.extend(probe.leaf().filter(|&leaf| leaf == point))
        });
        assert_eq!(met.len(), forest.len());
    }
}

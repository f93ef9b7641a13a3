//! Fitted forests, deposit and interpolation, against brute force and across ranks.

use std::array::from_fn;

use octoforest::{Brick, Comm, Connectivity, Forest, Offsets, Touch};
use octoforest_particles::{Error, Limits, Particles};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

/// The lowest and the highest corner.
type Corners = [[f64; 3]; 2];

struct Case<const D: usize> {
    brick: Brick<D>,
    points: Vec<[f64; D]>,
    per_leaf: usize,
    reach: usize,
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Outcome<const D: usize> {
    fitted: Vec<Corners>,
    buffered: Vec<Corners>,
    leaves: Vec<Corners>,
    densities: Vec<f64>,
    points: Vec<[f64; D]>,
    means: Vec<f64>,
}

fn mass_of<const D: usize>(point: &[f64; D]) -> f64 {
    1.0 + point[0].abs()
}

fn corners<const D: usize>(forest: &Forest<D>) -> Vec<Corners> {
    forest
        .leaves()
        .map(|leaf| [leaf.corner(0), leaf.corner((1 << D) - 1)])
        .collect()
}

impl<const D: usize> Case<D> {
    fn random(seed: u64) -> Self {
        let rng = &mut Pcg64::seed_from_u64(seed);
        let brick = match seed % 3 {
            0 => Brick::trees([1; D]),
            1 => Brick::trees(from_fn(|_| rng.random_range(1..3))),
            _ => Brick::cells(from_fn(|_| rng.random_range(1..6))),
        };
        let brick = brick
            .periodic(rng.random())
            .origin([-0.3; D])
            .spacing(from_fn(|_| rng.random_range(0.5..2.0)));
        let center: [f64; D] = from_fn(|_| [0.0, 0.5, rng.random()][rng.random_range(0..3)]);
        let count = [0, 1, 40, 150][rng.random_range(0..4)];
        let point = |_| {
            let spread = [0.0, 0.05, 0.3, 1.0, 1.0][rng.random_range(0..5)];
            from_fn(|axis| {
                -0.3 + (center[axis] + spread * (rng.random::<f64>() - 0.5)).rem_euclid(1.0)
                    * brick.size()[axis]
            })
        };
        Self {
            points: (0..count).map(point).collect(),
            brick,
            per_leaf: 1 + seed as usize % 7,
            reach: usize::from(seed % 4 == 1),
        }
    }

    fn run(&self, ranks: usize) -> Outcome<D> {
        let parts = Comm::run_each(ranks, |comm| {
            let mine = Offsets::even(self.points.len() as u64, ranks).range(comm.rank());
            let (points, limits) = (
                self.points[mine.start as usize..mine.end as usize].to_vec(),
                Limits::new(self.per_leaf, 0..=5),
            );
            let (mut set, lost) =
                Particles::<D, _>::fit(comm, self.brick.build().unwrap(), points, &limits).unwrap();
            assert_eq!(lost.outside, 0);
            let fitted = corners(set.forest());
            set.buffer(self.reach).unwrap();
            let buffered = corners(set.forest());
            set.balance(Touch::Corner);
            set.partition();
            let densities = set.deposit(mass_of).unwrap();
            let means = set.interpolate(&densities).unwrap();
            Outcome {
                fitted,
                buffered,
                leaves: corners(set.forest()),
                densities,
                points: set.as_slice().to_vec(),
                means,
            }
        });
        parts.into_iter().fold(Outcome::default(), |mut all, part| {
            all.fitted.extend(part.fitted);
            all.buffered.extend(part.buffered);
            all.leaves.extend(part.leaves);
            all.densities.extend(part.densities);
            all.points.extend(part.points);
            all.means.extend(part.means);
            all
        })
    }

    fn images(&self, axis: usize, x: f64) -> impl Iterator<Item = f64> {
        let (periodic, period) = (self.brick.periodic_axes()[axis], self.brick.size()[axis]);
        [0.0, -period, period]
            .into_iter()
            .take(if periodic { 3 } else { 1 })
            .map(move |shift| x + shift)
    }

    /// The part of a cloud as wide as `like` that lies in a leaf.
    fn overlap(&self, point: &[f64; D], like: &Corners, [low, high]: &Corners) -> f64 {
        let along = |axis: usize| {
            let width = like[1][axis] - like[0][axis];
            let part = |x: f64| {
                (high[axis].min(x + width / 2.0) - low[axis].max(x - width / 2.0)).max(0.0) / width
            };
            self.images(axis, point[axis]).map(part).sum::<f64>()
        };
        (0..D).map(along).product()
    }

    /// The cells that hold too many, by the rule itself, and the leaves that they leave.
    fn split(&self, forest: &mut Forest<D>) -> Vec<Corners> {
        let mut branches = Vec::new();
        let split = |leaf: octoforest::Leaf<'_, D>| {
            let cell = [leaf.corner(0), leaf.corner((1 << D) - 1)];
            let is_full = leaf.level() < 5
                && self
                    .points
                    .iter()
                    .filter(|point| holds(&cell, point))
                    .count()
                    > self.per_leaf;
            branches.extend(is_full.then_some(cell));
            is_full
        };
        forest.refine_recursive(split).unwrap();
        branches
    }

    fn check_meshes(&self, found: &Outcome<D>) {
        let trees = self.brick.build().unwrap();
        let mut forest =
            Forest::<D>::uniform(&Comm::solo(), trees.clone(), trees.min_level()).unwrap();
        let branches = self.split(&mut forest);
        assert_eq!(found.fitted, corners(&forest));
        let holds_a_neighbor = |leaf: octoforest::Leaf<'_, D>| {
            let (low, high) = (leaf.corner(0), leaf.corner((1 << D) - 1));
            let is_near = |[start, end]: &Corners, axis: usize| {
                let width = end[axis] - start[axis];
                let reach = (self.reach as f64 + 0.25) * width;
                let mut centers = self.images(axis, start[axis] + width / 2.0);
                width < 1.5 * (high[axis] - low[axis])
                    && centers.any(|x| x + reach > low[axis] && x - reach < high[axis])
            };
            branches
                .iter()
                .any(|branch| (0..D).all(|axis| is_near(branch, axis)))
        };
        forest.refine_recursive(holds_a_neighbor).unwrap();
        assert_eq!(found.buffered, corners(&forest));
    }

    fn check_fields(&self, found: &Outcome<D>) {
        let volume =
            |[low, high]: &Corners| (0..D).map(|axis| high[axis] - low[axis]).product::<f64>();
        for (leaf, density) in found.leaves.iter().zip(&found.densities) {
            let mass: f64 = self
                .points
                .iter()
                .map(|point| mass_of(point) * self.overlap(point, leaf, leaf))
                .sum();
            assert!(
                (density * volume(leaf) - mass).abs() < 1e-10,
                "{density} in {leaf:?}"
            );
        }
        assert_eq!(found.points.len(), self.points.len());
        for (point, mean) in found.points.iter().zip(&found.means) {
            let own = found.leaves.iter().find(|leaf| holds(leaf, point)).unwrap();
            let weights = Vec::from_iter(
                found
                    .leaves
                    .iter()
                    .map(|leaf| self.overlap(point, own, leaf)),
            );
            let sum: f64 = weights
                .iter()
                .zip(&found.densities)
                .map(|(weight, density)| weight * density)
                .sum();
            assert!((mean * weights.iter().sum::<f64>() / sum - 1.0).abs() < 1e-10);
        }
    }
}

fn holds<const D: usize>([low, high]: &Corners, point: &[f64; D]) -> bool {
    (0..D).all(|axis| (low[axis]..high[axis]).contains(&point[axis]))
}

fn check<const D: usize>(seeds: u64) {
    for seed in 0..seeds {
        let case = Case::<D>::random(seed);
        let first = case.run(1);
        case.check_meshes(&first);
        case.check_fields(&first);
        assert!(
            [2, 3 + seed as usize % 11]
                .into_iter()
                .all(|ranks| case.run(ranks) == first),
            "seed {seed}"
        );
    }
}

#[test]
fn random_cases_in_2d() {
    check::<2>(150);
}

#[test]
fn random_cases_in_3d() {
    check::<3>(50);
}

#[test]
fn a_deposit_needs_a_balanced_brick() {
    let deposit = |trees| {
        Particles::<2, _>::fit(
            &Comm::solo(),
            trees,
            vec![[0.49; 2]; 2],
            &Limits::new(1, 0..=6),
        )
        .unwrap()
        .0
        .deposit(|_| 1.0)
    };
    assert_eq!(
        deposit(Connectivity::unit()),
        Err(octoforest::Error::Unbalanced(Touch::Corner).into())
    );
    assert_eq!(deposit(Connectivity::moebius()), Err(Error::NoBrick));
}

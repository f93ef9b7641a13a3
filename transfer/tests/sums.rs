//! Exact sums against integer arithmetic and against single IEEE additions.

use octoforest_transfer::ExactSum;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

/// The sum, which must be the same one by one, in bulk and merged from two halves.
fn sum(terms: &[f64]) -> f64 {
    let mut single = ExactSum::new();
    terms.iter().for_each(|&term| single.add(term));
    let (front, back) = terms.split_at(terms.len() / 3);
    let mut merged: ExactSum = back.iter().copied().collect();
    merged.merge(&front.iter().copied().collect());
    let mut bulk = ExactSum::new();
    bulk.add_slice(terms);
    let bits = [single, merged, bulk].map(|sum| sum.value().to_bits());
    assert_eq!(bits, [bits[0]; 3], "{terms:?}");
    f64::from_bits(bits[0])
}

fn any_finite(rng: &mut Pcg64) -> f64 {
    let mut draws = std::iter::repeat_with(|| f64::from_bits(rng.random()));
    draws.find(|value| value.is_finite()).unwrap()
}

#[test]
fn equals_the_integer_sum_rounded_once() {
    let mut rng = Pcg64::seed_from_u64(1);
    for _ in 0..500 {
        let (len, spread) = (rng.random_range(0..700), rng.random_range(1..60));
        let negative = rng.random_range(0..3) as f64 / 2.0;
        let mut draw = || {
            let size = rng.random_range(0..1i128 << 53) << rng.random_range(0..spread);
            if rng.random_bool(negative) {
                -size
            } else {
                size
            }
        };
        let integers: Vec<i128> = (0..len).map(|_| draw()).collect();
        let scale = 2f64.powi(rng.random_range(-1000..880));
        let terms: Vec<f64> = integers.iter().map(|&n| n as f64 * scale).collect();
        assert_eq!(sum(&terms), integers.iter().sum::<i128>() as f64 * scale);
    }
}

#[test]
fn cancelling_terms_of_any_size_leave_no_trace() {
    let mut rng = Pcg64::seed_from_u64(2);
    for case in 0..3000 {
        let a = match case % 3 {
            0 => f64::from_bits(rng.random_range(0..1 << 54)),
            _ => any_finite(&mut rng),
        };
        let b = a * rng.random_range(-1.0..1.0) * 0.5f64.powi(rng.random_range(0..70));
        let noise: Vec<f64> = (0..case % 20).map(|_| any_finite(&mut rng)).collect();
        let mut terms: Vec<f64> = noise.iter().flat_map(|&x| [x, -x]).chain([a, b]).collect();
        terms.shuffle(&mut rng);
        assert_eq!(sum(&terms), a + b);
    }
}

#[test]
fn ties_overflow_and_special_values() {
    let half = f64::EPSILON / 2.0;
    assert_eq!(sum(&[1.0, half]), 1.0);
    assert_eq!(sum(&[1.0, half, 1e-300]), 1.0 + f64::EPSILON);
    assert_eq!(sum(&[f64::MAX, f64::MAX, -f64::MAX]), f64::MAX);
    assert_eq!(sum(&[-f64::MAX; 300]), f64::NEG_INFINITY);
    assert_eq!(sum(&[5e-324; 300]), 300.0 * 5e-324);
    assert_eq!(sum(&[[1.0; 9], [f64::INFINITY; 9]].concat()), f64::INFINITY);
    assert!(sum(&[f64::INFINITY, f64::NEG_INFINITY]).is_nan());
    assert!(sum(&[[1.0; 9], [f64::NAN; 9]].concat()).is_nan());
}

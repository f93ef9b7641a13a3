//! Keys against plain coordinates.

use std::array::from_fn;

use octoforest::{Cell, Key};
use rand::Rng;

use crate::world::rng;

fn check<const D: usize, K: Key>(deepest: u8) {
    assert_eq!(Cell::<D, K>::MAX_LEVEL, deepest);
    assert_eq!(Cell::<D, K>::new(deepest + 1, [0; D]), None);
    assert_eq!(Cell::<D, K>::root().parent(), None);
    let rng = &mut rng(0);
    for level in (1..=deepest).cycle().take(2000) {
        let mut draw = || -> [u64; D] { from_fn(|_| rng.random_range(0..1 << level)) };
        let (at, other_at) = (draw(), draw());
        let [cell, other] = [at, other_at].map(|at| Cell::<D, K>::new(level, at).unwrap());
        assert_eq!((cell.level(), cell.coordinates()), (level, at));
        assert_eq!(Cell::<D, K>::new(level, [1 << level; D]), None);
        assert_eq!(
            cell.child_number(),
            (0..D).map(|axis| (at[axis] as usize & 1) << axis).sum()
        );
        let parent = cell.parent().unwrap();
        assert_eq!(
            (parent.level(), parent.coordinates()),
            (level - 1, at.map(|x| x / 2))
        );
        assert_eq!(parent.child(cell.child_number()), cell);
        assert!(!cell.contains(parent) && cell.contains(cell));
        let ancestor = cell.ancestor(level / 3);
        let shift = level - level / 3;
        assert_eq!(
            ancestor.contains(other),
            at.map(|x| x >> shift) == other_at.map(|x| x >> shift)
        );
        let morton = |at: [u64; D]| {
            Vec::from_iter((0..64 * D).rev().map(|bit| at[bit % D] >> (bit / D) & 1))
        };
        assert_eq!(cell.cmp(&other), morton(at).cmp(&morton(other_at)));
        assert_eq!(cell.convert::<u64>(), Cell::new(level, at));
    }
}

#[test]
fn keys_hold_coordinates_in_morton_order() {
    check::<2, u64>(31);
    check::<3, u64>(21);
    check::<2, u128>(63);
    check::<3, u128>(42);
}

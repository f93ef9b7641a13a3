//! Checkpoints and sketches of format version 1 open whole.

use octoforest::{Brick, Checkpoint, Comm, Connectivity, Forest, Key, Ranks, RunError};
use octoforest_sketch::{Grid, Kind, Search, Settings, Sieve};

use super::stored_file;

/// Holds a file against the forest and the data that it was saved from.
fn check<const D: usize, K: Key>(name: &str, trees: Connectivity<D>, deepest: u8) -> Result<(), RunError> {
    Comm::run(Ranks::Threads(3), |comm| {
        let mut made = Forest::<D, K>::uniform(comm, trees.clone(), trees.min_level().max(1))?;
        made.refine_recursive(|leaf| leaf.tree() == 0 && leaf.level() < deepest && leaf.cell().coordinates() == [0; D])?;
        made.partition();
        let places = Vec::from_iter(made.global_range().map(|place| [place as f32, 0.5]));
        let counts = Vec::from_iter(made.global_range().map(|place| place as usize % 3));
        let items = Vec::from_iter(made.global_range().flat_map(|place| vec![place as u32; place as usize % 3]));

        let saved = Checkpoint::open(comm, stored_file(name))?;
        saved.verify()?;
        assert_eq!((saved.dimension(), saved.deepest_level(), saved.entries().count()), (D, deepest, 3));
        let forest = saved.forest::<D, K>()?;
        assert_eq!(forest.cells(), made.cells());
        assert!(forest.leaves().map(|leaf| leaf.center()).eq(made.leaves().map(|leaf| leaf.center())));
        for tree in 0..trees.tree_count() {
            assert_eq!(forest.connectivity().joined(tree, &[0]), trees.joined(tree, &[0]));
        }
        assert_eq!(saved.array::<[f32; 2], D, K>(&forest, "place")?, places);
        assert_eq!(saved.variable::<u32, D, K>(&forest, "items")?, (counts, items));
        assert_eq!(saved.constant::<f64>("time")?, [1.5]);
        Ok(())
    })
}

#[test]
fn checkpoints() -> Result<(), RunError> {
    let brick = Brick::cells([5, 3]).periodic([true, false]).origin([-1.0, 2.0]).spacing([0.5, 0.25]);
    check::<2, u64>("brick.forest", brick.build()?, 6)?;
    check::<2, u64>("moebius.forest", Connectivity::moebius(), 3)?;
    check::<3, u64>("ball.forest", Connectivity::ball(2.0)?, 2)?;
    check::<3, u128>("deep.forest", Connectivity::periodic(), 23)
}

/// A saved sketch must also add to a new one, so the hashes and the layers are promised too.
#[test]
fn sketches() -> Result<(), RunError> {
    let (comm, grid) = (&Comm::solo(), Grid::new(1000, [1.0, 2.0, 4.0])?);
    let plain = Settings::new(grid, 1 << 14);
    let other = plain.with_kind(Kind::CountMin).with_search(Search::Heap).with_seed(7);
    let stream = Vec::from_iter((1..=20).flat_map(|n| vec![[0.0451 * n as f64; 3]; n]));
    for (name, settings) in [("hierarchy.sketch", plain), ("heap.sketch", other)] {
        assert_eq!(Settings::saved_in(comm, stored_file(name))?, settings);
        for passes in [1, 2] {
            let mut sieve = Sieve::new(comm, settings, 2)?;
            sieve.add_saved(stored_file(name))?;
            if passes == 2 {
                sieve.add(0, &stream);
            }
            let sketch = sieve.finish();
            let top = Vec::from_iter(sketch.top(2)?.iter().map(|heavy| (heavy.cell, heavy.count)));
            assert_eq!(top, [20, 19].map(|n| (grid.cell([0.0451 * n as f64; 3]), passes * n)));
            assert_eq!(sketch.global_particle_count(), passes * 210);
        }
    }
    Ok(())
}

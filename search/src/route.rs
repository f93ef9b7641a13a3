//! Taking objects to the ranks that they touch.

use octoforest::transfer::Route;
use octoforest::{Forest, Key};

use crate::{Probe, Search, Shape};

/// Plans to send each object once to every rank, this one included, on which a search of the
/// partition finds it. [`Route::forward`] then sends the objects, and [`Route::backward`] brings
/// back an answer from each of those ranks. Collective.
pub fn route<const D: usize, K: Key, T>(
    forest: &Forest<D, K>,
    objects: &[T],
    matches: impl FnMut(&Probe<'_, D, K>, &T) -> bool,
) -> Route {
    plan(forest, |found| {
        Search::partition(forest).run(objects, matches, found)
    })
}

/// [`route`] for objects that match where they [meet](Shape::meets) a cell's box. Collective.
///
/// ```
/// # use octoforest::{Comm, Connectivity, Forest};
/// # use octoforest_search::{Ball, Search, route_shapes};
/// Comm::run_each(4, |comm| {
///     let forest = Forest::<2>::uniform(comm, Connectivity::periodic(), 3).unwrap();
///     let balls = [Ball { center: [0.0, 0.0], radius: 0.1 }];
///     let route = route_shapes(&forest, &balls);
///     let visitors = route.forward(&balls);
///     let mut leaves_met = vec![0; visitors.len()];
///     Search::local(&forest).run_shapes(&visitors, |_, ball| leaves_met[ball] += 1);
///     assert_eq!(route.backward(&leaves_met).map(|(_, count)| count).sum::<u32>(), 4);
/// });
/// ```
pub fn route_shapes<const D: usize, K: Key, T: Shape<D>>(
    forest: &Forest<D, K>,
    objects: &[T],
) -> Route {
    plan(forest, |found| {
        Search::partition(forest).run_shapes(objects, found)
    })
}

fn plan<const D: usize, K: Key>(
    forest: &Forest<D, K>,
    search: impl FnOnce(&mut dyn FnMut(&Probe<'_, D, K>, usize)),
) -> Route {
    // Ranks are found in ascending order, so the last one of each object shows any repeat.
    let (mut pairs, mut last_rank) = (Vec::new(), Vec::new());
    search(&mut |probe, object| {
        let rank = *probe.ranks().start();
        last_rank.resize(last_rank.len().max(object + 1), usize::MAX);
        if std::mem::replace(&mut last_rank[object], rank) != rank {
            pairs.push((object, rank));
        }
    });
    pairs.sort_by_key(|&(object, rank)| (rank, object));
    Route::new(forest.comm(), pairs)
}

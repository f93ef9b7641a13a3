//! Finding points and extended objects in a distributed forest (Burstedde 2020, section 4).
//!
//! - [`Locator`] is the fast way for plain points: it turns a position into a key.
//! - [`Search`] takes many objects down the trees at once, with your own test or a [`Shape`]:
//!   through this rank's leaves, through the partition without communication, or through both.
//! - [`route`] and [`route_shapes`] take objects to the ranks that they touch, and answers back.
//!
//! ```
//! use octoforest::{Comm, Connectivity, Forest, Ranks};
//! use octoforest_search::Locator;
//!
//! Comm::run(Ranks::Threads(3), |comm| {
//!     let forest = Forest::<2>::uniform(comm, Connectivity::unit(), 2)?;
//!     let height: Vec<f64> = forest.leaves().map(|leaf| leaf.center()[1]).collect();
//!     let locator = Locator::new(forest.connectivity());
//!     let found = locator.sample(&forest, &[[0.1, 0.9], [2.0, 0.0]], |leaf, _| height[leaf.index()]);
//!     assert_eq!(found, [Some(0.875), None]);
//!     Ok(())
//! })?;
//! # Ok::<(), octoforest::RunError>(())
//! ```

mod descent;
mod directory;
mod grid;
mod inverse;
mod locate;
mod probe;
mod route;
mod search;
mod shapes;
mod space;

pub use locate::{Location, Locator};
pub use probe::Probe;
pub use route::{route, route_shapes};
pub use search::Search;
pub use shapes::{Ball, Bounds, Domain, Shape, Sphere};

//! Particles held by a distributed forest: each is stored with its leaf, on that leaf's rank.
//!
//! [`Particles`] takes any plain struct that is a [`Particle`]. It moves them over any distance,
//! adapts the mesh to their counts, and shares out the work. [`Body`] adds a velocity, for
//! tracking by a [`Scheme`]. [`Particles::fit`] and [`Particles::deposit`] turn a snapshot into a
//! density field, and a [`Cloud`] finds neighbours. The particles, and their order, do not depend on the ranks.
//!
//! ```
//! use octoforest::{Comm, Connectivity, Forest, Ranks};
//! use octoforest_particles::{Body, Limits, Particles, Scheme};
//!
//! Comm::run(Ranks::Threads(2), |comm| {
//!     let forest = Forest::<2>::uniform(comm, Connectivity::unit(), 1)?;
//!     let thrown = Body::new([0.1, 0.1], [0.5, 2.0], comm.rank() as u64);
//!     let (mut particles, _) = Particles::new(forest, vec![thrown]);
//!     let mut fallen = 0;
//!     for step in 0..50 {
//!         for stage in Scheme::RungeKutta4.stages(0.01 * f64::from(step), 0.01) {
//!             fallen += particles.advance(stage, |_, _| [0.0, -9.81]).outside;
//!             particles.adapt(&Limits::new(1, 1..=6))?;
//!         }
//!     }
//!     assert_eq!((fallen, particles.global_len()), (2, 0));
//!     Ok(())
//! })?;
//! # Ok::<(), octoforest::RunError>(())
//! ```

mod adapt;
mod cloud;
mod deposit;
mod error;
mod fit;
mod interpolate;
mod lattice;
mod migrate;
mod set;
mod track;

/// What only our own crates share. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::cloud::{Sets, tree};
}

pub use adapt::Limits;
pub use cloud::{Cloud, Nearest, Neighbor, Weights, Within};
pub use error::Error;
pub use migrate::Lost;
pub use set::{Particle, Particles};
pub use track::{Body, Scheme, Stage};

//! Haloes from particles: [friends-of-friends](Fof), [`IsoDen`], and unbinding.
//!
//! [`Matter`] borrows each rank's share of the particles, in any order. A finder gives each a
//! label, and [`Survey`] measures the haloes, and may strip them of what is not bound. All results
//! are the same to the last bit on any ranks.
//!
//! ```
//! use octoforest::{Brick, Comm, Ranks};
//! use octoforest_halos::{Fof, Matter, Survey};
//!
//! Comm::run(Ranks::Threads(2), |comm| {
//!     let positions = [[0.5, 0.5, 0.25 + 0.5 * comm.rank() as f64], [0.5, 0.5, 0.99 * comm.rank() as f64]];
//!     let matter = Matter::new(comm, Brick::trees([1; 3]).periodic([true; 3]), &positions, &[1.0; 2])?;
//!     let groups = Fof::absolute(0.02).min_members(2).run(&matter)?;
//!     assert_eq!(groups.labels(), [0, 1]);
//!     let found = Survey::new().run(&matter, groups.labels(), &groups.links())?;
//!     assert_eq!(comm.sum(found.halos.iter().map(|halo| halo.mass)), 2.0);
//!     Ok(())
//! })?;
//! # Ok::<(), octoforest::RunError>(())
//! ```

mod error;
mod evaporate;
mod fof;
mod halo;
mod isoden;
mod matter;
mod overdensity;
mod potential;
mod profile;
mod survey;

pub use error::Error;
pub use evaporate::Gravity;
pub use fof::{Fof, Groups};
pub use halo::Halo;
pub use isoden::{Branch, Hierarchy, IsoDen};
pub use matter::Matter;
pub use survey::{Link, Survey, Surveyed};

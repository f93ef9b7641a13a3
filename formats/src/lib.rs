//! Other programs' files, as forests with data.
//!
//! [`Input`] recognises a file by its content, and reads a forest and a field from it, each rank
//! taking only its share. [`npy`], [`p4est`] and [`vtk`] also write.
//!
//! ```no_run
//! use octoforest::{Comm, Ranks};
//! use octoforest_formats::{Input, ReadOptions};
//!
//! Comm::run(Ranks::Auto, |comm| {
//!     let input = Input::open(comm, "output_00002")?;
//!     let field = input.read::<3, u64>(&ReadOptions::new().field("pressure"))?;
//!     println!("{} leaves", field.forest.global_len());
//!     Ok(())
//! })?;
//! # Ok::<(), octoforest::RunError>(())
//! ```

mod coarse;
mod error;
mod field;
mod input;
mod leaf_rows;
mod mapped;
pub mod npy;
mod number;
pub mod p4est;
mod ramses;
mod saved;
mod stream;
pub mod vtk;

pub use error::Error;
pub use field::{Field, ReadOptions, Values};
pub use input::Input;

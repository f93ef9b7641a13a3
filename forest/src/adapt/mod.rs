//! The operations that change the leaves.

mod balance;
mod coarsen;
mod refine;

pub use coarsen::{Coarsened, Linear};
pub use refine::Refined;

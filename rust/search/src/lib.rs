//! Local search from random starts, and the counting of local optima.
//!
//! A [`Problem`](problem::Problem) gives the gain of each move in a [`Space`](spaces::Space). Descent,
//! enumeration and sampling are written once against that trait, and reached through [`Landscape`].
//! An [`Instance`] adds the engines that suit a problem.

#![warn(missing_docs)]

pub mod chooser;
mod control;
pub mod count;
pub mod descent;
pub mod engines;
mod instance;
mod landscape;
mod lanes;
mod optima;
pub mod problem;
pub mod problems;
pub mod solver;
pub mod spaces;

mod tournament;
mod workers;

pub use control::Control;
pub use instance::Instance;
pub use landscape::Landscape;
pub use workers::thread_pool;

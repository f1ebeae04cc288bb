//! What repeated runs of a local search prove about its optima.
//!
//! Start with [`Counter`]: give it the result of each run, and it says when to stop and what was proven.
//!
//! `runs` is the number of independent runs, `found` the number of distinct optima among them, and
//! `total` a candidate for the number that exist. `docs/mathematics.md` has the formulas and proofs.

#![warn(missing_docs)]

pub mod anytime;
pub mod best;
pub mod binomial;
mod bisect;
pub mod bootstrap;
pub mod bounds;
pub mod census;
pub mod counter;
pub mod discoveries;
pub mod duel;
pub mod effort;
pub mod estimators;
pub mod evenness;
pub mod exact;
mod forecast;
pub mod log;
pub mod nearest;
pub mod order;
mod products;
pub mod random;
pub mod replicates;
pub mod resolution;
pub mod restarts;
mod risk;
pub mod rules;
mod settings;
pub mod summary;
pub mod symptoms;
pub mod tails;
pub mod total;
pub mod unseen;
pub mod values;

pub use counter::{Counter, Status};
pub use risk::Risk;
pub use rules::Rule;
pub use settings::Settings;

/// An argument outside a function's domain. The text names the cause.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Invalid(pub String);

impl std::fmt::Display for Invalid {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Invalid {}

/// A value, or the reason why the arguments allow none.
pub type Result<T> = std::result::Result<T, Invalid>;

/// Returns [`Invalid`] with the formatted message unless the condition holds.
#[macro_export]
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Invalid(format!($($message)+)));
        }
    };
}

//! Counting the optima directly: exactly where the space is small, and by sampling elsewhere.

pub mod cliques;
pub mod exact;
pub mod sampled;
pub(crate) mod walk;

//! Kernels for the families on which special moves, or SIMD, pay.

mod assignments;
mod clauses;
mod clusters;
mod edge_assembly;
mod greedy_tour;
mod penalties;
mod sets;
mod spins;
mod tours;
mod vectors;

pub use assignments::Assignments;
pub use clauses::Clauses;
pub use sets::Sets;
pub use spins::Spins;
pub use tours::Cities;
pub use vectors::Vectors;

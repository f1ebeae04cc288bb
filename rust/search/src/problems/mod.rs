//! The built-in problems, one to a file.

pub mod black_box;
pub mod cover;
pub mod labs;
pub mod line;
pub mod maxsat;
pub mod nk;
pub mod qap;
pub mod quadratic;
pub mod table;
pub mod tsp;

/// Coefficients are refused beyond the point where a sum of their sizes could pass this.
const MAX_SUM: i128 = 1 << 61;

//! Moves along the posterior's ridges, where several kinds of parameter change together.
//!
//! Those of the scores map [X η] to [X η] M for a small M, so they need only the sums. They act on
//! active columns.

pub mod hierarchy;
mod marginal;
pub mod pairs;
pub mod scale;
pub mod shift;
pub mod sparsity;

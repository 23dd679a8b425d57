//! Joint moves of parameters that are strongly dependent in the posterior, and that Gibbs steps
//! would therefore move slowly. Most are generalised Gibbs moves (Liu and Sabatti 2000).
//!
//! Those of the scores map [X η] to [X η] M for a small M, so they need only the sums.

pub mod hierarchy;
mod marginal;
pub mod pairs;
pub mod scale;
pub mod shift;
pub mod sparsity;

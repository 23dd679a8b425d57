//! Moves along the posterior's ridges, where scores and gene parameters change together.
//!
//! Each maps [X η] to [X η] M for a small M, so it needs only the sums. They act on active columns.

mod pair;
pub mod pairs;
pub mod scale;
pub mod shift;

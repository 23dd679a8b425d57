//! Summaries of the kept draws that are too heavy for R.

pub mod align;
pub mod convergence;
pub mod covariance;
pub mod factors;
pub mod predict;
pub mod project;
pub mod stability;

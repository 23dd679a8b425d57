//! Summaries of the kept draws that are too heavy for R.

pub mod align;
pub mod convergence;
pub mod covariance;
pub mod factors;
pub mod predict;
pub mod project;
pub mod stability;

/// At most `most` indices below `length`, evenly spread.
fn spread(length: usize, most: usize) -> Vec<usize> {
    let count = length.min(most);
    (0..count).map(|i| (2 * i + 1) * length / (2 * count)).collect()
}

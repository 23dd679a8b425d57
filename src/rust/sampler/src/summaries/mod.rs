//! Summaries of the kept draws that are too heavy for R.

pub mod align;
pub mod convergence;
pub mod covariance;
pub mod factors;
pub mod predict;
pub mod stability;

/// The middles of `count` equal parts of `0..length`.
fn spread(length: usize, count: usize) -> impl Iterator<Item = usize> {
    (0..count).map(move |i| (2 * i + 1) * length / (2 * count))
}

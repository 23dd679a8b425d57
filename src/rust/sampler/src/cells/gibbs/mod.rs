//! The cells' share of the Gibbs sampler: the draws of z and the scores, and their sums.

mod latent;
mod likelihood;
mod pass;
mod scores;
mod sums;

pub use latent::Emission;
pub use pass::{Latent, Pass};
pub use scores::{covariance_root, standardised, ScoreRule};
pub use sums::{LevelSums, PositiveSums, Sums};

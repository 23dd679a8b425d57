//! The distributions that the sampler draws from.

mod gaussian;
mod polya_gamma;
mod truncated;

pub use gaussian::Gaussian;
pub use polya_gamma::PolyaGamma;
pub use truncated::{draw_between, draw_negative, truncated_normal};

use rand::RngExt;
use rand_distr::{Exp1, Gamma, StandardNormal};

use crate::Generator;

#[inline(always)]
pub fn uniform(rng: &mut Generator) -> f64 {
    rng.random()
}

#[inline(always)]
pub fn normal(rng: &mut Generator) -> f64 {
    rng.sample(StandardNormal)
}

#[inline(always)]
pub fn exponential(rng: &mut Generator) -> f64 {
    rng.sample(Exp1)
}

/// Ga(shape, rate). A shape that is not positive gives NaN, which ends the sweep with an error.
pub fn gamma(shape: f64, rate: f64, rng: &mut Generator) -> f64 {
    Gamma::new(shape, 1.0).map_or(f64::NAN, |unit| rng.sample(unit) / rate)
}

/// Be(a, b).
pub fn beta(a: f64, b: f64, rng: &mut Generator) -> f64 {
    rand_distr::Beta::new(a, b).map_or(f64::NAN, |beta| rng.sample(beta))
}

/// The Metropolis decision: true with probability min(1, e^log_ratio).
pub fn accept(log_ratio: f64, rng: &mut Generator) -> bool {
    exponential(rng) > -log_ratio
}

/// An index drawn in proportion to `weights`.
#[inline(always)]
pub fn categorical(weights: &[f64], rng: &mut Generator) -> usize {
    let threshold = uniform(rng) * weights.iter().sum::<f64>();
    let (mut total, mut index) = (0.0, 0);
    for weight in &weights[..weights.len() - 1] {
        total += weight;
        index += usize::from(total <= threshold);
    }
    index
}

pub fn logistic(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

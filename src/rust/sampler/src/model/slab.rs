//! The prior of a loading or score that is not zero: the slab of a spike and slab.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2};

use super::GammaPrior;
use crate::numerics::distributions::logistic;

/// A family of priors with a scale of its own. The code that fits them knows none by name.
pub trait Slab: Copy + Send + Sync {
    /// The posterior under the likelihood exp(linear x − precision x²/2).
    fn posterior(self, linear: f64, precision: f64) -> Included;

    /// The posterior mean of the statistic that is sufficient for the scale.
    fn statistic(posterior: &Included) -> f64;

    /// The EM step for the scale, from the `total` of that statistic over `count` included values.
    /// `prior` is that of the scale's reciprocal.
    fn estimate(count: f64, total: f64, prior: GammaPrior) -> Self;
}

/// The posterior of a value, given that it comes from the slab.
pub struct Included {
    /// Of the slab against zero.
    pub log_bayes_factor: f64,
    pub mean: f64,
    pub variance: f64,
}

impl Included {
    /// The probability of the slab under these prior `log_odds`, and then the mean and the variance
    /// of its mixture with zero.
    #[inline(always)]
    pub fn with_spike(&self, log_odds: f64) -> [f64; 3] {
        let chance = logistic(log_odds + self.log_bayes_factor);
        let variance = chance * (self.variance + (1.0 - chance) * self.mean * self.mean);
        [chance, chance * self.mean, variance]
    }
}

/// N(0, ϑ), the slab of the paper's loadings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NormalSlab {
    /// ϑ.
    pub variance: f64,
}

impl Slab for NormalSlab {
    #[inline(always)]
    fn posterior(self, linear: f64, precision: f64) -> Included {
        let shrink = (1.0 + precision * self.variance).recip();
        let variance = self.variance * shrink;
        let mean = linear * variance;
        Included { log_bayes_factor: (mean * linear + shrink.ln()) / 2.0, mean, variance }
    }

    #[inline(always)]
    fn statistic(posterior: &Included) -> f64 {
        posterior.mean * posterior.mean + posterior.variance
    }

    fn estimate(count: f64, total: f64, prior: GammaPrior) -> Self {
        Self { variance: (prior.rate + total / 2.0) / (prior.shape + count / 2.0) }
    }
}

/// The exponential slab of the program model's loadings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ExponentialSlab {
    pub rate: f64,
}

impl Slab for ExponentialSlab {
    /// A normal, truncated at zero.
    fn posterior(self, linear: f64, precision: f64) -> Included {
        let sd = precision.sqrt().recip();
        let t = (linear - self.rate) * sd;
        // ln(Φ(t)/φ(t)), and the moments in sds. Far to the left a continued fraction gives them.
        let (log_mills, mean, variance) = if t < -10.0 {
            let rest = [6.0, 5.0, 4.0, 3.0, 2.0].iter().fold(0.0, |rest, step| step / (rest - t));
            let mean = (rest - t).recip();
            (-(mean - t).ln(), mean, mean * (rest - mean))
        } else {
            let log_mills = (libm::erfc(-t * FRAC_1_SQRT_2) * FRAC_PI_2.sqrt()).ln() + t * t / 2.0;
            let hazard = (-log_mills).exp();
            (log_mills, t + hazard, 1.0 - hazard * (t + hazard))
        };
        Included {
            log_bayes_factor: (self.rate * sd).ln() + log_mills,
            mean: mean * sd,
            variance: variance * sd * sd,
        }
    }

    fn statistic(posterior: &Included) -> f64 {
        posterior.mean
    }

    fn estimate(count: f64, total: f64, prior: GammaPrior) -> Self {
        Self { rate: (prior.shape + count) / (prior.rate + total) }
    }
}

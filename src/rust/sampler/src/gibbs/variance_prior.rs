//! The prior that shrinks the responses' variances for one random term toward each other.
//!
//! It is the scaled inverse chi-square of limma (Smyth 2004), with its scale and its degrees of
//! freedom drawn with the rest.

use crate::model::{GammaPrior, VarianceHyperprior};
use crate::numerics::distributions::{accept, gamma, normal};
use crate::Generator;

/// The Metropolis steps on the shape. Each takes constant time.
const SHAPE_STEPS: usize = 5;

/// τ⁻² ~ Ga(shape, shape × scale).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VariancePrior {
    /// ν/2, half the degrees of freedom.
    pub shape: f64,
    /// s², a typical variance: the reciprocal of the prior mean of τ⁻².
    pub scale: f64,
}

impl VariancePrior {
    /// The prior of a precision τ⁻².
    pub fn precision(self) -> GammaPrior {
        GammaPrior { shape: self.shape, rate: self.shape * self.scale }
    }

    /// Moves the shape by Metropolis steps with the scale integrated out, and then draws
    /// scale ~ Ga(a + responses × shape, b + shape Σ τ⁻²).
    pub fn update(
        &mut self,
        variances: &[f64],
        hyperprior: VarianceHyperprior,
        rng: &mut Generator,
    ) {
        let count = variances.len() as f64;
        let precisions: f64 = variances.iter().map(|variance| variance.recip()).sum();
        let logs: f64 = variances.iter().map(|variance| variance.ln()).sum();
        let of_scale = |shape: f64| {
            (hyperprior.scale.shape + count * shape, hyperprior.scale.rate + shape * precisions)
        };
        // The density of the log of the shape.
        let density = |shape: f64| {
            let (a, b) = of_scale(shape);
            (hyperprior.shape.shape + count * shape) * shape.ln()
                - (hyperprior.shape.rate + logs) * shape
                - count * libm::lgamma(shape)
                + libm::lgamma(a)
                - a * b.ln()
        };
        for _ in 0..SHAPE_STEPS {
            let proposal = self.shape * (2.5 * normal(rng) / count.sqrt()).exp();
            if accept(density(proposal) - density(self.shape), rng) {
                self.shape = proposal;
            }
        }
        let (a, b) = of_scale(self.shape);
        self.scale = gamma(a, b, rng);
    }
}

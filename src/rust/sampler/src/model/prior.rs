//! The constants of the prior.

use super::Inclusion;
use crate::numerics::distributions::gamma;
use crate::Generator;

/// A gamma prior on a precision.
#[derive(Clone, Copy, Debug)]
pub struct GammaPrior {
    pub shape: f64,
    pub rate: f64,
}

impl GammaPrior {
    /// Draws a variance given `count` centred normals with this sum of `squares`.
    pub fn draw_variance(self, count: f64, squares: f64, rng: &mut Generator) -> f64 {
        gamma(self.shape + count / 2.0, self.rate + squares / 2.0, rng).recip()
    }
}

/// The prior variance σ_β² of the covariate effects.
#[derive(Clone, Copy, Debug)]
pub enum EffectVariance {
    Fixed(f64),
    /// One for each covariate.
    Learned(GammaPrior),
}

/// The gamma priors of the shape and the scale of the prior that a random term's variances share.
#[derive(Clone, Copy, Debug)]
pub struct VarianceHyperprior {
    pub shape: GammaPrior,
    pub scale: GammaPrior,
}

#[derive(Clone, Debug)]
pub struct Prior {
    /// α, the expected number of active factors.
    pub expected_factors: f64,
    pub inclusion: Inclusion,
    pub effect_variance: EffectVariance,
    /// σ_γ².
    pub pathway_variance: f64,
    /// (a_θ, b_θ).
    pub loading_precision: GammaPrior,
    /// (a_σ, b_σ).
    pub noise_precision: GammaPrior,
    /// With random terms, of the prior that a term's variances share.
    pub intercept_variance: VarianceHyperprior,
    /// With random terms, of κ⁻¹, the precision of the covariates' effects on the scores.
    pub score_effect_precision: GammaPrior,
}

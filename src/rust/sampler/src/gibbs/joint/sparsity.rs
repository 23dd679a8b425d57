//! Moves of a factor's spike-and-slab prior, ϑ and γ.
//!
//! Where the data say little of each φ, drawing φ and its prior in turn barely moves either. These
//! Metropolis steps have φ and λ integrated out, so both must be drawn afresh after them.

use crate::gibbs::mixture::Mixture;
use crate::gibbs::state::Factor;
use crate::model::Model;
use crate::numerics::distributions::{accept, normal};
use crate::Generator;

/// The steps on log ϑ and the intercept of γ, which trade few large loadings for many small ones.
const JOINT_STEPS: usize = 2;

/// About what a gene tells of its w_B'γ. A φ that is known tells ¼ at most.
const GENE_INFORMATION: f64 = 0.05;

/// Moves a factor that is on. Returns the mixture's log density, and leaves it ready to draw from.
pub fn update(
    factor: &mut Factor,
    mixture: &mut Mixture,
    model: &Model,
    rng: &mut Generator,
) -> f64 {
    move_variance_and_intercept(factor, mixture, model, rng);
    let mut density = mixture.log_density(factor.variance, 0.0);

    let prior_precision = model.prior.pathway_variance.recip();
    for (effect, members) in factor.pathway_effects.iter_mut().zip(&model.pathways.members).skip(1)
    {
        let squares: f64 = members.iter().map(|(x, genes)| x * x * genes.len() as f64).sum();
        let step = 2.0 * normal(rng) / (prior_precision + GENE_INFORMATION * squares).sqrt();
        let gain = mixture.gain(members, step);
        if accept(gain - step * (*effect + step / 2.0) * prior_precision, rng) {
            mixture.shift(members, step);
            *effect += step;
            density += gain;
        }
    }
    density
}

fn move_variance_and_intercept(
    factor: &mut Factor,
    mixture: &mut Mixture,
    model: &Model,
    rng: &mut Generator,
) {
    let (prior, intercept) = (model.prior.loading_precision, factor.pathway_effects[0]);
    // The density of log ϑ and the intercept.
    let mut log_density_at = |variance: f64, shift: f64| {
        mixture.log_density(variance, shift)
            - prior.shape * variance.ln()
            - prior.rate / variance
            - (intercept + shift).powi(2) / (2.0 * model.prior.pathway_variance)
    };
    let spread = (2.0 / (GENE_INFORMATION * model.genes() as f64).sqrt()).min(1.0);
    let (mut shift, mut log_density) = (0.0, log_density_at(factor.variance, 0.0));
    for _ in 0..JOINT_STEPS {
        let variance = factor.variance * (spread * normal(rng)).exp();
        let moved = shift + spread * normal(rng);
        let moved_density = log_density_at(variance, moved);
        if accept(moved_density - log_density, rng) {
            (factor.variance, shift, log_density) = (variance, moved, moved_density);
        }
    }
    factor.pathway_effects[0] += shift;
    mixture.shift_all(shift);
}

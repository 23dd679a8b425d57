//! The first state of a chain: a draw from a normal approximation of the posterior, such as a fast
//! fit's.

use super::factor_for;
use crate::gibbs::random::RandomEffects;
use crate::gibbs::state::{Factor, State};
use crate::model::{EffectVariance, Model};
use crate::numerics::distributions::{normal, uniform};
use crate::numerics::matrix::{dot, Matrix};
use crate::{require, Generator, Result};

/// Posterior means and sds.
pub struct Start {
    /// [B Λ], as genes by (terms + factors).
    pub coefficients: Matrix,
    /// The sds of the loadings, and the probabilities that they are not zero.
    pub loading_sds: Matrix,
    pub inclusion: Matrix,
    /// σ.
    pub noise_sd: Vec<f64>,
    /// Γ_T, and γ as features by factors.
    pub meta_effects: Matrix,
    pub pathway_effects: Matrix,
    /// What each level of the random terms adds to z, as genes by levels.
    pub intercepts: Matrix,
    /// Each gene's mean z.
    pub centre: Vec<f64>,
}

/// The state for cells that hold the approximation's mean scores. Its factors are held on for `grace`
/// sweeps, and inactive ones follow them up to `fewest` in all.
pub fn first_state(
    start: Start,
    model: &Model,
    fewest: usize,
    grace: usize,
    rng: &mut Generator,
) -> Result<State> {
    let (p, d, k) = (model.genes(), model.terms, start.inclusion.cols());
    let sizes = [start.coefficients.cols(), start.noise_sd.len(), start.intercepts.cols()];
    require(sizes == [d + k, p, model.groups.levels()], "the start does not fit the model")?;
    let mut coefficients = start.coefficients;
    let mut factors = Vec::new();
    for h in 0..k {
        for (j, loading) in coefficients.col_mut(d + h).iter_mut().enumerate() {
            // The slab's own mean and variance, from those of its mixture with the spike.
            let (chance, sd) = (start.inclusion[(j, h)], start.loading_sds[(j, h)]);
            *loading = if uniform(rng) < chance {
                let mean = *loading / chance;
                let variance = (sd * sd + *loading * *loading) / chance - mean * mean;
                mean + variance.max(0.0).sqrt() * normal(rng)
            } else {
                0.0
            };
        }
        let pathway_effects = start.pathway_effects.col(h).to_vec();
        factors
            .push(Factor { pathway_effects, ..factor_for(coefficients.col(d + h), model, grace) });
    }
    for _ in k..fewest {
        coefficients.push_zero_col();
        factors.push(Factor { active: false, ..factor_for(&[], model, 0) });
    }

    let mut random = RandomEffects::new(model, factors.len());
    random.iter_mut().for_each(|random| random.genes.values = start.intercepts.clone());
    let mut state = State {
        pending: Matrix::from_fn(d + k, coefficients.cols(), |a, b| f64::from(a == b)),
        coefficients,
        noise_variance: start.noise_sd.iter().map(|sd| sd * sd).collect(),
        meta_effects: start.meta_effects,
        effect_variance: vec![1.0; d],
        factors,
        centre: start.centre,
        probe: Vec::new(),
        templates: Vec::new(),
        random,
    };
    let expected = state.expected_effects(model);
    for l in 0..d {
        let pairs = state.coefficients.col(l).iter().zip(expected.col(l));
        let deviations: Vec<f64> = pairs.map(|(effect, mean)| effect - mean).collect();
        state.effect_variance[l] = match model.prior.effect_variance {
            EffectVariance::Fixed(variance) => variance,
            EffectVariance::Learned(prior) => {
                prior.draw_variance(p as f64, dot(&deviations, &deviations), rng)
            }
        };
    }
    Ok(state)
}

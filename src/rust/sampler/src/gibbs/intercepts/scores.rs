//! The scores' random intercepts and their regression on the covariates.

use super::mixed::MixedModel;
use crate::gibbs::score_prior::ScorePrior;
use crate::gibbs::Sweep;
use crate::numerics::distributions::normal;
use crate::numerics::matrix::{add_scaled, dot, multiply_add, product, Matrix};
use crate::{Generator, Result, Streams};

/// Draws δ, a and ψ given the scores, and then κ⁻¹ ~ Ga(a + k/2, b + ‖δ‖²/2) for each fixed term.
pub fn update(sweep: &mut Sweep, streams: Streams) -> Result<()> {
    let (model, sums) = (sweep.model, &sweep.sums);
    let (d, k) = (model.terms, sweep.state.factors.len());
    let (Some(random), Some(levels)) = (&mut sweep.state.random, &sums.levels) else {
        return Ok(());
    };
    let mixed = MixedModel {
        model,
        gram: &sums.gram,
        by_level: &levels.predictors,
        cross: &Matrix::from_view(sums.gram.view().submatrix(d, 0, k, d)),
        level_totals: &Matrix::from_view(levels.predictors.view().subrows(d, k)),
        noise_variance: &vec![1.0; k],
        effect_mean: &Matrix::zeros(k, d),
        effect_variance: &random.score_effect_variance,
    };
    random.score_effects = mixed.update(&mut random.scores, sweep.machine, streams.child(0));

    let (rng, prior) = (&mut streams.generator(), model.prior.score_effect_precision);
    for (term, variance) in random.score_effect_variance.iter_mut().enumerate() {
        let effects = random.score_effects.col(term);
        *variance = prior.draw_variance(k as f64, dot(effects, effects), rng);
    }
    Ok(())
}

/// A translation move for each level and active factor: adds c to the scores of the level's cells,
/// and takes cλ from its genes' intercepts, which leaves the likelihood unchanged.
pub fn translate(sweep: &mut Sweep, streams: Streams) -> Result<()> {
    let rng = &mut streams.generator();
    (0..sweep.model.groups.terms.len()).for_each(|term| translate_term(sweep, term, rng));
    Ok(())
}

/// With a integrated out, the level's mean m = a + ē has variance v = ψ + 1/n. So c has precision
/// 1/v + Σ_j λ_j²/τ_j² and linear term Σ_j λ_j u_j/τ_j² − m/v, and then a ~ N(mψ/v, ψ/(nv)).
fn translate_term(sweep: &mut Sweep, term: usize, rng: &mut Generator) {
    let (groups, active) = (&sweep.model.groups, sweep.state.active_factors());
    let levels = groups.terms[term].clone();
    let own_totals: Vec<_> = active.iter().map(|&h| ScorePrior::new(sweep).own_totals(h)).collect();
    let loadings = Matrix::from_view(sweep.state.loading_block());
    let Some(random) = &mut sweep.state.random else { return };
    let precisions: Vec<f64> = random.genes.variances.col(term).iter().map(|v| v.recip()).collect();
    let weighted = loadings.clone().scale_rows(&precisions);
    let gram = product(weighted.view().transpose(), loadings.view());
    let mut linear =
        product(weighted.view().transpose(), random.genes.values.columns(levels.clone()));

    let mut shifts = Matrix::zeros(loadings.cols(), levels.len());
    for (i, level) in levels.clone().enumerate() {
        let size = groups.sizes[level];
        for (&h, own) in active.iter().zip(&own_totals) {
            let between = random.scores.variances[(h, term)];
            let variance = between + size.recip();
            let mean = random.scores.values[(h, level)] + own[level] / size;
            let precision = gram[(h, h)] + variance.recip();
            let shift =
                (linear[(h, i)] - mean / variance) / precision + normal(rng) / precision.sqrt();
            add_scaled(linear.col_mut(i), gram.col(h), -shift);
            shifts[(h, i)] = shift;
            let share = between / variance;
            random.scores.values[(h, level)] =
                share * (mean + shift) + (share / size).sqrt() * normal(rng);
        }
    }
    let intercepts = random.genes.values.view_mut().subcols_mut(levels.start, levels.len());
    multiply_add(intercepts, loadings.view(), shifts.map(|c| -c).view());
    sweep.shift_levels(term, &shifts);
}

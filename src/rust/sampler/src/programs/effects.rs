//! A Newton step for the covariates' effects and the random intercepts, and for their priors.
//!
//! They are those among cells of the same size and scores. What all genes share of an effect cannot
//! be told from size, so it is moved there, and the typical gene's effect is zero.

use super::estimate::{Effects, Estimate};
use crate::cells::programs::{EffectSums, GeneSums};
use crate::fast::random::mixed::{Design, Regressions, Solution};
use crate::fast::random::{added_variances, Levels};
use crate::model::{EffectVariance, Model};
use crate::numerics::distributions::Gaussian;
use crate::numerics::machine::chunks;
use crate::numerics::matrix::{dot, multiply_add, product, Matrix};
use crate::numerics::simd::symmetric::{packed_length, place};
use crate::{Machine, Result};

/// The genes in one parallel task.
const CHUNK: usize = 128;

/// The most that a step may move an effect or an intercept.
const REACH: f64 = 1.5;

/// The share that is added to each diagonal, above the rounding of sums in single precision.
const JITTER: f64 = 1e-5;

/// Without other terms, a baseline's step is that of the loadings. This finds its variance.
pub fn update_baselines(estimate: &mut Estimate, sums: &GeneSums, model: &Model) -> Result<()> {
    let effects = &mut estimate.effects;
    for (j, &information) in estimate.information.iter().enumerate() {
        effects.variances[(j, 0)] = (information + effects.prior_variances[0].recip()).recip();
    }
    update_prior(effects, 0, model)?;
    for (j, information) in estimate.information.iter().enumerate() {
        for h in 0..estimate.programs.len() {
            let slope = f64::from(sums.weights()[(j, 1 + h)]) / information.max(1e-9);
            effects.variances[(j, 0)] += slope * slope * estimate.loading_variances[(j, h)];
        }
    }
    Ok(())
}

pub fn update(
    estimate: &mut Estimate,
    sums: &EffectSums,
    model: &Model,
    machine: &Machine,
) -> Result<()> {
    let (p, d, effects) = (model.genes(), model.terms, &mut estimate.effects);
    let levels = Levels::new(&sums.by_stratum, &sums.gram, model);
    let [steps, variances, intercepts, spreads, added, restricted, restricted_spreads] =
        solve(effects, sums, levels.as_ref(), model, machine)?;
    for j in 0..p {
        let changes =
            (0..intercepts.cols()).map(|u| intercepts[(j, u)] - effects.intercepts[(j, u)]);
        let longest = changes.chain(steps.row(j)).fold(1e-9, |most: f64, x| most.max(x.abs()));
        let length = (REACH / longest).min(1.0);
        (0..d).for_each(|l| effects.means[(j, l)] += length * steps[(j, l)]);
        estimate.reached[(j, 0)] += length * steps[(j, 0)];
        for u in 0..intercepts.cols() {
            effects.intercepts[(j, u)] +=
                length * (intercepts[(j, u)] - effects.intercepts[(j, u)]);
        }
    }
    (effects.variances, effects.intercept_spreads) = (variances.clone(), spreads);
    if let Some(levels) = levels {
        let solution = Solution {
            intercepts: restricted,
            intercept_variances: restricted_spreads,
            effect_variances: variances,
            ..Solution::default()
        };
        let errors = levels.update_variances(&mut effects.intercept_variances, &solution, &added);
        // Satterthwaite's degrees of freedom.
        effects.freedom = Matrix::from_fn(p, d, |j, l| {
            (2.0 * effects.variances[(j, l)].powi(2) / errors[(j, l)]).max(1.0)
        });
        // The jitter grows with the cells, and the information between donors does not. So it is
        // taken off again, down to the share of it that rounding could be.
        effects.variances = Matrix::from_fn(p, d, |j, l| {
            let jitter = JITTER * f64::from(sums.by_gene[(j, d + place(l, l))]);
            (effects.variances[(j, l)].recip() - jitter).max(0.02 * jitter).recip()
        });
    }
    for l in 1..d {
        let typical = weighted_median(effects.means.col(l), effects.variances.col(l));
        effects.means.col_mut(l).iter_mut().for_each(|effect| *effect -= typical);
        estimate.pending[(l, 0)] += typical;
    }
    (0..d).try_for_each(|l| update_prior(effects, l, model))
}

/// Every gene's mixed model: the effects' steps and variances, the intercepts and their variances, and
/// what the intercepts add to the effects' variances. Then the intercepts and their variances under a
/// flat prior of the effects, for restricted maximum likelihood.
fn solve(
    effects: &Effects,
    sums: &EffectSums,
    levels: Option<&Levels>,
    model: &Model,
    machine: &Machine,
) -> Result<[Matrix; 7]> {
    let (d, design) = (model.terms, Design::new(&model.groups, model.terms));
    let expected = product(model.metacovariates.view(), effects.meta_effects.view());
    let deviation = |j: usize, l: usize| effects.means[(j, l)] - expected[(j, l)];
    let parts = machine.map(chunks(model.genes(), CHUNK), |genes| {
        let (first, count) = (genes.start, genes.len());
        let rows = |all: &Matrix| Matrix::from_view(all.view().subrows(first, count));
        let sum = |j: usize, column: usize| f64::from(sums.by_gene[(first + j, column)]);
        let mut gram = Matrix::from_fn(count, packed_length(d), |j, e| sum(j, d + e));
        (0..d).for_each(|l| gram.scale_col(place(l, l), 1.0 + JITTER));
        let effect_precisions = Matrix::from_fn(count, d, |j, l| {
            prior_variance(effects, (first + j, l), deviation(first + j, l), model).recip()
        });
        let mut given = Regressions {
            strata: levels.map_or(&[], |levels| &levels.genes),
            gram,
            slopes: Matrix::from_fn(count, d, sum),
            effect_slopes: Matrix::from_fn(count, d, |j, l| {
                -deviation(first + j, l) * effect_precisions[(j, l)]
            }),
            effect_precisions,
            intercepts: rows(&effects.intercepts),
            variances: rows(&effects.intercept_variances),
            rows: genes,
        };
        let found = design.solve(&given);
        let (mut added, mut restricted) = (Matrix::default(), Solution::default());
        if levels.is_some() {
            added = added_variances(&given, &found)?;
            given.effect_precisions = given.effect_precisions.map(|_| 1e-3);
            given.effect_slopes.values_mut().fill(0.0);
            restricted = design.solve(&given);
        }
        Ok([
            found.effect_steps,
            found.effect_variances,
            found.intercepts,
            found.intercept_variances,
            added,
            restricted.intercepts,
            restricted.intercept_variances,
        ])
    });
    let parts = parts.into_iter().collect::<Result<Vec<_>>>()?;
    Ok(std::array::from_fn(|i| Matrix::stack(parts.iter().map(move |part| &part[i]))))
}

/// The prior variance of gene j's effect of term l, whose `deviation` is from its prior mean.
///
/// Where few genes respond, a learned σ_β² is small and would draw their effects far towards zero.
/// So beyond σ_β the prior has a Cauchy's tails, whose step of EM gives each gene its own variance.
fn prior_variance(effects: &Effects, (j, l): (usize, usize), deviation: f64, model: &Model) -> f64 {
    let shared = effects.prior_variances[l];
    match model.prior.effect_variance {
        EffectVariance::Learned(_) if l > 0 => {
            shared.max((shared + deviation * deviation + effects.variances[(j, l)]) / 2.0)
        }
        _ => shared,
    }
}

/// With each value weighted by one over its sd.
fn weighted_median(values: &[f64], variances: &[f64]) -> f64 {
    let mut pairs: Vec<_> =
        values.iter().zip(variances).map(|(x, v)| (*x, v.sqrt().recip())).collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut rest = pairs.iter().map(|pair| pair.1).sum::<f64>() / 2.0;
    let middle = pairs.into_iter().find(|pair| {
        rest -= pair.1;
        rest <= 0.0
    });
    middle.map_or(0.0, |pair| pair.0)
}

/// A Newton step for one term's Γ_T and MacKay's step for its σ_β², with the effects integrated out.
fn update_prior(effects: &mut Effects, l: usize, model: &Model) -> Result<()> {
    let w = &model.metacovariates;
    let expected = product(w.view(), effects.meta_effects.columns(l..l + 1));
    let deviations = Matrix::from_fn(w.rows(), 1, |j, _| effects.means[(j, l)] - expected[(j, 0)]);
    let precisions: Vec<f64> = (0..w.rows())
        .map(|j| prior_variance(effects, (j, l), deviations[(j, 0)], model).recip())
        .collect();
    // The share of each effect that its gene's counts decide.
    let known: Vec<f64> = (0..w.rows())
        .map(|j| (1.0 - effects.variances[(j, l)] * precisions[j]).clamp(0.01, 1.0))
        .collect();
    let scaled = w.clone().scale_rows(&precisions);
    let weighted = scaled.clone().scale_rows(&known);
    let mut precision = Matrix::identity(w.cols());
    multiply_add(precision.view_mut(), w.view().transpose(), weighted.view());
    let slopes = Matrix::from_fn(w.cols(), 1, |m, _| {
        dot(scaled.col(m), deviations.values()) - effects.meta_effects[(m, l)]
    });
    let inverse = Gaussian::new(&precision, "effects")?.mean(Matrix::identity(w.cols()).view());
    let step = product(inverse.view(), slopes.view());
    for m in 0..w.cols() {
        effects.meta_effects[(m, l)] += step[(m, 0)];
        effects.meta_variances[(m, l)] = inverse[(m, m)];
    }
    if let EffectVariance::Learned(prior) = model.prior.effect_variance {
        let moved = product(w.view(), step.view());
        let rest = (0..w.rows()).map(|j| (deviations[(j, 0)] - known[j] * moved[(j, 0)]).powi(2));
        effects.prior_variances[l] = (2.0 * prior.rate + rest.sum::<f64>())
            / (2.0 * prior.shape + known.iter().sum::<f64>());
    }
    Ok(())
}

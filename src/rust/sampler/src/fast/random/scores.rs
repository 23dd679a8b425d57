//! The scores' fixed effects δ and random intercepts a.

use super::mixed::{Regressions, Stratum};
use super::{added_variances, GeneParts, Levels};
use crate::fast::effects::AddedVariances;
use crate::fast::estimate::Estimate;
use crate::model::{GammaPrior, Model};
use crate::numerics::distributions::Gaussian;
use crate::numerics::matrix::{add_scaled, dot, multiply_add, product, Matrix};
use crate::Result;

impl Levels<'_> {
    /// Moves into a and δ the parts of u and β that the loadings explain, and then the part of the cells'
    /// scores that their levels and covariates explain. Neither changes the likelihood.
    pub fn shift(
        &self,
        estimate: &mut Estimate,
        basis: &Matrix,
        gram: &Matrix,
        parts: &mut GeneParts,
    ) -> Result<AddedVariances> {
        let (model, d, k) = (self.model, self.model.terms, estimate.factors.len());
        let (columns, loadings) = (estimate.columns(), Matrix::from_view(estimate.loadings()));
        regress_effects(estimate, model)?;
        let intercepts = &mut estimate.intercepts;
        for (term, levels) in model.groups.terms.iter().enumerate() {
            let (variances, prior) =
                (intercepts.variances.col(term), intercepts.score_variances.col(term));
            let (normal, weighted) = regression(&loadings, variances, prior)?;
            let linear =
                product(weighted.view().transpose(), intercepts.totals.columns(levels.clone()));
            let mut own = intercepts.scores.view_mut().subcols_mut(levels.start, levels.len());
            own.copy_from(normal.mean(linear.view()).view());
        }

        // The strata's sums of the scores are in the basis that the cells had.
        let basis = Matrix::from_view(columns.factor_block(basis));
        let turned: Vec<Vec<f32>> = (self.scores.iter())
            .map(|stratum| {
                let sums: Vec<f64> = stratum.sums[..k].iter().map(|&x| x.into()).collect();
                let mut own = stratum.sums.to_vec();
                (0..k).for_each(|h| own[h] = dot(&sums, basis.col(h)) as f32);
                own
            })
            .collect();
        let strata: Vec<Stratum> = (self.scores.iter().zip(&turned))
            .map(|(stratum, sums)| Stratum { levels: stratum.levels, sums })
            .collect();
        // ω² by restricted maximum likelihood, then the variance κ of each term's δ, and then δ.
        let mut given = Regressions {
            strata: &strata,
            intercepts: intercepts.scores.clone(),
            ..self.unweighted(0..k, gram, intercepts.score_variances.clone())
        };
        let restricted = self.design.solve(&given);
        let added = added_variances(&given, &restricted)?;
        let mut uncertainty = self.update_variances(&mut given.variances, &restricted, &added);
        let free = self.design.solve(&given);
        for l in 0..d {
            let mut effects = intercepts.score_effects.col(l).to_vec();
            add_scaled(&mut effects, free.effect_steps.col(l), 1.0);
            let errors = free.effect_variances.col(l);
            let variance = effect_variance(&effects, errors, model.prior.score_effect_precision);
            for h in 0..k {
                given.effect_precisions[(h, l)] = variance.recip();
                given.effect_slopes[(h, l)] = -intercepts.score_effects[(h, l)] / variance;
                uncertainty[(h, l)] *= (variance / (variance + errors[h])).powi(4);
            }
        }
        let solution = self.design.solve(&given);
        intercepts.score_variances = given.variances;

        let mut moved = solution.intercepts.clone();
        add_scaled(moved.values_mut(), intercepts.scores.values(), -1.0);
        multiply_add(intercepts.totals.view_mut(), loadings.view(), moved.view());
        add_scaled(intercepts.pending.values_mut(), moved.values(), -1.0);
        intercepts.scores = solution.intercepts;
        add_scaled(intercepts.score_effects.values_mut(), solution.effect_steps.values(), 1.0);
        estimate.shift(&solution.effect_steps, &Matrix::zeros(model.metacovariates.cols(), k));

        let squares = loadings.map(|x| x * x);
        multiply_add(
            parts.variances.view_mut(),
            squares.view(),
            solution.intercept_variances.view(),
        );
        multiply_add(
            parts.uncertainty.view_mut(),
            squares.map(|x| x * x).view(),
            uncertainty.view(),
        );
        Ok(AddedVariances {
            effects: product(squares.view(), solution.effect_variances.view()),
            // As if the genes could not tell Γ_T from the like part of Λδ. That errs on the wide side.
            meta_effects: product(
                estimate.regress_loadings(model)?.map(|x| x * x).view(),
                solution.effect_variances.view(),
            ),
        })
    }
}

/// The posterior of b ~ N(0, `prior`), where each gene has a value N(its row of `design` times b, its
/// variance). The linear term is the second matrix, transposed, times the values.
fn regression(design: &Matrix, variances: &[f64], prior: &[f64]) -> Result<(Gaussian, Matrix)> {
    let precisions: Vec<f64> = variances.iter().map(|v| v.recip()).collect();
    let weighted = design.clone().scale_rows(&precisions);
    let mut system = product(weighted.view().transpose(), design.view());
    prior.iter().enumerate().for_each(|(a, variance)| system[(a, a)] += variance.recip());
    Ok((Gaussian::new(&system, "random intercepts")?, weighted))
}

/// Sets Γ_T and δ together, as loadings can follow a meta-covariate, by regressing β on w_T and Λ.
fn regress_effects(estimate: &mut Estimate, model: &Model) -> Result<()> {
    let (q, mut both) = (model.metacovariates.cols(), model.metacovariates.clone());
    both.append(&Matrix::from_view(estimate.loadings()));
    for (l, &variance) in estimate.effect_variance.iter().enumerate() {
        let (normal, weighted) =
            regression(&both, &vec![variance; model.genes()], &vec![1.0; both.cols()])?;
        let linear = product(weighted.view().transpose(), estimate.coefficients.columns(l..l + 1));
        let found = normal.mean(linear.view());
        estimate.meta_effects.col_mut(l).copy_from_slice(&found.values()[..q]);
        estimate.intercepts.score_effects.col_mut(l).copy_from_slice(&found.values()[q..]);
    }
    Ok(())
}

/// The κ of effects that are N(0, κ), from estimates with these error variances, by EM.
fn effect_variance(estimates: &[f64], errors: &[f64], prior: GammaPrior) -> f64 {
    (0..50).fold(1.0, |variance: f64, _| {
        let squares = estimates.iter().zip(errors).map(|(estimate, error)| {
            let shrink = variance / (variance + error);
            (shrink * estimate).powi(2) + shrink * error
        });
        (2.0 * prior.rate + squares.sum::<f64>()) / (2.0 * prior.shape + errors.len() as f64)
    })
}

//! Each gene's own random intercepts, u.

use super::mixed::{Regressions, Solution};
use super::{added_variances, intercept_statistics, Levels};
use crate::fast::estimate::Estimate;
use crate::fast::likelihood::Expansion;
use crate::numerics::distributions::Gaussian;
use crate::numerics::matrix::{add_scaled, dot, multiply_add, product, Matrix};
use crate::numerics::simd::symmetric::{packed_length, place, unpack};
use crate::{Machine, Result};

/// What a pass found of the genes' own parts.
pub struct GeneParts {
    /// The change of each total, and its posterior variance, as genes by levels.
    pub steps: Matrix,
    pub variances: Matrix,
    /// Each gene's effective number of intercepts.
    pub freedom: Vec<f64>,
    /// The variance of the estimate of each β's variance, as genes by terms.
    pub uncertainty: Matrix,
}

impl Levels<'_> {
    /// Integrates the genes' own parts out of their expansions, and updates τ².
    pub fn absorb(
        &self,
        expansions: &mut [Expansion],
        estimate: &mut Estimate,
        machine: &Machine,
    ) -> Result<GeneParts> {
        let (model, d) = (self.model, self.model.terms);
        let mut own = estimate.intercepts.totals.clone();
        let shared = estimate.intercepts.scores.map(|a| -a);
        multiply_add(own.view_mut(), estimate.loadings(), shared.view());
        let expected = estimate.expected_effects(model);
        let known = &*estimate;
        let parts = machine.map(expansions, |expansion| {
            let genes = expansion.genes.clone();
            let noise = &known.noise_variance[genes.clone()];
            let sds: Vec<f64> = noise.iter().map(|v| v.sqrt()).collect();
            let rows =
                |all: &Matrix| Matrix::from_view(all.view().subrows(genes.start, genes.len()));
            let (present, variances) = (rows(&own), rows(&known.intercepts.variances));
            // The sums are in units of each gene's σ.
            let mut given = Regressions {
                strata: &self.genes,
                gram: Matrix::from_view(expansion.curvature.columns(0..packed_length(d))),
                slopes: Matrix::from_view(expansion.slopes.columns(0..d)),
                effect_precisions: Matrix::from_fn(genes.len(), d, |j, l| {
                    noise[j] / known.effect_variance[l]
                }),
                effect_slopes: Matrix::from_fn(genes.len(), d, |j, l| {
                    let at = (genes.start + j, l);
                    (expected[at] - known.coefficients[at]) * sds[j] / known.effect_variance[l]
                }),
                intercepts: present.scale_rows(&sds.iter().map(|s| s.recip()).collect::<Vec<_>>()),
                variances: variances
                    .scale_rows(&noise.iter().map(|v| v.recip()).collect::<Vec<_>>()),
                rows: genes.clone(),
            };
            let solution = self.design.solve(&given);
            absorb_into(expansion, &given, &solution)?;
            let added = added_variances(&given, &solution)?.scale_rows(noise);
            // τ² is estimated by restricted maximum likelihood, so that no effect passes for variance.
            given.effect_precisions = given.effect_precisions.map(|_| 1e-3);
            given.effect_slopes.values_mut().fill(0.0);
            let restricted = self.design.solve(&given);
            Ok([
                solution.intercepts.scale_rows(&sds),
                solution.intercept_variances.scale_rows(noise),
                added,
                solution.effect_variances.scale_rows(noise),
                restricted.intercepts.scale_rows(&sds),
                restricted.intercept_variances.scale_rows(noise),
            ])
        });
        let parts = parts.into_iter().collect::<Result<Vec<_>>>()?;
        let [mut steps, spreads, added, effect_variances, intercepts, intercept_variances] =
            std::array::from_fn(|i| Matrix::stack(parts.iter().map(move |part| &part[i])));
        add_scaled(steps.values_mut(), own.values(), -1.0);
        let solution =
            Solution { intercepts, intercept_variances, effect_variances, ..Solution::default() };
        let variances = &estimate.intercepts.variances;
        let freedom = (0..model.genes()).map(|j| {
            let terms = model.groups.terms.iter().enumerate();
            terms
                .map(|(t, levels)| intercept_statistics(&solution, variances, j, t, levels).freedom)
                .sum()
        });
        let freedom = freedom.collect();
        let uncertainty =
            self.update_variances(&mut estimate.intercepts.variances, &solution, &added);
        Ok(GeneParts { steps, freedom, variances: spreads, uncertainty })
    }
}

/// Takes from each gene's expansion what its intercepts explain.
///
/// The sums by level are of the covariates alone, as those of the scores would be many times as
/// large. The scores meet the levels only by way of their regression on the covariates, K. That is
/// near the truth, as their means by level have moved to a, and it leaves the slopes exact.
fn absorb_into(expansion: &mut Expansion, given: &Regressions, solution: &Solution) -> Result<()> {
    let (d, size) = (given.slopes.cols(), expansion.slopes.cols());
    for j in 0..given.rows.len() {
        let (mut gram, mut lost) = (unpack(&given.gram.row(j), d), unpack(&given.gram.row(j), d));
        add_scaled(lost.values_mut(), unpack(&solution.gram.row(j), d).values(), -1.0);
        (0..d).for_each(|l| gram[(l, l)] += 1e-9);
        let cross = Matrix::from_fn(d, size, |l, a| expansion.curvature[(j, place(l, a))]);
        let regression = Gaussian::new(&gram, "effects")?.mean(cross.view());
        let half = product(lost.view(), regression.view());
        let explained: Vec<f64> =
            (0..d).map(|l| given.slopes[(j, l)] - solution.slopes[(j, l)]).collect();
        for a in 0..size {
            expansion.slopes[(j, a)] -= dot(regression.col(a), &explained);
            (0..=a).for_each(|b| {
                expansion.curvature[(j, place(a, b))] -= dot(regression.col(a), half.col(b))
            });
        }
    }
    Ok(())
}

//! The genes' random intercepts.

use super::mixed::MixedModel;
use crate::gibbs::warmup::probe;
use crate::gibbs::Sweep;
use crate::numerics::matrix::{multiply_add, Matrix};
use crate::{Result, Streams};

/// Draws β, u and τ² given the scores and loadings. The sums are then those of z − Zu, so that the
/// later steps are the same with and without random terms.
pub fn update(sweep: &mut Sweep, streams: Streams) -> Result<()> {
    let (model, state, sums) = (sweep.model, &mut *sweep.state, &sweep.sums);
    let (d, k, expected) = (model.terms, state.factors.len(), state.expected_effects(model));
    let Some(levels) = &sums.levels else { return Ok(()) };
    let negated = Matrix::from_view(state.loading_block()).map(|x| -x);
    let mut cross = Matrix::from_view(sums.cross.columns(0..d));
    multiply_add(cross.view_mut(), negated.view(), sums.gram.view().submatrix(d, 0, k, d));
    let mut totals = levels.totals.clone();
    multiply_add(totals.view_mut(), negated.view(), levels.predictors.view().subrows(d, k));

    let Some(random) = &mut state.random else { return Ok(()) };
    let mixed = MixedModel {
        model,
        gram: &sums.gram,
        by_level: &levels.predictors,
        cross: &cross,
        level_totals: &totals,
        noise_variance: &state.noise_variance,
        effect_mean: &expected,
        effect_variance: &state.effect_variance,
    };
    let effects = mixed.update(&mut random.genes, sweep.machine, streams);
    state.coefficients.view_mut().subcols_mut(0, d).copy_from(effects.view());

    probe::subtract_intercepts(sweep);
    if let Some(random) = &sweep.state.random {
        sweep.sums.subtract_intercepts(&random.genes.values, &model.groups);
    }
    Ok(())
}

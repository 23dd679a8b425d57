//! A translation move between the covariate effects and the scores, which leaves the likelihood
//! unchanged.

use crate::gibbs::score_prior::ScorePrior;
use crate::gibbs::Sweep;
use crate::numerics::distributions::Gaussian;
use crate::numerics::matrix::{add_scaled, dot, multiply_add, product, Matrix};
use crate::{Result, Streams};

/// With next to no loadings, nothing bounds c along aliased covariates, and the move is left out.
/// It changes neither λ nor σ_β², so that choice keeps the posterior.
const LEAST_PRECISION: f64 = 1e-3;

/// η → η − Xc and β_j → β_j + cλ_j. With λ = w_T a + λ°, where a is the regression of λ on the
/// meta-covariates, Γ_T → Γ_T + ac' follows, so that β's prior constrains only λ°. c is Gaussian, with
/// precision X'X + diag(‖λ°‖²/σ_β² + ‖a‖²) and linear term X'η − λ°'(β − w_T Γ_T)/σ_β² − a'Γ_T.
pub fn update(sweep: &mut Sweep, streams: Streams) -> Result<()> {
    let rng = &mut streams.generator();
    let (d, k, w) =
        (sweep.model.terms, sweep.state.factors.len(), sweep.model.metacovariates.view());
    let loadings = Matrix::from_view(sweep.state.loading_block());
    let mut gram = Matrix::identity(w.ncols());
    multiply_add(gram.view_mut(), w.transpose(), w);
    let regression = Gaussian::new(&gram, "meta-covariates")?
        .mean(product(w.transpose(), loadings.view()).view());
    let mut rest = loadings.clone();
    multiply_add(rest.view_mut(), w, regression.map(|a| -a).view());

    let mut deviation = Matrix::from_view(sweep.state.effect_block());
    multiply_add(deviation.view_mut(), w, sweep.state.meta_effects.map(|g| -g).view());
    // λ°'(β − w_T Γ_T) for every factor and term, kept up to date by way of λ°'λ°.
    let mut overlap = product(rest.view().transpose(), deviation.view());
    let rest_gram = product(rest.view().transpose(), rest.view());

    let mut shifts = Matrix::zeros(k, d);
    for h in sweep.state.active_factors() {
        let (state, a) = (&*sweep.state, regression.col(h));
        let from_effects = |variance: &f64| rest_gram[(h, h)] / variance + dot(a, a);
        if state.effect_variance.iter().any(|variance| from_effects(variance) < LEAST_PRECISION) {
            continue;
        }
        let (mut precision, mut linear) = ScorePrior::new(sweep).along_covariates(h);
        for (l, variance) in state.effect_variance.iter().enumerate() {
            precision[(l, l)] += from_effects(variance);
            linear[l] -= overlap[(h, l)] / variance + dot(a, state.meta_effects.col(l));
        }
        for (l, delta) in Gaussian::new(&precision, "covariate effects")?
            .draw(&linear, rng)
            .into_iter()
            .enumerate()
        {
            shifts[(h, l)] = delta;
            sweep.add_scores(d + h, l, -delta);
            add_scaled(sweep.state.meta_effects.col_mut(l), a, delta);
            add_scaled(overlap.col_mut(l), rest_gram.col(h), delta);
        }
    }
    multiply_add(
        sweep.state.coefficients.view_mut().subcols_mut(0, d),
        loadings.view(),
        shifts.view(),
    );
    Ok(())
}

//! The prior of the covariate effects: its mean through the meta-covariates, which is the paper's
//! step ii, and its variance.

use crate::gibbs::Sweep;
use crate::model::EffectVariance;
use crate::numerics::distributions::Gaussian;
use crate::numerics::matrix::{product, Matrix};
use crate::{Result, Streams};

/// For each term, draws Γ_T from its regression of β on w_T, then
/// σ_β⁻² ~ Ga(a + p/2, b + ‖β − w_T Γ_T‖²/2).
pub fn update(sweep: &mut Sweep, streams: Streams) -> Result<()> {
    let rng = &mut streams.generator();
    let (model, state) = (sweep.model, &mut *sweep.state);
    let w = model.metacovariates.view();
    let gram = product(w.transpose(), w);
    let cross = product(w.transpose(), state.effect_block());
    for (term, &variance) in state.effect_variance.iter().enumerate() {
        let precision = Matrix::from_fn(w.ncols(), w.ncols(), |a, b| {
            gram[(a, b)] / variance + f64::from(a == b)
        });
        let linear: Vec<f64> = cross.col(term).iter().map(|x| x / variance).collect();
        let drawn = Gaussian::new(&precision, "meta-covariate effects")?.draw(&linear, rng);
        state.meta_effects.col_mut(term).copy_from_slice(&drawn);
    }

    if let EffectVariance::Learned(prior) = model.prior.effect_variance {
        let expected = state.expected_effects(model);
        for (term, variance) in state.effect_variance.iter_mut().enumerate() {
            let pairs = state.coefficients.col(term).iter().zip(expected.col(term));
            let squares = pairs.map(|(effect, mean)| (effect - mean).powi(2)).sum();
            *variance = prior.draw_variance(model.genes() as f64, squares, rng);
        }
    }
    Ok(())
}

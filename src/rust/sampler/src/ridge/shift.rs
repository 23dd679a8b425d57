//! The ridge between the covariate effects and the part of a score that the covariates explain.

use crate::distributions::Gaussian;
use crate::matrix::{dot, Matrix};
use crate::{vectorised, Result, Streams, Sweep};

/// η → η − Xδ and β_j → β_j + δλ_j. δ is Gaussian, with precision X'X + diag(‖λ‖²/σ_β²) and
/// linear term X'η − Σ_j λ_j (β_j − Γ_T w_Tj)/σ_β².
pub fn update(sweep: &mut Sweep, streams: Streams) -> Result<()> {
    let rng = &mut streams.generator();
    let d = sweep.model.terms;
    let expected = sweep.state.expected_effects(sweep.model);
    for h in sweep.state.active_factors() {
        let (state, gram, u) = (&*sweep.state, &sweep.sums.gram, d + h);
        let loadings = state.loadings(h);
        let mut precision = Matrix::from_fn(d, d, |a, b| gram[(a, b)]);
        let mut linear = gram.col(u)[..d].to_vec();
        vectorised!(sweep.machine.instructions, |_| {
            let size = dot(loadings, loadings);
            for (l, variance) in state.effect_variance.iter().enumerate() {
                precision[(l, l)] += size / variance;
                linear[l] -= (dot(loadings, state.coefficients.col(l))
                    - dot(loadings, expected.col(l)))
                    / variance;
            }
        });
        let shift = Gaussian::new(&precision, "covariate effects")?.draw(&linear, rng);
        for (l, delta) in shift.into_iter().enumerate() {
            sweep.add_scores(u, l, -delta);
            sweep.state.coefficients.add_col(l, u, delta);
        }
    }
    Ok(())
}

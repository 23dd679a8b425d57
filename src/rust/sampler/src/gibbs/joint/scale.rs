//! A scale move between a factor's scores and its loadings, which leaves the likelihood unchanged.

use crate::gibbs::score_prior::ScorePrior;
use crate::gibbs::Sweep;
use crate::numerics::distributions::gamma;
use crate::{Result, Streams};

/// η → η/s, λ → sλ and ϑ → s²ϑ, with s⁻² ~ Ga(a_θ + n/2, b_θ/ϑ + ‖η‖²/2).
pub fn update(sweep: &mut Sweep, streams: Streams) -> Result<()> {
    let rng = &mut streams.generator();
    let prior = sweep.model.prior.loading_precision;
    for h in sweep.state.active_factors() {
        let u = sweep.model.terms + h;
        let scores = ScorePrior::new(sweep);
        let rate = prior.rate / sweep.state.factors[h].variance + scores.inner(h, [h, h]) / 2.0;
        let s = gamma(prior.shape + scores.dimension() as f64 / 2.0, rate, rng).sqrt().recip();
        sweep.scale_scores(u, s.recip());
        sweep.state.coefficients.scale_col(u, s);
        sweep.state.factors[h].variance *= s * s;
    }
    Ok(())
}

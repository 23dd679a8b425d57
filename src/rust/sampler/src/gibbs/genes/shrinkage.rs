//! The increasing shrinkage prior: the factors' slab variances, and the stick-breaking weights that
//! turn later factors off. It is the paper's step viii, but for ρ, which [`super::loadings`] draws.

use crate::gibbs::state::{Factor, LARGEST_VARIANCE};
use crate::gibbs::Sweep;
use crate::numerics::distributions::{beta, categorical};
use crate::numerics::matrix::dot;
use crate::{Generator, Result, Streams};

/// Draws ϑ⁻¹ ~ Ga(a + included/2, b + ‖λ‖²/2) for each factor, and then the stick-breaking v.
pub fn update(sweep: &mut Sweep, streams: Streams) -> Result<()> {
    let rng = &mut streams.generator();
    let (prior, state) = (&sweep.model.prior, &mut *sweep.state);
    for h in 0..state.factors.len() {
        let loadings = state.loadings(h);
        let included = loadings.iter().filter(|&&loading| loading != 0.0).count();
        let variance =
            prior.loading_precision.draw_variance(included as f64, dot(loadings, loadings), rng);
        state.factors[h].variance = variance.min(LARGEST_VARIANCE);
    }
    break_stick(&mut state.factors, prior.expected_factors, rng);
    Ok(())
}

/// Draws the indicators ξ given ρ, where ξ_h > h if and only if factor h is on, and then
/// v_l ~ Be(1 + #{ξ = l}, α + #{ξ > l}).
fn break_stick(factors: &mut [Factor], alpha: f64, rng: &mut Generator) {
    let (mut pieces, mut rest) = (Vec::new(), 1.0);
    for factor in factors.iter() {
        pieces.push(rest * factor.stick);
        rest *= 1.0 - factor.stick;
    }
    pieces.push(rest);

    let mut counts = vec![0.0; pieces.len()];
    for (h, factor) in factors.iter().enumerate() {
        let places = if factor.active { h + 1..pieces.len() } else { 0..h + 1 };
        counts[places.start + categorical(&pieces[places], rng)] += 1.0;
    }
    let mut beyond = factors.len() as f64;
    for (factor, count) in factors.iter_mut().zip(counts) {
        beyond -= count;
        factor.stick = beta(1.0 + count, alpha + beyond, rng).min(1.0 - f64::EPSILON);
    }
}

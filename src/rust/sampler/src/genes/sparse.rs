//! A joint scale move for the genes that are mostly zeros.
//!
//! Their z and (β, λ, σ) hold each other in place. But z < 0 still holds after scaling, so the
//! parameters can be scaled together with the z of all zero and missing counts, at no cost from
//! those. Only the counts above zero, whose z stays, and the prior resist.

use super::CHUNK;
use crate::distributions::{accept, normal};
use crate::matrix::Matrix;
use crate::model::Model;
use crate::streams::Generator;
use crate::sums::PositiveSums;
use crate::{Result, Streams, Sweep};

/// The genes that get the move: those with a count above zero in less than half of the cells.
pub fn genes(model: &Model) -> Vec<usize> {
    (0..model.genes())
        .filter(|&j| model.census.positive[j] < crate::knob("SPARSE", 0.5) * model.cells as f64)
        .collect()
}

/// Multiplies each such gene's free z, β, λ and σ by one factor s. It must be the first step, as
/// later ones do not keep [`PositiveSums`] up to date.
pub fn rescale(sweep: &mut Sweep, streams: Streams) -> Result<()> {
    let positive = std::mem::take(&mut sweep.sums.positive);
    let expected = sweep.state.expected_effects(sweep.model);
    let scales = sweep.machine.map(positive.chunks(CHUNK), |genes| {
        let rng = &mut streams.child(genes[0].gene).generator();
        genes.iter().map(|sums| draw_scale(sweep, sums, &expected, rng)).collect::<Vec<f64>>()
    });
    for (fixed, s) in positive.iter().zip(scales.concat()) {
        let j = fixed.gene;
        for (w, part) in fixed.cross.iter().enumerate() {
            sweep.state.coefficients[(j, w)] *= s;
            sweep.sums.cross[(j, w)] = part + s * (sweep.sums.cross[(j, w)] - part);
        }
        sweep.state.noise_variance[j] *= s * s;
        sweep.sums.squares[j] = fixed.squares + s * s * (sweep.sums.squares[j] - fixed.squares);
    }
    Ok(())
}

/// Metropolis steps on log s, whose log density with the Jacobian is
/// power log s + fit/s − misfit/(2s²) + pull s − size s²/2.
fn draw_scale(sweep: &Sweep, fixed: &PositiveSums, expected: &Matrix, rng: &mut Generator) -> f64 {
    let (state, j) = (&*sweep.state, fixed.gene);
    let (prior, precision) = (sweep.model.prior.noise_precision, state.noise_variance[j].recip());
    let resistance = sweep.model.census.positive[j] + 2.0 * prior.shape;
    let misfit = (fixed.squares + 2.0 * prior.rate) * precision;
    let (mut power, mut fit, mut pull, mut size) = (-resistance, 0.0, 0.0, 0.0);
    for (w, cross) in fixed.cross.iter().enumerate() {
        let (c, prior_precision) = (state.coefficients[(j, w)], state.prior_precision(w));
        power += f64::from(w < state.terms() || c != 0.0);
        fit += c * cross * precision;
        size += c * c * prior_precision;
        if w < state.terms() {
            pull += c * expected[(j, w)] * prior_precision;
        }
    }
    let density = |log_s: f64| {
        let s = log_s.exp();
        power * log_s + (fit - misfit / (2.0 * s)) / s + (pull - size * s / 2.0) * s
    };

    let step = 2.0 / (resistance + fixed.cross.len() as f64).sqrt();
    let (mut log_s, mut height) = (0.0, density(0.0));
    for _ in 0..4 {
        let proposal = log_s + step * normal(rng);
        let proposed = density(proposal);
        if accept(proposed - height, rng) {
            (log_s, height) = (proposal, proposed);
        }
    }
    log_s.exp()
}

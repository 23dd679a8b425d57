//! A joint scale move for the genes that are mostly zeros.
//!
//! Their z and (β, λ, σ) hold each other in place. But z < 0 still holds after scaling, so the
//! parameters can be scaled together with every negative z, at no cost from those. Only the few
//! positive z, which stay, and the prior resist.

use super::CHUNK;
use crate::cells::Latent;
use crate::distributions::{accept, normal, uniform};
use crate::machine::chunks;
use crate::matrix::Matrix;
use crate::model::Model;
use crate::state::State;
use crate::streams::Generator;
use crate::sums::PositiveSums;
use crate::{Result, Streams, Sweep};

/// The share of sweeps with the move, which costs the cell pass a fourth matrix product.
const FREQUENCY: f64 = 0.5;

/// Whether most of a gene's observed counts are zero.
fn is_sparse(model: &Model, gene: usize) -> bool {
    model.census.positive[gene] < 0.5 * (model.cells as f64 - model.census.missing[gene])
}

/// What the cell pass is to gather, and the centres that this needs.
pub fn prepare(model: &Model, state: &State, streams: Streams) -> (Latent, Vec<f64>) {
    let genes = 0..model.genes();
    let due =
        uniform(&mut streams.generator()) < FREQUENCY && genes.clone().any(|j| is_sparse(model, j));
    let centre = genes.map(|j| if is_sparse(model, j) { 0.0 } else { state.centre[j] }).collect();
    (if due { Latent::DrawnAndSplit } else { Latent::Drawn }, centre)
}

/// Multiplies each such gene's negative z, β, λ and σ by one factor s. It must be the first step,
/// as later ones do not keep [`PositiveSums`] up to date.
pub fn rescale(sweep: &mut Sweep, streams: Streams) -> Result<()> {
    let Some(fixed) = sweep.sums.positive.take() else { return Ok(()) };
    let expected = sweep.state.expected_effects(sweep.model);
    let scales = sweep.machine.map(chunks(sweep.model.genes(), CHUNK), |genes| {
        let rng = &mut streams.child(genes.start).generator();
        let sparse = genes.filter(|&j| is_sparse(sweep.model, j));
        sparse.map(|j| (j, draw_scale(sweep, j, &fixed, &expected, rng))).collect::<Vec<_>>()
    });
    for (j, s) in scales.concat() {
        for w in 0..fixed.cross.cols() {
            let part = fixed.cross[(j, w)];
            sweep.state.coefficients[(j, w)] *= s;
            sweep.sums.cross[(j, w)] = part + s * (sweep.sums.cross[(j, w)] - part);
        }
        sweep.state.noise_variance[j] *= s * s;
        sweep.sums.squares[j] =
            fixed.squares[j] + s * s * (sweep.sums.squares[j] - fixed.squares[j]);
    }
    Ok(())
}

/// Metropolis steps on log s, whose log density with the Jacobian is
/// power log s + fit/s − misfit/(2s²) + pull s − size s²/2.
fn draw_scale(
    sweep: &Sweep,
    j: usize,
    fixed: &PositiveSums,
    expected: &Matrix,
    rng: &mut Generator,
) -> f64 {
    let state = &*sweep.state;
    let (prior, precision) = (sweep.model.prior.noise_precision, state.noise_variance[j].recip());
    let resistance = fixed.counts[j] + 2.0 * prior.shape;
    let misfit = (fixed.squares[j] + 2.0 * prior.rate) * precision;
    let (mut power, mut fit, mut pull, mut size) = (-resistance, 0.0, 0.0, 0.0);
    for w in 0..fixed.cross.cols() {
        let (c, prior_precision) = (state.coefficients[(j, w)], state.prior_precision(w));
        power += f64::from(w < state.terms() || c != 0.0);
        fit += c * fixed.cross[(j, w)] * precision;
        size += c * c * prior_precision;
        if w < state.terms() {
            pull += c * expected[(j, w)] * prior_precision;
        }
    }
    let density = |log_s: f64| {
        let s = log_s.exp();
        power * log_s + (fit - misfit / (2.0 * s)) / s + (pull - size * s / 2.0) * s
    };

    let step = 2.0 / (resistance + fixed.cross.cols() as f64).sqrt();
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

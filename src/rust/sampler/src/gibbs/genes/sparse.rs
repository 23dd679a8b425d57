//! A joint scale move for the genes that are mostly zeros.
//!
//! Their z and (β, λ, σ) are strongly dependent in the posterior. But z < 0 still holds after
//! scaling, so the parameters can be scaled together with every negative z. Only the few positive z,
//! which stay, and the prior constrain the scale (Liu and Sabatti 2000).

use super::CHUNK;
use crate::cells::{Latent, PositiveSums};
use crate::gibbs::state::State;
use crate::gibbs::Sweep;
use crate::model::Model;
use crate::numerics::distributions::{accept, normal};
use crate::numerics::machine::chunks;
use crate::numerics::matrix::Matrix;
use crate::{Generator, Result, Streams};

/// Whether most of a gene's observed counts are zero.
fn is_sparse(model: &Model, gene: usize) -> bool {
    model.census.positive[gene] < 0.5 * (model.cells as f64 - model.census.missing[gene])
}

/// Whether the cell pass is to gather the sums over positive z, as it must if the move is `due`, and
/// the value at which it centres each gene's z. Sparse genes are not centred, so that signs are kept.
pub fn prepare(model: &Model, state: &State, due: bool) -> (Latent, Vec<f64>) {
    let genes = 0..model.genes();
    let due = due && genes.clone().any(|j| is_sparse(model, j));
    let centre = genes.map(|j| if is_sparse(model, j) { 0.0 } else { state.centre[j] }).collect();
    (if due { Latent::DrawnAndSplit } else { Latent::Drawn }, centre)
}

/// Multiplies each such gene's negative z, β, λ, σ, and any u and τ, by one number s. No other step
/// keeps [`PositiveSums`] up to date, so none may change the scores before this one. The birth and
/// death move is listed earlier, but never runs in the same sweep.
pub fn rescale(sweep: &mut Sweep, streams: Streams) -> Result<()> {
    let Some(fixed) = sweep.sums.positive.take() else { return Ok(()) };
    let expected = sweep.state.expected_effects(sweep.model);
    let fits = positive_fits(sweep.state, &fixed);
    let scales = sweep.machine.map(chunks(sweep.model.genes(), CHUNK), |genes| {
        let rng = &mut streams.child(genes.start).generator();
        let sparse = genes.filter(|&j| is_sparse(sweep.model, j));
        sparse
            .map(|j| (j, draw_scale(sweep, j, &fixed, fits[j], &expected, rng)))
            .collect::<Vec<_>>()
    });
    let mut multipliers = vec![1.0; sweep.model.genes()];
    for (j, s) in scales.concat() {
        multipliers[j] = s;
        sweep.state.noise_variance[j] *= s * s;
        sweep.sums.squares[j] =
            fixed.squares[j] + s * s * (sweep.sums.squares[j] - fixed.squares[j]);
    }
    let scale = |values: &mut Matrix| *values = std::mem::take(values).scale_rows(&multipliers);
    let scale_negative = |sums: &mut Matrix, positive: &Matrix| {
        for w in 0..sums.cols() {
            for ((sum, part), s) in
                sums.col_mut(w).iter_mut().zip(positive.col(w)).zip(&multipliers)
            {
                *sum += (s - 1.0) * (*sum - part);
            }
        }
    };
    scale(&mut sweep.state.coefficients);
    scale_negative(&mut sweep.sums.cross, &fixed.cross);
    if let (Some(random), Some(levels)) = (&mut sweep.state.random, &mut sweep.sums.levels) {
        scale(&mut random.genes.values);
        (0..2).for_each(|_| scale(&mut random.genes.variances));
        scale_negative(&mut levels.totals, &fixed.level_totals);
    }
    Ok(())
}

/// Each gene's sum of z times its mean, over the entries with z > 0.
fn positive_fits(state: &State, fixed: &PositiveSums) -> Vec<f64> {
    let mut fits = vec![0.0; fixed.counts.len()];
    let intercepts =
        state.random.as_ref().map(|random| (&random.genes.values, &fixed.level_totals));
    for (values, sums) in [(&state.coefficients, &fixed.cross)].into_iter().chain(intercepts) {
        for w in 0..values.cols() {
            for ((fit, value), sum) in fits.iter_mut().zip(values.col(w)).zip(sums.col(w)) {
                *fit += value * sum;
            }
        }
    }
    fits
}

/// Random-walk Metropolis steps on log s, whose log density with the Jacobian is
/// power log s + inverse/s − inverse_square/(2s²) + linear s − square s²/2.
fn draw_scale(
    sweep: &Sweep,
    j: usize,
    fixed: &PositiveSums,
    fit: f64,
    expected: &Matrix,
    rng: &mut Generator,
) -> f64 {
    let state = &*sweep.state;
    let (prior, precision) = (sweep.model.prior.noise_precision, state.noise_variance[j].recip());
    let (mut degrees, inverse) = (fixed.counts[j] + 2.0 * prior.shape, fit * precision);
    let mut inverse_square = (fixed.squares[j] + 2.0 * prior.rate) * precision;
    if let Some(random) = &state.random {
        for (term, prior) in random.genes.priors.iter().map(|x| x.precision()).enumerate() {
            degrees += 2.0 * prior.shape;
            inverse_square += 2.0 * prior.rate / random.genes.variances[(j, term)];
        }
    }
    let (mut power, mut linear, mut square) = (-degrees, 0.0, 0.0);
    for w in 0..fixed.cross.cols() {
        let (c, prior_precision) = (state.coefficients[(j, w)], state.prior_precision(w));
        power += f64::from(w < state.terms() || c != 0.0);
        square += c * c * prior_precision;
        if w < state.terms() {
            linear += c * expected[(j, w)] * prior_precision;
        }
    }
    let log_density = |log_s: f64| {
        let s = log_s.exp();
        power * log_s + (inverse - inverse_square / (2.0 * s)) / s + (linear - square * s / 2.0) * s
    };

    let step = 2.0 / (degrees + fixed.cross.cols() as f64).sqrt();
    let (mut log_s, mut current) = (0.0, log_density(0.0));
    for _ in 0..4 {
        let proposal = log_s + step * normal(rng);
        let proposed = log_density(proposal);
        if accept(proposed - current, rng) {
            (log_s, current) = (proposal, proposed);
        }
    }
    log_s.exp()
}

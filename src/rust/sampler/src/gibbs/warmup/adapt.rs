//! Drops, merges and adds factors.

use faer::Side;

use super::{factor_for, probe};
use crate::gibbs::random::RandomEffects;
use crate::gibbs::state::{Factor, State};
use crate::gibbs::Sweep;
use crate::model::chance::is_chance;
use crate::numerics::distributions::uniform;
use crate::numerics::matrix::Matrix;
use crate::{Error, Result, Streams};

/// The sweep from which the number of factors adapts.
const FIRST_SWEEP: usize = 100;

/// The sweeps for which a new factor is held on.
const GRACE: usize = 20;

/// The candidate factors that are off: room for births, and the last one for the probe.
const SPARE: usize = 2;

/// The share of warm-up in which factors are added. The rest lets the needless ones die.
const GROWING: f64 = 0.7;

/// The share of warm-up in which active factors are dropped. The rest lets the chain recover.
const PRUNING: f64 = 0.9;

/// Ends sweep `index` of a warm-up of `length`. With probability exp(−1 − 0.0005 t), drops the
/// factors that are off or needless, or adds one if all are needed and the residuals show a factor.
/// A few spare factors stay, off, while there are fewer than `most`.
pub fn update(
    sweep: &mut Sweep,
    index: usize,
    length: usize,
    most: usize,
    streams: Streams,
) -> Result<()> {
    let rng = &mut streams.generator();
    let last = index + 1 == length;
    if index < FIRST_SWEEP || !(last || uniform(rng) < (-1.0 - 0.0005 * index as f64).exp()) {
        return Ok(());
    }
    let growing = !last && (index as f64) < GROWING * length as f64;
    if (index as f64) < PRUNING * length as f64 {
        merge_collinear(sweep)?;
        absorb_into_noise(sweep.state, sweep.model.cells);
    }

    let factors = &sweep.state.factors;
    let off = factors.iter().filter(|factor| !factor.active).count();
    let settled = off <= SPARE && factors.iter().all(|factor| factor.grace == 0);
    if growing && settled && probe::stands_out(sweep) {
        probe::promote(sweep, GRACE);
    }

    let state = &mut *sweep.state;
    (0..state.factors.len()).rev().for_each(|h| remove_if_off(state, h));
    let room = most.saturating_sub(state.factors.len()).min(SPARE);
    for _ in 0..room {
        state.coefficients.push_zero_col();
        state.pending.push_zero_col();
        state.random.iter_mut().for_each(RandomEffects::push_factor);
        state.factors.push(Factor { active: false, ..factor_for(&[], sweep.model, 0) });
    }
    if state.probe.is_empty() && room > 0 {
        probe::launch(state, rng);
    }
    if !growing || room == 0 {
        state.probe.clear();
    }
    Ok(())
}

fn remove_if_off(state: &mut State, factor: usize) {
    if state.factors[factor].active {
        return;
    }
    state.coefficients.remove_col(state.terms() + factor);
    state.pending.remove_col(state.terms() + factor);
    state.random.iter_mut().for_each(|random| random.remove_factor(factor));
    state.factors.remove(factor);
}

/// Turns off the factors that explain no more correlation than chance does, such as one on a single
/// gene. The data say nothing for them, but given its own scores such a factor looks indispensable,
/// and it would linger for thousands of sweeps, cost time and blur σ².
fn absorb_into_noise(state: &mut State, cells: usize) {
    for h in state.active_factors() {
        let ratios: Vec<f64> =
            state.loadings(h).iter().zip(&state.noise_variance).map(|(l, v)| l * l / v).collect();
        if state.factors[h].grace == 0 && is_chance(&ratios, cells, 1.0) {
            state.noise_variance.iter_mut().zip(ratios).for_each(|(v, ratio)| *v *= 1.0 + ratio);
            turn_off(state, h);
        }
    }
}

fn turn_off(state: &mut State, factor: usize) {
    state.loadings_mut(factor).fill(0.0);
    state.factors[factor].active = false;
}

/// If one factor's scores are nearly a combination of the others', hands its loadings to them.
fn merge_collinear(sweep: &mut Sweep) -> Result<()> {
    let (active, d) = (sweep.state.active_factors(), sweep.model.terms);
    if active.len() < 2 {
        return Ok(());
    }
    let n = sweep.model.cells as f64;
    let gram = Matrix::from_fn(active.len(), active.len(), |a, b| {
        sweep.sums.gram[(d + active[a], d + active[b])] / n
    });
    let eigen =
        gram.view().self_adjoint_eigen(Side::Lower).map_err(|_| Error::Numerical("scores"))?;
    // The least eigenvalue that independent scores give (Marchenko and Pastur).
    let by_chance = (1.0 - (active.len() as f64 / n).sqrt()).max(0.0).powi(2);
    if eigen.S()[0] >= 0.25 * by_chance {
        return Ok(());
    }
    let null = eigen.U().col(0);
    let gone =
        (0..active.len()).max_by(|&a, &b| null[a].abs().total_cmp(&null[b].abs())).unwrap_or(0);
    for a in (0..active.len()).filter(|&a| a != gone) {
        sweep.state.coefficients.add_col(d + active[a], d + active[gone], -null[a] / null[gone]);
    }
    turn_off(sweep.state, active[gone]);
    Ok(())
}

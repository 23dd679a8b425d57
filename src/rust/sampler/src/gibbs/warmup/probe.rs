//! The residuals' leading direction, from which a new factor starts.
//!
//! A factor drawn from the prior never catches on when there are many genes. So in warm-up the last
//! factor, which is off, carries the residuals' projection on a direction in place of its scores,
//! and every sweep makes one step of the power method at no cost in passes over the cells.

use super::{factor_for, CLEAR};
use crate::cells::ScoreRule;
use crate::gibbs::state::{Factor, State};
use crate::gibbs::Sweep;
use crate::model::chance::noise_edge;
use crate::numerics::distributions::normal;
use crate::numerics::matrix::{dot, Matrix};
use crate::Generator;

/// Starts the last factor probing, from a random direction.
pub fn launch(state: &mut State, rng: &mut Generator) {
    state.probe = unit(state.centre.iter().map(|_| normal(rng)).collect());
}

/// Makes the probing factor's scores the projection of z/σ.
pub fn aim(state: &State, rule: &mut ScoreRule) {
    if let Some(h) = state.probe_factor() {
        state.probe.iter().enumerate().for_each(|(j, &weight)| rule.weights[(h, j)] = weight);
        rule.noise[(h, h)] = 0.0;
        rule.offsets.scale_row(h, 0.0);
        rule.level_offsets.scale_row(h, 0.0);
    }
}

/// The probe's weights on z.
fn weights(state: &State) -> Vec<f64> {
    state.probe.iter().zip(&state.noise_variance).map(|(v, variance)| v / variance.sqrt()).collect()
}

/// Takes the genes' random intercepts out of the projection, while the sums still hold them.
pub fn subtract_intercepts(sweep: &mut Sweep) {
    let Some(h) = sweep.state.probe_factor() else { return };
    let (weights, k) = (weights(sweep.state), sweep.state.factors.len());
    for (term, levels) in sweep.model.groups.terms.iter().enumerate() {
        let Some(random) = &mut sweep.state.random else { return };
        let mut shifts = Matrix::zeros(k, levels.len());
        for (i, level) in levels.clone().enumerate() {
            shifts[(h, i)] = -dot(&weights, random.genes.values.col(level));
            random.scores.values[(h, level)] += shifts[(h, i)];
        }
        sweep.shift_levels(term, &shifts);
    }
}

/// Takes the fit out of the projection, and turns the probe toward the residuals' product with it.
pub fn advance(sweep: &mut Sweep) {
    let Some(h) = sweep.state.probe_factor() else { return };
    let u = sweep.model.terms + h;
    let sd: Vec<f64> = sweep.state.noise_variance.iter().map(|v| v.sqrt()).collect();
    let weights = weights(sweep.state);
    for w in 0..u {
        sweep.add_scores(u, w, -dot(&weights, sweep.state.coefficients.col(w)));
    }
    let cross = sweep.sums.residual_cross(&sweep.state.coefficients, u, &[]);
    sweep.state.probe = unit(cross.iter().zip(&sd).map(|(r, sd)| r / sd).collect());
}

/// Whether the residuals vary more along the probe than noise does along any direction.
pub fn stands_out(sweep: &Sweep) -> bool {
    let Some(u) = sweep.state.probe_factor().map(|h| sweep.model.terms + h) else { return false };
    let cells = sweep.model.cells;
    sweep.sums.gram[(u, u)] > cells as f64 * noise_edge(cells, sweep.model.genes())
}

/// Turns the probing factor on, with the loadings that clearly differ from zero.
pub fn promote(sweep: &mut Sweep, grace: usize) {
    let Some(h) = sweep.state.probe_factor() else { return };
    let (u, n) = (sweep.model.terms + h, sweep.model.cells as f64);
    sweep.scale_scores(u, (n / sweep.sums.gram[(u, u)].max(1e-6)).sqrt());
    let cross = sweep.sums.residual_cross(&sweep.state.coefficients, u, &[]);
    let state = &mut *sweep.state;
    for (j, r) in cross.into_iter().enumerate() {
        let clear = r.abs() > CLEAR * (n * state.noise_variance[j]).sqrt();
        state.coefficients[(j, u)] = if clear { r / n } else { 0.0 };
    }
    state.factors[h] = Factor {
        stick: state.factors[h].stick,
        ..factor_for(state.loadings(h), sweep.model, grace)
    };
    state.probe.clear();
}

fn unit(vector: Vec<f64>) -> Vec<f64> {
    let length = dot(&vector, &vector).sqrt().max(f64::MIN_POSITIVE);
    vector.into_iter().map(|x| x / length).collect()
}

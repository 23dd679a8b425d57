//! The step that begins a sweep, and the only one that reaches the cells.

use super::birth;
use super::genes::sparse;
use super::random::RandomEffects;
use super::state::State;
use super::warmup::probe;
use super::Sweep;
use crate::cells::{Cells, Pass, ScoreRule, Sums, Task};
use crate::model::Model;
use crate::numerics::distributions::uniform;
use crate::numerics::matrix::{multiply_add, product, Matrix};
use crate::numerics::simd::padded;
use crate::{Machine, Result, Streams};

/// Begins a sweep: draws z given the scores, then the scores given z, and gathers their sums.
pub fn run<'a>(
    model: &'a Model,
    state: &'a mut State,
    cells: &mut impl Cells,
    machine: &'a Machine,
    streams: Streams,
) -> Result<Sweep<'a>> {
    // The birth and death move and the sparse genes' move each need extra sums from the pass. A fair
    // coin picks one of them, independently of the state, so the posterior stays invariant.
    let births = uniform(&mut streams.generator()) < 0.5;
    if births {
        birth::add_columns(state);
    }
    // The full conditional of a cell's scores, as a linear map of its z, its x and normal noise.
    let mut rule = ScoreRule::conditional(&state.coefficients, &state.noise_variance, model.terms)?;
    if let Some(random) = &state.random {
        add_random_effects(&mut rule, random, &state.noise_variance);
    }
    // Columns of F that are no factor's scores take fixed projections instead: on the direction in
    // which warm-up looks for a new factor, and on the templates from which births are proposed.
    probe::aim(state, &mut rule);
    birth::aim(state, &mut rule);
    let (latent, centre) = sparse::prepare(model, state, !births);
    let pass = Pass::new(latent, state.emission(), &rule, &centre, streams);
    let sums = gather(pass, model, state, cells, machine)?;
    let prior_odds = Matrix::zeros(padded(model.genes()), state.factors.len());
    Ok(Sweep { model, state, sums, machine, prior_odds })
}

/// Makes the conditional that of z less its intercepts, with the scores' prior mean Xδ + Za.
fn add_random_effects(rule: &mut ScoreRule, random: &RandomEffects, noise_variance: &[f64]) {
    let covariance = product(rule.noise.view(), rule.noise.view().transpose());
    multiply_add(rule.offsets.view_mut(), covariance.view(), random.score_effects.view());
    let mut weights = rule.weights.clone();
    for (j, variance) in noise_variance.iter().enumerate() {
        weights.scale_col(j, -variance.sqrt().recip());
    }
    rule.level_offsets = product(weights.view(), random.genes.values.view());
    multiply_add(rule.level_offsets.view_mut(), covariance.view(), random.scores.values.view());
}

/// Runs a pass over all blocks of cells, and returns its sufficient statistics.
fn gather(
    pass: Pass,
    model: &Model,
    state: &mut State,
    cells: &mut impl Cells,
    machine: &Machine,
) -> Result<Sums> {
    let request = state.request(Task::Pass(Box::new(pass)));
    let reply = cells.ask(&request, machine)?;
    let Task::Pass(pass) = request.task else { unreachable!("the task was made a pass above") };
    Ok(pass.read(&reply, model))
}

//! One proposed birth or death, and its acceptance ratio.
//!
//! Let r be a cell's residuals without the factor, and w and v the template's regression. A birth
//! turns the scores ξ of a factor that is off, which are standard normal, into η = w'r + √v ξ. It
//! scales each σ² by the share that the template leaves to it, and draws ϑ and the intercept of γ
//! near the template's. The ratio has φ and λ integrated out, and they are then drawn given the rest.
//! A death is the inverse map, with ϑ and γ drawn from their prior.

use std::f64::consts::TAU;

use rand::seq::IndexedRandom;

use crate::gibbs::mixture::Mixture;
use crate::gibbs::state::{Factor, State, LARGEST_VARIANCE};
use crate::gibbs::template::Template;
use crate::gibbs::Sweep;
use crate::model::Model;
use crate::numerics::distributions::{normal, uniform};
use crate::numerics::matrix::{add_scaled, dot};
use crate::Generator;

/// The sd with which a birth proposes log ϑ and the intercept of γ.
const SPREAD: f64 = 0.5;

/// A change between two states, of which the chain is in one.
pub struct Jump {
    /// Whether the chain is in the state in which the factor is off.
    pub birth: bool,
    /// Whether the opposite move could undo this one.
    pub reversible: bool,
    /// The log acceptance ratio of the birth.
    pub log_ratio: f64,
    /// The factor while it is on.
    pub factor: Factor,
    /// A draw of its loadings, and the sign by which they become the template's.
    pub loadings: Vec<f64>,
    pub sign: f64,
    /// Its scores' mean square.
    pub score_variance: f64,
    /// Each gene's residual sum of squares without it.
    pub squares: Vec<f64>,
    index: usize,
    /// The scores after the move, as weights on the columns of F.
    scores: Vec<f64>,
    /// σ² after the move.
    noise_variance: Vec<f64>,
}

/// What the proposals from one state share.
pub struct Proposer {
    mixture: Mixture,
    /// Each gene's residual sum of squares.
    pub squares: Vec<f64>,
}

impl Proposer {
    pub fn new(sweep: &Sweep) -> Self {
        let (model, instructions) = (sweep.model, sweep.machine.instructions);
        Self {
            mixture: Mixture::new(model.genes(), model.prior.inclusion, instructions),
            squares: sweep.sums.residual_squares(&sweep.state.coefficients),
        }
    }

    /// The jump for template number `t`, if there is one.
    pub fn propose(&mut self, sweep: &Sweep, t: usize, rng: &mut Generator) -> Option<Jump> {
        let (model, state, template) = (sweep.model, &*sweep.state, &sweep.state.templates[t]);
        let (index, sign, choices) = choose_factor(state, template, rng)?;
        let (u, n, birth) = (model.terms + index, model.cells as f64, !state.factors[index].active);

        let (weights, variance) = template.regression();
        let mut current = vec![0.0; state.coefficients.cols()];
        current[u] = 1.0;
        let mut scores = projected_residual(state, t, &weights);
        scores[u] = 0.0;
        let sd = variance.sqrt();
        scores.iter_mut().for_each(|x| *x *= if birth { sign } else { -sign / sd });
        add_scaled(&mut scores, &current, if birth { sd } else { sd.recip() });
        let (on, off) = if birth { (&scores, &current) } else { (&current, &scores) };
        let (cross, square) = sweep.sums.combination(&state.coefficients, on, &[u]);
        let mut log_ratio = (n * variance.ln() + sweep.sums.square(off) - square) / 2.0;

        let mut squares = self.squares.clone();
        for ((total, loading), cross) in squares.iter_mut().zip(state.loadings(index)).zip(&cross) {
            *total += loading * (2.0 * cross - loading * square);
        }
        let (noise_variance, of_noise) = move_noise(sweep, template, &squares, birth);
        let noise_on = if birth { &noise_variance } else { &state.noise_variance };
        let precision: Vec<f64> = noise_on.iter().map(|variance| variance.recip()).collect();

        let mut factor = state.factors[index].clone();
        if birth {
            draw_from_prior(&mut factor, model, rng);
            factor.active = true;
            factor.variance = template.variance * (SPREAD * normal(rng)).exp();
            factor.pathway_effects[0] =
                usual_intercept(&factor, template, model) + SPREAD * normal(rng);
        }
        let prior_on: f64 = state.factors[..=index].iter().map(|x| 1.0 - x.stick).product();
        log_ratio += of_noise + prior_on.ln() - (-prior_on).ln_1p()
            + choices.ln()
            + prior_over_proposal(&factor, template, model)
            + self.mixture.load(cross, square, &factor, model, &precision)
            + self.mixture.log_density(factor.variance, 0.0);

        let mut loadings = vec![0.0; model.genes()];
        self.mixture.draw(factor.variance, &mut loadings, rng);
        let reversible = factor.grace == 0 && (!birth || template.matches(&loadings) == Some(sign));
        let score_variance = square / n;
        Some(Jump {
            birth,
            reversible,
            log_ratio,
            factor,
            loadings,
            sign,
            score_variance,
            squares,
            index,
            scores,
            noise_variance,
        })
    }
}

impl Jump {
    pub fn apply(mut self, sweep: &mut Sweep, rng: &mut Generator) {
        let u = sweep.model.terms + self.index;
        sweep.scale_scores(u, self.scores[u]);
        for (w, &weight) in self.scores.iter().enumerate().filter(|&(w, _)| w != u) {
            sweep.add_scores(u, w, weight);
        }
        if !self.birth {
            draw_from_prior(&mut self.factor, sweep.model, rng);
            self.factor.active = false;
            self.loadings.fill(0.0);
        }
        sweep.state.factors[self.index] = self.factor;
        sweep.state.loadings_mut(self.index).copy_from_slice(&self.loadings);
        sweep.state.noise_variance = self.noise_variance;
    }
}

/// The one factor that matches the template, or without any, one that is off. With it come its sign,
/// and the number of factors and signs from which the birth chooses.
fn choose_factor(
    state: &State,
    template: &Template,
    rng: &mut Generator,
) -> Option<(usize, f64, f64)> {
    let is_spare = |&h: &usize| !state.factors[h].active && state.probe_factor() != Some(h);
    let spare: Vec<usize> = (0..state.factors.len()).filter(is_spare).collect();
    let matching = |h: usize| Some((h, template.matches(state.loadings(h))?));
    match state.active_factors().into_iter().filter_map(matching).collect::<Vec<_>>()[..] {
        [] => {
            let sign = if uniform(rng) < 0.5 { 1.0 } else { -1.0 };
            Some((*spare.choose(rng)?, sign, 2.0 * spare.len() as f64))
        }
        [(h, sign)] => Some((h, sign, 2.0 * (spare.len() + 1) as f64)),
        _ => None,
    }
}

/// w'(z − CF) for template number `t`, as weights on the columns of F.
pub fn projected_residual(state: &State, t: usize, weights: &[f64]) -> Vec<f64> {
    let columns = 0..state.coefficients.cols();
    let mut scores: Vec<f64> = columns.map(|w| -dot(weights, state.coefficients.col(w))).collect();
    scores[state.terms() + state.factors.len() + t] = 1.0;
    scores
}

/// σ² after the move, and the birth's gain in the density of log σ² without the factor's loadings.
fn move_noise(sweep: &Sweep, template: &Template, squares: &[f64], birth: bool) -> (Vec<f64>, f64) {
    let prior = sweep.model.prior.noise_precision;
    let shape = prior.shape + sweep.model.cells as f64 / 2.0;
    let (mut moved, mut gain) = (sweep.state.noise_variance.clone(), 0.0);
    for (j, loading) in template.loadings.iter().enumerate().filter(|(_, &x)| x != 0.0) {
        let ratio = 1.0 + loading * loading / template.noise_variance[j];
        let off = if birth { moved[j] } else { moved[j] * ratio };
        gain += shape * ratio.ln() - (prior.rate + squares[j] / 2.0) * (ratio - 1.0) / off;
        moved[j] = if birth { off / ratio } else { off };
    }
    (moved, gain)
}

fn draw_from_prior(factor: &mut Factor, model: &Model, rng: &mut Generator) {
    factor.variance =
        model.prior.loading_precision.draw_variance(0.0, 0.0, rng).min(LARGEST_VARIANCE);
    factor.pathway_effects.fill_with(|| model.prior.pathway_variance.sqrt() * normal(rng));
}

/// The intercept of γ at which the factor includes about as many genes as the template.
fn usual_intercept(factor: &Factor, template: &Template, model: &Model) -> f64 {
    let effects = &factor.pathway_effects;
    let odds = model
        .pathways
        .groups
        .iter()
        .map(|group| group.genes.len() as f64 * (group.predictor(effects) - effects[0]).exp());
    (template.included / model.prior.inclusion.expected_if_rare(odds.sum())).ln()
}

/// The log of the prior density of log ϑ and the intercept of γ, over that of their proposal.
fn prior_over_proposal(factor: &Factor, template: &Template, model: &Model) -> f64 {
    let log_normal = |x: f64, variance: f64| -(x * x / variance + (TAU * variance).ln()) / 2.0;
    let (prior, intercept) = (model.prior.loading_precision, factor.pathway_effects[0]);
    let scaled = prior.rate / factor.variance;
    prior.shape * scaled.ln() - scaled - libm::lgamma(prior.shape)
        + log_normal(intercept, model.prior.pathway_variance)
        - log_normal((factor.variance / template.variance).ln(), SPREAD * SPREAD)
        - log_normal(intercept - usual_intercept(factor, template, model), SPREAD * SPREAD)
}

//! Finds the templates from which [`crate::gibbs::birth`] proposes.
//!
//! A template starts from a faint factor that is on, or from a seed: one gene, whose residuals are
//! screened for correlation with the others'. It then follows the loadings that its own proposals
//! draw, as in stochastic approximation EM (Delyon, Lavielle and Moulines 1999), and stays for as
//! long as its factor is neither hopeless nor certain.

use rand::seq::IndexedRandom;
use rand::RngExt;

use crate::gibbs::birth::jump::{projected_residual, Jump, Proposer};
use crate::gibbs::state::State;
use crate::gibbs::template::Template;
use crate::gibbs::{birth, Sweep};
use crate::model::chance::chance_correlation;
use crate::numerics::matrix::dot;
use crate::{Generator, Streams};

/// The most templates beside the seeds, and the seeds that are screened at once.
const MOST: usize = 16;
const SEEDS: usize = 8;

/// A template goes when the log acceptance ratio of its births is further than this from zero, or
/// twice as far below it before the template has settled.
const DECISIVE: f64 = 25.0;

/// The least correlation with another gene for which a seed is kept, however many the cells.
const LEAST_CORRELATION: f64 = 0.2;

/// A factor is faint while Σ λ²/σ² is below this: noise is then over a tenth of its scores' variance.
const FAINT: f64 = 9.0;

/// The correlation of a seed gene with the factor that starts from it, and the highest of any gene.
const SEED_CORRELATION: f64 = 0.7;
const HIGHEST_CORRELATION: f64 = 0.95;

/// The templates for the next sweep, from the sums of a cell pass that no step has changed yet. With
/// `last`, only those that have settled.
pub fn next(sweep: &Sweep, last: bool, streams: Streams) -> Vec<Template> {
    let (state, rng) = (&*sweep.state, &mut streams.generator());
    // The move does not change what a level's cells share, and so does not serve random terms.
    if state.random.is_some() {
        return Vec::new();
    }
    let mut templates =
        if birth::columns(state) > 0 { revise(sweep, rng) } else { state.templates.clone() };
    if last {
        templates.retain(Template::is_settled);
    } else if templates.iter().all(|template| template.updates > 0) {
        templates.extend((0..SEEDS).map(|_| seed(state, rng.random_range(0..sweep.model.genes()))));
    }
    templates
}

fn revise(sweep: &Sweep, rng: &mut Generator) -> Vec<Template> {
    let (state, mut proposer) = (&*sweep.state, Proposer::new(sweep));
    let mut found = Vec::new();
    for (t, template) in state.templates.iter().enumerate() {
        found.extend(if template.updates == 0 {
            screen(sweep, t, &proposer.squares)
        } else {
            let jump = proposer.propose(sweep, t, rng);
            Some(jump.map_or_else(|| template.clone(), |jump| follow(template, &jump, sweep)))
        });
    }
    found.extend(state.active_factors().choose(rng).and_then(|&h| from_factor(state, h)));

    let mut kept: Vec<Template> = Vec::new();
    for template in found {
        let useful = if template.updates > Template::SETTLED {
            template.log_ratio.abs() < DECISIVE
        } else {
            template.log_ratio > -2.0 * DECISIVE
        };
        let is_new = kept.iter().all(|older| older.matches(&template.loadings).is_none());
        if useful && is_new && kept.len() < MOST {
            kept.push(template);
        }
    }
    kept
}

fn seed(state: &State, gene: usize) -> Template {
    let mut loadings = vec![0.0; state.noise_variance.len()];
    loadings[gene] = state.noise_variance[gene].sqrt();
    let noise_variance = state.noise_variance.clone();
    Template { loadings, noise_variance, variance: 1.0, included: 1.0, updates: 0, log_ratio: 0.0 }
}

/// A template of the genes whose residuals correlate with a seed's, if one does beyond chance.
fn screen(sweep: &Sweep, t: usize, squares: &[f64]) -> Option<Template> {
    let (state, n) = (&*sweep.state, sweep.model.cells as f64);
    let seed = &state.templates[t];
    let scores = projected_residual(state, t, &seed.regression().0);
    let (cross, square) = sweep.sums.combination(&state.coefficients, &scores, &[]);
    let least = chance_correlation(sweep.model.cells, squares.len()).max(LEAST_CORRELATION);
    let (mut template, mut passed) = (seed.clone(), false);
    for (j, (cross, &total)) in cross.iter().zip(squares).enumerate() {
        let correlation = cross / (square * total).sqrt();
        let with_factor = if seed.loadings[j] != 0.0 {
            SEED_CORRELATION
        } else if correlation.abs() > SEED_CORRELATION * least {
            passed |= correlation.abs() > least;
            correlation / SEED_CORRELATION
        } else {
            0.0
        };
        set_loading(&mut template, j, with_factor * (total / n).sqrt(), total / n);
    }
    // Under the prior, a factor takes in a few genes for each one that stands out.
    template.included = 3.0 * count_included(&template.loadings);
    let prior = sweep.model.prior.loading_precision;
    template.variance = (2.0 * prior.rate + dot(&template.loadings, &template.loadings))
        / (2.0 * prior.shape + template.included);
    passed.then_some(Template { updates: 1, ..template })
}

fn from_factor(state: &State, factor: usize) -> Option<Template> {
    let (loadings, noise_variance) =
        (state.loadings(factor).to_vec(), state.noise_variance.clone());
    let size: f64 =
        loadings.iter().zip(&noise_variance).map(|(l, variance)| l * l / variance).sum();
    let (variance, included) = (state.factors[factor].variance, count_included(&loadings));
    (size > 0.0 && size < FAINT).then_some(Template {
        loadings,
        noise_variance,
        variance,
        included,
        updates: 1,
        log_ratio: 0.0,
    })
}

/// The template, moved toward what its proposal drew by a step that shrinks as it settles.
fn follow(template: &Template, jump: &Jump, sweep: &Sweep) -> Template {
    let (prior, n) = (&sweep.model.prior, sweep.model.cells as f64);
    let step = (3.0 / (template.updates + 4) as f64).max(0.05);
    let toward = |from: f64, to: f64| from + step * (to - from);
    let (scale, included) =
        (jump.sign * jump.score_variance.sqrt(), count_included(&jump.loadings));
    let variance = (2.0 * prior.loading_precision.rate + dot(&jump.loadings, &jump.loadings))
        / (2.0 * prior.loading_precision.shape + included);
    // The prior of the intercept of γ counts as so many more included genes.
    let from_prior = -jump.factor.pathway_effects[0] / prior.pathway_variance;
    let mut moved = Template {
        variance: toward(template.variance.ln(), variance.ln()).exp(),
        included: toward(template.included, (included + from_prior).max(1.0)),
        updates: template.updates + 1,
        log_ratio: toward(template.log_ratio, jump.log_ratio),
        ..template.clone()
    };
    for (j, (&old, drawn)) in template.loadings.iter().zip(&jump.loadings).enumerate() {
        set_loading(&mut moved, j, toward(old, scale * drawn), jump.squares[j] / n);
    }
    moved
}

/// Parts a gene's residual variance, `total`, between its loading and its noise.
fn set_loading(template: &mut Template, gene: usize, loading: f64, total: f64) {
    let total = total.max(f64::EPSILON);
    let largest = HIGHEST_CORRELATION * total.sqrt();
    template.loadings[gene] = loading.max(-largest).min(largest);
    template.noise_variance[gene] = total - template.loadings[gene].powi(2);
}

fn count_included(loadings: &[f64]) -> f64 {
    loadings.iter().filter(|&&loading| loading != 0.0).count() as f64
}

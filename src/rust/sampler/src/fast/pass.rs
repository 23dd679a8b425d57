//! One pass of the fast engine: the cells' Newton steps, and all that follows from their sums.

use super::effects::{self, AddedVariances};
use super::estimate::Estimate;
use super::likelihood::{expand, Likelihood};
use super::posterior::{Posterior, Priors};
use super::random::{GeneParts, Levels};
use super::{prune, rotation};
use crate::cells::{Cells, GeneSums, Job, NewFactors};
use crate::model::Model;
use crate::numerics::matrix::{add_scaled, dot, Matrix};
use crate::{Machine, Result};

/// The most that a step may multiply and divide a gene's 1/σ by.
const LARGEST_SCALING: f64 = 2.0;

/// The posterior variances that a pass finds.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Spreads {
    pub coefficients: Vec<f64>,
    pub inclusion: Vec<f64>,
    /// Of log σ.
    pub noise: Vec<f64>,
    pub meta_effects: Vec<f64>,
    pub pathway_effects: Vec<f64>,
    /// With random terms: of what each level adds, and the degrees of freedom of each β's variance
    /// (Satterthwaite 1946).
    pub intercepts: Vec<f64>,
    pub effect_freedom: Vec<f64>,
}

pub struct Outcome {
    pub spreads: Spreads,
    pub log_likelihood: f64,
    /// The root mean square of the shares by which the genes' σ moved.
    pub noise_change: f64,
    /// The number of factors that were dropped.
    pub dropped: usize,
}

/// Adds the `new` factors, and drops those that do not beat chance by the `margin`, if there is one.
pub fn run(
    estimate: &mut Estimate,
    new: NewFactors,
    margin: Option<f64>,
    model: &Model,
    cells: &mut impl Cells,
    machine: &Machine,
) -> Result<Outcome> {
    let (d, added) = (model.terms, new.variances.len());
    let reply = cells.ask(&estimate.request(Job::Pass(new)), machine)?;
    estimate.add_factors(added, model);
    let sums = GeneSums::read(reply, model.genes(), estimate.columns());
    estimate.cells = sums.cells;
    estimate.score_covariance = sums.covariance.map(|sum| sum / sums.cells as f64);

    let mut expansions = expand(&sums, estimate, model.prior.noise_precision, machine);
    let mut random = match Levels::new(&sums.by_stratum, &sums.gram, model) {
        Some(levels) => Some((levels.absorb(&mut expansions, estimate, machine)?, levels)),
        None => None,
    };
    let mut genes = machine.map(expansions, |expansion| Likelihood::new(expansion, estimate));
    let mut gram = sums.gram.clone();
    let basis = rotation::update(estimate, &mut genes, &mut gram, model, machine);

    let first = Posterior::new(&genes, &Priors::new(estimate, model), d, machine);
    let pathway_effects = update_loading_priors(estimate, &first, model, machine);
    let prior = update_effect_prior(estimate, &first, model)?;
    let posterior = Posterior::new(&genes, &Priors::new(estimate, model), d, machine);
    let noise_change = step(estimate, &posterior, random.as_ref().map(|(parts, _)| parts));
    let shift = match &mut random {
        Some((parts, levels)) => levels.shift(estimate, &basis, &gram, parts)?,
        None => effects::shift(estimate, &gram, model)?,
    };
    estimate.check_finite()?;

    let mut coefficients = posterior.variance.into_values();
    let mut meta_effects = vec![0.0; estimate.meta_effects.values().len()];
    for added in [prior, shift] {
        add_scaled(&mut coefficients, added.effects.values(), 1.0);
        add_scaled(&mut meta_effects, added.meta_effects.values(), 1.0);
    }
    let (intercepts, uncertainty) = random
        .map_or((Matrix::default(), Matrix::default()), |(parts, _)| {
            (parts.variances, parts.uncertainty)
        });
    let freedom =
        uncertainty.values().iter().zip(&coefficients).map(|(u, v)| (2.0 * v * v / u).max(1.0));
    let spreads = Spreads {
        effect_freedom: freedom.collect(),
        intercepts: intercepts.into_values(),
        coefficients,
        inclusion: posterior.inclusion.into_values(),
        noise: posterior.scale.col(1).to_vec(),
        meta_effects,
        pathway_effects,
    };

    estimate.factors.iter_mut().for_each(|factor| factor.age += 1);
    let dropped = margin.map_or(0, |margin| prune::update(estimate, &genes, margin));
    Ok(Outcome { spreads, log_likelihood: sums.log_likelihood, noise_change, dropped })
}

/// Returns the variances of each factor's γ, end to end.
fn update_loading_priors(
    estimate: &mut Estimate,
    posterior: &Posterior,
    model: &Model,
    machine: &Machine,
) -> Vec<f64> {
    let columns = estimate.columns().of_factors();
    let variances = machine.map(estimate.factors.iter_mut().zip(columns), |(factor, a)| {
        factor.prior.update(
            posterior.cavity_linear.col(a),
            posterior.cavity_precision.col(a),
            model,
        )
    });
    variances.concat()
}

fn update_effect_prior(
    estimate: &mut Estimate,
    posterior: &Posterior,
    model: &Model,
) -> Result<AddedVariances> {
    let expected = estimate.expected_effects(model);
    let deviations = Matrix::from_fn(model.genes(), model.terms, |j, l| {
        posterior.mean[(j, l)] - expected[(j, l)]
    });
    let Estimate { meta_effects, effect_variance, .. } = estimate;
    effects::update_prior(meta_effects, effect_variance, &deviations, &posterior.covariance, model)
}

/// Takes each gene's Newton step, along a straight line in (β/σ, λ/σ, 1/σ). Returns the root mean
/// square of θ.
fn step(estimate: &mut Estimate, posterior: &Posterior, random: Option<&GeneParts>) -> f64 {
    let thetas = posterior.scale.col(0);
    for (j, &theta) in thetas.iter().enumerate() {
        let taken = theta.clamp(LARGEST_SCALING.recip() - 1.0, LARGEST_SCALING - 1.0);
        let length = if taken == theta { 1.0 } else { taken / theta } / (1.0 + taken);
        estimate.noise_variance[j] /= (1.0 + taken).powi(2);
        estimate.freedom[j] = random.map_or(0.0, |parts| parts.freedom[j]);
        for (level, step) in random.iter().flat_map(|parts| parts.steps.row(j)).enumerate() {
            estimate.intercepts.totals[(j, level)] += length * step;
        }
        for a in 0..estimate.coefficients.cols() {
            estimate.coefficients[(j, a)] +=
                length * (posterior.mean[(j, a)] - estimate.coefficients[(j, a)]);
            estimate.freedom[j] += posterior.cavity_precision[(j, a)] * posterior.variance[(j, a)];
        }
    }
    (dot(thetas, thetas) / thetas.len() as f64).sqrt()
}

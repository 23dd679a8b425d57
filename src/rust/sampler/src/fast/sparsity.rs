//! Each factor's slab variance ϑ and pathway effects γ, at the mode of their marginal posterior.

use super::estimate::Factor;
use super::posterior::{Posterior, Tilted};
use crate::model::Model;
use crate::numerics::distributions::logistic;
use crate::Machine;

const ROUNDS: usize = 4;

/// The longest step of one entry of γ, in the log odds of a gene.
const LONGEST_STEP: f64 = 1.5;

/// Updates every factor from its loadings' likelihoods, and returns the variances of each one's γ.
pub fn update(
    factors: &mut [Factor],
    posterior: &Posterior,
    model: &Model,
    machine: &Machine,
) -> Vec<Vec<f64>> {
    machine.map(factors.iter_mut().zip(model.terms..), |(factor, a)| {
        let likelihoods = [posterior.cavity_linear.col(a), posterior.cavity_precision.col(a)];
        (0..ROUNDS).map(|_| improve(factor, likelihoods, model)).last().unwrap_or_default()
    })
}

/// An EM step for ϑ, and a Newton step for each entry of γ in turn.
///
/// The curvature is the larger of the observed information and the sum of the squared scores. The
/// first can be negative. The second is far too small where many genes each pull a little the same
/// way, and steps by it alone would cycle about the mode.
fn improve(factor: &mut Factor, [linear, precision]: [&[f64]; 2], model: &Model) -> Vec<f64> {
    let (p, c) = (model.genes(), model.prior.inclusion_ceiling);
    // Each gene's exp(−w_B'γ), and the slab's share of its two densities.
    let (mut against, mut slab) = (vec![0.0; p], vec![0.0; p]);
    for group in &model.pathways.groups {
        let odds = (-group.predictor(&factor.pathway_effects)).min(200.0).exp();
        group.genes.iter().for_each(|&j| against[j] = odds);
    }
    let inclusion = |against: f64, slab: f64| {
        c * slab / (c * slab + (1.0 - c + against) * (1.0 - slab)).max(f64::MIN_POSITIVE)
    };

    let (mut included, mut squares) = (0.0, 0.0);
    for j in 0..p {
        let tilted = Tilted::new(linear[j], precision[j], factor.variance);
        slab[j] = logistic(tilted.log_bayes_factor);
        let chance = inclusion(against[j], slab[j]);
        included += chance;
        squares += chance * (tilted.mean * tilted.mean + tilted.variance);
    }
    let prior = model.prior.loading_precision;
    factor.variance = (prior.rate + squares / 2.0) / (prior.shape + included / 2.0);

    let prior_precision = model.prior.pathway_variance.recip();
    let features = factor.pathway_effects.iter_mut().zip(&model.pathways.members);
    let variances = features.map(|(effect, members)| {
        let (mut slope, mut squared, mut observed) = (-*effect * prior_precision, 0.0, 0.0);
        for (value, genes) in members {
            for &j in genes {
                let (a, chance) = (against[j], c / (1.0 + against[j]));
                let gate = a / (1.0 - c + a).max(f64::MIN_POSITIVE);
                let score = value * (inclusion(a, slab[j]) - chance) * gate;
                slope += score;
                squared += score * score;
                observed += score * (score - value * (1.0 - 2.0 / (1.0 + a)));
            }
        }
        let information = prior_precision + f64::max(squared, observed);
        let reach = members.iter().fold(1e-9, |most: f64, (value, _)| most.max(value.abs()));
        let step = (slope / information).clamp(-LONGEST_STEP / reach, LONGEST_STEP / reach);
        *effect += step;
        for (value, genes) in members {
            let scale = (-step * value).exp();
            genes.iter().for_each(|&j| against[j] *= scale);
        }
        information.recip()
    });
    variances.collect()
}

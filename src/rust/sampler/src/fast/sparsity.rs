//! The prior of a factor's loadings: its slab and its pathway effects γ, at the mode of their marginal
//! posterior.

use crate::model::{Model, Slab};
use crate::numerics::distributions::logistic;

const ROUNDS: usize = 4;

/// The longest step of one entry of γ, in the log odds of a gene.
const LONGEST_STEP: f64 = 1.5;

/// A spike and slab, whose odds follow the pathways.
#[derive(Clone, Debug, PartialEq)]
pub struct LoadingPrior<S> {
    pub slab: S,
    /// γ.
    pub pathway_effects: Vec<f64>,
}

impl<S: Slab> LoadingPrior<S> {
    /// With γ at its prior mean.
    pub fn new(slab: S, model: &Model) -> Self {
        Self { slab, pathway_effects: vec![0.0; model.pathways.features] }
    }

    /// Writes each gene's log odds of inclusion.
    pub fn write_log_odds(&self, log_odds: &mut [f64], model: &Model) {
        let inclusion = model.prior.inclusion;
        model.pathways.fill(log_odds, &self.pathway_effects, |x| inclusion.log_odds(x));
    }

    /// Learns from each gene's likelihood of its loading, exp(linear λ − precision λ²/2). Returns the
    /// variances of γ.
    pub fn update(&mut self, linear: &[f64], precision: &[f64], model: &Model) -> Vec<f64> {
        let last = (0..ROUNDS).map(|_| self.improve(linear, precision, 0.0, model)).last();
        last.unwrap_or_default().into_iter().map(|[_, variance]| variance).collect()
    }

    /// An EM step for the slab, and a Newton step for each entry of γ in turn. Returns each entry's
    /// estimate and variance. A pathway guides the loadings only if its z-score is at least `least_z`.
    ///
    /// The curvature is the larger of the observed information and the sum of the squared scores. The
    /// first can be negative. The second is far too small where many genes each pull a little the same
    /// way, and steps by it alone would cycle about the mode.
    pub fn improve(
        &mut self,
        linear: &[f64],
        precision: &[f64],
        least_z: f64,
        model: &Model,
    ) -> Vec<[f64; 2]> {
        let (p, inclusion) = (model.genes(), model.prior.inclusion);
        // Each gene's exp(−w_B'γ), and the slab's share of its two densities.
        let (mut against, mut slab) = (vec![0.0; p], vec![0.0; p]);
        model.pathways.fill(&mut against, &self.pathway_effects, |x| (-x).min(200.0).exp());
        let posterior = |against: f64, slab: f64| {
            let [on, off] = inclusion.weights(against);
            on * slab / (on * slab + off * (1.0 - slab)).max(f64::MIN_POSITIVE)
        };

        let (mut count, mut total) = (0.0, 0.0);
        for j in 0..p {
            let included = self.slab.posterior(linear[j], precision[j]);
            slab[j] = logistic(included.log_bayes_factor);
            let chance = posterior(against[j], slab[j]);
            count += chance;
            total += chance * S::statistic(&included);
        }
        self.slab = S::estimate(count, total, model.prior.loading_precision);

        let prior_precision = model.prior.pathway_variance.recip();
        let features = self.pathway_effects.iter_mut().zip(&model.pathways.members);
        let estimates = features.enumerate().map(|(feature, (effect, members))| {
            let (mut slope, mut squared, mut observed) = (-*effect * prior_precision, 0.0, 0.0);
            for (value, genes) in members {
                for &j in genes {
                    let (a, [on, off]) = (against[j], inclusion.weights(against[j]));
                    let (chance, gate) = (on / (1.0 + a), a / off.max(f64::MIN_POSITIVE));
                    let score = value * (posterior(a, slab[j]) - chance) * gate;
                    slope += score;
                    squared += score * score;
                    observed += score * (score - value * (1.0 - 2.0 / (1.0 + a)));
                }
            }
            let information = prior_precision + f64::max(squared, observed);
            let reach = members.iter().fold(1e-9, |most: f64, (value, _)| most.max(value.abs()));
            let mut step = (slope / information).clamp(-LONGEST_STEP / reach, LONGEST_STEP / reach);
            let estimate = *effect + step;
            if feature > 0 && (*effect + slope / information).abs() * information.sqrt() < least_z {
                step = -*effect;
            }
            *effect += step;
            for (value, genes) in members.iter().filter(|_| step != 0.0) {
                let scale = (-step * value).exp();
                genes.iter().for_each(|&j| against[j] *= scale);
            }
            [estimate, information.recip()]
        });
        estimates.collect()
    }
}

//! The prior of the scores, in the form that the moves of whole score vectors need.
//!
//! A factor's scores are η = Xδ + Za + e, where the cells' own parts e are standard normal. Without
//! random terms, η = e. A move that scales or mixes the η of factors does the same to their δ, a and
//! e, and one that adds a multiple of a covariate adds it to δ: see [`crate::gibbs::intercepts`].

use crate::gibbs::random::RandomEffects;
use crate::gibbs::Sweep;
use crate::model::Model;
use crate::numerics::matrix::{dot, Matrix};

pub struct ScorePrior<'a> {
    model: &'a Model,
    /// F'F.
    gram: &'a Matrix,
    /// With random terms, their parameters and F'Z.
    random: Option<(&'a RandomEffects, &'a Matrix)>,
}

impl<'a> ScorePrior<'a> {
    pub fn new(sweep: &'a Sweep) -> Self {
        let by_level = sweep.sums.levels.as_ref().map(|levels| &levels.predictors);
        Self {
            model: sweep.model,
            gram: &sweep.sums.gram,
            random: sweep.state.random.as_ref().zip(by_level),
        }
    }

    /// The number of normal variables that make up one factor's scores.
    pub fn dimension(&self) -> usize {
        self.model.cells + self.random.map_or(0, |_| self.model.terms + self.model.groups.levels())
    }

    /// The inner product of two factors' scores under the prior precision of factor `prior`. The
    /// log density of factor h's scores is −`inner(h, [h, h])`/2.
    pub fn inner(&self, prior: usize, [a, b]: [usize; 2]) -> f64 {
        let d = self.model.terms;
        let mut total = self.gram[(d + a, d + b)];
        let Some((random, by_level)) = self.random else { return total };
        // e_a'e_b = η_a'η_b − (Xδ_a + Za_a)'η_b − e_a'(Xδ_b + Za_b).
        let (effects, values) = (&random.score_effects, &random.scores.values);
        let (own_effects, own_values) = (effects.row(a), values.row(a));
        for (l, variance) in random.score_effect_variance.iter().enumerate() {
            let own = self.gram[(l, d + a)]
                - dot(&own_effects, &self.gram.col(l)[..d])
                - dot(&own_values, &by_level.row(l));
            total += effects[(b, l)] * (own_effects[l] / variance - own)
                - own_effects[l] * self.gram[(l, d + b)];
        }
        let own = self.own_totals(a);
        for (term, levels) in self.model.groups.terms.iter().enumerate() {
            let precision = random.scores.variances[(prior, term)].recip();
            for g in levels.clone() {
                total += values[(b, g)] * (own_values[g] * precision - own[g])
                    - own_values[g] * by_level[(d + b, g)];
            }
        }
        total
    }

    /// Z'e: each level's total of a factor's own scores.
    pub fn own_totals(&self, factor: usize) -> Vec<f64> {
        let Some((random, by_level)) = self.random else { return Vec::new() };
        let (d, effects) = (self.model.terms, random.score_effects.row(factor));
        let values = random.scores.values.row(factor);
        let total = |level: usize| {
            let shared: f64 = self.model.groups.meeting(level).map(|(g, n)| n * values[g]).sum();
            by_level[(d + factor, level)] - dot(&effects, &by_level.col(level)[..d]) - shared
        };
        (0..values.len()).map(total).collect()
    }

    /// The precision and the linear term of c in the log density of a factor's η − Xc.
    pub fn along_covariates(&self, factor: usize) -> (Matrix, Vec<f64>) {
        let (d, gram) = (self.model.terms, self.gram);
        let Some((random, _)) = self.random else {
            return (
                Matrix::from_fn(d, d, |a, b| gram[(a, b)]),
                gram.col(d + factor)[..d].to_vec(),
            );
        };
        let variance = &random.score_effect_variance;
        (
            Matrix::from_fn(d, d, |a, b| f64::from(a == b) / variance[a]),
            (0..d).map(|l| random.score_effects[(factor, l)] / variance[l]).collect(),
        )
    }
}

//! The prior probability that a factor includes a gene, c_p logit⁻¹(w_B'γ), in each form that the
//! engines need.
//!
//! As in the paper, a gene is included if it passes two trials: a gate, of probability
//! logit⁻¹(w_B'γ), and one of probability c_p. Here `predictor` is w_B'γ, and `against` is the odds
//! against the gate, a = exp(−w_B'γ).

use pulp::Simd;

use crate::numerics::distributions::logistic;
use crate::numerics::simd::Lanes;

/// The least log odds that count, so that a prior's precision stays finite.
const LEAST_LOG_ODDS: f64 = -14.0;

#[derive(Clone, Copy, Debug)]
pub struct Inclusion {
    /// c_p.
    ceiling: f64,
}

impl Inclusion {
    pub fn new(ceiling: f64) -> Self {
        Self { ceiling }
    }

    /// With c_p rounded as [`Inclusion::weights_in_lanes`] rounds it.
    pub fn single(self) -> Self {
        Self::new(f64::from(self.ceiling as f32))
    }

    pub fn probability(self, predictor: f64) -> f64 {
        self.ceiling * logistic(predictor)
    }

    /// The log odds of that probability, kept finite.
    pub fn log_odds(self, predictor: f64) -> f64 {
        let chance = self.probability(predictor).min(1.0 - 1e-9);
        (chance / (1.0 - chance)).ln().max(LEAST_LOG_ODDS)
    }

    /// The probability that a gene passes the gate and is excluded all the same.
    pub fn stopped_after_gate(self, predictor: f64) -> f64 {
        logistic(predictor) * (1.0 - self.ceiling)
    }

    /// The number of genes included, where each is unlikely, from the sum of their exp(w_B'γ).
    pub fn expected_if_rare(self, total_odds: f64) -> f64 {
        self.ceiling * total_odds
    }

    /// The probabilities of being included and of being excluded, each times 1 + a.
    #[inline(always)]
    pub fn weights(self, against: f64) -> [f64; 2] {
        [self.ceiling, 1.0 - self.ceiling + against]
    }

    #[inline(always)]
    pub fn weights_in_lanes<S: Simd>(self, against: Lanes<S>) -> [Lanes<S>; 2] {
        let ceiling = self.ceiling as f32;
        [against.all(ceiling), against + (1.0 - ceiling)]
    }
}

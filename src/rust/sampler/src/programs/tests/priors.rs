//! The posteriors under exponential priors, against quadrature.

use super::support::{assert_near, by_quadrature};
use crate::model::{ExponentialSlab, Slab};
use crate::numerics::distributions::{exponential, logistic, normal, uniform};
use crate::numerics::simd::{padded, point_exponential, Instructions, Lanes};
use crate::programs::shares::next_share;
use crate::{vectorised, Streams};

/// Each is a likelihood's linear term and precision, and a rate: from 300 sd below zero to 60 above.
fn cases() -> Vec<[f64; 3]> {
    let mut cases = Vec::new();
    for z in [-300.0, -30.0, -10.5, -9.5, -6.2, -5.8, -3.0, -0.5, 0.0, 0.7, 2.0, 5.0, 12.0, 60.0] {
        for (precision, rate) in [(1e-4, 1.2), (0.3, 8.0), (4.0, 1.2), (1e4, 0.2)] {
            cases.push([z * f64::sqrt(precision), precision, rate]);
        }
    }
    cases
}

#[test]
fn the_exponential_slab_has_the_moments_of_quadrature() {
    for [linear, precision, rate] in cases() {
        let [log_factor, mean, variance] = by_quadrature(linear, precision, rate);
        let found = ExponentialSlab { rate }.posterior(linear, precision);
        assert_near(found.log_bayes_factor, log_factor, 1e-5);
        assert_near(found.mean, mean, 1e-5 * mean);
        assert_near(found.variance, variance, 1e-4 * variance);
    }
}

#[test]
fn the_vector_posterior_has_the_moments_of_quadrature() {
    for ([linear, precision, rate], log_odds) in
        cases().into_iter().zip([-9.0, 0.0, 3.0].repeat(99))
    {
        let [log_factor, mean, variance] = by_quadrature(linear, precision, rate);
        let chance = logistic(log_odds + log_factor);
        let exact = [chance, chance * mean, chance * (variance + (1.0 - chance) * mean * mean)];
        for (_, set) in Instructions::available() {
            let mut found = [(); 3].map(|_| vec![0.0; padded(1)]);
            vectorised!(set, |simd| {
                let all = |x: f64| Lanes::splat(simd, x as f32);
                let moments =
                    point_exponential(all(linear), all(precision), all(log_odds), all(rate));
                moments.active.store(&mut found[0]);
                moments.mean.store(&mut found[1]);
                moments.variance.store(&mut found[2]);
            });
            found
                .iter()
                .zip(exact)
                .for_each(|(found, exact)| assert_near(found[0], exact, 2e-3 * exact));
        }
    }
}

#[test]
fn the_share_of_active_cells_reaches_the_mode_of_its_marginal_posterior() {
    let rng = &mut Streams::new(2).generator();
    for (truth, precision) in [(0.002, 50.0), (0.1, 1.0), (0.7, 10.0)] {
        let factors: Vec<f64> = (0..5000)
            .map(|_| {
                let score = f64::from(uniform(rng) < truth) * exponential(rng);
                let linear = precision * score + normal(rng) * f64::sqrt(precision);
                ExponentialSlab { rate: 1.0 }
                    .posterior(linear, precision)
                    .log_bayes_factor
                    .min(50.0)
            })
            .collect();
        // In the log odds, so that the uniform prior counts as one active cell and one other.
        let objective = |log_odds: &f64| {
            let share = logistic(*log_odds);
            let cells = factors.iter().map(|factor| (1.0 - share + share * factor.exp()).ln());
            cells.sum::<f64>() + (share * (1.0 - share)).ln()
        };
        let grid = (-800..300).map(|e| f64::from(e) / 100.0).map(|x| (objective(&x), x));
        let best = grid.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1;
        let log_odds = |share: f64| (share / (1.0 - share)).ln();
        let found = (0..15).fold(0.3, |share, _| {
            let active = || factors.iter().map(|factor| logistic(log_odds(share) + factor));
            next_share(share, 5000.0, active().sum(), active().map(|a| a * a).sum())
        });
        assert_near(log_odds(found), best, 0.02);
    }
}

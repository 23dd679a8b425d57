//! The normal slab against quadrature, and a factor's prior against its marginal posterior.

use std::f64::consts::TAU;

use super::support::*;
use crate::fast::sparsity::LoadingPrior;
use crate::model::{NormalSlab, Slab};
use crate::numerics::distributions::{normal, uniform};
use crate::Streams;

fn density(x: f64, variance: f64) -> f64 {
    (-x * x / variance / 2.0).exp() / (TAU * variance).sqrt()
}

#[test]
fn the_normal_slab_has_the_moments_of_its_integrals() {
    for (linear, precision, variance) in [(0.0, 0.0, 0.7), (-3.0, 2.0, 0.7), (40.0, 90.0, 0.02)] {
        let integral = |power: i32| -> f64 {
            let weighted = |x: f64| {
                x.powi(power) * density(x, variance) * (linear * x - precision * x * x / 2.0).exp()
            };
            (-1000..=1000).map(|i| weighted(f64::from(i) / 100.0) / 100.0).sum()
        };
        let found = NormalSlab { variance }.posterior(linear, precision);
        assert_near(found.log_bayes_factor, integral(0).ln(), 1e-9);
        assert_near(NormalSlab::statistic(&found), integral(2) / integral(0), 1e-9);
        let total = 3.0 + integral(0);
        let [chance, mean, spread] = found.with_spike(-3f64.ln());
        assert_near(chance, integral(0) / total, 1e-9);
        assert_near(mean, integral(1) / total, 1e-9);
        assert_near(spread + mean * mean, integral(2) / total, 1e-9);
    }
}

#[test]
fn a_factors_prior_settles_at_the_mode_of_its_marginal_posterior() {
    const GENES: usize = 300;
    const ERROR: f64 = 0.02;
    let (model, rng) = (model(100, GENES), &mut Streams::new(1).generator());
    let mut estimate = |j: usize| {
        let included = uniform(rng) < if in_pathway(j) { 0.6 } else { 0.1 };
        (ERROR + 0.5 * f64::from(included)).sqrt() * normal(rng)
    };
    let estimates: Vec<f64> = (0..GENES).map(&mut estimate).collect();
    // Of log ϑ and γ.
    let log_posterior = |[log_variance, intercept, effect]: [f64; 3]| {
        let (variance, slab) = (log_variance.exp(), model.prior.loading_precision);
        let of_gene = |(j, &x): (usize, &f64)| {
            let chance = CEILING / (1.0 + (-intercept - effect * f64::from(in_pathway(j))).exp());
            (chance * density(x, ERROR + variance) + (1.0 - chance) * density(x, ERROR)).ln()
        };
        estimates.iter().enumerate().map(of_gene).sum::<f64>()
            - slab.shape * log_variance
            - slab.rate / variance
            - (intercept * intercept + effect * effect) / model.prior.pathway_variance / 2.0
    };

    let mut prior = LoadingPrior::new(NormalSlab { variance: 1.0 }, &model);
    let linear: Vec<f64> = estimates.iter().map(|x| x / ERROR).collect();
    for _ in 0..25 {
        prior.update(&linear, &[ERROR.recip(); GENES], &model);
    }
    let mode = [prior.slab.variance.ln(), prior.pathway_effects[0], prior.pathway_effects[1]];
    for a in 0..3 {
        let moved = |step: f64| std::array::from_fn(|b| mode[b] + step * f64::from(a == b));
        assert_near(slope(|step| log_posterior(moved(step))), 0.0, 1e-4);
    }
    assert!(mode[2] > 2.0, "{mode:?}");
}

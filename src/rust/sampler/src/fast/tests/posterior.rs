//! Expectation propagation against the enumeration of which loadings are included.

use super::support::*;
use crate::fast::likelihood::Likelihood;
use crate::fast::posterior::{Posterior, Priors};
use crate::model::NormalSlab;
use crate::numerics::distributions::{normal, Gaussian};
use crate::numerics::matrix::{dot, Matrix};
use crate::numerics::simd::symmetric::{place, unpack};
use crate::Streams;

/// Each of two parts has more genes than a batch.
const PART: usize = 19;
const GENES: usize = 2 * PART;
const FACTORS: usize = 3;
const SIZE: usize = TERMS + FACTORS;

/// Estimates with standard errors near 0.2, of which many leave their inclusion in doubt.
fn genes(correlation: f64) -> [Likelihood; 2] {
    let rng = &mut Streams::new(1).generator();
    let precision =
        Matrix::from_fn(SIZE, SIZE, |a, b| 25.0 * if a == b { 1.0 } else { correlation });
    [0, PART].map(|first| Likelihood {
        first,
        ..likelihood(&Matrix::from_fn(PART, SIZE, |_, _| 0.5 * normal(rng)), &precision)
    })
}

fn priors(with_spike: bool) -> Priors<NormalSlab> {
    let (variances, sparse) =
        (vec![0.3, 0.05, 0.4, 0.8, 2.0], if with_spike { FACTORS } else { 0 });
    Priors {
        slabs: variances[TERMS..][..sparse]
            .iter()
            .map(|&variance| NormalSlab { variance })
            .collect(),
        variances,
        expected: Matrix::from_fn(GENES, TERMS, |j, l| (j as f64 + 3.0 * l as f64).sin()),
        log_odds: Matrix::from_fn(GENES, sparse, |j, h| (j as f64 * (1.0 + h as f64)).cos() - 0.5),
    }
}

struct Exact {
    inclusion: Vec<f64>,
    mean: Vec<f64>,
    covariance: Matrix,
}

fn enumerate(genes: &[Likelihood], priors: &Priors<NormalSlab>, j: usize) -> Exact {
    let (linear, precision) = (
        genes[j / PART].linear.row(j % PART),
        unpack(&genes[j / PART].precision.row(j % PART), SIZE),
    );
    let mut cases = Vec::new();
    for excluded in 0..1 << priors.slabs.len() {
        let kept: Vec<usize> =
            (0..SIZE).filter(|&a| a < TERMS || excluded >> (a - TERMS) & 1 == 0).collect();
        let system = Matrix::from_fn(kept.len(), kept.len(), |a, b| {
            precision[(kept[a], kept[b])] + f64::from(a == b) / priors.variances[kept[a]]
        });
        let prior_mean = |a: usize| if a < TERMS { priors.expected[(j, a)] } else { 0.0 };
        let right: Vec<f64> =
            kept.iter().map(|&a| linear[a] + prior_mean(a) / priors.variances[a]).collect();
        let covariance =
            Gaussian::new(&system, "test").unwrap().mean(Matrix::identity(kept.len()).view());
        let mean: Vec<f64> = (0..kept.len()).map(|a| dot(covariance.col(a), &right)).collect();
        let prior_volume: f64 = kept.iter().map(|&a| priors.variances[a]).product();
        let included = (0..priors.slabs.len()).filter(|h| excluded >> h & 1 == 0);
        let log_odds: f64 = included.map(|h| priors.log_odds[(j, h)]).sum();
        let weight = (log_odds + dot(&mean, &right) / 2.0).exp()
            / (system.view().determinant() * prior_volume).sqrt();
        cases.push((weight, kept, mean, covariance));
    }

    let total: f64 = cases.iter().map(|case| case.0).sum();
    let mut exact = Exact {
        inclusion: vec![0.0; SIZE],
        mean: vec![0.0; SIZE],
        covariance: Matrix::zeros(SIZE, SIZE),
    };
    for (weight, kept, mean, covariance) in cases {
        for (e, &a) in kept.iter().enumerate() {
            exact.inclusion[a] += weight / total;
            exact.mean[a] += weight / total * mean[e];
        }
        for (a, b) in pairs(kept.len()) {
            exact.covariance[(kept[a], kept[b])] +=
                weight / total * (covariance[(a, b)] + mean[a] * mean[b]);
        }
    }
    pairs(SIZE).for_each(|(a, b)| exact.covariance[(a, b)] -= exact.mean[a] * exact.mean[b]);
    exact
}

/// Asserts that the probabilities, and the means and sds in units of a standard error, are `within`.
fn check(correlation: f64, with_spike: bool, within: f64) {
    let (genes, priors) = (genes(correlation), priors(with_spike));
    let found = Posterior::new(&genes, &priors, SIZE, &machine());
    for j in 0..GENES {
        let exact = enumerate(&genes, &priors, j);
        for a in 0..SIZE {
            assert_near(found.inclusion[(j, a)], exact.inclusion[a], within);
            assert_near(found.mean[(j, a)], exact.mean[a], 0.2 * within);
            assert_near(
                found.variance[(j, a)].sqrt(),
                exact.covariance[(a, a)].sqrt(),
                0.2 * within,
            );
        }
    }
}

#[test]
fn it_is_exact_for_independent_estimates_and_for_normal_priors() {
    check(0.0, true, 1e-9);
    check(0.7, false, 1e-9);
}

/// To ignore this correlation gives errors of more than a standard error.
#[test]
fn it_is_near_the_enumeration_for_correlated_estimates() {
    check(0.4, true, 0.1);
}

#[test]
fn covariances_cavities_and_the_noise_follow_from_the_normal_posterior() {
    let (genes, priors) = (genes(0.7), priors(false));
    let found = Posterior::new(&genes, &priors, SIZE, &machine());
    for j in 0..GENES {
        let (Exact { mean, covariance, .. }, part) =
            (enumerate(&genes, &priors, j), &genes[j / PART]);
        let (slopes, mut spread) = (part.scale_slopes.row(0), part.scale_precision[0].recip());
        for (a, b) in pairs(SIZE) {
            assert_near(found.covariance[(j, place(a, b))], covariance[(a, b)], 1e-9);
            spread += slopes[a] * covariance[(a, b)] * slopes[b];
        }
        assert_near(found.scale[(j, 0)], part.scale_intercept[0] - dot(&slopes, &mean), 1e-9);
        assert_near(found.scale[(j, 1)], spread, 1e-9);
        for a in TERMS..SIZE {
            let precision = found.cavity_precision[(j, a)] + priors.variances[a].recip();
            assert_near(precision.recip(), covariance[(a, a)], 1e-9);
            assert_near(found.cavity_linear[(j, a)] / precision, mean[a], 1e-9);
        }
    }
}

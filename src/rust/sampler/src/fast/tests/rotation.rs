//! The choice of the factors' basis, against a planted rotation.

use super::support::*;
use crate::fast::rotation;
use crate::numerics::distributions::{normal, uniform};
use crate::numerics::matrix::{dot, nearest_rotation, product, Matrix};
use crate::numerics::simd::symmetric::unpack;
use crate::Streams;

const CELLS: usize = 2000;
const GENES: usize = 150;
const FACTORS: usize = 4;
const SIZE: usize = TERMS + FACTORS;

/// The least, over the true factors, of the cosine with the nearest factor found.
fn recovery(truth: &Matrix, found: &Matrix) -> f64 {
    let cosine = |a: &[f64], b: &[f64]| dot(a, b).abs() / (dot(a, a) * dot(b, b)).sqrt();
    let nearest = |a| (TERMS..SIZE).map(|b| cosine(truth.col(a), found.col(b))).fold(0.0, f64::max);
    (TERMS..SIZE).map(nearest).fold(1.0, f64::min)
}

#[track_caller]
fn assert_same(found: &Matrix, expected: &Matrix, within: f64) {
    found.values().iter().zip(expected.values()).for_each(|(&x, &y)| assert_near(x, y, within));
}

#[test]
fn sparse_loadings_are_recovered_from_a_rotation_and_the_fit_is_unchanged() {
    let (model, n) = (model(CELLS, GENES), CELLS as f64);
    for seed in 1..=3 {
        let rng = &mut Streams::new(seed).generator();
        let truth = Matrix::from_fn(GENES, SIZE, |_, a| {
            0.6 * normal(rng) * f64::from(a < TERMS || uniform(rng) < 0.25)
        });
        let turn =
            nearest_rotation(&Matrix::from_fn(FACTORS, FACTORS, |_, _| normal(rng))).unwrap();
        let mut estimate = estimate(truth.clone(), &model);
        let noisy = Matrix::from_fn(GENES, SIZE, |j, a| truth[(j, a)] + normal(rng) / n.sqrt());
        let before = product(noisy.view(), estimate.columns().map_factors(turn.view()).view());
        assert!(recovery(&truth, &before) < 0.9);

        estimate.coefficients = before.clone();
        let mut gram = Matrix::identity(SIZE).map(|x| x * n);
        let mut genes = [likelihood(&before, &gram)];
        let map = rotation::update(&mut estimate, &mut genes, &mut gram, &model, &machine());
        let recovered = recovery(&truth, &estimate.coefficients);
        // As well as the noise of the estimates allows.
        assert_near(recovered, recovery(&truth, &noisy), 0.001);
        // The scores are still as near to independent and standard as a sample would be.
        assert_same(&gram.map(|x| x / n), &Matrix::identity(SIZE), 3.0 / n.sqrt());

        // With F → FM, the cells, the sums and the likelihoods all follow, and FC' stays.
        assert_eq!(estimate.pending, map);
        assert_same(&product(estimate.coefficients.view(), map.view().transpose()), &before, 1e-9);
        assert_same(&gram, &product(map.view().transpose(), map.view()).map(|x| x * n), 1e-6);
        assert_same(&unpack(&genes[0].precision.row(0), SIZE), &gram, 1e-6);
        assert_same(&genes[0].linear, &product(estimate.coefficients.view(), gram.view()), 1e-6);
    }
}

//! The cells' sums against finite differences of the exact log likelihood, on each instruction set.

use super::support::{
    assert_near, by_quadrature, Study, CELLS, GENES, PROGRAMS, RATE, SHARE, TERMS,
};
use crate::cells::programs::{unpack_products, EffectSums, GeneSums, Job, Watched};
use crate::cells::{Cells, Task};
use crate::numerics::distributions::logistic;
use crate::numerics::matrix::Matrix;
use crate::numerics::simd::symmetric::place;
use crate::numerics::simd::Instructions;
use crate::Machine;

/// Checks a sum over `count` terms, to a part in a thousand of the sum of their sizes.
#[track_caller]
fn assert_sum(found: f32, count: usize, term: impl Fn(usize) -> f64) {
    let (sum, size) =
        (0..count).map(term).fold((0.0, 0.0), |sums, x| (sums.0 + x, sums.1 + x.abs()));
    assert_near(found, sum, 1e-3 * size + 1e-4);
}

#[test]
fn a_pass_gives_the_log_likelihood_and_each_genes_derivatives() {
    let study = Study::new();
    assert!(study.counts.values().iter().any(|&y| y > 1000.0));
    for (_, set) in Instructions::available() {
        let reply = study.ask(&mut study.shard(), Job::Pass { moves: false }, set);
        let sums = GeneSums::read(reply, GENES, PROGRAMS).unwrap();
        let exact = (0..GENES * CELLS).map(|e| study.log_density(e % GENES, e / GENES, 0.0)).sum();
        assert_near(sums.log_likelihood, exact, 1.0);
        for j in 0..GENES {
            let weight = |i: usize| study.curvatures(j, i).into_iter().fold(0.0, f64::max);
            for a in 0..=PROGRAMS {
                let feature = |i: usize| if a == 0 { 1.0 } else { study.values[(a, i)] };
                assert_sum(sums.slopes()[(j, a)], CELLS, |i| study.slope(j, i) * feature(i));
                assert_sum(sums.weights()[(j, a)], CELLS, |i| weight(i) * feature(i));
                if a > 0 {
                    let square = sums.weights()[(j, PROGRAMS + a)];
                    assert_sum(square, CELLS, |i| weight(i) * feature(i).powi(2));
                }
            }
            let in_groups = (0..=PROGRAMS).map(|group| sums.group_weights()[(j, group)]);
            assert_sum(in_groups.sum(), CELLS, weight);
        }
    }
}

#[test]
fn a_pass_gives_the_slope_in_each_log_dispersion() {
    let study = Study::new();
    let [higher, lower] = [1e-3f64, -1e-3].map(|step| Study {
        dispersion: study.dispersion.iter().map(|phi| phi * step.exp()).collect(),
        ..study.clone()
    });
    for (_, set) in Instructions::available() {
        let reply = study.ask(&mut study.shard(), Job::Pass { moves: false }, set);
        let sums = GeneSums::read(reply, GENES, PROGRAMS).unwrap();
        let [slopes, squares, _] = sums.dispersion();
        for j in 0..GENES {
            let slope = |i| (higher.log_density(j, i, 0.0) - lower.log_density(j, i, 0.0)) / 2e-3;
            let information: f64 = (0..CELLS).map(|i| slope(i).powi(2)).sum();
            // A hundredth of the slope's own sd.
            assert_near(slopes[j], (0..CELLS).map(slope).sum(), 0.01 * (information + 0.25).sqrt());
            assert_near(squares[j], information, 0.01 * information + 1e-3);
        }
    }
}

#[test]
fn the_effects_sums_are_the_slopes_and_the_expected_information() {
    let study = Study::new();
    let reply = study.ask(&mut study.shard(), Job::Effects, Instructions::widest());
    let (sums, x) = (EffectSums::read(reply, GENES, TERMS).unwrap(), &study.covariates);
    for (j, a) in (0..GENES).flat_map(|j| (0..TERMS).map(move |a| (j, a))) {
        assert_sum(sums.by_gene[(j, a)], CELLS, |i| study.slope(j, i) * x[(i, a)]);
        for b in 0..=a {
            let found = sums.by_gene[(j, TERMS + place(a, b))];
            assert_sum(found, CELLS, |i| study.curvatures(j, i)[1] * x[(i, a)] * x[(i, b)]);
        }
    }
}

#[test]
fn the_products_are_those_of_the_limited_slopes() {
    let (study, genes) = (Study::new(), (3..GENES).collect::<Vec<_>>());
    let watched = Watched { genes: genes.clone(), limits: vec![2.0; genes.len()] };
    let reply = study.ask(&mut study.shard(), Job::Products(watched), Instructions::widest());
    let products = unpack_products(&reply.single_sums, genes.len());
    let residuals = Matrix::from_fn(genes.len(), CELLS, |a, i| study.slope(genes[a], i).min(2.0));
    for (a, b) in (0..genes.len()).flat_map(|a| (0..genes.len()).map(move |b| (a, b))) {
        assert_sum(products[(a, b)], CELLS, |i| residuals[(a, i)] * residuals[(b, i)]);
    }
}

/// The Hessians' correlations are those of a few typical cells, which must not move the fixed point.
#[test]
fn each_settled_score_is_the_posterior_mean_under_its_exact_slope_and_curvature() {
    for (_, set) in Instructions::available() {
        let (mut study, mut shard) = (Study::new(), Study::new().shard());
        let steps = (0..40).map(|_| Job::Solve(1));
        for job in [Job::Start].into_iter().chain(steps).chain([Job::Report]) {
            study.ask(&mut shard, job, set);
        }
        let saved = shard.ask(&Task::Save.request(), &Machine::new(1, set).unwrap()).unwrap().rows;
        let report = Matrix::new(1 + 5 * PROGRAMS, CELLS, saved).unwrap().map(f64::from);
        study.values = Matrix::from_view(report.view().subrows(0, 1 + PROGRAMS));
        for i in (0..CELLS).step_by(5) {
            let weight = |j: usize| study.curvatures(j, i).into_iter().fold(0.0, f64::max);
            let sum = |term: &dyn Fn(usize) -> f64| (0..GENES).map(term).sum::<f64>();
            let total = sum(&weight);
            assert_near(sum(&|j| study.slope(j, i)) / total.sqrt(), 0.0, 0.02);
            for (h, loadings) in (0..PROGRAMS).map(|h| (h, study.loadings.col(h))) {
                let [score, variance, active, linear, precision] =
                    [0, 1, 2, 3, 4].map(|part| report[(1 + part * PROGRAMS + h, i)]);
                let exact = sum(&|j| weight(j) * loadings[j].powi(2))
                    - sum(&|j| weight(j) * loadings[j]).powi(2) / total;
                assert_near(precision, exact, 2e-3 * exact);
                let slope = sum(&|j| study.slope(j, i) * loadings[j]);
                assert_near(linear - precision * score, slope, 0.03 * exact.sqrt());
                let [log_factor, mean, spread] = by_quadrature(linear, precision, RATE);
                let chance = logistic(log_factor + (SHARE / (1.0 - SHARE)).ln());
                assert_near(active, chance, 1e-3);
                assert_near(score, chance * mean, 0.01 / exact.sqrt());
                let mixed = chance * (spread + (1.0 - chance) * mean * mean);
                assert_near(variance, mixed, 2e-3 * mixed + 1e-7);
            }
        }
    }
}

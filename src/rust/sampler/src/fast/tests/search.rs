//! The search for factors, against a dense eigendecomposition of the residuals' correlation.

use faer::Side;

use super::support::*;
use crate::cells::{Cells, Job};
use crate::fast::modules::{Modules, Seeds};
use crate::fast::search::Search;
use crate::model::chance::noise_edge;
use crate::numerics::distributions::normal;
use crate::numerics::matrix::{dot, product, Matrix};
use crate::Streams;

const CELLS: usize = 400;
const GENES: usize = 120;
const BASELINE: f64 = 1.0;

/// Counts with a factor for each of the `sizes`, on so many genes of its own.
fn counts(sizes: &[usize]) -> Matrix {
    let rng = &mut Streams::new(1).generator();
    let scores = Matrix::from_fn(sizes.len(), CELLS, |_, _| normal(rng));
    let factors: Vec<usize> =
        sizes.iter().enumerate().flat_map(|(h, &size)| vec![h; size]).collect();
    Matrix::from_fn(GENES, CELLS, |j, i| {
        let shared = factors.get(j).map_or(0.0, |&h| 0.7 * scores[(h, i)]);
        (BASELINE + shared + normal(rng)).exp().floor()
    })
}

/// A search of the residuals from the baseline, run to its end.
fn search(counts: &Matrix, seeds: Seeds) -> Search {
    let coefficients = Matrix::from_fn(GENES, TERMS, |_, l| BASELINE * f64::from(l == 0));
    let (mut estimate, mut cells) =
        (estimate(coefficients, &model(CELLS, GENES)), cells(counts, 0));
    let mut search = Search::new(GENES, 6, &mut Streams::new(2).generator());
    while search.block.cols() > 0 {
        let request = estimate.request(Job::Multiply(search.products()));
        search.advance(&cells.ask(&request, &machine()).unwrap().single_sums, seeds);
    }
    search
}

#[test]
fn it_finds_the_eigenvectors_that_stand_above_noise() {
    let counts = counts(&[45, 30, 18]);
    let slopes = counts.map(|count| slope(|step| log_probability(count, BASELINE + step, 1.0)));
    let lengths = (0..GENES).map(|j| dot(&slopes.row(j), &slopes.row(j)).sqrt());
    let scales: Vec<f64> = lengths.map(f64::recip).collect();
    let unit = slopes.clone().scale_rows(&scales);
    let correlation = product(unit.view(), unit.view().transpose());
    let eigen = correlation.view().self_adjoint_eigen(Side::Lower).unwrap();
    let vectors = Matrix::from_view(eigen.U());

    let found = search(&counts, Seeds::None)
        .finish(Vec::new(), CELLS, 10, noise_edge(CELLS, GENES))
        .unwrap();
    assert_eq!(found.variances.len(), 3);
    let weights = found.weights.map(f64::from);
    let scores = product(slopes.view().transpose(), weights.view());
    for (h, &variance) in found.variances.iter().enumerate() {
        let (e, variance) = (GENES - 1 - h, f64::from(variance));
        assert_near(variance * eigen.S()[e], 1.0, 0.01);
        let direction: Vec<f64> = weights.col(h).iter().zip(&scales).map(|(w, s)| w / s).collect();
        let cosine = dot(&direction, vectors.col(e)) / dot(&direction, &direction).sqrt();
        assert_near(cosine.abs(), 1.0, 0.005);
        // With their own variance, the new scores have the prior's.
        assert_near(dot(scores.col(h), scores.col(h)) / CELLS as f64 + variance, 1.0, 0.01);
    }
}

#[test]
fn it_finds_nothing_in_noise() {
    let search = search(&counts(&[]), Seeds::HeavyTailed);
    let modules = search.screen.modules(Modules::Faint, CELLS, 2.0);
    let found = search.finish(modules, CELLS, 10, noise_edge(CELLS, GENES)).unwrap();
    assert_eq!(found.variances, []);
}

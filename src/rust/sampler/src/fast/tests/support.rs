//! Small studies, and the model's densities from their definitions.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::cells::{Counts, Layout, Shard};
use crate::fast::estimate::Estimate;
use crate::fast::likelihood::Likelihood;
use crate::model::{
    Census, EffectVariance, GammaPrior, Inclusion, Model, Pathways, Prior, VarianceHyperprior,
};
use crate::numerics::matrix::{product, Matrix};
use crate::numerics::simd::symmetric::{packed_length, place};
use crate::numerics::simd::Instructions;
use crate::numerics::sparse::SparseColumns;
use crate::Machine;

pub const TERMS: usize = 2;
pub const CEILING: f64 = 0.8;
pub const Y_MAX: f64 = 60.0;

pub fn machine() -> Machine {
    Machine::new(1, Instructions::widest()).unwrap()
}

/// Lends a dense matrix as a sparse one that stores every entry.
fn with_sparse<T>(dense: &Matrix, work: impl FnOnce(SparseColumns) -> T) -> T {
    let (rows, cols) = (dense.rows() as i32, dense.cols() as i32);
    let starts: Vec<i32> = (0..=cols).map(|j| j * rows).collect();
    let indices: Vec<i32> = (0..rows * cols).map(|e| e % rows).collect();
    work(SparseColumns {
        rows: dense.rows(),
        starts: &starts,
        indices: &indices,
        values: dense.values(),
    })
}

/// The only pathway has every third gene.
pub fn in_pathway(gene: usize) -> bool {
    gene % 3 == 0
}

/// A model in which no constant is 1, so that a missing one shows.
pub fn model(cells: usize, genes: usize) -> Model {
    let gamma = |shape, rate| GammaPrior { shape, rate };
    let features = Matrix::from_fn(genes, 2, |j, feature| f64::from(feature == 0 || in_pathway(j)));
    Model {
        cells,
        terms: TERMS,
        groups: Default::default(),
        metacovariates: Matrix::from_fn(genes, 1, |_, _| 0.5),
        pathways: with_sparse(&features, Pathways::new).unwrap(),
        prior: Prior {
            expected_factors: 3.0,
            inclusion: Inclusion::new(CEILING),
            effect_variance: EffectVariance::Fixed(3.0),
            pathway_variance: 2.0,
            loading_precision: gamma(2.0, 0.5),
            noise_precision: gamma(5.0, 2.0),
            intercept_variance: VarianceHyperprior {
                shape: gamma(2.0, 0.2),
                scale: gamma(0.5, 0.5),
            },
            score_effect_precision: gamma(5.0, 1.5),
        },
        census: Census { positive: Vec::new(), missing: Vec::new(), fingerprint: Vec::new() },
    }
}

/// The covariates of a cell.
pub fn covariates(cell: usize) -> [f64; TERMS] {
    [1.0, 0.3 + (2.4 * cell as f64).sin()]
}

/// Cells with these counts, as genes by cells, and scores of zero on so many `factors`.
pub fn cells(counts: &Matrix, factors: usize) -> Shard {
    let n = counts.cols();
    let mut store = Counts::new(Layout::new(n), 0, Y_MAX);
    let x = Matrix::from_fn(n, TERMS, |i, l| covariates(i)[l]);
    with_sparse(counts, |counts| store.append(counts, &x, &Matrix::zeros(0, n))).unwrap();
    Shard::restore(&store, &vec![0.0; 2 * factors * n], 2 * factors).unwrap()
}

/// An estimate with these coefficients, whose factors are new.
pub fn estimate(coefficients: Matrix, model: &Model) -> Estimate {
    let (mut estimate, k) = (Estimate::new(model, 1.0), coefficients.cols() - TERMS);
    estimate.add_factors(k, model);
    Estimate { coefficients, cells: model.cells, score_covariance: Matrix::zeros(k, k), ..estimate }
}

/// The likelihood of genes with one `precision`, whose best coefficients are the rows of `modes`.
pub fn likelihood(modes: &Matrix, precision: &Matrix) -> Likelihood {
    let (genes, m) = (modes.rows(), modes.cols());
    let mut packed = Matrix::zeros(genes, packed_length(m));
    pairs(m).for_each(|(a, b)| packed.col_mut(place(a, b)).fill(precision[(a, b)]));
    Likelihood {
        first: 0,
        precision: packed,
        linear: product(modes.view(), precision.view()),
        scale_intercept: vec![0.1; genes],
        scale_slopes: Matrix::from_fn(genes, m, |_, a| 0.2 - 0.15 * a as f64),
        scale_precision: vec![40.0; genes],
    }
}

pub fn pairs(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(move |a| (0..size).map(move |b| (a, b)))
}

/// ln Pr(count), if z times `scale` is normal with this `mean` and variance 1.
pub fn log_probability(count: f64, mean: f64, scale: f64) -> f64 {
    if count.is_nan() {
        return 0.0;
    }
    let upper = if count >= Y_MAX { f64::INFINITY } else { count + 1.0 };
    let [a, b] = [count.min(Y_MAX), upper].map(|bound| bound.ln() * scale - mean);
    let tail = |x: f64| libm::erfc(x * FRAC_1_SQRT_2) / 2.0;
    (if a + b < 0.0 { tail(-b) - tail(-a) } else { tail(a) - tail(b) }).ln()
}

/// The first derivative at zero, by central differences.
pub fn slope(function: impl Fn(f64) -> f64) -> f64 {
    const STEP: f64 = 1e-3;
    (function(STEP) - function(-STEP)) / (2.0 * STEP)
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, within: f64) {
    assert!((found - expected).abs() <= within, "{found} is not within {within} of {expected}");
}

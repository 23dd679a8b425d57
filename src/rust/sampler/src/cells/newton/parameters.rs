//! What the cells are told of the genes.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use crate::model::Columns;
use crate::numerics::matrix::{product, Matrix};
use crate::numerics::simd::padded;
use crate::numerics::simd::symmetric::outer_products;

/// The gene parameters over σ, with rows of zeros up to a whole vector.
#[derive(Serialize, Deserialize)]
pub struct Parameters {
    /// B/σ.
    pub(super) effects: Matrix<f32>,
    /// Λ/σ.
    pub(super) loadings: Matrix<f32>,
    /// Times a cell's variances, these give about λ'Vλ/σ².
    pub(super) variance_weights: Matrix<f32>,
    /// What each level of the random terms adds to z/σ.
    pub(super) intercepts: Matrix<f32>,
    /// 1/σ.
    pub(super) inverse_sd: Vec<f32>,
    /// The outer product of each gene's λ/σ, packed. Each process makes its own.
    #[serde(skip)]
    products: OnceLock<Matrix<f32>>,
}

impl Parameters {
    /// `covariance` is the mean of V over the cells. Each cell has only its own diagonal, so a gene's
    /// weights are scaled to give the right λ'Vλ on average.
    pub fn new(
        coefficients: &Matrix,
        noise_variance: &[f64],
        covariance: &Matrix,
        intercepts: &Matrix,
    ) -> Self {
        let (p, k) = (noise_variance.len(), covariance.rows());
        let columns = Columns { terms: coefficients.cols() - k, factors: k };
        let inverse_sd: Vec<f64> = noise_variance.iter().map(|v| v.sqrt().recip()).collect();
        let scaled = coefficients.clone().scale_rows(&inverse_sd);
        let loadings = scaled.columns(columns.of_factors());
        let spread = product(loadings, covariance.view());
        let ratios: Vec<f64> = (0..p)
            .map(|j| {
                let whole: f64 = (0..k).map(|h| loadings[(j, h)] * spread[(j, h)]).sum();
                let own: f64 = (0..k).map(|h| loadings[(j, h)].powi(2) * covariance[(h, h)]).sum();
                whole.max(0.0) / own.max(1e-30)
            })
            .collect();
        let by_gene = |cols: usize, entry: &dyn Fn(usize, usize) -> f64| {
            // Numbers too small to matter would make products subnormal, which are slow.
            let kept = |x: f64| if x.abs() < 1e-9 { 0.0 } else { x as f32 };
            Matrix::from_fn(padded(p), cols, |j, w| if j < p { kept(entry(j, w)) } else { 0.0 })
        };
        Self {
            effects: by_gene(columns.terms, &|j, l| scaled[(j, l)]),
            loadings: by_gene(k, &|j, h| loadings[(j, h)]),
            variance_weights: by_gene(k, &|j, h| ratios[j] * loadings[(j, h)].powi(2)),
            intercepts: by_gene(intercepts.cols(), &|j, level| {
                intercepts[(j, level)] * inverse_sd[j]
            }),
            inverse_sd: inverse_sd.iter().map(|&s| s as f32).collect(),
            products: OnceLock::new(),
        }
    }

    pub fn terms(&self) -> usize {
        self.effects.cols()
    }

    pub fn factors(&self) -> usize {
        self.loadings.cols()
    }

    pub(super) fn products(&self) -> &Matrix<f32> {
        self.products.get_or_init(|| outer_products(&self.loadings))
    }
}

/// Factors that a pass adds after the others, with no loadings yet.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct NewFactors {
    /// Genes by factors: a cell's mean scores are its slopes times these.
    pub weights: Matrix<f32>,
    /// The variance of each factor's scores about those means.
    pub variances: Vec<f32>,
}

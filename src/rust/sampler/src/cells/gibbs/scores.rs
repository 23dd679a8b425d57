//! The full conditional of the scores given z: step iv of the paper's Appendix A.

use std::ops::Range;

use crate::numerics::distributions::Gaussian;
use crate::numerics::matrix::{multiply_add, product, Matrix};
use crate::Result;

/// New scores as a linear map: η = weights (z/σ) + offsets x + noise ξ, with ξ standard normal,
/// plus the `level_offsets` of the cell's levels.
pub struct ScoreRule {
    pub weights: Matrix,
    pub offsets: Matrix,
    pub level_offsets: Matrix,
    pub noise: Matrix,
}

impl ScoreRule {
    /// The conditional η ~ N(Q⁻¹Λ'Σ⁻¹(z − Bx), Q⁻¹), with Q = I + Λ'Σ⁻¹Λ.
    pub fn conditional(
        coefficients: &Matrix,
        noise_variance: &[f64],
        terms: usize,
    ) -> Result<Self> {
        let loadings = standardised(coefficients, terms..coefficients.cols(), noise_variance);
        let noise = covariance_root(&loadings)?;
        let covariance = product(noise.view(), noise.view().transpose());
        let weights = product(covariance.view(), loadings.view().transpose());
        let effects = standardised(coefficients, 0..terms, noise_variance);
        let offsets = product(weights.view(), effects.view()).map(|x| -x);
        Ok(Self { level_offsets: Matrix::zeros(weights.rows(), 0), weights, offsets, noise })
    }
}

/// Some columns of C/σ.
pub fn standardised(
    coefficients: &Matrix,
    columns: Range<usize>,
    noise_variance: &[f64],
) -> Matrix {
    let scales: Vec<f64> = noise_variance.iter().map(|v| v.sqrt().recip()).collect();
    Matrix::from_view(coefficients.columns(columns)).scale_rows(&scales)
}

/// An upper triangular R with RR' = Q⁻¹, from the standardised loadings.
pub fn covariance_root(loadings: &Matrix) -> Result<Matrix> {
    let mut root = Matrix::identity(loadings.cols());
    let mut precision = root.clone();
    multiply_add(precision.view_mut(), loadings.view().transpose(), loadings.view());
    Gaussian::new(&precision, "loadings")?.colour(root.view_mut());
    Ok(root)
}

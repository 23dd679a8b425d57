//! How a cell pass turns z into new scores.

use crate::distributions::Gaussian;
use crate::error::Result;
use crate::matrix::{multiply_add, product, Matrix};

/// New scores as a linear map: η = weights (z/σ) + offsets x + noise ξ, with ξ standard normal.
pub struct ScoreRule {
    pub weights: Matrix,
    pub offsets: Matrix,
    pub noise: Matrix,
}

impl ScoreRule {
    /// The projection of (z − Bx)/σ on the rows of `weights`.
    pub fn projection(weights: Matrix, coefficients: &Matrix, noise_variance: &[f64]) -> Self {
        let terms = coefficients.cols() - weights.rows();
        let effects = Matrix::from_fn(coefficients.rows(), terms, |j, l| {
            -coefficients[(j, l)] / noise_variance[j].sqrt()
        });
        let offsets = product(weights.view(), effects.view());
        Self { noise: Matrix::zeros(weights.rows(), weights.rows()), weights, offsets }
    }

    /// The conditional η ~ N(Q⁻¹Λ'Σ⁻¹(z − Bx), Q⁻¹), with Q = I + Λ'Σ⁻¹Λ.
    pub fn conditional(
        coefficients: &Matrix,
        noise_variance: &[f64],
        terms: usize,
    ) -> Result<Self> {
        let k = coefficients.cols() - terms;
        let scale: Vec<f64> = noise_variance.iter().map(|v| v.sqrt().recip()).collect();
        let loadings =
            Matrix::from_fn(scale.len(), k, |j, h| coefficients[(j, terms + h)] * scale[j]);
        let mut precision = Matrix::identity(k);
        multiply_add(precision.view_mut(), loadings.view().transpose(), loadings.view());
        let mut noise = Matrix::identity(k);
        Gaussian::new(&precision, "loadings")?.colour(noise.view_mut());
        let covariance = product(noise.view(), noise.view().transpose());
        let weights = product(covariance.view(), loadings.view().transpose());
        Ok(Self { noise, ..Self::projection(weights, coefficients, noise_variance) })
    }
}

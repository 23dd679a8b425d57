//! The multivariate normal in the form in which conditionals arise.

use faer::linalg::solvers::{Llt, Solve};
use faer::{MatMut, MatRef, Par, Side};

use super::normal;
use crate::numerics::matrix::Matrix;
use crate::{Error, Generator, Result};

/// The normals N(Q⁻¹b, Q⁻¹) of one precision matrix Q.
pub struct Gaussian(Llt<f64>);

impl Gaussian {
    /// `what` names the quantities drawn, for the error when Q is not positive definite.
    pub fn new(precision: &Matrix, what: &'static str) -> Result<Self> {
        precision.view().llt(Side::Lower).map(Self).map_err(|_| Error::Numerical(what))
    }

    /// Q⁻¹b, for each column b.
    pub fn mean(&self, linear: MatRef<f64>) -> Matrix {
        let mut mean = Matrix::from_view(linear);
        self.0.solve_in_place(mean.view_mut());
        mean
    }

    /// Turns columns of standard normals into columns with covariance Q⁻¹.
    pub fn colour(&self, noise: MatMut<f64>) {
        let upper = self.0.L().transpose();
        faer::linalg::triangular_solve::solve_upper_triangular_in_place(upper, noise, Par::Seq);
    }

    pub fn draw(&self, linear: &[f64], rng: &mut Generator) -> Vec<f64> {
        let mean = self.mean(MatRef::from_column_major_slice(linear, linear.len(), 1));
        let mut noise = Matrix::from_fn(linear.len(), 1, |_, _| normal(rng));
        self.colour(noise.view_mut());
        mean.values().iter().zip(noise.values()).map(|(m, e)| m + e).collect()
    }
}

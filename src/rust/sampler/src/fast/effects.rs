//! The prior of the covariate effects, and the part of the scores that the covariates explain.

use faer::Side;

use super::estimate::Estimate;
use crate::model::{EffectVariance, Model};
use crate::numerics::distributions::Gaussian;
use crate::numerics::matrix::{add_scaled, dot, multiply_add, product, Matrix};
use crate::numerics::simd::symmetric::place;
use crate::{Error, Result};

/// The X that solves X A + R X B = `right`, for symmetric R, A and B, of which B is definite.
struct Kronecker {
    /// The eigenvectors of R, and for each the inverse of A + its eigenvalue times B.
    vectors: Matrix,
    inverses: Vec<Matrix>,
}

impl Kronecker {
    fn new(r: &Matrix, a: &Matrix, b: &Matrix) -> Result<Self> {
        if r.rows() == 0 {
            return Ok(Self { vectors: Matrix::default(), inverses: Vec::new() });
        }
        let eigen =
            r.view().self_adjoint_eigen(Side::Lower).map_err(|_| Error::Numerical("effects"))?;
        let inverses = (0..r.rows()).map(|e| {
            let sum = Matrix::from_fn(a.rows(), a.rows(), |i, j| {
                let entry = a[(i, j)] + eigen.S()[e].max(0.0) * b[(i, j)];
                entry + f64::from(i == j) * (1e-7 * entry + 1e-7)
            });
            Ok(Gaussian::new(&sum, "effects")?.mean(Matrix::identity(a.rows()).view()))
        });
        Ok(Self {
            vectors: Matrix::from_view(eigen.U()),
            inverses: inverses.collect::<Result<_>>()?,
        })
    }

    fn solve(&self, right: &Matrix) -> Matrix {
        let turned = product(right.view().transpose(), self.vectors.view());
        let solved = Matrix::from_fn(turned.cols(), turned.rows(), |e, l| {
            dot(self.inverses[e].col(l), turned.col(e))
        });
        product(self.vectors.view(), solved.view())
    }

    /// The variances of the entries of `weights` X `mixing`', if the system is the precision of X.
    fn variances(&self, weights: faer::MatRef<f64>, mixing: &Matrix) -> Matrix {
        let mut diagonals = Matrix::zeros(self.inverses.len(), mixing.rows());
        for (e, inverse) in self.inverses.iter().enumerate() {
            let half = product(mixing.view(), inverse.view());
            (0..mixing.rows()).for_each(|l| diagonals[(e, l)] = dot(&half.row(l), &mixing.row(l)));
        }
        product(product(weights, self.vectors.view()).map(|x| x * x).view(), diagonals.view())
    }
}

/// A Newton step for Γ_T and a fixed-point step for σ_β², with β integrated out. A gene's row of
/// `deviations` is its β's posterior mean less its prior mean, and its row of `covariances` starts with
/// its β's packed posterior covariance. Returns the variances of Γ_T, and what they add to those of β.
pub fn update_prior(
    meta_effects: &mut Matrix,
    variances: &mut [f64],
    deviations: &Matrix,
    covariances: &Matrix,
    model: &Model,
) -> Result<AddedVariances> {
    let (p, d, w) = (model.genes(), model.terms, model.metacovariates.view());
    let slopes = Matrix::from_fn(p, d, |j, l| deviations[(j, l)] / variances[l]);
    // What a gene tells of its effects' prior means, on average.
    let information = Matrix::from_fn(d, d, |a, b| {
        let covariance = covariances.col(place(a, b)).iter().sum::<f64>() / p as f64;
        (f64::from(a == b) - covariance / variances[b]) / variances[a]
    });
    // How a usual gene's effects follow their prior means.
    let shrinkage =
        Matrix::from_fn(d, d, |a, b| f64::from(a == b) - information[(a, b)] * variances[a]);
    let system = Kronecker::new(&product(w.transpose(), w), &Matrix::identity(d), &information)?;
    let mut gradient = meta_effects.map(|x| -x);
    multiply_add(gradient.view_mut(), w.transpose(), slopes.view());
    let step = system.solve(&gradient);
    add_scaled(meta_effects.values_mut(), step.values(), 1.0);

    if let EffectVariance::Learned(prior) = model.prior.effect_variance {
        let moved = product(product(w, step.view()).view(), information.view());
        for (l, variance) in variances.iter_mut().enumerate() {
            // MacKay's form of the EM step, which is much the faster where the data say little.
            let pairs = slopes.col(l).iter().zip(moved.col(l));
            let squares: f64 = pairs.map(|(s, moved)| ((s - moved) * *variance).powi(2)).sum();
            let freedom = (p as f64 * information[(l, l)] * *variance).max(0.0);
            *variance = (2.0 * prior.rate + squares) / (2.0 * prior.shape + freedom);
        }
    }
    Ok(AddedVariances {
        effects: system.variances(w, &shrinkage),
        meta_effects: system.variances(Matrix::identity(w.ncols()).view(), &Matrix::identity(d)),
    })
}

/// The variances that β and Γ_T gain from something that all genes share, and that is not known.
pub struct AddedVariances {
    pub effects: Matrix,
    pub meta_effects: Matrix,
}

/// Makes the [`Estimate::shift`] that the priors favour most. `gram` is Σ (ff' + V).
pub(super) fn shift(
    estimate: &mut Estimate,
    gram: &Matrix,
    model: &Model,
) -> Result<AddedVariances> {
    let (d, columns, w) = (model.terms, estimate.columns(), model.metacovariates.view());
    let loadings = Matrix::from_view(estimate.loadings());
    let regression = estimate.regress_loadings(model)?;
    let mut rest = loadings.clone();
    multiply_add(rest.view_mut(), w, regression.map(|a| -a).view());

    let (expected, variances) = (estimate.expected_effects(model), &estimate.effect_variance);
    let slopes = Matrix::from_fn(model.genes(), d, |j, l| {
        (expected[(j, l)] - estimate.coefficients[(j, l)]) / variances[l]
    });
    let mut gradient = Matrix::from_view(columns.cross_block(gram));
    multiply_add(gradient.view_mut(), rest.view().transpose(), slopes.view());
    let system = Kronecker::new(
        &product(rest.view().transpose(), rest.view()),
        &Matrix::from_view(columns.term_block(gram)),
        &Matrix::from_fn(d, d, |a, b| f64::from(a == b) / variances[a]),
    )?;
    let delta = system.solve(&gradient);

    estimate.shift(&delta, &regression);
    Ok(AddedVariances {
        effects: system.variances(loadings.view(), &Matrix::identity(d)),
        meta_effects: system.variances(regression.view(), &Matrix::identity(d)),
    })
}

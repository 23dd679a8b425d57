//! The fast engine's present values of the parameters. The scores live with the cells.

use super::intercepts::Intercepts;
use super::sparsity::LoadingPrior;
use crate::cells::{Job, Newton, Parameters, Request, Task};
use crate::model::{Columns, EffectVariance, Identity, Model, NormalSlab};
use crate::numerics::distributions::Gaussian;
use crate::numerics::matrix::{multiply_add, product, Matrix};
use crate::{Error, Result};

#[derive(Clone, Debug, PartialEq)]
pub struct Factor {
    pub identity: Identity,
    pub prior: LoadingPrior<NormalSlab>,
    /// The passes that this factor has been through.
    pub age: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Estimate {
    /// The share of the blocks of cells that requests go to, and the cells that the last pass took.
    pub share: f64,
    pub cells: usize,
    /// The posterior mean of [B Λ], as genes by (terms + factors).
    pub coefficients: Matrix,
    /// σ².
    pub noise_variance: Vec<f64>,
    /// Each gene's effective number of coefficients.
    pub freedom: Vec<f64>,
    /// Γ_T, as meta-covariates by terms.
    pub meta_effects: Matrix,
    /// σ_β², for each term.
    pub effect_variance: Vec<f64>,
    pub factors: Vec<Factor>,
    /// The mean over cells of V, the covariance of a cell's scores.
    pub score_covariance: Matrix,
    /// The true [X η] is the cells' [X η] times this: changes reach them with the next request.
    pub pending: Matrix,
    /// Without random terms, these have no columns.
    pub intercepts: Intercepts,
}

impl Estimate {
    /// No effects and no factors.
    pub fn new(model: &Model, share: f64) -> Self {
        let (p, d) = (model.genes(), model.terms);
        Self {
            share,
            cells: 0,
            coefficients: Matrix::zeros(p, d),
            noise_variance: vec![1.0; p],
            freedom: vec![0.0; p],
            meta_effects: Matrix::zeros(model.metacovariates.cols(), d),
            effect_variance: match model.prior.effect_variance {
                EffectVariance::Fixed(variance) => vec![variance; d],
                EffectVariance::Learned(_) => vec![10.0; d],
            },
            factors: Vec::new(),
            score_covariance: Matrix::default(),
            pending: Matrix::identity(d),
            intercepts: Intercepts::new(model),
        }
    }

    pub fn columns(&self) -> Columns {
        Columns { terms: self.effect_variance.len(), factors: self.factors.len() }
    }

    pub fn loadings(&self) -> faer::MatRef<'_, f64> {
        self.coefficients.columns(self.columns().of_factors())
    }

    /// The prior mean of B, w_T Γ_T + Λδ. Without random terms δ is zero.
    pub fn expected_effects(&self, model: &Model) -> Matrix {
        let mut expected = product(model.metacovariates.view(), self.meta_effects.view());
        multiply_add(expected.view_mut(), self.loadings(), self.intercepts.score_effects.view());
        expected
    }

    /// The request for a job at these values, which takes the pending changes with it. A cell has only
    /// the diagonal of its V, so its variances move as those of uncorrelated scores would.
    pub fn request(&mut self, job: Job) -> Request {
        let parameters = Parameters::new(
            &self.coefficients,
            &self.noise_variance,
            &self.score_covariance,
            &self.intercepts.totals,
        );
        let task = Task::Newton(Box::new(Newton { parameters, job, share: self.share }));
        let columns = self.columns();
        let pending = std::mem::replace(&mut self.pending, Matrix::identity(columns.count()));
        let (rows, k) = (pending.rows(), columns.factors);
        let of_scores = columns.factor_block(&pending);
        let transform = Matrix::from_fn(rows + of_scores.nrows(), 2 * k, |from, to| {
            match (from.checked_sub(rows), to.checked_sub(k)) {
                (None, None) => pending[(from, columns.of_factor(to))],
                (Some(from), Some(to)) => of_scores[(from, to)].powi(2),
                _ => 0.0,
            }
        });
        let shifts = self.intercepts.pending.single();
        self.intercepts.pending.values_mut().fill(0.0);
        Request { transform: Some(transform.single()), shifts: Some(shifts), task }
    }

    /// Appends factors without loadings, whose scores the cells have just been given.
    pub fn add_factors(&mut self, count: usize, model: &Model) {
        let k = self.factors.len();
        self.intercepts.move_scores(Matrix::identity(k + count).view().subrows(0, k));
        for _ in 0..count {
            self.coefficients.push_zero_col();
            let prior = LoadingPrior::new(NormalSlab { variance: 1.0 }, model);
            self.factors.push(Factor { identity: Identity::Found, prior, age: 0 });
        }
        self.pending = Matrix::identity(self.coefficients.cols());
    }

    /// Follows [X η] → [X η] M on the cells' side. The caller sees to the coefficients.
    pub fn move_scores(&mut self, map: &Matrix) {
        let scores = self.columns().factor_block(map);
        let half = product(self.score_covariance.view(), scores);
        self.score_covariance = product(scores.transpose(), half.view());
        self.pending = product(self.pending.view(), map.view());
        self.intercepts.move_scores(scores);
    }

    /// The regression of the loadings on the meta-covariates, under the prior of Γ_T.
    pub fn regress_loadings(&self, model: &Model) -> Result<Matrix> {
        let w = model.metacovariates.view();
        let mut precision = Matrix::identity(w.ncols());
        multiply_add(precision.view_mut(), w.transpose(), w);
        let linear = product(w.transpose(), self.loadings());
        Ok(Gaussian::new(&precision, "meta-covariates")?.mean(linear.view()))
    }

    /// η → η − XΔ' and B → B + ΛΔ, which leaves the likelihood unchanged. Γ_T takes up the part that
    /// the meta-covariates predict, by the `regression` of the loadings on them.
    pub fn shift(&mut self, delta: &Matrix, regression: &Matrix) {
        let (columns, loadings) = (self.columns(), Matrix::from_view(self.loadings()));
        let effects = self.coefficients.view_mut().get_mut(.., columns.of_terms());
        multiply_add(effects, loadings.view(), delta.view());
        multiply_add(self.meta_effects.view_mut(), regression.view(), delta.view());
        self.move_scores(&columns.add_terms(delta.map(|x| -x).view().transpose()));
    }

    /// Fails if single precision cannot hold the parameters.
    pub fn check_finite(&self) -> Result<()> {
        let parts = [self.coefficients.values(), &self.noise_variance, self.pending.values()];
        let finite = parts.iter().all(|values| values.iter().all(|x| x.abs() < 1e30));
        finite.then_some(()).ok_or(Error::Numerical("estimates"))
    }
}

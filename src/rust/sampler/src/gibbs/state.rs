//! The parameters of one chain, but for the scores, which live with the cells.

use faer::MatRef;

use crate::cells::{Emission, Request, Task};
use crate::gibbs::random::RandomEffects;
use crate::gibbs::template::Template;
use crate::model::Model;
use crate::numerics::matrix::{add_scaled, multiply_add, product, Matrix};
use crate::{Error, Result};

/// A vague prior can give an empty factor a ϑ beyond the range of the arithmetic.
pub(crate) const LARGEST_VARIANCE: f64 = 1e20;

/// The parameters of one candidate factor.
#[derive(Clone, Debug, PartialEq)]
pub struct Factor {
    /// ρ.
    pub active: bool,
    /// ϑ, the slab variance: that of the loadings that are included.
    pub variance: f64,
    /// γ.
    pub pathway_effects: Vec<f64>,
    /// v, this factor's stick-breaking fraction.
    pub stick: f64,
    /// The sweeps of warm-up for which a new factor is held on while its γ and ϑ settle.
    pub grace: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub struct State {
    /// C = [B Λ], as genes by (terms + factors). A loading is included (ρφ = 1) unless it is 0.
    pub coefficients: Matrix,
    /// σ².
    pub noise_variance: Vec<f64>,
    /// Γ_T, as meta-covariates by terms.
    pub meta_effects: Matrix,
    /// σ_β², for each term.
    pub effect_variance: Vec<f64>,
    pub factors: Vec<Factor>,
    /// The linear moves of the scores that the cells have yet to apply: the true [X η] is the cells'
    /// [X η] times this. The next request takes it to them.
    pub pending: Matrix,
    /// Each gene's mean log count, by which the cell pass centres z.
    pub centre: Vec<f64>,
    /// In warm-up, the leading direction of the residuals as found so far; otherwise empty.
    pub probe: Vec<f64>,
    /// In a model with random terms. A chain that starts without them starts them at zero.
    pub random: Option<RandomEffects>,
    /// From which births of factors are proposed. A model with random terms has none.
    pub templates: Vec<Template>,
}

impl State {
    /// d, which is also the index in C of the first factor.
    pub fn terms(&self) -> usize {
        self.effect_variance.len()
    }

    /// B, the block of C that holds the covariates' effects.
    pub fn effect_block(&self) -> MatRef<'_, f64> {
        self.coefficients.columns(0..self.terms())
    }

    /// Λ, the block of C that holds the loadings.
    pub fn loading_block(&self) -> MatRef<'_, f64> {
        self.coefficients.columns(self.terms()..self.coefficients.cols())
    }

    pub fn loadings(&self, factor: usize) -> &[f64] {
        self.coefficients.col(self.terms() + factor)
    }

    pub fn loadings_mut(&mut self, factor: usize) -> &mut [f64] {
        self.coefficients.col_mut(self.terms() + factor)
    }

    pub fn active_factors(&self) -> Vec<usize> {
        (0..self.factors.len()).filter(|&h| self.factors[h].active).collect()
    }

    /// The factor that carries the probe, if there is one.
    pub fn probe_factor(&self) -> Option<usize> {
        (!self.probe.is_empty()).then(|| self.factors.len() - 1)
    }

    /// σ⁻².
    pub fn noise_precision(&self) -> Vec<f64> {
        self.noise_variance.iter().map(|variance| variance.recip()).collect()
    }

    /// The prior mean of B, w_T Γ_T.
    pub fn expected_effects(&self, model: &Model) -> Matrix {
        product(model.metacovariates.view(), self.meta_effects.view())
    }

    /// The prior precision of a column of C, where it is included.
    pub fn prior_precision(&self, column: usize) -> f64 {
        match column.checked_sub(self.terms()) {
            Some(factor) => self.factors[factor].variance.recip(),
            None => self.effect_variance[column].recip(),
        }
    }

    pub fn emission(&self) -> Emission {
        let emission = Emission::new(&self.coefficients, &self.noise_variance);
        match &self.random {
            Some(random) => emission.with_intercepts(&random.genes.values),
            None => emission,
        }
    }

    /// C as it is reported: B includes the covariates' effects by way of the scores, Λδ.
    pub fn total_coefficients(&self) -> Matrix {
        let mut total = self.coefficients.clone();
        if let Some(random) = &self.random {
            let effects = total.view_mut().subcols_mut(0, self.terms());
            multiply_add(effects, self.loading_block(), random.score_effects.view());
        }
        total
    }

    /// Has the next request add `weight` times their prior mean, Xδ + Za, to the cells' scores. No
    /// move may be pending but one of this kind.
    pub fn add_score_means(&mut self, weight: f64) {
        let terms = self.terms();
        let Some(random) = &mut self.random else { return };
        for h in 0..self.factors.len() {
            add_scaled(
                &mut self.pending.col_mut(terms + h)[..terms],
                &random.score_effects.row(h),
                weight,
            );
        }
        add_scaled(random.pending.values_mut(), random.scores.values.values(), weight);
    }

    /// The request for `task`, which takes the pending moves with it.
    pub fn request(&mut self, task: Task) -> Request {
        let size = self.coefficients.cols();
        let pending = std::mem::replace(&mut self.pending, Matrix::identity(size));
        let transform = Matrix::from_view(pending.columns(self.terms()..size)).single();
        let shifts = self.random.as_mut().map(|random| {
            let shifts = random.pending.single();
            random.pending.values_mut().fill(0.0);
            shifts
        });
        Request { transform: Some(transform), shifts, task }
    }

    /// Fails if single precision cannot hold the parameters.
    pub fn check_finite(&self) -> Result<()> {
        let check = |values: &[f64], what: &'static str| {
            let finite = values.iter().fold(true, |finite, x| finite & (x.abs() < 1e30));
            finite.then_some(()).ok_or(Error::Numerical(what))
        };
        check(self.coefficients.values(), "effects and loadings")?;
        check(&self.noise_variance, "noise variances")?;
        check(self.pending.values(), "scores")?;
        for intercepts in self.random.iter().flat_map(|random| [&random.genes, &random.scores]) {
            check(intercepts.variances.values(), "variances of the random intercepts")?;
        }
        self.factors.iter().try_for_each(|factor| check(&factor.pathway_effects, "pathway effects"))
    }
}

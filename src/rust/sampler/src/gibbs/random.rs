//! What a chain holds for its random terms, whose model is in [`super::intercepts`].

use faer::MatRef;

use super::variance_prior::VariancePrior;
use crate::model::Model;
use crate::numerics::matrix::{multiply_add, Matrix};

/// The variance with which intercepts start.
const FIRST_VARIANCE: f64 = 0.05;

/// The random intercepts of many responses: the genes, or the factors.
#[derive(Clone, Debug, PartialEq)]
pub struct Intercepts {
    /// As responses by levels.
    pub values: Matrix,
    /// As responses by random terms.
    pub variances: Matrix,
    /// For each random term, the prior that the responses' variances share.
    pub priors: Vec<VariancePrior>,
}

impl Intercepts {
    fn new(responses: usize, model: &Model) -> Self {
        let terms = model.groups.terms.len();
        Self {
            values: Matrix::zeros(responses, model.groups.levels()),
            variances: Matrix::from_fn(responses, terms, |_, _| FIRST_VARIANCE),
            priors: vec![VariancePrior { shape: 2.0, scale: FIRST_VARIANCE }; terms],
        }
    }
}

/// All that a chain holds for its random terms.
#[derive(Clone, Debug, PartialEq)]
pub struct RandomEffects {
    /// u and τ².
    pub genes: Intercepts,
    /// a and ψ.
    pub scores: Intercepts,
    /// δ, as factors by fixed terms.
    pub score_effects: Matrix,
    /// κ, for each fixed term.
    pub score_effect_variance: Vec<f64>,
    /// What each level's cells are yet to add to their scores, as factors by levels.
    pub pending: Matrix,
    pub moments: Moments,
}

/// Running moments over the kept draws, which would be too large with the intercepts in them.
#[derive(Clone, Debug, PartialEq)]
pub struct Moments {
    /// Of u + Λa, as genes by levels.
    pub mean: Matrix,
    pub mean_square: Matrix,
    /// The mean of its prior variance τ² + Λ²ψ, as genes by random terms.
    pub variance: Matrix,
}

impl RandomEffects {
    /// Intercepts of zero, or `None` for a model without random terms.
    pub fn new(model: &Model, factors: usize) -> Option<Self> {
        let (p, levels) = (model.genes(), model.groups.levels());
        (levels > 0).then(|| Self {
            genes: Intercepts::new(p, model),
            scores: Intercepts::new(factors, model),
            score_effects: Matrix::zeros(factors, model.terms),
            score_effect_variance: vec![1.0; model.terms],
            pending: Matrix::zeros(factors, levels),
            moments: Moments {
                mean: Matrix::zeros(p, levels),
                mean_square: Matrix::zeros(p, levels),
                variance: Matrix::zeros(p, model.groups.terms.len()),
            },
        })
    }

    /// The matrices whose rows follow every linear change of the factors' scores.
    pub fn score_parts(&mut self) -> [&mut Matrix; 3] {
        [&mut self.score_effects, &mut self.scores.values, &mut self.pending]
    }

    pub fn remove_factor(&mut self, factor: usize) {
        self.score_parts().into_iter().for_each(|part| part.remove_row(factor));
        self.scores.variances.remove_row(factor);
    }

    pub fn push_factor(&mut self) {
        self.score_parts().into_iter().for_each(|part| part.push_row(|_| 0.0));
        self.scores.variances.push_row(|term| self.scores.priors[term].scale);
    }

    /// Adds kept draw number `count` to the moments.
    pub fn keep(&mut self, loadings: MatRef<f64>, count: usize) {
        let mut total = self.genes.values.clone();
        multiply_add(total.view_mut(), loadings, self.scores.values.view());
        let mut variance = self.genes.variances.clone();
        let squares = Matrix::from_view(loadings).map(|x| x * x);
        multiply_add(variance.view_mut(), squares.view(), self.scores.variances.view());

        let weight = (count as f64).recip();
        let average = |mean: &mut Matrix, draw: &Matrix| {
            for (mean, x) in mean.values_mut().iter_mut().zip(draw.values()) {
                *mean += weight * (x - *mean);
            }
        };
        average(&mut self.moments.mean, &total);
        total.values_mut().iter_mut().for_each(|x| *x *= *x);
        average(&mut self.moments.mean_square, &total);
        average(&mut self.moments.variance, &variance);
    }
}

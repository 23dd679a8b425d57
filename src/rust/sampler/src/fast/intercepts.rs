//! The estimates of the random intercepts, whose model is in [`super::random`].

use crate::model::Model;
use crate::numerics::matrix::{product, Matrix};

/// The variance that a term starts with, for a gene or a factor.
const FIRST_VARIANCE: f64 = 0.1;

#[derive(Clone, Debug, PartialEq)]
pub struct Intercepts {
    /// u + Λa, as genes by levels.
    pub totals: Matrix,
    /// τ², as genes by terms.
    pub variances: Matrix,
    /// a, as factors by levels.
    pub scores: Matrix,
    /// δ, as factors by fixed terms. The estimate's B includes Λδ.
    pub score_effects: Matrix,
    /// ω², as factors by terms.
    pub score_variances: Matrix,
    /// What the cells have yet to add to their scores, as factors by levels.
    pub pending: Matrix,
}

impl Intercepts {
    pub fn new(model: &Model) -> Self {
        let (p, levels, terms) = (model.genes(), model.groups.levels(), model.groups.terms.len());
        Self {
            totals: Matrix::zeros(p, levels),
            variances: Matrix::from_fn(p, terms, |_, _| FIRST_VARIANCE),
            scores: Matrix::zeros(0, levels),
            score_effects: Matrix::zeros(0, model.terms),
            score_variances: Matrix::zeros(0, terms),
            pending: Matrix::zeros(0, levels),
        }
    }

    /// Follows η → η M. A column of zeros makes a new factor.
    pub fn move_scores(&mut self, map: faer::MatRef<f64>) {
        self.scores = product(map.transpose(), self.scores.view());
        self.score_effects = product(map.transpose(), self.score_effects.view());
        self.pending = product(map.transpose(), self.pending.view());
        let squares = Matrix::from_view(map).map(|x| x * x);
        self.score_variances = product(squares.view().transpose(), self.score_variances.view())
            .map(|variance| if variance > 0.0 { variance } else { FIRST_VARIANCE });
    }
}

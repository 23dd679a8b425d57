//! What the steps of one sweep share: the state, and the sufficient statistics of the cell pass.
//!
//! A sweep is one iteration of the sampler. Its cell pass draws z and the scores η: steps i and iv of
//! the paper's Appendix A. Given those, each gene is a normal linear regression of z on F = [X η], so
//! the [`crate::gibbs::steps`] that follow need only [`Sums`]. A step that transforms the scores does so
//! through the methods here. They update the sums at once, and record the transformation in
//! [`State::pending`], which the cells apply with their next request.

use super::random::RandomEffects;
use super::state::State;
use crate::cells::Sums;
use crate::model::Model;
use crate::numerics::matrix::{add_scaled, Matrix};
use crate::Machine;

/// A sweep under way.
pub struct Sweep<'a> {
    pub model: &'a Model,
    pub state: &'a mut State,
    pub sums: Sums,
    /// The threads and the vector instructions.
    pub machine: &'a Machine,
    /// The prior log odds of φ, as genes by candidate factors, with rows added up to a whole number of
    /// SIMD vectors. The loadings' step writes them for the factors that are on, for the rotation.
    pub prior_odds: Matrix<f32>,
}

impl Sweep<'_> {
    /// Adds `weight` times column `from` of [X η] to column `to`, which must be a factor's scores. With
    /// random terms, that factor's δ and a follow.
    pub fn add_scores(&mut self, to: usize, from: usize, weight: f64) {
        self.sums.add_column(to, from, weight);
        self.state.pending.add_col(to, from, weight);
        let Some(random) = &mut self.state.random else { return };
        let to = to - self.model.terms;
        match from.checked_sub(self.model.terms) {
            Some(from) => {
                random.score_parts().into_iter().for_each(|x| x.add_row(to, from, weight))
            }
            None => random.score_effects[(to, from)] += weight,
        }
    }

    /// Multiplies column `u` of [X η], a factor's scores, and with them any δ and a.
    pub fn scale_scores(&mut self, u: usize, multiplier: f64) {
        self.sums.scale_column(u, multiplier);
        self.state.pending.scale_col(u, multiplier);
        for part in self.state.random.iter_mut().flat_map(RandomEffects::score_parts) {
            part.scale_row(u - self.model.terms, multiplier);
        }
    }

    /// Adds `shifts`, as factors by the levels of one random term, to the scores of those levels'
    /// cells. It must come before [`Sums::subtract_intercepts`].
    pub fn shift_levels(&mut self, term: usize, shifts: &Matrix) {
        let (d, groups) = (self.model.terms, &self.model.groups);
        let Some(random) = &mut self.state.random else { return };
        let mut of_predictors = Matrix::zeros(d + shifts.rows(), shifts.cols());
        for (i, level) in groups.terms[term].clone().enumerate() {
            add_scaled(random.pending.col_mut(level), shifts.col(i), 1.0);
            of_predictors.col_mut(i)[d..].copy_from_slice(shifts.col(i));
        }
        self.sums.shift_levels(groups.terms[term].clone(), &of_predictors, groups);
    }
}

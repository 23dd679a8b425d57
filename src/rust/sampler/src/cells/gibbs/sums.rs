//! The sufficient statistics: all that the steps after the cell pass know of the cells.

use std::ops::Range;

use crate::model::groups::Groups;
use crate::numerics::matrix::{add_scaled, dot, multiply_add, product, Matrix};

/// Sums over cells, with F = [X η].
pub struct Sums {
    /// G = F'F.
    pub gram: Matrix,
    /// S = z'F, with a row for each gene.
    pub cross: Matrix,
    /// t = Σ z², for each gene.
    pub squares: Vec<f64>,
    /// As the cell pass left them, if it gathered them.
    pub positive: Option<PositiveSums>,
    /// In a model with random terms.
    pub levels: Option<LevelSums>,
}

/// Sums over the cells of each level, whose indicator columns are Z.
pub struct LevelSums {
    /// F'Z.
    pub predictors: Matrix,
    /// z'Z, as genes by levels, until [`Sums::subtract_intercepts`] empties it.
    pub totals: Matrix,
}

/// The part of S and t that comes from the entries with z > 0, and their number. They hold for the
/// genes that were centred at zero.
pub struct PositiveSums {
    pub cross: Matrix,
    pub squares: Vec<f64>,
    pub counts: Vec<f64>,
    /// Their part of [`LevelSums::totals`].
    pub level_totals: Matrix,
}

impl Sums {
    /// Each gene's inner product of column `u` of F with its residual, leaving the columns
    /// `without` out of the fit: r = S_u − Σ_w G_uw C_w.
    pub fn residual_cross(&self, coefficients: &Matrix, u: usize, without: &[usize]) -> Vec<f64> {
        let weight = |w: usize, _| if without.contains(&w) { 0.0 } else { -self.gram[(w, u)] };
        let weights = Matrix::from_fn(self.gram.rows(), 1, weight);
        let mut residual = self.cross.col(u).to_vec();
        let out = faer::ColMut::from_slice_mut(&mut residual).as_mat_mut();
        multiply_add(out, coefficients.view(), weights.view());
        residual
    }

    /// The same for the combination of F's columns with these `weights`, and its own sum of squares.
    pub fn combination(
        &self,
        coefficients: &Matrix,
        weights: &[f64],
        without: &[usize],
    ) -> (Vec<f64>, f64) {
        let mut cross = vec![0.0; coefficients.rows()];
        for (w, &weight) in weights.iter().enumerate() {
            add_scaled(&mut cross, self.cross.col(w), weight);
            if !without.contains(&w) {
                add_scaled(&mut cross, coefficients.col(w), -dot(self.gram.col(w), weights));
            }
        }
        (cross, self.square(weights))
    }

    /// The sum of squares of the combination of F's columns with these `weights`.
    pub fn square(&self, weights: &[f64]) -> f64 {
        weights.iter().enumerate().map(|(w, weight)| weight * dot(self.gram.col(w), weights)).sum()
    }

    /// Each gene's residual sum of squares, t − 2 C'S + C'GC.
    pub fn residual_squares(&self, coefficients: &Matrix) -> Vec<f64> {
        let mut slope = self.cross.map(|s| -2.0 * s);
        multiply_add(slope.view_mut(), coefficients.view(), self.gram.view());
        let mut squares = self.squares.clone();
        for w in 0..coefficients.cols() {
            for ((total, c), s) in squares.iter_mut().zip(coefficients.col(w)).zip(slope.col(w)) {
                *total += c * s;
            }
        }
        squares.iter().map(|&total| if total < 0.0 { 0.0 } else { total }).collect()
    }

    /// Updates the sums for F_to += weight F_from.
    pub fn add_column(&mut self, to: usize, from: usize, weight: f64) {
        self.cross.add_col(to, from, weight);
        self.gram.add_col(to, from, weight);
        self.gram.add_row(to, from, weight);
        if let Some(levels) = &mut self.levels {
            levels.predictors.add_row(to, from, weight);
        }
    }

    /// Updates the sums for F_u *= multiplier.
    pub fn scale_column(&mut self, u: usize, multiplier: f64) {
        self.cross.scale_col(u, multiplier);
        self.gram.scale_col(u, multiplier);
        self.gram.scale_row(u, multiplier);
        if let Some(levels) = &mut self.levels {
            levels.predictors.scale_row(u, multiplier);
        }
    }

    /// Updates the sums for F += Z shifts', with a column of `shifts` for each of one term's `levels`.
    pub fn shift_levels(&mut self, levels: Range<usize>, shifts: &Matrix, groups: &Groups) {
        let Some(sums) = &mut self.levels else { return };
        multiply_add(
            self.cross.view_mut(),
            sums.totals.columns(levels.clone()),
            shifts.view().transpose(),
        );
        // G gains shifts Z'F with the old F, and F'Z shifts' with the new.
        let before = product(shifts.view(), sums.predictors.columns(levels.clone()).transpose());
        for (i, level) in levels.clone().enumerate() {
            for (other, cells) in groups.meeting(level) {
                add_scaled(sums.predictors.col_mut(other), shifts.col(i), cells);
            }
        }
        add_scaled(self.gram.values_mut(), before.values(), 1.0);
        multiply_add(
            self.gram.view_mut(),
            sums.predictors.columns(levels),
            shifts.view().transpose(),
        );
    }

    /// Makes S and t those of z − Zu, for `intercepts` u as genes by levels.
    pub fn subtract_intercepts(&mut self, intercepts: &Matrix, groups: &Groups) {
        let Some(sums) = &mut self.levels else { return };
        let negated = sums.predictors.map(|x| -x);
        multiply_add(self.cross.view_mut(), intercepts.view(), negated.view().transpose());
        let mut slopes = std::mem::take(&mut sums.totals);
        for level in 0..groups.levels() {
            // t loses u'(2 Z'z − Z'Zu).
            let slope = slopes.col_mut(level);
            for (other, cells) in groups.meeting(level) {
                add_scaled(slope, intercepts.col(other), -cells / 2.0);
            }
            for ((total, u), slope) in self.squares.iter_mut().zip(intercepts.col(level)).zip(slope)
            {
                *total -= 2.0 * u * *slope;
            }
        }
    }
}

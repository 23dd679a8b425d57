//! All that the gene pass knows of the cells.

use crate::matrix::{multiply_add, Matrix};

/// Sums over cells, with F = [X η].
pub struct Sums {
    /// G = F'F.
    pub gram: Matrix,
    /// S = Z'F.
    pub cross: Matrix,
    /// Σ z, for each gene, as the cell pass left it.
    pub totals: Vec<f64>,
    /// t = Σ z², for each gene.
    pub squares: Vec<f64>,
    /// As the cell pass left them, if it gathered them.
    pub positive: Option<PositiveSums>,
}

/// The part of S and t that comes from the entries with z > 0, and their number. They hold for the
/// genes that were centred at zero.
pub struct PositiveSums {
    pub cross: Matrix,
    pub squares: Vec<f64>,
    pub counts: Vec<f64>,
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

    /// Follows F_to += weight F_from.
    pub fn add_column(&mut self, to: usize, from: usize, weight: f64) {
        self.cross.add_col(to, from, weight);
        self.gram.add_col(to, from, weight);
        for w in 0..self.gram.cols() {
            self.gram[(to, w)] += weight * self.gram[(from, w)];
        }
    }

    /// Follows F_u *= factor.
    pub fn scale_column(&mut self, u: usize, factor: f64) {
        self.cross.scale_col(u, factor);
        self.gram.scale_col(u, factor);
        for w in 0..self.gram.cols() {
            self.gram[(u, w)] *= factor;
        }
    }
}

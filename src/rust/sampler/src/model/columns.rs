//! Where the covariates and the factors lie among the columns of F = [X η] and of C = [B Λ].

use std::ops::Range;

use faer::MatRef;

use crate::numerics::matrix::Matrix;

/// The terms come first, and then the factors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Columns {
    /// d.
    pub terms: usize,
    /// k.
    pub factors: usize,
}

impl Columns {
    /// From the number of all columns.
    pub fn among(count: usize, terms: usize) -> Self {
        Self { terms, factors: count - terms }
    }

    pub fn count(self) -> usize {
        self.terms + self.factors
    }

    pub fn of_terms(self) -> Range<usize> {
        0..self.terms
    }

    pub fn of_factors(self) -> Range<usize> {
        self.terms..self.count()
    }

    #[inline(always)]
    pub fn of_factor(self, factor: usize) -> usize {
        self.terms + factor
    }

    /// The factor in a column, or `None` for a term.
    #[inline(always)]
    pub fn factor_in(self, column: usize) -> Option<usize> {
        column.checked_sub(self.terms)
    }

    /// The block of a matrix such as F'F that is terms by terms.
    pub fn term_block(self, square: &Matrix) -> MatRef<'_, f64> {
        square.view().submatrix(0, 0, self.terms, self.terms)
    }

    /// The block that is factors by terms.
    pub fn cross_block(self, square: &Matrix) -> MatRef<'_, f64> {
        square.view().submatrix(self.terms, 0, self.factors, self.terms)
    }

    /// What is left of a matrix without the rows and columns of the terms.
    pub fn factor_block(self, matrix: &Matrix) -> MatRef<'_, f64> {
        matrix.view().get(self.terms.., self.terms..)
    }

    /// The map of all columns that leaves the terms alone, and takes the factors through `map`.
    pub fn map_factors(self, map: MatRef<f64>) -> Matrix {
        let mut whole = Matrix::identity(self.count());
        whole.view_mut().get_mut(self.terms.., self.terms..).copy_from(map);
        whole
    }

    /// The map that adds the terms times `weights`, as terms by factors, to the factors.
    pub fn add_terms(self, weights: MatRef<f64>) -> Matrix {
        let mut whole = Matrix::identity(self.count());
        whole.view_mut().get_mut(self.of_terms(), self.terms..).copy_from(weights);
        whole
    }
}

//! Cholesky's factorisation of many sparse matrices with one pattern, one in each lane.
//!
//! A library would take the genes one at a time, and has no selected inverse.

use std::collections::BTreeSet;

use crate::numerics::simd::batch::Batch;

/// The lower triangle with its fill, by columns. Each column starts with its diagonal.
pub struct Pattern {
    starts: Vec<usize>,
    rows: Vec<usize>,
}

impl Pattern {
    /// `below` has each column's rows under the diagonal.
    pub fn new(mut below: Vec<BTreeSet<usize>>) -> Self {
        let (mut starts, mut rows) = (vec![0], Vec::new());
        for column in 0..below.len() {
            let mut own = std::mem::take(&mut below[column]);
            rows.extend(std::iter::once(column).chain(own.iter().copied()));
            starts.push(rows.len());
            if let Some(parent) = own.pop_first() {
                below[parent].extend(own);
            }
        }
        Self { starts, rows }
    }

    pub fn entries(&self) -> usize {
        self.rows.len()
    }

    /// Where an entry of either triangle lies.
    #[inline(always)]
    pub fn place(&self, a: usize, b: usize) -> usize {
        let (row, column) = (a.max(b), a.min(b));
        let own = &self.rows[self.starts[column]..self.starts[column + 1]];
        self.starts[column] + own.partition_point(|&other| other < row)
    }

    #[inline(always)]
    fn below(&self, column: usize) -> std::ops::Range<usize> {
        self.starts[column] + 1..self.starts[column + 1]
    }

    /// Eliminates these unknowns, in order, from the system and its right side. Their columns become
    /// those of L in LDL', with 1/D on the diagonal, and the rest becomes the Schur complement.
    #[inline(always)]
    pub fn eliminate(
        &self,
        columns: std::ops::Range<usize>,
        system: &mut [Batch],
        right: &mut [Batch],
    ) {
        for column in columns {
            let pivot = system[self.starts[column]].map(|x| x.max(1e-12).recip());
            system[self.starts[column]] = pivot;
            for e in self.below(column) {
                let (row, weight) = (self.rows[e], system[e] * pivot);
                for f in e..self.starts[column + 1] {
                    let to = self.place(self.rows[f], row);
                    system[to] = system[to] - weight * system[f];
                }
                right[row] = right[row] - weight * right[column];
                system[e] = weight;
            }
        }
    }

    /// Once all unknowns are eliminated, turns the right side into the solution, and the system into
    /// the entries of its inverse that lie in the pattern (Takahashi's equations).
    #[inline(always)]
    pub fn solve_and_invert(&self, system: &mut [Batch], right: &mut [Batch]) {
        let mut weights = Vec::new();
        for column in (0..right.len()).rev() {
            let (diagonal, below) = (self.starts[column], self.below(column));
            weights.clear();
            weights.extend_from_slice(&system[below.clone()]);
            right[column] = right[column] * system[diagonal];
            for (e, &weight) in below.clone().zip(&weights) {
                right[column] = right[column] - weight * right[self.rows[e]];
                let mut entry = Batch::ZERO;
                for (f, &other) in below.clone().zip(&weights) {
                    entry = entry - other * system[self.place(self.rows[e], self.rows[f])];
                }
                system[e] = entry;
                system[diagonal] = system[diagonal] - weight * entry;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::distributions::Gaussian;
    use crate::numerics::matrix::Matrix;

    #[test]
    fn it_agrees_with_the_dense_inverse() {
        // Columns 0 and 1 fill in entries that the matrix lacks.
        let entries = [(2, 0), (4, 0), (3, 1), (4, 1), (5, 2), (5, 3)];
        let dense = Matrix::from_fn(6, 6, |a, b| match (a.max(b), a.min(b)) {
            _ if a == b => 3.0 + a as f64,
            entry if entries.contains(&entry) => 1.0 - 0.3 * (a * b) as f64 / 4.0,
            _ => 0.0,
        });
        let below = |b: usize| entries.iter().filter(|e| e.1 == b).map(|e| e.0).collect();
        let pattern = Pattern::new((0..6).map(below).collect());
        let mut system = vec![Batch::ZERO; pattern.entries()];
        for (a, b) in entries.into_iter().chain((0..6).map(|a| (a, a))) {
            system[pattern.place(a, b)] = Batch::load(&[dense[(a, b)]]);
        }
        let mut right: Vec<Batch> = (0..6).map(|a| Batch::load(&[f64::from(a) - 2.0])).collect();
        pattern.eliminate(0..6, &mut system, &mut right);
        pattern.solve_and_invert(&mut system, &mut right);

        let inverse = Gaussian::new(&dense, "test").unwrap().mean(Matrix::identity(6).view());
        for a in 0..6 {
            let solution: f64 = (0..6).map(|b| inverse[(a, b)] * (b as f64 - 2.0)).sum();
            assert!((right[a].0[0] - solution).abs() < 1e-12);
            assert!((system[pattern.place(a, a)].0[0] - inverse[(a, a)]).abs() < 1e-12);
        }
    }
}

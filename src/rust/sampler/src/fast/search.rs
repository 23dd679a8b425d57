//! The search for new factors: the leading eigenvectors of the correlation of the genes' residuals,
//! by the block Lanczos method.
//!
//! An entry's residual is the slope of its log likelihood, so these are the directions in which a new
//! factor would gain most. Every gene has the same weight, which lets the faint markers of a rare
//! type show.

use faer::Side;

use super::modules::{Direction, Screen, Seeds};
use crate::cells::{NewFactors, Products};
use crate::numerics::distributions::normal;
use crate::numerics::matrix::{dot, product, Matrix};
use crate::{Error, Generator, Result};

/// The products with the correlation matrix, after the one that finds each gene's variance.
const PRODUCTS: usize = 4;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Search {
    /// One over the root of each gene's sum of squared residuals; empty at first.
    pub scales: Vec<f64>,
    /// Orthonormal columns, and the correlation matrix times each.
    pub basis: Matrix,
    pub images: Matrix,
    /// The columns to multiply next.
    pub block: Matrix,
    /// The search for small modules, which shares the first two products.
    pub screen: Screen,
}

impl Search {
    pub fn new(genes: usize, width: usize, rng: &mut Generator) -> Self {
        let none = Matrix::zeros(genes, 0);
        let block = Matrix::from_fn(genes, width.min(genes), |_, _| normal(rng));
        let screen = Screen { correlations: none.clone(), ..Screen::default() };
        Self { scales: Vec::new(), basis: none.clone(), images: none, block, screen }
    }

    /// What the cells are to multiply.
    pub fn products(&self) -> Products {
        Products {
            directions: self.block.clone().scale_rows(&self.scales).single(),
            seeds: self.screen.waiting().to_vec(),
            moments: self.scales.is_empty(),
        }
    }

    /// Takes the cells' answer, and prepares the next block. That has no columns at the end. It looks
    /// for small modules too, from these `seeds`.
    pub fn advance(&mut self, sums: &[f32], seeds: Seeds) {
        let (p, width) = (self.block.rows(), self.block.cols());
        let first = self.scales.is_empty();
        if first {
            let [squares, fourths, outliers] = [0, 1, 2].map(|i| &sums[p * (width + i)..][..p]);
            // A gene that is all but never counted has no variance to speak of.
            self.scales = squares.iter().map(|&s| (f64::from(s) + 1.0).sqrt().recip()).collect();
            if seeds != Seeds::None {
                self.screen = Screen::new(&self.scales, fourths, outliers, seeds);
            }
        }
        let answer = |from: usize, count: usize| {
            Matrix::from_fn(p, count, |j, h| sums[(from + h) * p + j].into())
                .scale_rows(&self.scales)
        };
        let images = answer(0, width);
        if !first {
            let seeds = self.screen.waiting();
            let mut found = answer(width, seeds.len());
            seeds.iter().enumerate().for_each(|(s, &j)| found.scale_col(s, self.scales[j]));
            self.screen.correlations.append(&found);
            self.basis.append(&self.block);
            self.images.append(&images);
        }
        let known = self.basis.cols();
        let mut all = self.basis.clone();
        all.append(&images);
        let end = if known < PRODUCTS * width { all.cols().min(p) } else { known };
        self.block =
            Matrix::from_view(all.view().qr().compute_thin_Q().subcols(known, end - known));
    }

    /// Up to `most` factors: the `modules`, and then the other eigenvectors whose eigenvalues are above
    /// `least`.
    pub fn finish(
        &self,
        modules: Vec<Direction>,
        cells: usize,
        most: usize,
        least: f64,
    ) -> Result<NewFactors> {
        let mut found = modules;
        let mut leading = self.eigenvectors(least)?;
        leading.retain(|direction| {
            found.iter().map(|other| dot(&other.vector, &direction.vector).powi(2)).sum::<f64>()
                < 0.5
        });
        found.extend(leading);
        found.truncate(most);

        // As in probabilistic PCA, a score's own variance is the noise's share of the eigenvalue.
        let variances: Vec<f64> = found.iter().map(|x| x.variance.max(1.1).recip()).collect();
        let weights = Matrix::from_fn(self.scales.len(), found.len(), |j, h| {
            let variance = found[h].variance.max(1.0) / cells as f64;
            found[h].vector[j] * ((1.0 - variances[h]) / variance).sqrt()
        });
        Ok(NewFactors {
            weights: weights.scale_rows(&self.scales).single(),
            variances: variances.iter().map(|&v| v as f32).collect(),
        })
    }

    /// Those whose eigenvalues are above `least`, the largest first.
    fn eigenvectors(&self, least: f64) -> Result<Vec<Direction>> {
        let small = product(self.basis.view().transpose(), self.images.view());
        let eigen = small
            .view()
            .self_adjoint_eigen(Side::Lower)
            .map_err(|_| Error::Numerical("residuals"))?;
        let vectors = product(self.basis.view(), eigen.U());
        let chosen = (0..small.rows()).rev().filter(|&e| eigen.S()[e] > least);
        Ok(chosen
            .map(|e| Direction { vector: vectors.col(e).to_vec(), variance: eigen.S()[e] })
            .collect())
    }
}

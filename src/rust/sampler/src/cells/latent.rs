//! The latent z of a tile of cells, in units of each gene's noise sd. It is never stored.

use std::cell::RefCell;
use std::f32::consts::LN_2;
use std::ops::Range;

use faer::{MatMut, MatRef};
use serde::{Deserialize, Serialize};

use super::counts::{BlockCounts, Entry};
use crate::distributions::draw_between;
use crate::machine::chunks;
use crate::matrix::{multiply, Matrix};
use crate::simd::{padded, Instructions};
use crate::streams::Generator;

/// The gene parameters that give the distribution of z, with rows of zeros up to a whole vector.
#[derive(Serialize, Deserialize)]
pub struct Emission {
    /// C/σ.
    pub(super) coefficients: Matrix<f32>,
    /// 1/σ.
    pub(super) inverse_sd: Vec<f32>,
}

impl Emission {
    pub fn new(coefficients: &Matrix, noise_variance: &[f64]) -> Self {
        let inverse_sd: Vec<f32> = noise_variance.iter().map(|v| v.sqrt().recip() as f32).collect();
        let mut scaled = Matrix::zeros(padded(inverse_sd.len()), coefficients.cols());
        for w in 0..coefficients.cols() {
            for ((out, c), s) in
                scaled.col_mut(w).iter_mut().zip(coefficients.col(w)).zip(&inverse_sd)
            {
                *out = *c as f32 * s;
            }
        }
        Self { coefficients: scaled, inverse_sd }
    }
}

/// The padded genes of a few cells, small enough to stay in cache.
pub(super) struct Tile<'a> {
    /// The cells, counted within their block.
    pub cells: Range<usize>,
    pub values: &'a mut [f32],
    counts: &'a BlockCounts,
    emission: &'a Emission,
}

thread_local! {
    // Each thread reuses its buffer, as a fresh one costs a page fault for every thousand entries.
    static VALUES: RefCell<Vec<f32>> = RefCell::default();
}

/// The cells of a tile: enough for the matrix products to run at full speed.
const TILE: usize = 64;

/// Calls `work` on each tile of a block in turn.
pub(super) fn for_each_tile(counts: &BlockCounts, emission: &Emission, mut work: impl FnMut(Tile)) {
    VALUES.with_borrow_mut(|buffer| {
        let height = emission.coefficients.rows();
        buffer.resize(height * TILE, 0.0);
        for cells in chunks(counts.cells.len(), TILE) {
            work(Tile { values: &mut buffer[..height * cells.len()], cells, counts, emission });
        }
    });
}

impl Tile<'_> {
    fn height(&self) -> usize {
        self.emission.coefficients.rows()
    }

    /// The genes by the cells, without the padding.
    pub fn view(&self) -> MatRef<'_, f32> {
        MatRef::from_column_major_slice(self.values, self.height(), self.cells.len())
            .subrows(0, self.counts.genes)
    }

    /// Each cell with its column.
    pub fn columns(&mut self) -> impl Iterator<Item = (usize, &mut [f32])> {
        let height = self.height();
        self.cells.clone().zip(self.values.chunks_exact_mut(height))
    }

    pub fn fill_with_means(&mut self, predictors: &Matrix<f32>) {
        let height = self.height();
        let means = MatMut::from_column_major_slice_mut(self.values, height, self.cells.len());
        multiply(means, self.emission.coefficients.view(), predictors.view());
    }

    /// Turns the means into draws given the counts.
    pub fn draw(&mut self, instructions: Instructions, rng: &mut Generator) {
        let (counts, scales) = (self.counts, self.emission.inverse_sd.as_slice());
        let [mut lower, mut upper] = [(); 2].map(|()| vec![0.0; self.height()]);
        for (cell, column) in self.columns() {
            lower.fill(f32::NEG_INFINITY);
            upper.fill(0.0);
            let (from, to) = (&mut lower[..scales.len()], &mut upper[..scales.len()]);
            for entry in counts.positive.of(cell) {
                let (j, scale) = (entry.gene as usize, scales[entry.gene as usize]);
                (from[j], to[j]) = (entry.lower * scale, (entry.lower + entry.width) * scale);
            }
            counts.missing.of(cell).iter().for_each(|&gene| to[gene as usize] = f32::INFINITY);
            draw_between(column, [&lower, &upper], instructions, rng);
        }
    }

    /// Fills the tile with about log(y + ½), and with `centre` where y is missing.
    pub fn fill_with_log_counts(&mut self, centre: &[f32]) {
        let (counts, scales) = (self.counts, &self.emission.inverse_sd);
        for (cell, column) in self.columns() {
            column.fill(0.0);
            column.iter_mut().zip(scales).for_each(|(z, scale)| *z = -LN_2 * scale);
            for &Entry { gene, lower, width } in counts.positive.of(cell) {
                column[gene as usize] = (lower + width.min(LN_2) / 2.0) * scales[gene as usize];
            }
            for &gene in counts.missing.of(cell) {
                column[gene as usize] = centre[gene as usize];
            }
        }
    }
}

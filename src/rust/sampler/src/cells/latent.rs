//! The latent z of a tile of cells, in units of each gene's noise sd. It is never stored.

use std::f32::consts::LN_2;
use std::ops::Range;

use faer::{MatMut, MatRef};
use serde::{Deserialize, Serialize};

use super::counts::{BlockCounts, ByCell, Entry};
use crate::distributions::{draw_negative, normal, Intervals};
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

/// A buffer of genes by a few cells, small enough to stay in cache.
#[derive(Default)]
pub(super) struct Tile {
    /// The cells, counted within their block.
    pub cells: Range<usize>,
    /// The padded number of genes.
    pub height: usize,
    pub values: Vec<f32>,
    intervals: Intervals,
}

thread_local! {
    /// Each thread reuses one tile, as a fresh one costs a page fault for every thousand entries.
    pub(super) static TILE: std::cell::RefCell<Tile> = std::cell::RefCell::default();
}

impl Tile {
    pub const CELLS: usize = 64;

    pub fn move_to(&mut self, cells: Range<usize>, emission: &Emission) {
        self.height = emission.coefficients.rows();
        self.values.resize(self.height * cells.len(), 0.0);
        self.cells = cells;
    }

    pub fn view(&self) -> MatRef<'_, f32> {
        MatRef::from_column_major_slice(&self.values, self.height, self.cells.len())
    }

    /// Each cell with its column.
    pub fn columns(&mut self) -> impl Iterator<Item = (usize, &mut [f32])> {
        self.cells.clone().zip(self.values.chunks_exact_mut(self.height))
    }

    pub fn fill_with_means(&mut self, emission: &Emission, predictors: &Matrix<f32>) {
        let means =
            MatMut::from_column_major_slice_mut(&mut self.values, self.height, self.cells.len());
        multiply(means, emission.coefficients.view(), predictors.view());
    }

    /// Turns the means into draws given the counts. Where zeros abound, all entries are drawn as
    /// zeros in one vector pass, and the others are mended after.
    pub fn draw(
        &mut self,
        counts: &BlockCounts,
        emission: &Emission,
        instructions: Instructions,
        rng: &mut Generator,
    ) {
        let mut intervals = std::mem::take(&mut self.intervals);
        let (lower, width) = intervals.reset(counts.positive.within(self.cells.clone()).len());
        self.take_intervals(counts, emission, 0.0, lower, width);
        let mut free = Vec::new();
        for (cell, column) in self.columns() {
            for &gene in counts.missing.of(cell) {
                free.push(std::mem::take(&mut column[gene as usize]) + normal(rng) as f32);
            }
        }

        match &counts.zeros {
            None => draw_negative(&mut self.values, instructions, rng),
            Some(zeros) => self.draw_listed_zeros(zeros, instructions, rng),
        }

        let (mut offsets, mut free) = (intervals.draw(instructions, rng), free.into_iter());
        let scales = emission.inverse_sd.as_slice();
        for (cell, column) in self.columns() {
            let (entries, column) = (counts.positive.of(cell), &mut column[..scales.len()]);
            for (entry, offset) in entries.iter().zip(offsets) {
                column[entry.gene as usize] = entry.lower * scales[entry.gene as usize] + offset;
            }
            offsets = &offsets[entries.len()..];
            for (&gene, z) in counts.missing.of(cell).iter().zip(&mut free) {
                column[gene as usize] = z;
            }
        }
        self.intervals = intervals;
    }

    fn draw_listed_zeros(
        &mut self,
        zeros: &ByCell<u32>,
        instructions: Instructions,
        rng: &mut Generator,
    ) {
        let mut values = Vec::with_capacity(padded(zeros.within(self.cells.clone()).len()));
        for (cell, column) in self.columns() {
            values.extend(zeros.of(cell).iter().map(|&gene| column[gene as usize]));
        }
        values.resize(padded(values.len()), 0.0);
        draw_negative(&mut values, instructions, rng);
        let mut values = values.into_iter();
        for (cell, column) in self.columns() {
            zeros.of(cell).iter().zip(&mut values).for_each(|(&gene, z)| column[gene as usize] = z);
        }
    }

    /// Writes the interval of z − mean for each count above zero, and puts `blank` for its mean.
    pub fn take_intervals(
        &mut self,
        counts: &BlockCounts,
        emission: &Emission,
        blank: f32,
        lower: &mut [f32],
        width: &mut [f32],
    ) {
        let (mut done, scales) = (0, emission.inverse_sd.as_slice());
        for (cell, column) in self.columns() {
            let (entries, column) = (counts.positive.of(cell), &mut column[..scales.len()]);
            let intervals = lower[done..].iter_mut().zip(&mut width[done..]);
            for (&entry, (lower, width)) in entries.iter().zip(intervals) {
                let scale = scales[entry.gene as usize];
                let mean = std::mem::replace(&mut column[entry.gene as usize], blank);
                (*lower, *width) = (entry.lower * scale - mean, entry.width * scale);
            }
            done += entries.len();
        }
    }

    /// Fills the tile with about log(y + ½), and with `centre` where y is missing.
    pub fn fill_with_log_counts(
        &mut self,
        counts: &BlockCounts,
        emission: &Emission,
        centre: &[f32],
    ) {
        let scales = &emission.inverse_sd;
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

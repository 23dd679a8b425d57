//! The latent z of a tile of cells, in units of each gene's noise sd. It is never stored.

use std::cell::RefCell;
use std::f32::consts::LN_2;
use std::ops::Range;

use faer::{MatMut, MatRef};
use serde::{Deserialize, Serialize};

use super::counts::{BlockCounts, ByCell, Entry};
use crate::distributions::{draw_negative, normal, Intervals};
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
    // Each thread reuses its buffers, as fresh ones cost a page fault for every thousand entries.
    static VALUES: RefCell<Vec<f32>> = RefCell::default();
    static INTERVALS: RefCell<Intervals> = RefCell::default();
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
        INTERVALS.with_borrow_mut(|intervals| self.draw_with(intervals, instructions, rng));
    }

    /// Where zeros abound, all entries are drawn as zeros in one vector pass, and the others are
    /// mended after.
    fn draw_with(
        &mut self,
        intervals: &mut Intervals,
        instructions: Instructions,
        rng: &mut Generator,
    ) {
        let (counts, scales) = (self.counts, self.emission.inverse_sd.as_slice());
        let (lower, width) = intervals.reset(counts.positive.within(self.cells.clone()).len());
        self.take_intervals(0.0, lower, width);
        let mut free = Vec::with_capacity(counts.missing.within(self.cells.clone()).len());
        for (cell, column) in self.columns() {
            for &gene in counts.missing.of(cell) {
                free.push(std::mem::take(&mut column[gene as usize]) + normal(rng) as f32);
            }
        }

        match &counts.zeros {
            None => draw_negative(self.values, instructions, rng),
            Some(zeros) => self.draw_listed_zeros(zeros, instructions, rng),
        }

        let (mut offsets, mut free) = (intervals.draw(instructions, rng), free.into_iter());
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
    pub fn take_intervals(&mut self, blank: f32, lower: &mut [f32], width: &mut [f32]) {
        let (mut done, counts, scales) = (0, self.counts, self.emission.inverse_sd.as_slice());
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

//! The derivatives of the log likelihood at each count of a few cells.

use std::cell::RefCell;
use std::ops::Range;

use faer::{MatMut, MatRef};
use pulp::Simd;

use super::Parameters;
use crate::cells::block::Block;
use crate::numerics::matrix::{multiply, Matrix};
use crate::numerics::simd::{
    interval_derivatives, log_normal_between, log_normal_cdf, padded, zero_derivatives,
    Derivatives, Instructions, Lanes,
};
use crate::vectorised;

/// The cells of a tile: enough for the matrix products to run at full speed.
pub(super) const TILE: usize = 128;

/// A mean at which a zero is certain under any variance, so that the entry adds nothing.
const IGNORED: f32 = -1e3;

/// The most that a standardised mean's variance counts for.
const MOST_VARIANCE: f32 = 4.0;

thread_local! {
    // Each thread reuses its buffers, as a fresh one costs a page fault for every thousand entries.
    static BUFFERS: RefCell<[Vec<f32>; 3]> = RefCell::default();
}

/// Padded genes by cells, in units of each gene's noise sd.
pub(super) struct Residuals<'a> {
    genes: usize,
    /// The cells, counted within their block.
    pub cells: Range<usize>,
    /// First the covariates' part of the mean; then the slope.
    slope: &'a mut [f32],
    /// First the variance of the mean; then the curvature.
    curvature: &'a mut [f32],
    /// First the factors' part of the mean; then the cross curvature.
    cross: &'a mut [f32],
}

/// Sums over cells for each padded gene, and the log likelihood.
pub(super) struct Totals {
    pub scale_slope: Vec<f32>,
    pub scale_curvature: Vec<f32>,
    pub log_likelihood: f64,
}

impl Totals {
    pub fn new(genes: usize) -> Self {
        let zeros = || vec![0.0; padded(genes)];
        Self { scale_slope: zeros(), scale_curvature: zeros(), log_likelihood: 0.0 }
    }
}

/// The counts above zero, end to end and padded. The first three are overwritten as in a tile.
struct Intervals {
    lower: Vec<f32>,
    width: Vec<f32>,
    signal: Vec<f32>,
    scale_slope: Vec<f32>,
    scale_curvature: Vec<f32>,
}

/// Lends `work` the buffers for some cells of a block.
pub(super) fn with_residuals<T>(
    genes: usize,
    cells: Range<usize>,
    work: impl FnOnce(&mut Residuals) -> T,
) -> T {
    BUFFERS.with_borrow_mut(|buffers| {
        let length = padded(genes) * cells.len();
        let [slope, curvature, cross] = buffers.each_mut().map(|buffer| {
            buffer.resize(buffer.len().max(length), 0.0);
            &mut buffer[..length]
        });
        work(&mut Residuals { genes, cells, slope, curvature, cross })
    })
}

impl Residuals<'_> {
    fn view<'b>(&self, values: &'b [f32]) -> MatRef<'b, f32> {
        MatRef::from_column_major_slice(values, padded(self.genes), self.cells.len())
            .subrows(0, self.genes)
    }

    pub fn slope(&self) -> MatRef<'_, f32> {
        self.view(self.slope)
    }

    pub fn curvature(&self) -> MatRef<'_, f32> {
        self.view(self.curvature)
    }

    pub fn cross(&self) -> MatRef<'_, f32> {
        self.view(self.cross)
    }

    /// The slopes and the curvatures of the tile's cell `i`.
    pub fn column(&self, i: usize) -> [&[f32]; 2] {
        [&self.slope, &self.curvature].map(|values| &values[i * padded(self.genes)..][..self.genes])
    }

    /// Adds `of` each slope to its gene's total.
    pub fn add_up(&self, totals: &mut [f32], of: impl Fn(f32) -> f32) {
        for slopes in self.slope.chunks_exact(padded(self.genes)) {
            totals.iter_mut().zip(slopes).for_each(|(total, &slope)| *total += of(slope));
        }
    }

    /// Finds the slopes and curvatures at the cells' present scores.
    pub fn evaluate(&mut self, block: &Block, parameters: &Parameters, set: Instructions) {
        let mut intervals = self.prepare(block, parameters);
        vectorised!(set, |simd| first_two(simd, self, &mut intervals));
        self.scatter(block, &intervals, None);
    }

    /// Finds all derivatives, adds those in θ to `totals`, and moves the curvature times the
    /// factors' part of the mean from the cross curvature to the slope. [`super::GeneSums`] says why.
    pub fn evaluate_all(
        &mut self,
        block: &Block,
        parameters: &Parameters,
        totals: &mut Totals,
        set: Instructions,
    ) {
        let mut intervals = self.prepare(block, parameters);
        vectorised!(set, |simd| all(simd, self, &mut intervals, totals));
        self.scatter(block, &intervals, Some(totals));
    }

    /// Fills the buffers, and takes out the entries that are not zeros.
    fn prepare(&mut self, block: &Block, parameters: &Parameters) -> Intervals {
        let (height, count, k) = (padded(self.genes), self.cells.len(), parameters.factors());
        let scores = block.scores.columns(self.cells.clone());
        let fill = |buffer: &mut [f32], by_gene: &Matrix<f32>, by_cell: MatRef<f32>| {
            let out = MatMut::from_column_major_slice_mut(buffer, height, count);
            multiply(out, by_gene.view(), by_cell);
        };
        fill(self.slope, &parameters.effects, block.counts.covariates.columns(self.cells.clone()));
        fill(self.cross, &parameters.loadings, scores.subrows(0, k));
        fill(self.curvature, &parameters.variance_weights, scores.subrows(k, k));

        let length = padded(block.counts.positive.within(self.cells.clone()).len());
        // Padding is the whole line, which has probability one.
        let [lower, width, signal, scale_slope, scale_curvature] =
            [-100.0, 200.0, 0.0, 0.0, 0.0].map(|padding| vec![padding; length]);
        let mut intervals = Intervals { lower, width, signal, scale_slope, scale_curvature };
        let mut slots =
            intervals.lower.iter_mut().zip(&mut intervals.width).zip(&mut intervals.signal);
        let columns = self.slope.chunks_exact_mut(height).zip(self.cross.chunks_exact_mut(height));
        for (cell, (offsets, signals)) in self.cells.clone().zip(columns) {
            block.counts.add_levels(offsets, &parameters.intercepts, cell);
            let entries = block.counts.positive.of(cell).iter();
            for (entry, ((lower, width), signal)) in entries.zip(&mut slots) {
                let j = entry.gene as usize;
                let scale = parameters.inverse_sd[j];
                *signal = std::mem::take(&mut signals[j]);
                *lower =
                    entry.lower * scale - std::mem::replace(&mut offsets[j], IGNORED) - *signal;
                *width = entry.width * scale;
            }
            for j in block.counts.missing.of(cell).iter().map(|&gene| gene as usize) {
                (offsets[j], signals[j]) = (IGNORED, 0.0);
            }
            offsets[self.genes..].fill(IGNORED);
        }
        intervals
    }

    fn scatter(&mut self, block: &Block, intervals: &Intervals, mut totals: Option<&mut Totals>) {
        let (height, mut e) = (padded(self.genes), 0);
        for (i, cell) in self.cells.clone().enumerate() {
            for entry in block.counts.positive.of(cell) {
                let (j, at) = (entry.gene as usize, i * height + entry.gene as usize);
                (self.slope[at], self.curvature[at]) = (intervals.lower[e], intervals.width[e]);
                if let Some(totals) = &mut totals {
                    totals.scale_slope[j] += intervals.scale_slope[e];
                    totals.scale_curvature[j] += intervals.scale_curvature[e];
                    self.cross[at] = intervals.signal[e];
                }
                e += 1;
            }
        }
    }
}

#[inline(always)]
fn first_two<S: Simd>(simd: S, tile: &mut Residuals, intervals: &mut Intervals) {
    let step = Lanes::width(simd);
    let outputs = tile.slope.chunks_exact_mut(step).zip(tile.curvature.chunks_exact_mut(step));
    for ((slope, curvature), signal) in outputs.zip(tile.cross.chunks_exact(step)) {
        let mean = Lanes::load(simd, slope) + Lanes::load(simd, signal);
        let variance = Lanes::load(simd, curvature).min(mean.all(MOST_VARIANCE));
        let found = zero_derivatives(mean, variance);
        found.slope.store(slope);
        found.curvature.store(curvature);
    }
    let bounds = intervals.lower.chunks_exact_mut(step).zip(intervals.width.chunks_exact_mut(step));
    for (lower, width) in bounds {
        let found = interval_derivatives(Lanes::load(simd, lower), Lanes::load(simd, width));
        found.slope.store(lower);
        found.curvature.store(width);
    }
}

/// See [`Residuals::evaluate_all`].
#[inline(always)]
fn shifted<S: Simd>(found: Derivatives<S>, signal: Lanes<S>) -> Derivatives<S> {
    let moved = found.curvature * signal;
    Derivatives {
        slope: found.slope + moved,
        curvature: found.curvature,
        scale_slope: moved.mul_add(signal, found.scale_slope),
        scale_curvature: found.scale_curvature - moved * signal,
        cross_curvature: found.cross_curvature - moved,
    }
}

#[inline(always)]
fn all<S: Simd>(simd: S, tile: &mut Residuals, intervals: &mut Intervals, totals: &mut Totals) {
    let (step, height) = (Lanes::width(simd), padded(tile.genes));
    for first in (0..tile.slope.len()).step_by(height) {
        let mut log_likelihood = Lanes::splat(simd, 0.0);
        for j in (0..height).step_by(step) {
            let at = first + j;
            let signal = Lanes::load(simd, &tile.cross[at..]);
            let mean = Lanes::load(simd, &tile.slope[at..]) + signal;
            let variance = Lanes::load(simd, &tile.curvature[at..]).min(mean.all(MOST_VARIANCE));
            let found = shifted(zero_derivatives(mean, variance), signal);
            found.slope.store(&mut tile.slope[at..]);
            found.curvature.store(&mut tile.curvature[at..]);
            found.cross_curvature.store(&mut tile.cross[at..]);
            found.scale_slope.add_to(&mut totals.scale_slope[j..]);
            found.scale_curvature.add_to(&mut totals.scale_curvature[j..]);
            log_likelihood = log_likelihood + log_normal_cdf(-mean);
        }
        totals.log_likelihood += log_likelihood.sum();
    }
    for e in (0..intervals.lower.len()).step_by(step) {
        let lower = Lanes::load(simd, &intervals.lower[e..]);
        let width = Lanes::load(simd, &intervals.width[e..]);
        let signal = Lanes::load(simd, &intervals.signal[e..]);
        let found = shifted(interval_derivatives(lower, width), signal);
        found.slope.store(&mut intervals.lower[e..]);
        found.curvature.store(&mut intervals.width[e..]);
        found.cross_curvature.store(&mut intervals.signal[e..]);
        found.scale_slope.store(&mut intervals.scale_slope[e..]);
        found.scale_curvature.store(&mut intervals.scale_curvature[e..]);
        totals.log_likelihood += log_normal_between(lower, width).sum();
    }
}

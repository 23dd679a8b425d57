//! The likelihood of a count that is a rounded log-normal value, in units of each gene's noise sd.
//!
//! A tile's slopes first hold the covariates' part of the mean, and its curvatures the variance of the
//! mean. Its first spare buffer holds the factors' part of the mean, and then the cross curvature.

use faer::{MatMut, MatRef};
use pulp::Simd;

use super::Parameters;
use crate::cells::block::Block;
use crate::cells::tile::{EntryLikelihood, Tile};
use crate::numerics::matrix::{multiply, Matrix};
use crate::numerics::simd::{
    interval_derivatives, log_normal_between, log_normal_cdf, padded, zero_derivatives,
    Derivatives, Instructions, Lanes,
};
use crate::vectorised;

/// A mean at which a zero is certain under any variance, so that the entry adds nothing.
const IGNORED: f32 = -1e3;

/// The most that a standardised mean's variance counts for.
const MOST_VARIANCE: f32 = 4.0;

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

impl EntryLikelihood for Parameters {
    fn genes(&self) -> usize {
        self.inverse_sd.len()
    }

    fn evaluate(&self, block: &Block, tile: &mut Tile, set: Instructions) {
        let mut intervals = self.prepare(block, tile);
        vectorised!(set, |simd| first_two(simd, tile, &mut intervals));
        intervals.scatter(block, tile, None);
    }
}

/// The cross curvatures that [`Parameters::evaluate_all`] leaves in a tile.
pub(super) fn cross_curvature<'a>(tile: &'a Tile) -> MatRef<'a, f32> {
    tile.view(tile.spare[0])
}

impl Parameters {
    /// Finds all derivatives, adds those in θ to `totals`, and moves the curvature times the
    /// factors' part of the mean from the cross curvature to the slope. [`super::GeneSums`] says why.
    pub(super) fn evaluate_all(
        &self,
        block: &Block,
        tile: &mut Tile,
        totals: &mut Totals,
        set: Instructions,
    ) {
        let mut intervals = self.prepare(block, tile);
        vectorised!(set, |simd| all(simd, tile, &mut intervals, totals));
        intervals.scatter(block, tile, Some(totals));
    }

    /// Fills the buffers, and takes out the entries that are not zeros.
    fn prepare(&self, block: &Block, tile: &mut Tile) -> Intervals {
        let (height, count, k) = (tile.height(), tile.cells.len(), self.factors());
        let scores = block.scores.columns(tile.cells.clone());
        let fill = |buffer: &mut [f32], by_gene: &Matrix<f32>, by_cell: MatRef<f32>| {
            let out = MatMut::from_column_major_slice_mut(buffer, height, count);
            multiply(out, by_gene.view(), by_cell);
        };
        fill(tile.slope, &self.effects, block.counts.covariates.columns(tile.cells.clone()));
        fill(tile.spare[0], &self.loadings, scores.subrows(0, k));
        fill(tile.curvature, &self.variance_weights, scores.subrows(k, k));

        let length = padded(block.counts.positive.within(tile.cells.clone()).len());
        // Padding is the whole line, which has probability one.
        let [lower, width, signal, scale_slope, scale_curvature] =
            [-100.0, 200.0, 0.0, 0.0, 0.0].map(|padding| vec![padding; length]);
        let mut intervals = Intervals { lower, width, signal, scale_slope, scale_curvature };
        let mut slots =
            intervals.lower.iter_mut().zip(&mut intervals.width).zip(&mut intervals.signal);
        let columns =
            tile.slope.chunks_exact_mut(height).zip(tile.spare[0].chunks_exact_mut(height));
        for (cell, (offsets, signals)) in tile.cells.clone().zip(columns) {
            block.counts.add_levels(offsets, &self.intercepts, cell);
            let entries = block.counts.positive.of(cell).iter();
            for (entry, ((lower, width), signal)) in entries.zip(&mut slots) {
                let j = entry.gene as usize;
                let scale = self.inverse_sd[j];
                *signal = std::mem::take(&mut signals[j]);
                *lower =
                    entry.lower * scale - std::mem::replace(&mut offsets[j], IGNORED) - *signal;
                *width = entry.width * scale;
            }
            for j in block.counts.missing.of(cell).iter().map(|&gene| gene as usize) {
                (offsets[j], signals[j]) = (IGNORED, 0.0);
            }
            offsets[tile.genes..].fill(IGNORED);
        }
        intervals
    }
}

impl Intervals {
    /// Puts the derivatives of these counts in their places.
    fn scatter(&self, block: &Block, tile: &mut Tile, mut totals: Option<&mut Totals>) {
        let (height, mut e) = (tile.height(), 0);
        for (i, cell) in tile.cells.clone().enumerate() {
            for entry in block.counts.positive.of(cell) {
                let (j, at) = (entry.gene as usize, i * height + entry.gene as usize);
                (tile.slope[at], tile.curvature[at]) = (self.lower[e], self.width[e]);
                if let Some(totals) = &mut totals {
                    totals.scale_slope[j] += self.scale_slope[e];
                    totals.scale_curvature[j] += self.scale_curvature[e];
                    tile.spare[0][at] = self.signal[e];
                }
                e += 1;
            }
        }
    }
}

#[inline(always)]
fn first_two<S: Simd>(simd: S, tile: &mut Tile, intervals: &mut Intervals) {
    let step = Lanes::width(simd);
    let outputs = tile.slope.chunks_exact_mut(step).zip(tile.curvature.chunks_exact_mut(step));
    for ((slope, curvature), signal) in outputs.zip(tile.spare[0].chunks_exact(step)) {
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

/// See [`Parameters::evaluate_all`].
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
fn all<S: Simd>(simd: S, tile: &mut Tile, intervals: &mut Intervals, totals: &mut Totals) {
    let (step, height) = (Lanes::width(simd), tile.height());
    for first in (0..tile.slope.len()).step_by(height) {
        let mut log_likelihood = Lanes::splat(simd, 0.0);
        for j in (0..height).step_by(step) {
            let at = first + j;
            let signal = Lanes::load(simd, &tile.spare[0][at..]);
            let mean = Lanes::load(simd, &tile.slope[at..]) + signal;
            let variance = Lanes::load(simd, &tile.curvature[at..]).min(mean.all(MOST_VARIANCE));
            let found = shifted(zero_derivatives(mean, variance), signal);
            found.slope.store(&mut tile.slope[at..]);
            found.curvature.store(&mut tile.curvature[at..]);
            found.cross_curvature.store(&mut tile.spare[0][at..]);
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

//! The log likelihood of the observed counts, with z integrated out.

use pulp::Simd;

use super::latent::{for_each_tile, Emission};
use crate::cells::block::Block;
use crate::numerics::simd::{log_normal_between, log_normal_cdf, padded, Instructions, Lanes};
use crate::vectorised;

/// A mean at which a zero is certain, so that the entry adds nothing.
const IGNORED: f32 = -100.0;

impl Block {
    pub fn log_likelihood(&self, emission: &Emission, instructions: Instructions) -> f64 {
        let (mut lower, mut width) = (Vec::new(), Vec::new());
        let mut total = 0.0;
        for_each_tile(&self.counts, emission, |mut tile| {
            let positive = self.counts.positive.within(tile.cells.clone()).len();
            // Padding is the whole line, which has probability one.
            for (buffer, padding) in [(&mut lower, IGNORED), (&mut width, -2.0 * IGNORED)] {
                buffer.clear();
                buffer.resize(padded(positive), padding);
            }
            tile.fill_with_means(&self.predictors(tile.cells.clone()));
            let mut intervals = lower.iter_mut().zip(&mut width);
            for (cell, column) in tile.columns() {
                for (entry, (lower, width)) in
                    self.counts.positive.of(cell).iter().zip(&mut intervals)
                {
                    let scale = emission.inverse_sd[entry.gene as usize];
                    let mean = std::mem::replace(&mut column[entry.gene as usize], IGNORED);
                    (*lower, *width) = (entry.lower * scale - mean, entry.width * scale);
                }
                column[self.counts.genes..].fill(IGNORED);
                self.counts
                    .missing
                    .of(cell)
                    .iter()
                    .for_each(|&gene| column[gene as usize] = IGNORED);
            }
            total += vectorised!(instructions, |simd| add_up(simd, tile.values, &lower, &width));
        });
        total
    }
}

#[inline(always)]
fn add_up<S: Simd>(simd: S, zero_means: &[f32], lower: &[f32], width: &[f32]) -> f64 {
    let step = Lanes::width(simd);
    let mut total = 0.0;
    for means in zero_means.chunks_exact(step) {
        total += log_normal_cdf(-Lanes::load(simd, means)).sum();
    }
    for (lower, width) in lower.chunks_exact(step).zip(width.chunks_exact(step)) {
        total += log_normal_between(Lanes::load(simd, lower), Lanes::load(simd, width)).sum();
    }
    total
}

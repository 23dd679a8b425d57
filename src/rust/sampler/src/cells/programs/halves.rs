//! Whether two halves of a program's leading genes pick out the same cells.
//!
//! The program is taken out of the means, and each half's residuals are added up, weighted by their
//! loadings, as a z-score. A loading is taken without the part that it owes to the cell's own count.

use super::likelihood::{COUNTS, LEAST_LOG_MEAN, LOG_MEANS, MOST_LOG_MEAN};
use super::tiles::for_each_tile;
use super::Parameters;
use crate::cells::block::Block;
use crate::cells::tile::{EntryLikelihood, Tile};
use crate::cells::Reply;
use crate::numerics::simd::Instructions;

/// The genes of each half.
pub type Halves = [Vec<usize>; 2];

/// Beyond about this, a z-score grows as its root, so that no few cells decide for the many.
const SOFT_LIMIT: f64 = 4.0;

/// A cell stands out in part above the first of these z-scores, and in full above the second.
const TAIL: [f64; 2] = [2.0, 6.0];

/// The largest slope for which a count's pull on its loading is taken as linear.
const MOST_PULL: f32 = 3.0;

/// Sums over cells of a and b, a function of each half's z-score.
#[derive(Clone, Copy)]
pub struct HalfSums {
    pub cells: f64,
    /// Σ a and Σ b, and Σ a² and Σ b².
    pub totals: [f64; 2],
    pub squares: [f64; 2],
    /// Σ ab and Σ (ab)².
    pub products: f64,
    pub squared_products: f64,
}

const PARTS: usize = 7;

impl HalfSums {
    /// For each program, those of the z-scores themselves, and those of standing out.
    pub fn read(reply: &Reply) -> Vec<[Self; 2]> {
        let read = |sums: &[f64]| Self {
            cells: sums[0],
            totals: [sums[1], sums[2]],
            squares: [sums[3], sums[4]],
            products: sums[5],
            squared_products: sums[6],
        };
        reply.sums.chunks_exact(2 * PARTS).map(|own| [read(own), read(&own[PARTS..])]).collect()
    }
}

pub(super) fn sums(
    block: &mut Block,
    parameters: &Parameters,
    halves: &[Halves],
    set: Instructions,
) -> Reply {
    let mut sums = vec![0.0; 2 * PARTS * halves.len()];
    for_each_tile(block, parameters, |block, tile| {
        parameters.evaluate(block, tile, set);
        for (i, cell) in tile.cells.clone().enumerate() {
            for (h, sums) in sums.chunks_exact_mut(2 * PARTS).enumerate() {
                let score = block.scores[(1 + h, cell)];
                let z =
                    halves[h].each_ref().map(|genes| z_score(tile, i, genes, h, score, parameters));
                let bulk = z.map(|z| z / (1.0 + z.abs() / SOFT_LIMIT).sqrt());
                let tail = z.map(|z| ((z - TAIL[0]) / (TAIL[1] - TAIL[0])).clamp(0.0, 1.0));
                for (sums, [a, b]) in sums.chunks_exact_mut(PARTS).zip([bulk, tail]) {
                    let parts = [1.0, a, b, a * a, b * b, a * b, (a * b).powi(2)];
                    sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
                }
            }
        }
    });
    Reply { sums, ..Reply::default() }
}

/// For the tile's cell `i`, with its `score` on program `h` replaced by the mean score. The variance
/// has one count added, so that a single count never stands out.
fn z_score(
    tile: &Tile,
    i: usize,
    genes: &[usize],
    h: usize,
    score: f32,
    parameters: &Parameters,
) -> f64 {
    let [loadings, variances] = parameters.loadings(h);
    let (first, shift) = (i * tile.height(), parameters.centres[(1 + h, 0)] - score);
    let (mut total, mut variance, mut largest) = (0.0, 1e-6, 0.0f32);
    for &j in genes {
        let log_mean = tile.spare[LOG_MEANS][first + j] + loadings[j] * shift;
        let mean = log_mean.clamp(LEAST_LOG_MEAN, MOST_LOG_MEAN).exp();
        let damping = (1.0 + mean * parameters.dispersion[j]).recip();
        let owed = variances[j] * score * tile.slope[first + j].min(MOST_PULL);
        total += (tile.spare[COUNTS][first + j] - mean) * damping * (loadings[j] - owed).max(0.0);
        variance += mean * damping * loadings[j] * loadings[j];
        largest = largest.max(loadings[j]);
    }
    f64::from(total / (variance + largest * largest).sqrt())
}

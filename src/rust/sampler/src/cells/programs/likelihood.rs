//! The negative binomial log likelihood and its derivatives, at each count of a few cells.
//!
//! ```text
//! ℓ = y ln μ − (y + 1/φ) ln(1 + φμ) + Σ_{c<y} ln((1 + cφ)/(1 + c))
//! ```

use faer::MatMut;
use pulp::Simd;

use super::Parameters;
use crate::cells::block::Block;
use crate::cells::tile::{EntryLikelihood, Tile};
use crate::numerics::matrix::multiply;
use crate::numerics::simd::{padded, Instructions, Lanes};
use crate::vectorised;

/// What a tile's spare buffers hold: ln μ, y, and whatever the last user left.
pub(super) const LOG_MEANS: usize = 0;
pub(super) const COUNTS: usize = 1;
pub(super) const SCRATCH: usize = 2;

/// The range of ln μ. An entry that is missing lies far below, and adds nothing that matters.
pub(super) const LEAST_LOG_MEAN: f32 = -20.0;
pub(super) const MOST_LOG_MEAN: f32 = 22.0;
const IGNORED: f32 = -1e4;

/// Sums over cells for each gene's dispersion, and the log likelihood.
pub(super) struct Totals {
    /// Σ s and Σ s², with s = ∂ℓ/∂ln φ, and Σ w².
    pub by_gene: [Vec<f32>; 3],
    pub log_likelihood: f64,
}

impl Totals {
    pub fn new(genes: usize) -> Self {
        Self { by_gene: [(); 3].map(|_| vec![0.0; padded(genes)]), log_likelihood: 0.0 }
    }
}

/// The slope is g = ∂ℓ/∂ln μ. The curvature w is the larger of the observed and the expected
/// −∂²ℓ/∂(ln μ)², so that no step is too long.
impl EntryLikelihood for Parameters {
    fn genes(&self) -> usize {
        self.genes
    }

    fn evaluate(&self, block: &Block, tile: &mut Tile, set: Instructions) {
        self.load(block, tile);
        self.differentiate(tile, set);
    }
}

impl Parameters {
    /// Fills a tile's log means and counts.
    pub(super) fn load(&self, block: &Block, tile: &mut Tile) {
        let (height, cells) = (tile.height(), tile.cells.clone());
        let [log_means, counts, _] = &mut tile.spare;
        multiply(
            MatMut::from_column_major_slice_mut(log_means, height, cells.len()),
            self.coefficients.view(),
            block.predictors(cells.clone()).view(),
        );
        counts.fill(0.0);
        let columns = log_means.chunks_exact_mut(height).zip(counts.chunks_exact_mut(height));
        for (cell, (log_means, counts)) in cells.zip(columns) {
            block.counts.add_levels(log_means, &self.intercepts, cell);
            for entry in block.counts.positive.of(cell) {
                counts[entry.gene as usize] = entry.count();
            }
            block.counts.missing.of(cell).iter().for_each(|&j| log_means[j as usize] = IGNORED);
            log_means[self.genes..].fill(IGNORED);
        }
    }

    /// Finds the slopes and curvatures of a tile that is loaded.
    pub(super) fn differentiate(&self, tile: &mut Tile, set: Instructions) {
        vectorised!(set, |simd| self.each_entry(
            simd,
            tile,
            #[inline(always)]
            |tile, entry, at, _| {
                entry.slope.store(&mut tile.slope[at..]);
                entry.curvature().store(&mut tile.curvature[at..]);
            }
        ));
    }

    /// Loads a tile, and finds its slopes and its expected curvatures.
    pub(super) fn evaluate_expected(&self, block: &Block, tile: &mut Tile, set: Instructions) {
        self.load(block, tile);
        vectorised!(set, |simd| self.each_entry(
            simd,
            tile,
            #[inline(always)]
            |tile, entry, at, _| {
                entry.slope.store(&mut tile.slope[at..]);
                (entry.mean * entry.damping).store(&mut tile.curvature[at..]);
            }
        ));
    }

    /// Finds the slopes and curvatures of a tile that is loaded, and adds to the `totals`.
    pub(super) fn differentiate_all(
        &self,
        block: &Block,
        tile: &mut Tile,
        totals: &mut Totals,
        set: Instructions,
    ) {
        let (terms, height) = (self.count_terms(), tile.height());
        tile.spare[SCRATCH].fill(0.0);
        for (cell, sums) in tile.cells.clone().zip(tile.spare[SCRATCH].chunks_exact_mut(height)) {
            let mut total = 0.0;
            for entry in block.counts.positive.of(cell) {
                let [logs, reciprocals] = terms.of(entry.gene as usize, entry.count());
                sums[entry.gene as usize] = reciprocals;
                total += f64::from(logs);
            }
            totals.log_likelihood += total;
        }
        let [scores, squares, weights] = &mut totals.by_gene;
        totals.log_likelihood += vectorised!(set, |simd| {
            let (mut total, mut own) = (0.0, Lanes::splat(simd, 0.0));
            self.each_entry(
                simd,
                tile,
                #[inline(always)]
                |tile, entry, at, j| {
                    let (curvature, log_ratio) = (entry.curvature(), entry.log_ratio());
                    entry.slope.store(&mut tile.slope[at..]);
                    curvature.store(&mut tile.curvature[at..]);
                    let zero_term = log_ratio / entry.dispersion;
                    let reciprocals = Lanes::load(simd, &tile.spare[SCRATCH][at..]);
                    let score = entry.slope + zero_term - reciprocals;
                    score.add_to(&mut scores[j..]);
                    (score * score).add_to(&mut squares[j..]);
                    (curvature * curvature).add_to(&mut weights[j..]);
                    own = own + entry.count * (entry.log_mean - log_ratio) - zero_term;
                    if j + Lanes::width(simd) == height {
                        total += own.sum();
                        own = own.all(0.0);
                    }
                },
            );
            total
        });
    }

    /// Gives `work` each vector of entries, with its place in the tile and its first gene.
    #[inline(always)]
    fn each_entry<S: Simd>(
        &self,
        simd: S,
        tile: &mut Tile,
        mut work: impl FnMut(&mut Tile, Entries<S>, usize, usize),
    ) {
        let height = tile.height();
        for first in (0..tile.slope.len()).step_by(height) {
            for j in (0..height).step_by(Lanes::width(simd)) {
                let entries = Entries::new(
                    Lanes::load(simd, &tile.spare[LOG_MEANS][first + j..]),
                    Lanes::load(simd, &tile.spare[COUNTS][first + j..]),
                    Lanes::load(simd, &self.dispersion[j..]),
                );
                work(tile, entries, first + j, j);
            }
        }
    }
}

/// Writes g² to a tile's scratch buffer, for the correction of Thouless, Anderson and Palmer.
///
/// A count has moved its gene's loading by about g η V, and its cell's score by g λ v. Each side's
/// slope is taken without the count's own pull on the other, or else chance counts of rare genes would
/// vouch for their own program. Far from the fit this linear rule fails, so g² stops at `limit` + 4w.
pub(super) fn find_influence(tile: &mut Tile, limit: f32, set: Instructions) {
    let entries = tile.spare[SCRATCH].iter_mut().zip(tile.slope.iter().zip(&*tile.curvature));
    vectorised!(set, |_| for (out, (g, w)) in entries {
        let (square, most) = (g * g, limit + 4.0 * w);
        *out = if square < most { square } else { most };
    });
}

#[derive(Clone, Copy)]
struct Entries<S: Simd> {
    log_mean: Lanes<S>,
    count: Lanes<S>,
    dispersion: Lanes<S>,
    mean: Lanes<S>,
    /// 1/(1 + φμ).
    damping: Lanes<S>,
    slope: Lanes<S>,
}

impl<S: Simd> Entries<S> {
    #[inline(always)]
    fn new(log_mean: Lanes<S>, count: Lanes<S>, dispersion: Lanes<S>) -> Self {
        let log_mean = log_mean.max(log_mean.all(LEAST_LOG_MEAN)).min(log_mean.all(MOST_LOG_MEAN));
        let (mean, one) = (log_mean.exp(), log_mean.all(1.0));
        let damping = one / mean.mul_add(dispersion, one);
        Self { log_mean, count, dispersion, mean, damping, slope: (count - mean) * damping }
    }

    #[inline(always)]
    fn curvature(self) -> Lanes<S> {
        let (zero, one) = (self.mean.all(0.0), self.mean.all(1.0));
        self.mean * self.damping * self.slope.max(zero).mul_add(self.dispersion, one)
    }

    /// ln(1 + φμ), with the part that rounding takes from the sum put back.
    #[inline(always)]
    fn log_ratio(self) -> Lanes<S> {
        let excess = self.mean * self.dispersion;
        let sum = excess + 1.0;
        (excess - (sum - 1.0)).mul_add(self.damping, sum.ln())
    }
}

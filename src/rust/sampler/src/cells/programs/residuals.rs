//! What the programs leave unexplained, and the first scores of the programs that it suggests.

use faer::MatMut;
use serde::{Deserialize, Serialize};

use super::tiles::{features, for_each_tile};
use super::{scores, Parameters, ScoreSums};
use crate::cells::block::Block;
use crate::cells::tile::EntryLikelihood;
use crate::cells::Reply;
use crate::numerics::machine::chunks;
use crate::numerics::matrix::{multiply, product, Matrix};
use crate::numerics::nonnegative::significant;
use crate::numerics::simd::Instructions;

/// The products are kept as panels of this many columns, each from its diagonal down.
const PANEL: usize = 128;

/// What a new program's genes have in excess counts for its scores beyond this many sds.
const CHANCE_SDS: f32 = 1.0;

/// The genes whose residuals are multiplied. A residual is the slope of a count's log likelihood.
#[derive(Serialize, Deserialize)]
pub struct Watched {
    pub genes: Vec<usize>,
    /// The most that each gene's residual counts for, so that no one cell makes a correlation.
    pub limits: Vec<f32>,
}

/// Single sums: the products. Sums: for each group of like cells, each gene's squares and then the
/// number of cells.
pub(super) fn products(
    block: &mut Block,
    parameters: &Parameters,
    watched: &Watched,
    set: Instructions,
) -> Reply {
    let m = watched.genes.len();
    let mut residuals = Matrix::zeros(m, block.counts.cells.len());
    let mut by_group = Matrix::zeros(m + 1, parameters.programs() + 1);
    for_each_tile(block, parameters, |block, tile| {
        parameters.evaluate(block, tile, set);
        for (cell, slopes) in tile.cells.clone().zip(tile.slope.chunks_exact(tile.height())) {
            let genes = watched.genes.iter().zip(&watched.limits);
            for (residual, (&j, &limit)) in residuals.col_mut(cell).iter_mut().zip(genes) {
                *residual = slopes[j].min(limit);
            }
        }
        for (cell, group) in tile.cells.clone().zip(scores::groups(block, tile, parameters)) {
            let sums: &mut [f32] = by_group.col_mut(group);
            sums.iter_mut().zip(residuals.col(cell)).for_each(|(sum, x)| *sum += x * x);
            sums[m] += 1.0;
        }
    });
    let mut sums = vec![0.0; chunks(m, PANEL).map(|own| (m - own.start) * own.len()).sum()];
    let mut rest = sums.as_mut_slice();
    for own in chunks(m, PANEL) {
        let panel;
        (panel, rest) = rest.split_at_mut((m - own.start) * own.len());
        let below = residuals.view().subrows(own.start, m - own.start);
        let panel = MatMut::from_column_major_slice_mut(panel, below.nrows(), own.len());
        multiply(panel, below, below.subrows(0, own.len()).transpose());
    }
    Reply { single_sums: sums, sums: by_group.map(f64::from).into_values(), ..Reply::default() }
}

/// The full matrix of the products of `genes` genes.
pub fn unpack_products(mut sums: &[f32], genes: usize) -> Matrix<f32> {
    let mut full = Matrix::zeros(genes, genes);
    for own in chunks(genes, PANEL) {
        let height = genes - own.start;
        let panel =
            faer::MatRef::from_column_major_slice(&sums[..height * own.len()], height, own.len());
        full.view_mut().submatrix_mut(own.start, own.start, height, own.len()).copy_from(panel);
        full.view_mut()
            .submatrix_mut(own.start, own.start, own.len(), height)
            .copy_from(panel.transpose());
        sums = &sums[height * own.len()..];
    }
    full
}

/// The weight of each gene in each new program, as genes by programs.
#[derive(Serialize, Deserialize)]
pub struct Births(pub Matrix<f32>);

impl Births {
    pub(super) fn count(&self) -> usize {
        self.0.cols()
    }
}

/// A cell's first score is the log of its weighted counts over those expected, less what chance gives.
pub(super) fn add(
    block: &mut Block,
    parameters: &Parameters,
    Births(weights): &Births,
    set: Instructions,
) -> Reply {
    let (old, born) = (1 + parameters.programs(), weights.cols());
    let mut powers = weights.clone();
    powers.append(&weights.map(|x| x * x));
    let one_count: Vec<f32> = (0..born)
        .map(|h| {
            powers.col(born + h).iter().sum::<f32>() / (weights.col(h).iter().sum::<f32>() + 1e-20)
                + 1e-20
        })
        .collect();
    let mut grown = Matrix::zeros(old + born, block.counts.cells.len());
    let mut sums = ScoreSums::zeros(old - 1 + born);
    for_each_tile(block, parameters, |block, tile| {
        parameters.evaluate_expected(block, tile, set);
        let excess = product(weights.view().transpose(), tile.slope());
        let expected = product(powers.view().transpose(), tile.curvature());
        for (i, cell) in tile.cells.clone().enumerate() {
            let (kept, new) = grown.col_mut(cell).split_at_mut(old);
            kept.copy_from_slice(block.scores.col(cell));
            for (h, score) in new.iter_mut().enumerate() {
                let clear = excess[(h, i)] - CHANCE_SDS * expected[(born + h, i)].sqrt();
                *score = significant((clear.max(0.0) / (expected[(h, i)] + one_count[h])).ln_1p());
            }
        }
        ScoreSums::add(&mut sums, &features(grown.columns(tile.cells.clone())), None);
    });
    block.scores = grown;
    Reply { sums, ..Reply::default() }
}

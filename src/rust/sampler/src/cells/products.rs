//! The cells' share of a search for new factors, under any likelihood.

use serde::{Deserialize, Serialize};

use super::block::Block;
use super::tile::{for_each_tile, EntryLikelihood, TILE};
use super::Reply;
use crate::numerics::matrix::{multiply_add, product, Matrix};
use crate::numerics::simd::Instructions;

/// A slope is about a residual in standard deviations. Above these it is high, and an outlier.
const HIGH: f32 = 2.5;
const OUTLIER: f32 = 4.0;

/// Asks for sums over cells. With G the slopes as genes by cells, they are GG' times the `directions`,
/// and its column for each of the genes that are `seeds`, over the cells in which that is high. Then,
/// with `moments`, each gene's sums of its slopes' squares, fourth powers and squared excess as outliers.
#[derive(Serialize, Deserialize)]
pub struct Products {
    pub directions: Matrix<f32>,
    pub seeds: Vec<usize>,
    pub moments: bool,
}

impl Products {
    pub(super) fn run(
        &self,
        block: &Block,
        likelihood: &impl EntryLikelihood,
        instructions: Instructions,
    ) -> Reply {
        let Self { directions, seeds, moments } = self;
        let (p, r) = (likelihood.genes(), directions.cols());
        let mut sums = Matrix::zeros(p, r + seeds.len() + 3 * usize::from(*moments));
        for_each_tile(p, block.counts.cells.len(), TILE, |tile| {
            likelihood.evaluate(block, tile, instructions);
            let projections = product(directions.view().transpose(), tile.slope());
            let images = sums.view_mut().subcols_mut(0, r);
            multiply_add(images, tile.slope(), projections.view().transpose());
            for i in 0..tile.cells.len() {
                let [slopes, _] = tile.column(i);
                for (s, &seed) in seeds.iter().enumerate().filter(|(_, &j)| slopes[j] > HIGH) {
                    let totals = sums.col_mut(r + s).iter_mut();
                    totals.zip(slopes).for_each(|(total, x)| *total += x * slopes[seed]);
                }
            }
            if *moments {
                let last = r + seeds.len();
                tile.add_up(sums.col_mut(last), |slope| slope * slope);
                tile.add_up(sums.col_mut(last + 1), |slope| (slope * slope).powi(2));
                tile.add_up(sums.col_mut(last + 2), |slope| (slope - OUTLIER).max(0.0).powi(2));
            }
        });
        Reply { single_sums: sums.into_values(), ..Reply::default() }
    }
}

//! The cells' share of the fast engine: Newton steps on the likelihood of the counts, in which z is
//! integrated out.
//!
//! A cell's scores have a normal approximation N(m, V). The cell keeps m and then the diagonal of V
//! as its 2k values, so that [`super::Request::transform`] moves both and a save holds both.

mod genes;
mod parameters;
mod residuals;
mod scores;
mod strata;

pub use genes::GeneSums;
pub use parameters::{NewFactors, Parameters};

use serde::{Deserialize, Serialize};

use super::block::{is_tracked, Block};
use super::Reply;
use crate::numerics::machine::chunks;
use crate::numerics::matrix::{multiply_add, product, Matrix};
use crate::numerics::simd::Instructions;
use residuals::{with_residuals, TILE};

/// A slope is about a residual in standard deviations. Above these it is high, and an outlier.
const HIGH: f32 = 2.5;
const OUTLIER: f32 = 4.0;

#[derive(Serialize, Deserialize)]
pub enum Job {
    /// One Newton step for each cell, and then the sums that [`GeneSums`] reads.
    Pass(NewFactors),
    /// Sums: with G the slopes as genes by cells, GG' times the directions, and its column for each
    /// seed gene, over the cells in which that is high. Then, with `moments`, each gene's sums of its
    /// slopes' squares, fourth powers and squared excess as outliers.
    Multiply { directions: Matrix<f32>, seeds: Vec<usize>, moments: bool },
    /// Newton steps until the scores have settled.
    Solve,
}

#[derive(Serialize, Deserialize)]
pub struct Newton {
    pub parameters: Parameters,
    pub job: Job,
    /// The share of the blocks that do the job, evenly spread. A pass gives the others scores of zero.
    pub share: f64,
}

impl Newton {
    pub(super) fn run(&self, block: &mut Block, instructions: Instructions) -> Reply {
        if !is_tracked(block.counts.index, self.share) {
            if let Job::Pass(new) = &self.job {
                let factors = self.parameters.factors() + new.variances.len();
                block.scores = Matrix::zeros(2 * factors, block.counts.cells.len());
            }
            return Reply::default();
        }
        match &self.job {
            Job::Pass(new) => genes::pass(block, &self.parameters, new, instructions),
            Job::Multiply { directions, seeds, moments } => {
                self.multiply(block, directions, seeds, *moments, instructions)
            }
            Job::Solve => {
                scores::solve(block, &self.parameters, instructions);
                Reply::default()
            }
        }
    }

    fn multiply(
        &self,
        block: &Block,
        directions: &Matrix<f32>,
        seeds: &[usize],
        moments: bool,
        set: Instructions,
    ) -> Reply {
        let (p, r) = (self.parameters.genes(), directions.cols());
        let mut sums = Matrix::zeros(p, r + seeds.len() + 3 * usize::from(moments));
        for cells in chunks(block.counts.cells.len(), TILE) {
            with_residuals(p, cells, |tile| {
                tile.evaluate(block, &self.parameters, set);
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
                if moments {
                    let last = r + seeds.len();
                    tile.add_up(sums.col_mut(last), |slope| slope * slope);
                    tile.add_up(sums.col_mut(last + 1), |slope| (slope * slope).powi(2));
                    tile.add_up(sums.col_mut(last + 2), |slope| (slope - OUTLIER).max(0.0).powi(2));
                }
            });
        }
        Reply { single_sums: sums.into_values(), ..Reply::default() }
    }
}

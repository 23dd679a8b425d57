//! The cells' share of the fast engine: Newton steps on the likelihood of the counts, in which z is
//! integrated out.
//!
//! A cell's scores have a normal approximation N(m, V). The cell keeps m and then the diagonal of V
//! as its 2k values, so that [`super::Request::transform`] moves both and a save holds both.

mod genes;
mod residuals;
mod scores;
mod strata;

pub use genes::GeneSums;

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::block::{is_tracked, Block};
use super::Reply;
use crate::machine::chunks;
use crate::matrix::{multiply_add, product, Matrix};
use crate::simd::symmetric::outer_products;
use crate::simd::{padded, Instructions};
use residuals::with_residuals;

/// The cells of a tile: enough for the matrix products to run at full speed.
const TILE: usize = 128;

/// A slope is about a residual in standard deviations. Above these it is high, and an outlier.
const HIGH: f32 = 2.5;
const OUTLIER: f32 = 4.0;

/// The gene parameters over σ, with rows of zeros up to a whole vector.
#[derive(Serialize, Deserialize)]
pub struct Parameters {
    /// B/σ.
    effects: Matrix<f32>,
    /// Λ/σ.
    loadings: Matrix<f32>,
    /// Times a cell's variances, these give about λ'Vλ/σ².
    variance_weights: Matrix<f32>,
    /// What each level of the random terms adds to z/σ.
    intercepts: Matrix<f32>,
    /// 1/σ.
    inverse_sd: Vec<f32>,
    /// The outer product of each gene's λ/σ, packed. Each process makes its own.
    #[serde(skip)]
    products: OnceLock<Matrix<f32>>,
}

impl Parameters {
    /// `covariance` is the mean of V over the cells. Each cell has only its own diagonal, so a gene's
    /// weights are scaled to give the right λ'Vλ on average.
    pub fn new(
        coefficients: &Matrix,
        noise_variance: &[f64],
        covariance: &Matrix,
        intercepts: &Matrix,
    ) -> Self {
        let (p, k) = (noise_variance.len(), covariance.rows());
        let d = coefficients.cols() - k;
        let inverse_sd: Vec<f64> = noise_variance.iter().map(|v| v.sqrt().recip()).collect();
        let scaled = coefficients.clone().scale_rows(&inverse_sd);
        let spread = product(scaled.columns(d..d + k), covariance.view());
        let ratios: Vec<f64> = (0..p)
            .map(|j| {
                let whole: f64 = (0..k).map(|h| scaled[(j, d + h)] * spread[(j, h)]).sum();
                let own: f64 =
                    (0..k).map(|h| scaled[(j, d + h)].powi(2) * covariance[(h, h)]).sum();
                whole.max(0.0) / own.max(1e-30)
            })
            .collect();
        let by_gene = |cols: usize, entry: &dyn Fn(usize, usize) -> f64| {
            // Numbers too small to matter would make products subnormal, which are slow.
            let kept = |x: f64| if x.abs() < 1e-9 { 0.0 } else { x as f32 };
            Matrix::from_fn(padded(p), cols, |j, w| if j < p { kept(entry(j, w)) } else { 0.0 })
        };
        Self {
            effects: by_gene(d, &|j, l| scaled[(j, l)]),
            loadings: by_gene(k, &|j, h| scaled[(j, d + h)]),
            variance_weights: by_gene(k, &|j, h| ratios[j] * scaled[(j, d + h)].powi(2)),
            intercepts: by_gene(intercepts.cols(), &|j, level| {
                intercepts[(j, level)] * inverse_sd[j]
            }),
            inverse_sd: inverse_sd.iter().map(|&s| s as f32).collect(),
            products: OnceLock::new(),
        }
    }

    fn genes(&self) -> usize {
        self.inverse_sd.len()
    }

    pub fn terms(&self) -> usize {
        self.effects.cols()
    }

    pub fn factors(&self) -> usize {
        self.loadings.cols()
    }

    fn products(&self) -> &Matrix<f32> {
        self.products.get_or_init(|| outer_products(&self.loadings))
    }
}

/// Factors that a pass adds after the others, with no loadings yet.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct NewFactors {
    /// Genes by factors: a cell's mean scores are its slopes times these.
    pub weights: Matrix<f32>,
    /// The variance of each factor's scores about those means.
    pub variances: Vec<f32>,
}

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

//! The cell pass: z and the scores, the only work that grows with cells times genes.
//!
//! Within a block it runs in single precision, on z centred and scaled for each gene, so that the
//! residual sum of squares does not drown in the mean. Blocks are added in double precision.

use serde::{Deserialize, Serialize};

use super::block::Block;
use super::counts::BlockCounts;
use super::latent::{Emission, Tile, TILE};
use crate::distributions::{normal, Gaussian};
use crate::error::Result;
use crate::machine::chunks;
use crate::matrix::{add_scaled, multiply_add, product, Matrix};
use crate::simd::Instructions;
use crate::streams::Streams;
use crate::sums::{PositiveSums, Sums};
use crate::vectorised;

/// What stands for z.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Latent {
    /// A draw from its truncated normal.
    Drawn,
    /// The log counts, from which a chain starts.
    LogCounts,
}

/// New scores as a linear map: η = weights (z/σ) + offsets x + noise ξ, with ξ standard normal.
pub struct ScoreRule {
    pub weights: Matrix,
    pub offsets: Matrix,
    pub noise: Matrix,
}

impl ScoreRule {
    /// The projection of (z − Bx)/σ on the rows of `weights`.
    pub fn projection(weights: Matrix, coefficients: &Matrix, noise_variance: &[f64]) -> Self {
        let terms = coefficients.cols() - weights.rows();
        let effects = Matrix::from_fn(coefficients.rows(), terms, |j, l| {
            -coefficients[(j, l)] / noise_variance[j].sqrt()
        });
        let offsets = product(weights.view(), effects.view());
        Self { noise: Matrix::zeros(weights.rows(), weights.rows()), weights, offsets }
    }

    /// The conditional η ~ N(Q⁻¹Λ'Σ⁻¹(z − Bx), Q⁻¹), with Q = I + Λ'Σ⁻¹Λ.
    pub fn conditional(
        coefficients: &Matrix,
        noise_variance: &[f64],
        terms: usize,
    ) -> Result<Self> {
        let k = coefficients.cols() - terms;
        let scale: Vec<f64> = noise_variance.iter().map(|v| v.sqrt().recip()).collect();
        let loadings =
            Matrix::from_fn(scale.len(), k, |j, h| coefficients[(j, terms + h)] * scale[j]);
        let mut precision = Matrix::identity(k);
        multiply_add(precision.view_mut(), loadings.view().transpose(), loadings.view());
        let mut noise = Matrix::identity(k);
        Gaussian::new(&precision, "loadings")?.colour(noise.view_mut());
        let covariance = product(noise.view(), noise.view().transpose());
        let weights = product(covariance.view(), loadings.view().transpose());
        Ok(Self { noise, ..Self::projection(weights, coefficients, noise_variance) })
    }
}

#[derive(Serialize, Deserialize)]
pub struct Pass {
    latent: Latent,
    emission: Emission,
    /// Subtracted from z/σ.
    centre: Vec<f32>,
    weights: Matrix<f32>,
    offsets: Matrix<f32>,
    noise: Matrix<f32>,
    /// What the centre adds to the scores.
    baseline: Vec<f32>,
    /// For each gene, its place in [`PositiveSums`], or past their end.
    place: Vec<u32>,
    sparse_genes: usize,
    streams: Streams,
}

/// One block's sums, of the centred and scaled z.
struct BlockSums {
    gram: Matrix,
    predictors: Vec<f64>,
    latent: Vec<f32>,
    squares: Vec<f32>,
    cross: Matrix<f32>,
    /// For each sparse gene, Σ z F and then Σ z² over its counts above zero, not centred.
    positive: Matrix<f32>,
}

impl Pass {
    /// `centre` is any value near each gene's mean z. `sparse_genes` get [`PositiveSums`].
    pub fn new(
        latent: Latent,
        emission: Emission,
        rule: &ScoreRule,
        centre: &[f64],
        sparse_genes: &[usize],
        streams: Streams,
    ) -> Self {
        let mut centre: Vec<f32> =
            centre.iter().zip(&emission.inverse_sd).map(|(c, s)| *c as f32 * s).collect();
        let weights = rule.weights.single();
        let baseline = product(weights.view(), faer::ColRef::from_slice(&centre).as_mat());
        let mut place = vec![u32::MAX; centre.len()];
        sparse_genes.iter().zip(0..).for_each(|(&gene, i)| place[gene] = i);
        centre.resize(emission.coefficients.rows(), 0.0);
        Self {
            latent,
            emission,
            centre,
            weights,
            offsets: rule.offsets.single(),
            noise: rule.noise.single(),
            baseline: baseline.values().to_vec(),
            place,
            sparse_genes: sparse_genes.len(),
            streams,
        }
    }

    /// Updates a block's scores, and returns its sums in the layout that [`Pass::read`] takes.
    pub(super) fn run(&self, block: &mut Block, instructions: Instructions) -> Vec<f64> {
        let (p, m) = (block.counts.genes, self.emission.coefficients.cols());
        let rng = &mut self.streams.child(block.counts.index).generator();
        let mut sums = BlockSums {
            gram: Matrix::zeros(m, m),
            predictors: vec![0.0; m],
            latent: vec![0.0; p],
            squares: vec![0.0; p],
            cross: Matrix::zeros(p, m),
            positive: Matrix::zeros(positive_rows(m), self.sparse_genes),
        };
        TILE.with_borrow_mut(|tile| {
            for cells in chunks(block.counts.cells.len(), Tile::CELLS) {
                tile.move_to(cells.clone(), &self.emission);
                match self.latent {
                    Latent::Drawn => {
                        tile.fill_with_means(&self.emission, &block.predictors(cells.clone()));
                        tile.draw(&block.counts, &self.emission, instructions, rng);
                    }
                    Latent::LogCounts => {
                        tile.fill_with_log_counts(&block.counts, &self.emission, &self.centre)
                    }
                }
                vectorised!(instructions, |_| self.subtract_centre(tile, &mut sums));

                let k = self.noise.rows();
                let x = block.counts.covariates.columns(cells.clone());
                let noise = Matrix::from_fn(k, cells.len(), |_, _| normal(rng) as f32);
                cells
                    .clone()
                    .for_each(|cell| block.scores.col_mut(cell).copy_from_slice(&self.baseline));
                let mut scores = block.scores.view_mut().subcols_mut(cells.start, cells.len());
                let z = tile.view_mut().subrows(0, p);
                for (map, input) in
                    [(&self.weights, z), (&self.offsets, x), (&self.noise, noise.view())]
                {
                    multiply_add(scores.as_mut(), map.view(), input);
                }

                let predictors = block.predictors(cells);
                multiply_add(sums.cross.view_mut(), z, predictors.view().transpose());
                let exact = predictors.map(f64::from);
                multiply_add(sums.gram.view_mut(), exact.view(), exact.view().transpose());
                (0..exact.cols()).for_each(|i| add_scaled(&mut sums.predictors, exact.col(i), 1.0));
                if self.sparse_genes > 0 {
                    vectorised!(instructions, |_| self.add_positive(
                        tile,
                        &block.counts,
                        &predictors,
                        &mut sums
                    ));
                }
            }
        });
        let single = [&sums.latent, &sums.squares, sums.cross.values(), sums.positive.values()];
        let mut flat =
            Vec::with_capacity(m * m + m + single.iter().map(|part| part.len()).sum::<usize>());
        flat.extend(sums.gram.values().iter().chain(&sums.predictors));
        single.iter().for_each(|part| flat.extend(part.iter().map(|&x| f64::from(x))));
        flat
    }

    #[inline(always)]
    fn subtract_centre(&self, tile: &mut Tile, sums: &mut BlockSums) {
        for (_, column) in tile.columns() {
            let totals = sums.latent.iter_mut().zip(&mut sums.squares);
            for ((z, centre), (sum, squares)) in column.iter_mut().zip(&self.centre).zip(totals) {
                *z -= centre;
                *sum += *z;
                *squares += *z * *z;
            }
        }
    }

    #[inline(always)]
    fn add_positive(
        &self,
        tile: &mut Tile,
        counts: &BlockCounts,
        predictors: &Matrix<f32>,
        sums: &mut BlockSums,
    ) {
        let m = predictors.rows();
        let mut row = vec![0.0; sums.positive.rows()];
        for (i, (cell, column)) in tile.columns().enumerate() {
            row[..m].copy_from_slice(predictors.col(i));
            for entry in counts.positive.of(cell) {
                let (gene, place) = (entry.gene as usize, self.place[entry.gene as usize] as usize);
                if place < self.sparse_genes {
                    let (z, totals) =
                        (column[gene] + self.centre[gene], sums.positive.col_mut(place));
                    totals.iter_mut().zip(&row).for_each(|(total, f)| *total += z * f);
                    totals[m] += z * z;
                }
            }
        }
    }

    /// Reads the total over `cells` cells, and undoes the centring and scaling.
    pub fn read(&self, flat: &[f64], cells: usize) -> Result<Sums> {
        let (p, m) = (self.place.len(), self.emission.coefficients.cols());
        let (gram, rest) = flat.split_at(m * m);
        let (predictors, rest) = rest.split_at(m);
        let (latent, rest) = rest.split_at(p);
        let (squares, rest) = rest.split_at(p);
        let (cross, positive) = rest.split_at(p * m);

        let sd: Vec<f64> = self.emission.inverse_sd.iter().map(|&s| f64::from(s).recip()).collect();
        let (n, centre) = (cells as f64, |j: usize| f64::from(self.centre[j]));
        let sparse = (0..p).filter(|&j| self.place[j] != u32::MAX);
        Ok(Sums {
            gram: Matrix::new(m, m, gram.to_vec())?,
            cross: Matrix::from_fn(p, m, |j, w| {
                (cross[w * p + j] + centre(j) * predictors[w]) * sd[j]
            }),
            totals: (0..p).map(|j| (latent[j] + n * centre(j)) * sd[j]).collect(),
            squares: (0..p)
                .map(|j| {
                    (squares[j] + centre(j) * (2.0 * latent[j] + n * centre(j))) * sd[j] * sd[j]
                })
                .collect(),
            positive: sparse
                .zip(positive.chunks_exact(positive_rows(m)))
                .map(|(gene, sums)| PositiveSums {
                    gene,
                    cross: sums[..m].iter().map(|s| s * sd[gene]).collect(),
                    squares: sums[m] * sd[gene] * sd[gene],
                })
                .collect(),
        })
    }
}

/// Room for Σ z F and Σ z², in whole vectors.
fn positive_rows(predictors: usize) -> usize {
    (predictors + 1).next_multiple_of(8)
}

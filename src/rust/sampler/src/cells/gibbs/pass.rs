//! The cell pass: z and the scores, the only work that grows with cells times genes.
//!
//! Within a block it runs in single precision, on z centred and scaled for each gene, so that the
//! residual sum of squares does not drown in the mean. Blocks are added in double precision.

use std::collections::BTreeMap;
use std::ops::{AddAssign, Range};

use faer::MatRef;
use serde::{Deserialize, Serialize};

use super::latent::{for_each_tile, Emission, Tile};
use super::{LevelSums, PositiveSums, ScoreRule, Sums};
use crate::cells::block::Block;
use crate::cells::Reply;
use crate::model::Model;
use crate::numerics::distributions::normal;
use crate::numerics::matrix::{add_scaled, multiply_add, Matrix};
use crate::numerics::simd::Instructions;
use crate::{vectorised, Generator, Streams};

/// What stands for z.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Latent {
    /// A draw from its truncated normal.
    Drawn,
    /// The same, and the pass also gathers [`PositiveSums`].
    DrawnAndSplit,
}

#[derive(Serialize, Deserialize)]
pub struct Pass {
    latent: Latent,
    emission: Emission,
    /// Subtracted from z/σ.
    centre: Vec<f32>,
    weights: Matrix<f32>,
    offsets: Matrix<f32>,
    level_offsets: Matrix<f32>,
    noise: Matrix<f32>,
    streams: Streams,
}

/// For each gene a row of Σ vF, then Σ v and Σ v², for some function v of z/σ.
struct GeneSums(Matrix<f32>);

impl GeneSums {
    /// Replaces each value of the tile by `v(value, centre).0`, and adds it to the sums. In place of
    /// Σ v goes the sum of `v(value, centre).1`.
    #[inline(always)]
    fn add(
        &mut self,
        tile: &mut Tile,
        predictors: &Matrix<f32>,
        centre: &[f32],
        v: impl Fn(f32, f32) -> (f32, f32),
    ) {
        let (p, m) = (self.0.rows(), predictors.rows());
        let (totals, squares) = self.0.values_mut()[p * m..].split_at_mut(p);
        for (_, column) in tile.columns() {
            add_column(&mut column[..p], centre, totals, squares, &v);
        }
        multiply_add(
            self.0.view_mut().subcols_mut(0, m),
            tile.view(),
            predictors.view().transpose(),
        );
    }
}

/// Apart from its caller, the compiler knows that the slices do not overlap.
#[inline(always)]
fn add_column(
    column: &mut [f32],
    centre: &[f32],
    totals: &mut [f32],
    squares: &mut [f32],
    v: impl Fn(f32, f32) -> (f32, f32),
) {
    for ((z, &centre), (total, square)) in
        column.iter_mut().zip(centre).zip(totals.iter_mut().zip(squares))
    {
        let (value, summand) = v(*z, centre);
        (*z, *total, *square) = (value, *total + summand, *square + value * value);
    }
}

/// A vector of sums for each level that a block has.
struct LevelTotals<T> {
    sums: BTreeMap<usize, Vec<T>>,
    length: usize,
}

impl<T: From<f32> + AddAssign + Copy> LevelTotals<T> {
    fn new(length: usize) -> Self {
        Self { sums: BTreeMap::new(), length }
    }

    /// Adds the start of each cell's column of `values` to one `part` of its levels' sums.
    #[inline(always)]
    fn add(&mut self, tile: &Tile, values: &[f32], part: Range<usize>) {
        let columns = values.chunks_exact(values.len() / tile.cells.len());
        for (cell, column) in tile.cells.clone().zip(columns) {
            for level in tile.counts.levels(cell) {
                let sums = self.sums.entry(level).or_insert_with(|| vec![0.0.into(); self.length]);
                for (sum, &x) in sums[part.clone()].iter_mut().zip(column) {
                    *sum += x.into();
                }
            }
        }
    }
}

impl Pass {
    /// `centre` is any value near each gene's mean z.
    pub fn new(
        latent: Latent,
        emission: Emission,
        rule: &ScoreRule,
        centre: &[f64],
        streams: Streams,
    ) -> Self {
        Self {
            latent,
            centre: centre.iter().zip(&emission.inverse_sd).map(|(c, s)| *c as f32 * s).collect(),
            emission,
            weights: rule.weights.single(),
            offsets: rule.offsets.single(),
            level_offsets: rule.level_offsets.single(),
            noise: rule.noise.single(),
            streams,
        }
    }

    /// Updates a block's scores, and returns its sums in the layout that [`Pass::read`] takes.
    pub(in crate::cells) fn run(&self, block: &mut Block, instructions: Instructions) -> Reply {
        let (p, m) = (block.counts.genes, self.emission.coefficients.cols());
        let rng = &mut self.streams.child(block.counts.index).generator();
        let (mut gram, mut totals) = (Matrix::zeros(m, m), vec![0.0; m]);
        let mut centred = GeneSums(Matrix::zeros(p, m + 2));
        let mut positive =
            (self.latent == Latent::DrawnAndSplit).then(|| GeneSums(centred.0.clone()));
        // By level, F is added in double precision, as it must agree with F'F, and z in single.
        let mut level_predictors = LevelTotals::new(m);
        let mut level_latent = LevelTotals::new(if positive.is_some() { 2 * p } else { p });
        for_each_tile(&block.counts.clone(), &self.emission, |mut tile| {
            tile.fill_with_means(&block.predictors(tile.cells.clone()));
            tile.draw(instructions, rng);
            self.draw_scores(block, &tile, rng);

            let predictors = block.predictors(tile.cells.clone());
            vectorised!(instructions, |_| {
                let less_centre = |z: f32, centre: f32| (z - centre, z - centre);
                centred.add(&mut tile, &predictors, &self.centre, less_centre);
                level_predictors.add(&tile, predictors.values(), 0..m);
                level_latent.add(&tile, tile.values, 0..p);
                if let Some(positive) = &mut positive {
                    let above = |z: f32, _| if z > 0.0 { (z, 1.0) } else { (0.0, 0.0) };
                    positive.add(&mut tile, &predictors, &self.centre, above);
                    level_latent.add(&tile, tile.values, p..2 * p);
                }
            });
            let exact = predictors.map(f64::from);
            multiply_add(gram.view_mut(), exact.view(), exact.view().transpose());
            (0..exact.cols()).for_each(|i| add_scaled(&mut totals, exact.col(i), 1.0));
        });
        let mut flat = [gram.values(), &totals].concat();
        for sums in std::iter::once(centred).chain(positive) {
            flat.extend(sums.0.values().iter().map(|&x| f64::from(x)));
        }
        let (by_level, single_by_level) = (level_predictors.sums, level_latent.sums);
        Reply { sums: flat, by_level, single_by_level, ..Reply::default() }
    }

    fn draw_scores(&self, block: &mut Block, tile: &Tile, rng: &mut Generator) {
        let (z, x) = (tile.view(), block.counts.covariates.columns(tile.cells.clone()));
        let noise = Matrix::from_fn(self.noise.rows(), tile.cells.len(), |_, _| normal(rng) as f32);
        let mut scores = block.scores.view_mut().subcols_mut(tile.cells.start, tile.cells.len());
        scores.fill(0.0);
        for (map, input) in [(&self.weights, z), (&self.offsets, x), (&self.noise, noise.view())] {
            multiply_add(scores.as_mut(), map.view(), input);
        }
        if self.level_offsets.cols() > 0 {
            for cell in tile.cells.clone() {
                tile.counts.add_levels(block.scores.col_mut(cell), &self.level_offsets, cell);
            }
        }
    }

    /// Reads the total over all cells, and undoes the centring and scaling.
    pub fn read(&self, reply: &Reply, model: &Model) -> Sums {
        let (flat, cells) = (&reply.sums, model.cells);
        let (p, m, n) = (self.centre.len(), self.emission.coefficients.cols(), cells as f64);
        let (gram, rest) = flat.split_at(m * m);
        let (predictors, rest) = rest.split_at(m);
        let (centred, positive) = rest.split_at(p * (m + 2));
        let (totals, squares) = centred[p * m..].split_at(p);

        let sd: Vec<f64> = self.emission.inverse_sd.iter().map(|&s| f64::from(s).recip()).collect();
        let centre: Vec<f64> = self.centre.iter().map(|&c| c.into()).collect();
        let square = |j: usize| squares[j] + centre[j] * (2.0 * totals[j] + n * centre[j]);
        let cross_in =
            |sums: &[f64]| Matrix::from_view(MatRef::from_column_major_slice(&sums[..p * m], p, m));
        let mut cross = cross_in(centred);
        (0..m).for_each(|w| add_scaled(cross.col_mut(w), &centre, predictors[w]));
        let level_totals = |first: usize, centre: &[f64]| {
            let mut totals = Matrix::zeros(p, reply.by_level.len());
            for (&level, sums) in &reply.single_by_level {
                let (size, own) = (model.groups.sizes[level], totals.col_mut(level));
                for (((total, sum), centre), sd) in
                    own.iter_mut().zip(&sums[first..]).zip(centre).zip(&sd)
                {
                    *total = (f64::from(*sum) + size * centre) * sd;
                }
            }
            totals
        };
        Sums {
            levels: (!reply.by_level.is_empty()).then(|| LevelSums {
                predictors: Matrix::from_fn(m, reply.by_level.len(), |w, g| reply.by_level[&g][w]),
                totals: level_totals(0, &centre),
            }),
            gram: Matrix::from_fn(m, m, |a, b| gram[b * m + a]),
            cross: cross.scale_rows(&sd),
            squares: (0..p).map(|j| square(j) * sd[j] * sd[j]).collect(),
            positive: (!positive.is_empty()).then(|| PositiveSums {
                cross: cross_in(positive).scale_rows(&sd),
                level_totals: level_totals(p, &vec![0.0; p]),
                counts: positive[m * p..][..p].to_vec(),
                squares: (0..p).map(|j| positive[(m + 1) * p + j] * sd[j] * sd[j]).collect(),
            }),
        }
    }
}

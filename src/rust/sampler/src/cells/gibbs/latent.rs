//! The latent z of a tile of cells, in units of each gene's noise sd. It is never stored.

use std::cell::RefCell;
use std::mem::take;
use std::ops::Range;

use faer::{MatMut, MatRef};
use serde::{Deserialize, Serialize};

use crate::cells::counts::{BlockCounts, Entry};
use crate::numerics::distributions::{draw_between, draw_negative, normal};
use crate::numerics::machine::chunks;
use crate::numerics::matrix::{multiply, Matrix};
use crate::numerics::simd::{padded, Instructions};
use crate::Generator;

/// The gene parameters that give the distribution of z, with rows of zeros up to a whole vector.
#[derive(Serialize, Deserialize)]
pub struct Emission {
    /// C/σ.
    pub(super) coefficients: Matrix<f32>,
    /// u/σ, with a column for each level, or none.
    pub(super) intercepts: Matrix<f32>,
    /// 1/σ.
    pub(super) inverse_sd: Vec<f32>,
}

impl Emission {
    pub fn new(coefficients: &Matrix, noise_variance: &[f64]) -> Self {
        let inverse_sd: Vec<f32> = noise_variance.iter().map(|v| v.sqrt().recip() as f32).collect();
        Self {
            coefficients: scaled(coefficients, &inverse_sd),
            intercepts: Matrix::default(),
            inverse_sd,
        }
    }

    /// With random intercepts, as genes by levels.
    pub fn with_intercepts(self, intercepts: &Matrix) -> Self {
        Self { intercepts: scaled(intercepts, &self.inverse_sd), ..self }
    }
}

fn scaled(values: &Matrix, inverse_sd: &[f32]) -> Matrix<f32> {
    let mut scaled = Matrix::zeros(padded(inverse_sd.len()), values.cols());
    for w in 0..values.cols() {
        for ((out, c), s) in scaled.col_mut(w).iter_mut().zip(values.col(w)).zip(inverse_sd) {
            *out = *c as f32 * s;
        }
    }
    scaled
}

/// The padded genes of a few cells, small enough to stay in cache.
pub(super) struct Tile<'a> {
    /// The cells, counted within their block.
    pub cells: Range<usize>,
    pub values: &'a mut [f32],
    pub counts: &'a BlockCounts,
    emission: &'a Emission,
}

thread_local! {
    // Each thread reuses its buffer, as a fresh one costs a page fault for every thousand entries.
    static VALUES: RefCell<Vec<f32>> = RefCell::default();
}

/// The cells of a tile: enough for the matrix products to run at full speed.
const TILE: usize = 64;

/// Below this share of counts above zero, it pays to draw them apart from the zeros.
const SPARSE: f64 = 0.25;

/// Calls `work` on each tile of a block in turn.
pub(super) fn for_each_tile(counts: &BlockCounts, emission: &Emission, mut work: impl FnMut(Tile)) {
    VALUES.with_borrow_mut(|buffer| {
        let height = emission.coefficients.rows();
        buffer.resize(height * TILE, 0.0);
        for cells in chunks(counts.cells.len(), TILE) {
            work(Tile { values: &mut buffer[..height * cells.len()], cells, counts, emission });
        }
    });
}

impl Entry {
    /// The bounds of z/σ, given each gene's 1/σ.
    fn bounds(&self, scales: &[f32]) -> (f32, f32) {
        let scale = scales[self.gene as usize];
        (self.lower * scale, (self.lower + self.width) * scale)
    }
}

impl Tile<'_> {
    fn height(&self) -> usize {
        self.emission.coefficients.rows()
    }

    /// The genes by the cells, without the padding.
    pub fn view(&self) -> MatRef<'_, f32> {
        MatRef::from_column_major_slice(self.values, self.height(), self.cells.len())
            .subrows(0, self.counts.genes)
    }

    /// Each cell with its column.
    pub fn columns(&mut self) -> impl Iterator<Item = (usize, &mut [f32])> {
        let height = self.height();
        self.cells.clone().zip(self.values.chunks_exact_mut(height))
    }

    pub fn fill_with_means(&mut self, predictors: &Matrix<f32>) {
        let height = self.height();
        let means = MatMut::from_column_major_slice_mut(self.values, height, self.cells.len());
        multiply(means, self.emission.coefficients.view(), predictors.view());
        let (counts, intercepts) = (self.counts, &self.emission.intercepts);
        if intercepts.cols() > 0 {
            self.columns().for_each(|(cell, column)| counts.add_levels(column, intercepts, cell));
        }
    }

    /// Replaces the means by draws from the truncated normals that the counts imply.
    pub fn draw(&mut self, instructions: Instructions, rng: &mut Generator) {
        let positive = self.counts.positive.within(self.cells.clone()).len();
        if (positive as f64) < SPARSE * (self.counts.genes * self.cells.len()) as f64 {
            self.draw_sparse(instructions, rng);
        } else {
            self.draw_dense(instructions, rng);
        }
    }

    /// Gives every entry its own bounds.
    fn draw_dense(&mut self, instructions: Instructions, rng: &mut Generator) {
        let (counts, scales) = (self.counts, self.emission.inverse_sd.as_slice());
        let [mut lower, mut upper] = [(); 2].map(|()| vec![0.0; self.height()]);
        for (cell, column) in self.columns() {
            lower.fill(f32::NEG_INFINITY);
            upper.fill(0.0);
            let (from, to) = (&mut lower[..scales.len()], &mut upper[..scales.len()]);
            for entry in counts.positive.of(cell) {
                (from[entry.gene as usize], to[entry.gene as usize]) = entry.bounds(scales);
            }
            counts.missing.of(cell).iter().for_each(|&gene| to[gene as usize] = f32::INFINITY);
            draw_between(column, [&lower, &upper], instructions, rng);
        }
    }

    /// Takes out the means of the entries that are not zeros, draws all entries as zeros, and puts
    /// the others' own draws back.
    fn draw_sparse(&mut self, instructions: Instructions, rng: &mut Generator) {
        let (counts, scales) = (self.counts, self.emission.inverse_sd.as_slice());
        let length = padded(counts.positive.within(self.cells.clone()).len());
        let [mut z, mut lower, mut upper] = [0.0, 0.0, 1.0].map(|padding| vec![padding; length]);
        let (mut slots, mut free) = (z.iter_mut().zip(lower.iter_mut().zip(&mut upper)), vec![]);
        for (cell, column) in self.columns() {
            for (entry, (mean, (from, to))) in counts.positive.of(cell).iter().zip(&mut slots) {
                *mean = take(&mut column[entry.gene as usize]);
                (*from, *to) = entry.bounds(scales);
            }
            for &gene in counts.missing.of(cell) {
                free.push(take(&mut column[gene as usize]) + normal(rng) as f32);
            }
        }
        draw_negative(self.values, instructions, rng);
        draw_between(&mut z, [&lower, &upper], instructions, rng);
        let (mut z, mut free) = (z.into_iter(), free.into_iter());
        for (cell, column) in self.columns() {
            let (positive, missing) = (counts.positive.of(cell), counts.missing.of(cell));
            positive.iter().zip(&mut z).for_each(|(entry, z)| column[entry.gene as usize] = z);
            missing.iter().zip(&mut free).for_each(|(&gene, z)| column[gene as usize] = z);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cells::{Counts, Layout};
    use crate::numerics::sparse::SparseColumns;
    use crate::Streams;

    #[test]
    fn the_sparse_and_dense_draws_agree_in_every_entry() {
        const DRAWS: usize = 20_000;
        // Four genes in three cells, with zeros, missing counts, a censored one and an empty cell.
        let y = SparseColumns {
            rows: 4,
            starts: &[0, 3, 3, 7],
            indices: &[0, 1, 3, 0, 1, 2, 3],
            values: &[1.0, f64::NAN, 7.0, f64::NAN, 50.0, 2.0, f64::NAN],
        };
        let mut counts = Counts::new(Layout { cells: 3, block_size: 4 }, 0, 20.0);
        counts.append(y, &Matrix::zeros(3, 0), &Matrix::zeros(0, 3)).unwrap();
        let coefficients = Matrix::from_fn(4, 1, |j, _| j as f64 - 1.4);
        let emission = Emission::new(&coefficients, &[0.3, 2.0, 1.0, 0.1]);
        let predictors = Matrix::from_fn(1, 3, |_, i| i as f32 - 0.7);
        let rng = &mut Streams::new(1).generator();

        for_each_tile(&counts.blocks[0], &emission, |mut tile| {
            let [sparse, dense] = [Tile::draw_sparse, Tile::draw_dense].map(|draw| {
                let mut draws = Matrix::<f32>::zeros(DRAWS, 12);
                for t in 0..DRAWS {
                    tile.fill_with_means(&predictors);
                    draw(&mut tile, Instructions::widest(), rng);
                    (0..12).for_each(|e| draws[(t, e)] = tile.view()[(e % 4, e / 4)]);
                }
                assert!(draws.values().iter().all(|z| z.is_finite()));
                draws
            });
            for entry in 0..12 {
                // Two kernels that drew nothing would agree too.
                assert_ne!(dense[(0, entry)], dense[(1, entry)]);
                // The difference of two shares has a standard error of at most 0.005.
                for &cut in &dense.col(entry)[..20] {
                    let [a, b] = [&sparse, &dense].map(|draws| {
                        draws.col(entry).iter().filter(|&&z| z < cut).count() as f64 / DRAWS as f64
                    });
                    assert!((a - b).abs() < 0.022, "entry {entry}: {a} and {b} below {cut}");
                }
            }
        });
    }
}

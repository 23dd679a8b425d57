//! The posterior predictive of each count: floor(exp(z)), with z a mixture of normals over draws.

use std::ops::Range;

use faer::{MatMut, MatRef};
use pulp::Simd;

use super::align::Alignment;
use crate::gibbs::draw::DrawRef;
use crate::numerics::machine::chunks;
use crate::numerics::matching::Match;
use crate::numerics::matrix::{multiply, product, Matrix};
use crate::numerics::simd::{normal_cdf, padded, Lanes};
use crate::{vectorised, Machine};

/// The cells in one parallel task.
const TILE: usize = 64;

/// From this many cells, a few genes take the cheaper order of products, which rounds differently.
const MANY_CELLS: usize = 1024;

/// The entries in one parallel task, where each has a distribution of its own.
const ENTRIES: usize = 1 << 14;

/// The most terms of an expected count that are added one by one.
const MOST_TERMS: usize = 64;

const MOST_NEWTON_STEPS: usize = 30;
const INVERSE_ROOT_TWO_PI: f32 = 0.3989423;

#[derive(Clone, Copy)]
pub enum Prediction {
    /// The mean of x'β + η'λ.
    Latent,
    Mean,
    Median,
}

/// Some genes of some cells.
pub struct Predictor<'a> {
    pub draws: &'a [DrawRef<'a>],
    pub alignment: &'a Alignment,
    pub genes: &'a [usize],
    /// X and then the mean scores, for the cells asked for.
    pub features: &'a Matrix,
    /// Each cell's place among the tracked cells, if it has one.
    pub tracked: &'a [Option<usize>],
    /// For each draw in turn, a column for each factor: the weights that turn the features of a
    /// cell that is not tracked into its scores. It may have no columns if every cell is tracked.
    pub stand_ins: &'a Matrix,
    pub machine: &'a Machine,
}

impl Predictor<'_> {
    /// Genes by cells.
    pub fn predict(&self, kind: Prediction) -> Matrix {
        let p = self.genes.len();
        let mut out = Matrix::zeros(p, self.tracked.len());
        let tiles =
            out.values_mut().chunks_mut(TILE * p.max(1)).zip(chunks(self.tracked.len(), TILE));
        self.machine.map(tiles, |(out, cells)| {
            let values = match kind {
                Prediction::Latent => self.latent(&cells),
                Prediction::Mean => self.mean(&cells),
                Prediction::Median => self.median(&cells),
            };
            out.chunks_mut(p)
                .zip(values.chunks(padded(p)))
                .for_each(|(out, values)| out.copy_from_slice(&values[..p]));
        });
        out
    }

    fn zeros<T: Clone + Default>(&self, cells: &Range<usize>) -> Vec<T> {
        vec![T::default(); padded(self.genes.len()) * cells.len()]
    }

    /// Calls `visit` with each draw's means, as padded genes by cells, and noise sds.
    fn for_each_draw(&self, cells: &Range<usize>, mut visit: impl FnMut(&[f32], &[f32])) {
        let (height, factors) =
            (padded(self.genes.len()), self.stand_ins.cols() / self.draws.len());
        let features = self.features.view().subrows(cells.start, cells.len());
        let single = Matrix::from_view(features.transpose()).single();
        let tracked = &self.tracked[cells.clone()];
        let mut means = Matrix::zeros(height, cells.len());
        let mut sd = vec![1.0; height];
        for (t, (draw, matches)) in self.draws.iter().zip(&self.alignment.matches).enumerate() {
            let tile = Tile {
                draw,
                matches,
                coefficients: Matrix::from_fn(
                    self.genes.len(),
                    draw.terms() + draw.candidates(),
                    |j, w| draw.coefficients[w * draw.genes() + self.genes[j]],
                ),
                weights: self.stand_ins.columns(t * factors..(t + 1) * factors),
                tracked,
            };
            let out = means.view_mut().subrows_mut(0, self.genes.len());
            if factors > 0 && self.genes.len() <= TILE / 2 && self.tracked.len() >= MANY_CELLS {
                tile.through_genes(&single, out);
            } else {
                tile.through_cells(features, out);
            }
            sd.iter_mut().zip(self.genes).for_each(|(sd, &j)| *sd = draw.noise_variance[j].sqrt());
            visit(means.values(), &sd);
        }
    }

    fn latent(&self, cells: &Range<usize>) -> Vec<f64> {
        let (mut total, share) = (self.zeros(cells), (self.draws.len() as f64).recip());
        self.for_each_draw(cells, |means, _| add_share(&mut total, means, share));
        total
    }

    fn mean(&self, cells: &Range<usize>) -> Vec<f64> {
        let (mut total, share) = (self.zeros(cells), (self.draws.len() as f64).recip());
        let mut counts = self.zeros(cells);
        self.for_each_draw(cells, |means, sd| {
            vectorised!(self.machine.instructions, |simd| {
                expected_counts(simd, means, sd, &mut counts);
                add_share(&mut total, &counts, share);
            })
        });
        total
    }

    /// The median of z by Newton's method within a bracket, until its count is settled.
    fn median(&self, cells: &Range<usize>) -> Vec<f64> {
        let count = |z: f32| f64::from(z).exp().floor();
        let mut z: Vec<f32> = self.latent(cells).iter().map(|&z| z as f32).collect();
        let mut bracket: Vec<(f32, f32)> = z.iter().map(|z| (z - 100.0, z + 100.0)).collect();
        for _ in 0..MOST_NEWTON_STEPS {
            let (mut excess, mut density) = (self.zeros(cells), self.zeros(cells));
            self.for_each_draw(cells, |means, sd| {
                vectorised!(self.machine.instructions, |simd| add_cdf(
                    simd,
                    &z,
                    means,
                    sd,
                    &mut excess,
                    &mut density
                ))
            });
            let mut settled = true;
            for (i, (z, (low, high))) in z.iter_mut().zip(&mut bracket).enumerate() {
                *if excess[i] < 0.0 { &mut *low } else { &mut *high } = *z;
                let newton = *z - excess[i] / density[i];
                let next =
                    if (*low..=*high).contains(&newton) { newton } else { (*low + *high) / 2.0 };
                let step = (next - *z).abs();
                settled &= step < 1e-3 || count(next - step) == count(next + step);
                *z = next;
            }
            if settled {
                break;
            }
        }
        z.into_iter().map(count).collect()
    }
}

/// One draw's means for a tile of cells. For cells that are not tracked they are the product of
/// the loadings, the stand-in weights and the features, which is cheapest from its smaller side.
struct Tile<'a> {
    draw: &'a DrawRef<'a>,
    matches: &'a [Option<Match>],
    /// [B Λ] of the genes asked for.
    coefficients: Matrix<f32>,
    weights: MatRef<'a, f64>,
    tracked: &'a [Option<usize>],
}

impl Tile<'_> {
    /// Finds each cell's scores first. `features` is cells by features.
    fn through_cells(&self, features: MatRef<f64>, out: MatMut<f32>) {
        let (d, k) = (self.draw.terms(), self.draw.candidates());
        let scores = product(features, self.weights);
        let predictors = Matrix::from_fn(d + k, self.tracked.len(), |w, i| {
            match (w.checked_sub(d), self.tracked[i]) {
                (None, _) => features[(i, w)] as f32,
                (Some(h), Some(place)) => self.draw.scores[place * k + h],
                (Some(h), None) => self.matches[h]
                    .map_or(0.0, |found| found.sign * scores[(i, found.index)] as f32),
            }
        });
        multiply(out, self.coefficients.view(), predictors.view());
    }

    /// Finds each gene's coefficients on the features first. `features` is features by cells.
    fn through_genes(&self, features: &Matrix<f32>, mut out: MatMut<f32>) {
        let (d, k, genes) = (self.draw.terms(), self.draw.candidates(), self.coefficients.rows());
        let mut loadings: Matrix = Matrix::zeros(genes, self.weights.ncols());
        for (h, found) in self.matches.iter().enumerate() {
            let Some(found) = found else { continue };
            for j in 0..genes {
                loadings[(j, found.index)] = f64::from(found.sign * self.coefficients[(j, d + h)]);
            }
        }
        let folded = product(loadings.view(), self.weights.transpose());
        let folded = Matrix::from_fn(genes, features.rows(), |j, w| {
            folded[(j, w)] as f32 + if w < d { self.coefficients[(j, w)] } else { 0.0 }
        });
        multiply(out.as_mut(), folded.view(), features.view());
        for (i, place) in self.tracked.iter().enumerate() {
            let Some(place) = place else { continue };
            let own = features.col(i)[..d].iter().chain(&self.draw.scores[place * k..][..k]);
            for j in 0..genes {
                out[(j, i)] =
                    own.clone().enumerate().map(|(w, x)| self.coefficients[(j, w)] * x).sum();
            }
        }
    }
}

/// E floor(e^z) for each entry, with z normal.
pub fn normal_expected_counts(means: &Matrix, sd: &Matrix, machine: &Machine) -> Matrix {
    let mut out = Matrix::zeros(means.rows(), means.cols());
    let inputs = means.values().chunks(ENTRIES).zip(sd.values().chunks(ENTRIES));
    machine.map(out.values_mut().chunks_mut(ENTRIES).zip(inputs), |(out, (means, sd))| {
        let single = |values: &[f64]| {
            let mut values: Vec<f32> = values.iter().map(|&x| x as f32).collect();
            values.resize(padded(values.len()), 1.0);
            values
        };
        let (means, sd) = (single(means), single(sd));
        let mut counts = vec![0.0; means.len()];
        vectorised!(machine.instructions, |simd| expected_counts(simd, &means, &sd, &mut counts));
        add_share(out, &counts, 1.0);
    });
    out
}

#[inline(always)]
fn add_share(total: &mut [f64], values: &[f32], share: f64) {
    total.iter_mut().zip(values).for_each(|(total, &x)| *total += share * f64::from(x));
}

/// Adds one draw's distribution function less ½, and its density, at `z`.
#[inline(always)]
fn add_cdf<S: Simd>(
    simd: S,
    z: &[f32],
    means: &[f32],
    sd: &[f32],
    excess: &mut [f32],
    density: &mut [f32],
) {
    for j in (0..sd.len()).step_by(Lanes::width(simd)) {
        let scale = Lanes::splat(simd, 1.0) / Lanes::load(simd, &sd[j..]);
        for i in (j..z.len()).step_by(sd.len()) {
            let x = (Lanes::load(simd, &z[i..]) - Lanes::load(simd, &means[i..])) * scale;
            (Lanes::load(simd, &excess[i..]) + (normal_cdf(x) - 0.5)).store(&mut excess[i..]);
            (x * x * -0.5)
                .exp()
                .mul_add(scale * INVERSE_ROOT_TWO_PI, Lanes::load(simd, &density[i..]))
                .store(&mut density[i..]);
        }
    }
}

/// E floor(e^z) = Σ_y Pr(e^z ≥ y). The first terms are added one by one, until the log-normal is
/// smooth on the scale of one count, and the rest by the Euler-Maclaurin formula.
#[inline(always)]
fn expected_counts<S: Simd>(simd: S, means: &[f32], sd: &[f32], counts: &mut [f32]) {
    let logs: [f32; MOST_TERMS] = std::array::from_fn(|y| (y as f32 + 1.0).ln());
    for j in (0..sd.len()).step_by(Lanes::width(simd)) {
        let sigma = Lanes::load(simd, &sd[j..]);
        let scale = sigma.all(1.0) / sigma;
        let terms = (0.6 / sigma.least()).clamp(3.0, MOST_TERMS as f32) as usize;
        let cut = terms as f32 + 0.5;
        let log_cut = cut.ln();
        for i in (j..means.len()).step_by(sd.len()) {
            let mean = Lanes::load(simd, &means[i..]);
            let x = (mean - log_cut) * scale;
            let whole = (mean + sigma * sigma * 0.5).min(mean.all(88.0)).exp();
            let correction = (x * x * -0.5).exp() * scale * (INVERSE_ROOT_TWO_PI / (24.0 * cut));
            let mut total = (whole * normal_cdf(x + sigma) - normal_cdf(x) * cut - correction)
                .max(mean.all(0.0));
            for &log in &logs[..terms] {
                total = total + normal_cdf((mean - log) * scale);
            }
            total.store(&mut counts[i..]);
        }
    }
}

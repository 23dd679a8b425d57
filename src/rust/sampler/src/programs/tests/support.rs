//! A small study under the program model, and its exact log likelihood.

use rand::RngExt;

use crate::cells::programs::{Job, Parameters, ProgramTask, ScorePriors};
use crate::cells::{Cells, Counts, Layout, Reply, Shard, Task};
use crate::numerics::distributions::{exponential, gamma, normal, uniform};
use crate::numerics::matrix::Matrix;
use crate::numerics::simd::Instructions;
use crate::numerics::sparse::SparseColumns;
use crate::{Machine, Streams};

pub const CELLS: usize = 150;
pub const GENES: usize = 140;
pub const TERMS: usize = 2;
pub const PROGRAMS: usize = 3;
pub const SHARE: f64 = 0.3;
pub const RATE: f64 = 1.5;

#[derive(Clone)]
pub struct Study {
    /// Genes by cells, with NaN for missing.
    pub counts: Matrix,
    /// Cells by terms.
    pub covariates: Matrix,
    /// Each cell's log size and scores, in a column.
    pub values: Matrix,
    pub effects: Matrix,
    pub loadings: Matrix,
    pub dispersion: Vec<f64>,
}

impl Study {
    /// Its mean counts run from a hundredth to hundreds, and its dispersions from 0.001 to 20.
    pub fn new() -> Self {
        let rng = &mut Streams::new(5).generator();
        let mut sparse = |share: f64| f64::from(uniform(rng) < share) * exponential(rng).min(2.0);
        let loadings = Matrix::from_fn(GENES, PROGRAMS, |_, _| sparse(0.3));
        let values = Matrix::from_fn(1 + PROGRAMS, CELLS, |_, _| sparse(SHARE) / RATE);
        let mut study = Self {
            counts: Matrix::default(),
            covariates: Matrix::from_fn(
                CELLS,
                TERMS,
                |_, l| if l == 0 { 1.0 } else { normal(rng) },
            ),
            values,
            effects: Matrix::from_fn(GENES, TERMS, |j, l| match l {
                0 => -4.0 + 9.0 * j as f64 / GENES as f64,
                _ => 0.3 * normal(rng),
            }),
            loadings,
            dispersion: (0..GENES).map(|j| [0.001, 0.1, 0.5, 2.0, 20.0][j % 5]).collect(),
        };
        study.counts = Matrix::from_fn(GENES, CELLS, |j, i| {
            let size = study.dispersion[j].recip();
            let mean = gamma(size, size / study.mean(j, i), rng).max(1e-12);
            let count: f64 = rng.sample(rand_distr::Poisson::new(mean).unwrap());
            if uniform(rng) < 0.05 {
                f64::NAN
            } else {
                count
            }
        });
        study
    }

    pub fn mean(&self, j: usize, i: usize) -> f64 {
        let covariates = (0..TERMS).map(|l| self.effects[(j, l)] * self.covariates[(i, l)]);
        let programs = (0..PROGRAMS).map(|h| self.loadings[(j, h)] * self.values[(1 + h, i)]);
        (self.values[(0, i)] + covariates.chain(programs).sum::<f64>()).exp()
    }

    /// Of one entry, with its log mean moved by `shift`.
    pub fn log_density(&self, j: usize, i: usize, shift: f64) -> f64 {
        let (y, mean) = (self.counts[(j, i)], self.mean(j, i) * shift.exp());
        let size = self.dispersion[j].recip();
        if y.is_nan() {
            return 0.0;
        }
        libm::lgamma(y + size) - libm::lgamma(size) - libm::lgamma(y + 1.0)
            + y * (mean / (mean + size)).ln()
            - size * (mean / size).ln_1p()
    }

    /// The derivative of an entry's log density in its log mean, by central differences.
    pub fn slope(&self, j: usize, i: usize) -> f64 {
        (self.log_density(j, i, 1e-4) - self.log_density(j, i, -1e-4)) / 2e-4
    }

    /// Minus the second derivative, and its expected value.
    pub fn curvatures(&self, j: usize, i: usize) -> [f64; 2] {
        let at = |shift: f64| self.log_density(j, i, shift);
        let expected = (self.mean(j, i).recip() + self.dispersion[j]).recip();
        let observed = f64::from(!self.counts[(j, i)].is_nan());
        [(2.0 * at(0.0) - at(1e-2) - at(-1e-2)) / 1e-4, observed * expected]
    }

    pub fn shard(&self) -> Shard {
        let (mut starts, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
        for i in 0..CELLS {
            for (&y, j) in self.counts.col(i).iter().zip(0..).filter(|entry| *entry.0 != 0.0) {
                indices.push(j);
                values.push(y);
            }
            starts.push(values.len() as i32);
        }
        let sparse =
            SparseColumns { rows: GENES, starts: &starts, indices: &indices, values: &values };
        let mut counts = Counts::new(Layout { cells: CELLS, block_size: 140 }, 0, f64::INFINITY);
        counts.append(sparse, &self.covariates, &Matrix::zeros(0, CELLS)).unwrap();
        Shard::restore(&counts, self.values.single().values(), 1 + PROGRAMS).unwrap()
    }

    /// Does a job at the true parameters, as for cells that were not fitted.
    pub fn ask(&self, shard: &mut Shard, job: Job, instructions: Instructions) -> Reply {
        let moments = Matrix::from_fn(1 + PROGRAMS, 1 + PROGRAMS, |a, b| {
            let feature = |a: usize, i: usize| if a == 0 { 1.0 } else { self.values[(a, i)] };
            (0..CELLS).map(|i| feature(a, i) * feature(b, i)).sum()
        });
        let parameters = Parameters::new(
            &self.effects,
            &Matrix::zeros(GENES, 0),
            [&self.loadings, &Matrix::zeros(GENES, PROGRAMS)],
            &self.dispersion,
            &ScorePriors {
                shares: vec![SHARE; PROGRAMS],
                rates: vec![RATE; PROGRAMS],
                moments: &moments,
            },
            false,
        );
        let task = ProgramTask { parameters, job, share: 1.0, except: 0.0 };
        let machine = Machine::new(1, instructions).unwrap();
        shard.ask(&Task::Programs(Box::new(task)).request(), &machine).unwrap()
    }
}

/// The log Bayes factor of an exponential against zero, and its posterior mean and variance, under
/// the likelihood exp(linear x − precision x²/2), by the midpoint rule.
pub fn by_quadrature(linear: f64, precision: f64, rate: f64) -> [f64; 3] {
    let (slope, sd) = (linear - rate, precision.sqrt().recip());
    let mode = (slope / precision).max(0.0);
    let reach = if slope < 0.0 { (9.0 * sd).min(-30.0 / slope) } else { 9.0 * sd };
    let (from, points) = ((mode - reach).max(0.0), 20_000);
    let width = (mode + reach - from) / f64::from(points);
    let exponent = |x: f64| slope * x - precision * x * x / 2.0;
    let mut sums = [0.0; 3];
    for x in (0..points).map(|e| from + (f64::from(e) + 0.5) * width) {
        let density = (exponent(x) - exponent(mode)).exp() * width;
        (0..3).for_each(|power| sums[power] += density * (x - mode).powi(power as i32));
    }
    let shift = sums[1] / sums[0];
    [(rate * sums[0]).ln() + exponent(mode), mode + shift, sums[2] / sums[0] - shift * shift]
}

/// Fails unless `found` is within `tolerance` of `exact`, which a NaN is not.
#[track_caller]
pub fn assert_near(found: impl Into<f64>, exact: f64, tolerance: f64) {
    let found = found.into();
    assert!((found - exact).abs() <= tolerance, "{found} is not {exact}, to {tolerance}");
}

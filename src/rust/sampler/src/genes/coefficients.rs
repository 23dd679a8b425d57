//! Each gene's effects and included loadings, drawn together.
//!
//! The systems are small and many, so several genes are solved at once, one in each vector lane. An
//! excluded loading becomes a row of the identity, which gives all genes the same shape.

use std::array::from_fn;
use std::ops::Range;

use super::CHUNK;
use crate::distributions::normal;
use crate::machine::chunks;
use crate::matrix::Matrix;
use crate::streams::Generator;
use crate::{vectorised, Result, Streams, Sweep};

const LANES: usize = 16;

/// One number for each of several genes.
type Batch = [f64; LANES];

/// Draws from N(Q⁻¹b, Q⁻¹), with Q = G/σ² + prior precision and b = S/σ² + its pull to the mean.
pub fn update(sweep: &mut Sweep, streams: Streams) -> Result<()> {
    let terms = sweep.model.terms;
    let columns: Vec<usize> =
        (0..terms).chain(sweep.state.active_factors().iter().map(|h| terms + h)).collect();
    let expected = sweep.state.expected_effects(sweep.model);
    let shared = &*sweep;
    let drawn = sweep.machine.map(chunks(sweep.model.genes(), CHUNK), |genes| {
        let rng = &mut streams.child(genes.start).generator();
        let solver = Solver { sweep: shared, columns: &columns, expected: &expected };
        (
            genes.clone(),
            vectorised!(shared.machine.instructions, |_| solver.draw(genes.clone(), rng)),
        )
    });
    for (genes, values) in drawn {
        for (a, &column) in columns.iter().enumerate() {
            sweep.state.coefficients.col_mut(column)[genes.clone()].copy_from_slice(values.col(a));
        }
    }
    Ok(())
}

/// The correlation of a draw with the last, about their conditional mean (Adler 1981).
///
/// Where z is mostly unobserved it follows the coefficients, and plain draws take small steps.
/// Overshooting the mean lengthens them by up to a factor of two.
fn overrelaxation(sweep: &Sweep, gene: usize) -> f64 {
    -crate::knob("OVER", 0.9) * (1.0 - sweep.model.census.positive[gene] / sweep.model.cells as f64)
}

struct Solver<'a> {
    sweep: &'a Sweep<'a>,
    columns: &'a [usize],
    expected: &'a Matrix,
}

impl Solver<'_> {
    #[inline(always)]
    fn draw(&self, genes: Range<usize>, rng: &mut Generator) -> Matrix {
        let (state, sums, m) = (&*self.sweep.state, &self.sweep.sums, self.columns.len());
        let mut drawn = Matrix::zeros(genes.len(), m);
        let mut system = vec![[0.0; LANES]; m * m];
        let [mut current, mut included, mut mean, mut noise] = from_fn(|_| vec![[0.0; LANES]; m]);
        for first in genes.clone().step_by(LANES) {
            let batch: [usize; LANES] = from_fn(|i| (first + i).min(genes.end - 1));
            let precision = batch.map(|j| state.noise_variance[j].recip());
            for (a, &u) in self.columns.iter().enumerate() {
                let (is_effect, prior) = (u < state.terms(), state.prior_precision(u));
                current[a] = batch.map(|j| state.coefficients[(j, u)]);
                included[a] = current[a].map(|c| f64::from(is_effect || c != 0.0));
                let weight: Batch = from_fn(|i| included[a][i] * precision[i]);
                for (b, &w) in self.columns[..=a].iter().enumerate() {
                    let gram = sums.gram[(w, u)];
                    for i in 0..LANES {
                        system[a * m + b][i] = gram * weight[i] * included[b][i];
                    }
                }
                for i in 0..LANES {
                    let pull = if is_effect { prior * self.expected[(batch[i], u)] } else { 0.0 };
                    system[a * m + a][i] += prior;
                    mean[a][i] = sums.cross[(batch[i], u)] * weight[i] + pull;
                    noise[a][i] = normal(rng);
                }
            }

            factorise(&mut system, m);
            solve_lower(&system, &mut mean);
            // new = ρ old + (1 − ρ) mean + √(1 − ρ²) noise, with one back substitution for both.
            let rho = batch.map(|j| overrelaxation(self.sweep, j));
            let spread = rho.map(|rho| (1.0 - rho * rho).sqrt());
            for a in 0..m {
                mean[a] = from_fn(|i| (1.0 - rho[i]) * mean[a][i] + spread[i] * noise[a][i]);
            }
            solve_upper(&system, &mut mean);

            for a in 0..m {
                let out = &mut drawn.col_mut(a)[first - genes.start..];
                for (i, out) in out.iter_mut().take(LANES).enumerate() {
                    *out = included[a][i] * mean[a][i] + rho[i] * current[a][i];
                }
            }
        }
        drawn
    }
}

/// `start` less the inner product of `a` and `b`, in each lane.
#[inline(always)]
fn less_dot(mut start: Batch, a: &[Batch], b: &[Batch]) -> Batch {
    for (a, b) in a.iter().zip(b) {
        for i in 0..LANES {
            start[i] -= a[i] * b[i];
        }
    }
    start
}

/// Cholesky's L, in place and by rows, with the reciprocals of its diagonal.
#[inline(always)]
fn factorise(system: &mut [Batch], m: usize) {
    for a in 0..m {
        let (above, row) = system.split_at_mut(a * m);
        for b in 0..a {
            let (rest, pivot) = (less_dot(row[b], &row[..b], &above[b * m..]), above[b * m + b]);
            row[b] = from_fn(|i| rest[i] * pivot[i]);
        }
        let rest = less_dot(row[a], &row[..a], &row[..a]);
        row[a] = from_fn(|i| 1.0 / rest[i].sqrt());
    }
}

/// x ← L⁻¹x.
#[inline(always)]
fn solve_lower(system: &[Batch], x: &mut [Batch]) {
    let m = x.len();
    for a in 0..m {
        let (rest, pivot) = (less_dot(x[a], &x[..a], &system[a * m..]), system[a * m + a]);
        x[a] = from_fn(|i| rest[i] * pivot[i]);
    }
}

/// x ← L'⁻¹x.
#[inline(always)]
fn solve_upper(system: &[Batch], x: &mut [Batch]) {
    let m = x.len();
    for a in (0..m).rev() {
        let solved: Batch = from_fn(|i| x[a][i] * system[a * m + a][i]);
        x[a] = solved;
        for (x, entry) in x[..a].iter_mut().zip(&system[a * m..]) {
            for i in 0..LANES {
                x[i] -= entry[i] * solved[i];
            }
        }
    }
}

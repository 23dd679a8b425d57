//! Each gene's effects and included loadings, drawn together: the paper's steps iii and vii.
//!
//! The systems are small and many, so several genes are solved at once, one in each vector lane. An
//! excluded loading becomes a row of the identity, which gives all genes the same shape.

use std::array::from_fn;
use std::ops::Range;

use super::CHUNK;
use crate::gibbs::Sweep;
use crate::numerics::distributions::normal;
use crate::numerics::machine::chunks;
use crate::numerics::matrix::Matrix;
use crate::numerics::simd::batch::{factorise, row, solve_lower, solve_upper, Batch, LANES};
use crate::{vectorised, Generator, Result, Streams};

/// An over-relaxed draw from N(Q⁻¹b, Q⁻¹), with Q = F'F/σ² + P and b = F'z/σ² + Pm, where P and m are
/// the prior's precision and mean.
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

/// Over-relaxation (Adler 1981): the correlation of a draw with the last, about their conditional mean.
///
/// Where z is mostly censored it follows the coefficients, and plain Gibbs draws take small steps.
/// Overshooting the mean lengthens them by up to a factor of two.
fn overrelaxation(share_positive: f64) -> f64 {
    -0.9 * (1.0 - share_positive)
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
        let mut system = vec![Batch::ZERO; m * (m + 1) / 2];
        let [mut current, mut included, mut mean] = from_fn(|_| vec![Batch::ZERO; m]);
        for batch in chunks(genes.len(), LANES) {
            let (first, count) = (genes.start + batch.start, batch.len());
            let load = |values: &[f64]| Batch::load(&values[first..first + count]);
            let precision = load(&state.noise_variance).map(f64::recip);
            for (a, &u) in self.columns.iter().enumerate() {
                let (is_effect, prior) = (u < state.terms(), state.prior_precision(u));
                current[a] = load(state.coefficients.col(u));
                included[a] = current[a].map(|c| if is_effect || c != 0.0 { 1.0 } else { 0.0 });
                let weight = included[a] * precision;
                mean[a] = load(sums.cross.col(u)) * weight;
                if is_effect {
                    mean[a] = mean[a] + load(self.expected.col(u)).map(|x| x * prior);
                }
                let (row, gram) = (&mut system[row(a)], sums.gram.col(u));
                for ((entry, &w), &other) in row.iter_mut().zip(self.columns).zip(&included) {
                    let gram = gram[w];
                    *entry = (weight * other).map(|x| x * gram);
                }
                row[a] = row[a].map(|x| x + prior);
            }

            factorise(&mut system, m);
            solve_lower(&system, &mut mean);
            // With correlation r, new = r old + (1 − r) mean + √(1 − r²) noise: one back substitution.
            let correlation = load(&self.sweep.model.census.positive)
                .map(|n| overrelaxation(n / self.sweep.model.cells as f64));
            let (mean_weight, noise_weight) =
                (correlation.map(|r| 1.0 - r), correlation.map(|r| (1.0 - r * r).sqrt()));
            let mut noise = Batch::ZERO;
            for mean in &mut mean {
                noise.0[..count].fill_with(|| normal(rng));
                *mean = mean_weight * *mean + noise_weight * noise;
            }
            solve_upper(&system, &mut mean);
            for a in 0..m {
                let values = included[a] * mean[a] + correlation * current[a];
                drawn.col_mut(a)[batch.clone()].copy_from_slice(&values.0[..count]);
            }
        }
        drawn
    }
}

//! Each gene's likelihood as a normal density in its coefficients.
//!
//! It is the quadratic expansion of the counts' log likelihood, averaged over the scores, with σ set
//! to its best value for any coefficients. All further work of a pass needs only these.

use std::ops::Range;

use faer::{MatMut, MatRef};

use super::estimate::Estimate;
use crate::cells::GeneSums;
use crate::model::GammaPrior;
use crate::numerics::machine::chunks;
use crate::numerics::matrix::{multiply, product, Matrix};
use crate::numerics::simd::symmetric::{packed_length, place};
use crate::Machine;

/// The genes in one parallel task.
const CHUNK: usize = 128;

/// The share that is added to each diagonal, above the rounding of sums in single precision.
const JITTER: f64 = 1e-5;

/// Some genes' log likelihood and log prior of σ, about the present estimate, with a row for each
/// gene. The unknowns are the changes δ of (β, λ)/σ, and last θ, the share by which 1/σ grows.
pub struct Expansion {
    pub genes: Range<usize>,
    pub slopes: Matrix,
    /// Minus the Hessian, packed.
    pub curvature: Matrix,
}

/// The expansions of all genes, in chunks.
pub fn expand(
    sums: &GeneSums,
    estimate: &Estimate,
    prior: GammaPrior,
    machine: &Machine,
) -> Vec<Expansion> {
    let (columns, m) = (estimate.columns(), estimate.columns().count());
    machine.map(chunks(estimate.noise_variance.len(), CHUNK), |genes| {
        let read = |values: &[f32], j: usize| f64::from(values[genes.start + j]);
        let mut curvature = Matrix::from_fn(genes.len(), packed_length(m + 1), |j, e| {
            match e.checked_sub(packed_length(m)) {
                None => read(sums.hessian(e), j),
                Some(a) if a < m => read(sums.cross(a), j),
                Some(_) => read(sums.scale_curvature(), j),
            }
        });
        let mut slopes = Matrix::from_fn(genes.len(), m + 1, |j, a| {
            read(if a < m { sums.slope(a) } else { sums.scale_slope() }, j)
        });

        // The terms that the cells left to the reader: see `GeneSums`.
        let (scaled, scales) = standardised(estimate, &genes);
        let spread = times(&curvature, &scaled, columns.of_factors());
        for (j, scale) in scales.iter().enumerate() {
            for a in 0..m {
                slopes[(j, a)] -= spread[(j, a)];
                curvature[(j, place(m, a))] += spread[(j, a)];
                curvature[(j, place(a, a))] *= 1.0 + JITTER;
            }
            let square: f64 = columns.of_factors().map(|a| scaled[(j, a)] * spread[(j, a)]).sum();
            let (shape, rate) = (2.0 * prior.shape, 2.0 * prior.rate * scale * scale);
            // Each coefficient that is fitted takes a degree of freedom from σ.
            slopes[(j, m)] += shape - rate - square - estimate.freedom[genes.start + j];
            let own = &mut curvature[(j, place(m, m))];
            *own = (*own + square).max(0.0) + shape + rate;
        }
        Expansion { genes, slopes, curvature }
    })
}

/// Some genes' coefficients over σ, and their 1/σ.
fn standardised(estimate: &Estimate, genes: &Range<usize>) -> (Matrix, Vec<f64>) {
    let scales: Vec<f64> =
        estimate.noise_variance[genes.clone()].iter().map(|v| v.sqrt().recip()).collect();
    let rows = estimate.coefficients.view().subrows(genes.start, genes.len());
    (Matrix::from_view(rows).scale_rows(&scales), scales)
}

/// Each row's packed matrix times its vector, of which only these `entries` count.
fn times(packed: &Matrix, vectors: &Matrix, entries: Range<usize>) -> Matrix {
    let mut out = Matrix::zeros(vectors.rows(), vectors.cols());
    for a in 0..vectors.cols() {
        for b in entries.clone() {
            let pairs = packed.col(place(a, b)).iter().zip(vectors.col(b));
            out.col_mut(a).iter_mut().zip(pairs).for_each(|(sum, (x, y))| *sum += x * y);
        }
    }
    out
}

/// exp(linear'c − c' precision c/2) for some genes, with c = (β, λ) and a row for each gene.
pub struct Likelihood {
    /// The first of these genes.
    pub first: usize,
    /// Packed.
    pub precision: Matrix,
    pub linear: Matrix,
    /// Given c, θ is intercept − slopes'c, with this precision.
    pub scale_intercept: Vec<f64>,
    pub scale_slopes: Matrix,
    pub scale_precision: Vec<f64>,
}

impl Likelihood {
    /// Eliminates θ.
    pub fn new(Expansion { genes, slopes, curvature }: Expansion, estimate: &Estimate) -> Self {
        let m = slopes.cols() - 1;
        let (scale_slope, scale_precision) = (slopes.col(m), curvature.col(place(m, m)).to_vec());
        let variances: Vec<f64> = scale_precision.iter().map(|t| t.recip()).collect();
        let cross = Matrix::from_view(curvature.columns(place(m, 0)..place(m, m)));
        let scale_slopes = cross.clone().scale_rows(&variances);
        let mut precision = Matrix::from_view(curvature.columns(0..packed_length(m)));
        for (a, b) in (0..m).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            let pairs = scale_slopes.col(a).iter().zip(cross.col(b));
            let entries = precision.col_mut(place(a, b));
            entries.iter_mut().zip(pairs).for_each(|(entry, (x, y))| *entry -= x * y);
        }

        let (scaled, scales) = standardised(estimate, &genes);
        let mut linear = times(&precision, &scaled, 0..m);
        let mut scale_intercept: Vec<f64> =
            scale_slope.iter().zip(&variances).map(|(g, v)| g * v).collect();
        for (a, j) in (0..m).flat_map(|a| (0..genes.len()).map(move |j| (a, j))) {
            linear[(j, a)] += slopes[(j, a)] - scale_slopes[(j, a)] * scale_slope[j];
            scale_intercept[j] += scale_slopes[(j, a)] * scaled[(j, a)];
        }
        let squares: Vec<f64> = scales.iter().map(|s| s * s).collect();
        Self {
            first: genes.start,
            precision: precision.scale_rows(&squares),
            linear: linear.scale_rows(&scales),
            scale_intercept,
            scale_slopes: scale_slopes.scale_rows(&scales),
            scale_precision,
        }
    }

    /// Follows [X η] → [X η] M.
    pub fn transform(&mut self, map: &Matrix) {
        self.linear = product(self.linear.view(), map.view());
        self.scale_slopes = product(self.scale_slopes.view(), map.view());
        // M'AM for every gene's A, as products of tall matrices.
        let (count, m) = (self.linear.rows(), map.rows());
        let mut full = Matrix::zeros(count * m, m);
        for (a, b) in (0..m).flat_map(|a| (0..m).map(move |b| (a, b))) {
            full.col_mut(b)[a * count..][..count].copy_from_slice(self.precision.col(place(a, b)));
        }
        let half = product(full.view(), map.view());
        for a in 0..m {
            let entries =
                &mut self.precision.values_mut()[place(a, 0) * count..][..(a + 1) * count];
            multiply(
                MatMut::from_column_major_slice_mut(entries, count, a + 1),
                MatRef::from_column_major_slice(half.col(a), count, m),
                map.columns(0..a + 1),
            );
        }
    }
}

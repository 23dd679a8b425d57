//! A pass over the cells, and the sums that give each gene's Newton step.

use std::collections::BTreeMap;

use faer::MatRef;

use super::rounded::{cross_curvature, Totals};
use super::{scores, strata, NewFactors, Parameters};
use crate::cells::block::Block;
use crate::cells::tile::{for_each_tile, EntryLikelihood, TILE};
use crate::cells::Reply;
use crate::model::Columns;
use crate::numerics::matrix::{multiply_add, product, Matrix};
use crate::numerics::simd::symmetric::{outer_products, packed_length, place, unpack};
use crate::numerics::simd::Instructions;

/// Sums over cells, with f = (x, m), g the slope and w the curvature of an entry.
///
/// The genes' gradients need q = Σ w V λ/σ. A sum of its own would cost as much as the Hessians', but
/// q = Σ w (ff' + V) λ/σ − Σ w (m'λ/σ) f. So the cells fold the second term into their slopes and
/// cross curvatures, and the first is left to the reader, who has the Hessians.
pub struct GeneSums {
    genes: usize,
    /// The number of cells in the sums.
    pub cells: usize,
    /// Σ (ff' + V).
    pub gram: Matrix,
    /// Σ V, over the factors alone.
    pub covariance: Matrix,
    /// The Laplace approximation of the counts' log likelihood, with the scores integrated out.
    pub log_likelihood: f64,
    /// With random terms: see [`strata::add`].
    pub by_stratum: BTreeMap<Vec<u32>, Vec<f32>>,
    by_gene: Vec<f32>,
}

impl GeneSums {
    pub fn read(reply: Reply, genes: usize, columns: Columns) -> Self {
        let size = columns.count();
        let (gram, rest) = reply.sums.split_at(packed_length(size));
        let (cells, log_likelihood, covariance) = (rest[0] as usize, rest[1], &rest[2..]);
        Self {
            genes,
            cells,
            gram: unpack(gram, size),
            covariance: unpack(covariance, columns.factors),
            log_likelihood,
            by_stratum: reply.by_stratum,
            by_gene: reply.single_sums,
        }
    }

    fn column(&self, index: usize) -> &[f32] {
        &self.by_gene[index * self.genes..][..self.genes]
    }

    /// Σ g f_a + Σ w (m'λ/σ) f_a, for each gene.
    pub fn slope(&self, a: usize) -> &[f32] {
        self.column(a)
    }

    /// The like for the cross curvature, from which the second term is subtracted.
    pub fn cross(&self, a: usize) -> &[f32] {
        self.column(self.gram.rows() + a)
    }

    /// The slope in θ, plus Σ w (m'λ/σ)².
    pub fn scale_slope(&self) -> &[f32] {
        self.column(2 * self.gram.rows())
    }

    /// The curvature in θ, less Σ w (m'λ/σ)².
    pub fn scale_curvature(&self) -> &[f32] {
        self.column(2 * self.gram.rows() + 1)
    }

    /// An entry of the packed Σ w (ff' + V).
    pub fn hessian(&self, entry: usize) -> &[f32] {
        self.column(2 * self.gram.rows() + 2 + entry)
    }
}

pub(super) fn pass(
    block: &mut Block,
    parameters: &Parameters,
    new: &NewFactors,
    instructions: Instructions,
) -> Reply {
    let (p, old) = (parameters.genes(), parameters.factors());
    let (k, count) = (old + new.variances.len(), block.counts.cells.len());
    let columns = Columns { terms: parameters.terms(), factors: k };
    let m = columns.count();
    let mut by_gene = Matrix::zeros(p, 2 * m + 2 + packed_length(m));
    let (mut gram, mut covariance) = (vec![0.0; packed_length(m)], vec![0.0; packed_length(k)]);
    let (mut totals, mut grown) = (Totals::new(p), Matrix::zeros(2 * k, count));
    let mut by_stratum = BTreeMap::new();
    for_each_tile(p, count, TILE, |tile| {
        let cells = tile.cells.clone();
        let (mut added, mut covariances) = (Matrix::default(), Matrix::default());
        if k > 0 {
            parameters.evaluate(block, tile, instructions);
        }
        if k > old {
            added = product(new.weights.view().transpose(), tile.slope());
        }
        if old > 0 {
            let step = scores::step(block, tile, parameters, instructions);
            totals.log_likelihood += step.log_volume;
            covariances = step.covariances;
        }
        parameters.evaluate_all(block, tile, &mut totals, instructions);

        for (i, cell) in cells.clone().enumerate() {
            let (kept, column) = (block.scores.col(cell), grown.col_mut(cell));
            column[..old].copy_from_slice(&kept[..old]);
            column[k..k + old].copy_from_slice(&kept[old..]);
            column[k + old..].copy_from_slice(&new.variances);
            (old..k).for_each(|h| column[h] = added[(h - old, i)]);
        }
        let features = Matrix::from_fn(cells.len(), m, |i, a| match columns.factor_in(a) {
            None => block.counts.covariates[(a, cells.start + i)],
            Some(h) => grown[(h, cells.start + i)],
        });
        let moments = second_moments(&features, columns, &covariances, new, &mut covariance);
        gram.iter_mut().enumerate().for_each(|(e, sum)| *sum += total(moments.col(e)));

        let mut add = |first: usize, weights: MatRef<f32>, by_cell: &Matrix<f32>| {
            let sums = by_gene.view_mut().subcols_mut(first, by_cell.cols());
            multiply_add(sums, weights, by_cell.view());
        };
        add(0, tile.slope(), &features);
        add(m, cross_curvature(tile), &features);
        add(2 * m + 2, tile.curvature(), &moments);
        if block.counts.groups.rows() > 0 {
            strata::add(&mut by_stratum, block, tile, &features, parameters, instructions);
        }
    });
    block.scores = grown;
    by_gene.col_mut(2 * m).copy_from_slice(&totals.scale_slope[..p]);
    by_gene.col_mut(2 * m + 1).copy_from_slice(&totals.scale_curvature[..p]);
    Reply {
        sums: [gram, vec![count as f64, totals.log_likelihood], covariance].concat(),
        single_sums: by_gene.into_values(),
        by_stratum,
        ..Reply::default()
    }
}

/// ff' + V for each cell, packed. Adds the V alone to `sum`.
fn second_moments(
    features: &Matrix<f32>,
    columns: Columns,
    covariances: &Matrix<f32>,
    new: &NewFactors,
    sum: &mut [f64],
) -> Matrix<f32> {
    let mut moments = outer_products(features);
    let old = columns.factors - new.variances.len();
    let of_factors = |a: usize, b: usize| place(columns.of_factor(a), columns.of_factor(b));
    for (a, b) in (0..old).flat_map(|a| (0..=a).map(move |b| (a, b))) {
        let (own, to) = (covariances.col(place(a, b)), of_factors(a, b));
        moments.col_mut(to).iter_mut().zip(own).for_each(|(moment, v)| *moment += v);
        sum[place(a, b)] += total(own);
    }
    for (h, variance) in (old..).zip(&new.variances) {
        moments.col_mut(of_factors(h, h)).iter_mut().for_each(|x| *x += variance);
        sum[place(h, h)] += f64::from(*variance) * features.rows() as f64;
    }
    moments
}

/// In eight running sums, so that it vectorises.
fn total(values: &[f32]) -> f64 {
    let mut sums = [0.0; 8];
    for part in values.chunks(8) {
        sums.iter_mut().zip(part).for_each(|(sum, &x)| *sum += f64::from(x));
    }
    sums.iter().sum()
}

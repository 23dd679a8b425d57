//! A pass over the cells, and the sums that give each gene's Newton step.

use faer::MatRef;

use super::likelihood::{find_influence, Totals, SCRATCH};
use super::tiles::{features, for_each_tile};
use super::{scores, Parameters};
use crate::cells::block::Block;
use crate::cells::tile::EntryLikelihood;
use crate::cells::Reply;
use crate::numerics::matrix::{multiply_add, product, Matrix};
use crate::numerics::nonnegative::Step;
use crate::numerics::simd::symmetric::{packed_length, place, unpack};
use crate::numerics::simd::{padded, Instructions};
use crate::vectorised;

/// The limit of [`find_influence`] for a count's pull on its own cell's scores.
const GENE_INFLUENCE: f32 = 25.0;

/// Sums over cells of their scores.
pub struct ScoreSums {
    /// Σ ff', with f = (1, η).
    pub moments: Matrix,
    /// For each program, Σ η⁴.
    pub fourths: Vec<f64>,
    /// Σ a and Σ a², for the probability a of being above zero. Both are zero if the cells did not move.
    pub active: Vec<f64>,
    pub active_squares: Vec<f64>,
}

impl ScoreSums {
    const PARTS: usize = 3;

    pub fn read(sums: &[f64], k: usize) -> Self {
        let (moments, rest) = sums.split_at(packed_length(k + 1));
        let [fourths, active, active_squares] =
            std::array::from_fn(|part| rest[part * k..][..k].to_vec());
        Self { moments: unpack(moments, k + 1), fourths, active, active_squares }
    }

    pub(super) fn zeros(k: usize) -> Vec<f64> {
        vec![0.0; packed_length(k + 1) + Self::PARTS * k]
    }

    /// Adds some cells, given their (1, η) and the step that they took.
    pub(super) fn add(sums: &mut [f64], features: &Matrix<f32>, step: Option<&Step>) {
        let k = features.rows() - 1;
        let moments = product(features.view(), features.view().transpose());
        for (a, b) in (0..=k).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            sums[place(a, b)] += f64::from(moments[(a, b)]);
        }
        let rest = &mut sums[packed_length(k + 1)..];
        for (i, h) in (0..features.cols()).flat_map(|i| (0..k).map(move |h| (i, h))) {
            rest[h] += f64::from(features[(1 + h, i)]).powi(4);
            let active = step.map_or(0.0, |step| f64::from(step.active[(h, i)]));
            rest[k + h] += active;
            rest[2 * k + h] += active * active;
        }
    }
}

/// Sums over cells, with f = (1, η), and g the slope and w the curvature of an entry.
pub struct GeneSums {
    pub scores: ScoreSums,
    /// The log likelihood of the counts at the posterior means.
    pub log_likelihood: f64,
    by_gene: Matrix<f32>,
    /// For each group of like cells, Σ t ff' packed, where t is a cell's total of w.
    pub by_group: Matrix<f32>,
    programs: usize,
}

impl GeneSums {
    pub fn read(reply: Reply, genes: usize, k: usize) -> crate::Result<Self> {
        let mut values = reply.single_sums;
        let by_group = values.split_off(padded(genes) * columns(k));
        Ok(Self {
            scores: ScoreSums::read(&reply.sums[1..], k),
            log_likelihood: reply.sums[0],
            by_gene: Matrix::new(padded(genes), columns(k), values)?,
            by_group: Matrix::new(packed_length(k + 1), k + 1, by_group)?,
            programs: k,
        })
    }

    /// Σ g f, with a row for each gene, as in all that follow.
    pub fn slopes(&self) -> MatRef<'_, f32> {
        self.by_gene.columns(0..self.programs + 1)
    }

    /// Σ w f, and then Σ w η².
    pub fn weights(&self) -> MatRef<'_, f32> {
        self.by_gene.columns(self.programs + 1..3 * self.programs + 2)
    }

    /// Σ g² v, for the scores' variances v: see [`find_influence`].
    pub fn blur(&self) -> MatRef<'_, f32> {
        self.by_gene.columns(3 * self.programs + 2..4 * self.programs + 2)
    }

    /// Σ w in each group.
    pub fn group_weights(&self) -> MatRef<'_, f32> {
        self.by_gene.columns(4 * self.programs + 2..5 * self.programs + 3)
    }

    /// Σ s and Σ s², with s the slope in ln φ, and Σ w².
    pub fn dispersion(&self) -> [&[f32]; 3] {
        [0, 1, 2].map(|part| self.by_gene.col(5 * self.programs + 3 + part))
    }
}

fn columns(programs: usize) -> usize {
    5 * programs + 6
}

pub(super) fn pass(
    block: &mut Block,
    parameters: &Parameters,
    moves: bool,
    set: Instructions,
) -> Reply {
    let (p, k) = (parameters.genes(), parameters.programs());
    let mut by_gene = Matrix::zeros(padded(p), columns(k));
    let mut by_group = Matrix::zeros(packed_length(k + 1), k + 1);
    let (mut totals, mut sums) = (Totals::new(p), ScoreSums::zeros(k));
    for_each_tile(block, parameters, |block, tile| {
        let groups = scores::groups(block, tile, parameters);
        let step = if moves {
            parameters.evaluate(block, tile, set);
            Some(scores::step(block, tile, &groups, parameters, set))
        } else {
            parameters.load(block, tile);
            None
        };
        parameters.differentiate_all(block, tile, &mut totals, set);
        let features = features(block.scores.columns(tile.cells.clone()));
        ScoreSums::add(&mut sums, &features, step.as_ref());

        let mut powers = Matrix::from_view(features.view().transpose());
        let squares = Matrix::from_view(powers.columns(1..k + 1)).map(|x| x * x);
        powers.append(&squares);
        let (slopes, rest) = by_gene.view_mut().subrows_mut(0, p).split_at_col_mut(k + 1);
        let (weights, rest) = rest.split_at_col_mut(2 * k + 1);
        multiply_add(slopes, tile.slope(), powers.columns(0..k + 1));
        multiply_add(weights, tile.curvature(), powers.view());
        if let Some(step) = &step {
            find_influence(tile, GENE_INFLUENCE, set);
            let variances = step.variance.view().transpose();
            multiply_add(rest.subcols_mut(0, k), tile.view(tile.spare[SCRATCH]), variances);
        }

        vectorised!(
            set,
            |_| for (i, weights) in tile.curvature.chunks_exact(padded(p)).enumerate() {
                let own = by_gene.col_mut(4 * k + 2 + groups[i]).iter_mut();
                own.zip(weights).for_each(|(sum, w)| *sum += w);
                let mut lanes = [0.0; 16];
                for part in weights.chunks_exact(16) {
                    lanes.iter_mut().zip(part).for_each(|(sum, w)| *sum += w);
                }
                let (total, f) = (lanes.iter().sum::<f32>(), features.col(i));
                let moments = by_group.col_mut(groups[i]);
                for (a, weight) in f.iter().map(|x| x * total).enumerate() {
                    let row = moments[place(a, 0)..].iter_mut();
                    row.zip(&f[..=a]).for_each(|(sum, x)| *sum += weight * x);
                }
                for (h, variance) in step.iter().flat_map(|step| step.variance.col(i)).enumerate() {
                    moments[place(h + 1, h + 1)] += total * variance;
                }
            }
        );
    });
    for (part, values) in totals.by_gene.iter().enumerate() {
        by_gene.col_mut(5 * k + 3 + part).copy_from_slice(values);
    }
    let mut single_sums = by_gene.into_values();
    single_sums.extend_from_slice(by_group.values());
    sums.insert(0, totals.log_likelihood);
    Reply { sums, single_sums, ..Reply::default() }
}

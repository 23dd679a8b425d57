//! A Newton step for each cell's size and scores.

use faer::MatMut;

use super::likelihood::{find_influence, LOG_MEANS, MOST_LOG_MEAN, SCRATCH};
use super::tiles::{features, for_each_tile};
use super::Parameters;
use crate::cells::block::Block;
use crate::cells::tile::{EntryLikelihood, Tile};
use crate::cells::Reply;
use crate::numerics::matrix::{multiply, product, Matrix};
use crate::numerics::nonnegative::{self, significant, Priors, Step, Sums};
use crate::numerics::simd::{Instructions, Lanes};
use crate::vectorised;

/// The precision of a log size's normal prior. It matters only to a cell with next to no counts.
const SIZE_PRECISION: f32 = 0.05;

/// The most that a step may raise the log mean of any gene.
const REACH: f32 = 2.0;

/// A step is shortened where its curvature is more than this many times that which was assumed.
const CURVATURE_MARGIN: f32 = 1.3;

/// The limit of [`find_influence`] for a count's pull on its own gene's loadings.
const CELL_INFLUENCE: f32 = 2.0;

const SWEEPS: usize = 3;

/// A tile has settled when no cell's step is longer than this many posterior sds.
const SETTLED: f32 = 0.1;

pub(super) fn start(block: &mut Block, parameters: &Parameters, set: Instructions) -> Reply {
    let mut totals = vec![0.0; parameters.genes];
    block.scores = Matrix::from_fn(1 + parameters.programs(), block.counts.cells.len(), |a, _| {
        f32::from(a > 0) * parameters.centres[(a, 0)]
    });
    for_each_tile(block, parameters, |block, tile| {
        parameters.load(block, tile);
        let columns = tile.spare[LOG_MEANS].chunks_exact(tile.height());
        for (cell, log_means) in tile.cells.clone().zip(columns) {
            let mut total = 0.0;
            for entry in block.counts.positive.of(cell) {
                totals[entry.gene as usize] += f64::from(entry.count());
                total += entry.count();
            }
            let expected = vectorised!(set, |simd| {
                let mut sum = Lanes::splat(simd, 0.0);
                for part in log_means.chunks_exact(Lanes::width(simd)) {
                    sum = sum + Lanes::load(simd, part).min(sum.all(MOST_LOG_MEAN)).exp();
                }
                sum.sum() as f32
            });
            block.scores[(0, cell)] = ((total + 0.5) / (expected + 0.5)).ln();
        }
    });
    Reply { sums: totals, ..Reply::default() }
}

/// The nearest centre of each of a tile's cells.
pub(super) fn groups(block: &Block, tile: &Tile, parameters: &Parameters) -> Vec<usize> {
    let features = features(block.scores.columns(tile.cells.clone()));
    let affinities = product(parameters.groups().affinities.view().transpose(), features.view());
    let nearest = |own: &[f32]| (0..own.len()).fold(0, |a, b| if own[b] > own[a] { b } else { a });
    (0..affinities.cols()).map(|i| nearest(affinities.col(i))).collect()
}

/// The step from a tile's present slopes and curvatures.
fn propose(
    block: &Block,
    tile: &mut Tile,
    groups: &[usize],
    parameters: &Parameters,
    set: Instructions,
) -> Step {
    let (k, count) = (parameters.programs(), tile.cells.len());
    let mut influence = tile.curvature();
    if parameters.fitted {
        find_influence(tile, CELL_INFLUENCE, set);
        influence = tile.view(tile.spare[SCRATCH]);
    }
    let over_genes = |columns, values| product(parameters.powers(columns).transpose(), values);
    nonnegative::step(
        block.scores.columns(tile.cells.clone()),
        &Sums {
            slopes: over_genes(0..1 + k, tile.slope()).view(),
            weights: over_genes(0..1 + 2 * k, tile.curvature()).view(),
            blur: over_genes(1 + 2 * k..1 + 3 * k, influence).view(),
            blur_in_precision: !parameters.fitted,
        },
        &Priors {
            log_odds: Matrix::from_fn(k, count, |h, _| parameters.log_odds[h]).view(),
            rates: &parameters.rates,
            free_precision: SIZE_PRECISION,
            free_means: &vec![0.0; count],
        },
        |i| &parameters.groups().correlations[groups[i]],
        SWEEPS,
        set,
    )
}

/// Moves the scores and the log means of a tile that has been evaluated.
pub(super) fn step(
    block: &mut Block,
    tile: &mut Tile,
    groups: &[usize],
    parameters: &Parameters,
    set: Instructions,
) -> Step {
    let step = propose(block, tile, groups, parameters, set);
    let (height, count) = (tile.height(), tile.cells.len());
    let [log_means, _, changes] = &mut tile.spare;
    multiply(
        MatMut::from_column_major_slice_mut(changes, height, count),
        parameters
            .coefficients
            .columns(block.counts.covariates.rows()..parameters.coefficients.cols()),
        step.change.view(),
    );
    vectorised!(set, |simd| for (i, cell) in tile.cells.clone().enumerate() {
        let (changes, weights) = (&changes[i * height..][..height], &tile.curvature[i * height..]);
        let (mut curvature, mut fall) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, -1e-6));
        for j in (0..height).step_by(Lanes::width(simd)) {
            let change = Lanes::load(simd, &changes[j..]);
            curvature = (change * change).mul_add(Lanes::load(simd, &weights[j..]), curvature);
            fall = fall.min(-change);
        }
        let rise = (-fall.least()).max(-step.change[(0, i)]);
        let bend = (CURVATURE_MARGIN * step.curvature[i] + 1e-3) / (curvature.sum() as f32 + 1e-3);
        let length = (REACH / rise).min(bend.max(0.1)).min(1.0);
        let own = log_means[i * height..].iter_mut();
        own.zip(changes).for_each(|(log_mean, change)| *log_mean += length * change);
        let values = block.scores.col_mut(cell);
        values.iter_mut().zip(step.change.col(i)).for_each(|(x, change)| *x += length * change);
        values[1..].iter_mut().for_each(|x| *x = significant(*x));
    });
    step
}

pub(super) fn solve(
    block: &mut Block,
    parameters: &Parameters,
    most_steps: usize,
    set: Instructions,
) -> Reply {
    for_each_tile(block, parameters, |block, tile| {
        parameters.load(block, tile);
        for _ in 0..most_steps {
            parameters.differentiate(tile, set);
            let groups = groups(block, tile, parameters);
            let taken = step(block, tile, &groups, parameters, set);
            if taken.curvature.iter().all(|&square| square < SETTLED * SETTLED) {
                break;
            }
        }
    });
    Reply::default()
}

pub(super) fn report(block: &mut Block, parameters: &Parameters, set: Instructions) -> Reply {
    let mut all = Matrix::zeros(1 + 5 * parameters.programs(), block.counts.cells.len());
    for_each_tile(block, parameters, |block, tile| {
        parameters.evaluate(block, tile, set);
        let groups = groups(block, tile, parameters);
        let step = step(block, tile, &groups, parameters, set);
        for (i, cell) in tile.cells.clone().enumerate() {
            let parts = [&step.variance, &step.active, &step.linear, &step.precision];
            let values = parts.iter().flat_map(|part| part.col(i));
            let values = block.scores.col(cell).iter().chain(values);
            all.col_mut(cell).iter_mut().zip(values).for_each(|(to, from)| *to = *from);
        }
    });
    block.scores = all;
    Reply::default()
}

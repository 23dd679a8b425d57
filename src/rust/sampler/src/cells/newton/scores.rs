//! A Newton step for each cell's scores.

use super::Parameters;
use crate::cells::block::Block;
use crate::cells::tile::{for_each_tile, EntryLikelihood, Tile, TILE};
use crate::numerics::machine::chunks;
use crate::numerics::matrix::{product, Matrix};
use crate::numerics::simd::batch::{factorise, solve_lower, solve_upper, Batch, LANES};
use crate::numerics::simd::symmetric::{invert, packed_length, place};
use crate::numerics::simd::Instructions;
use crate::vectorised;

/// A tile's scores have settled when no step is longer than this many posterior sds. Near the mode
/// Newton's method converges quadratically, so what is then left is far less.
const SETTLED: f64 = 1.0;
const MOST_STEPS: usize = 25;

pub(super) struct Step {
    /// V, packed, with a row for each cell.
    pub covariances: Matrix<f32>,
    /// Σ ½ (ln det V − ‖m‖²): what the scores' prior and spread add to the marginal likelihood.
    pub log_volume: f64,
    /// The longest step, in posterior sds.
    longest: f64,
}

/// With g the slopes and w the curvatures, V⁻¹ = I + Σ_j w_j λ_j λ_j'/σ_j², and m moves by V times
/// Σ_j g_j λ_j/σ_j − m.
pub(super) fn step(
    block: &mut Block,
    tile: &Tile,
    parameters: &Parameters,
    instructions: Instructions,
) -> Step {
    let (p, k) = (parameters.genes(), parameters.factors());
    let slopes = product(tile.slope().transpose(), parameters.loadings.view().subrows(0, p));
    let hessians =
        product(tile.curvature().transpose(), parameters.products().view().subrows(0, p));
    let mut step = Step { covariances: hessians, log_volume: 0.0, longest: 0.0 };
    let mut system = vec![Batch::ZERO; packed_length(k)];
    let mut moves = vec![Batch::ZERO; k];
    vectorised!(instructions, |_| for cells in chunks(tile.cells.len(), LANES) {
        let first = tile.cells.start + cells.start;
        for (e, entry) in system.iter_mut().enumerate() {
            *entry = Batch::load_single(&step.covariances.col(e)[cells.clone()]);
        }
        for (h, change) in moves.iter_mut().enumerate() {
            // Rounding must not make the system indefinite, however large its entries.
            system[place(h, h)] = system[place(h, h)].map(|x| x * (1.0 + 1e-5) + 1.0);
            *change = Batch::load_single(&slopes.col(h)[cells.clone()]);
            (0..cells.len()).for_each(|i| change.0[i] -= f64::from(block.scores[(h, first + i)]));
        }
        factorise(&mut system, k);
        solve_lower(&system, &mut moves);
        for i in 0..cells.len() {
            let length = moves.iter().map(|x| x.0[i] * x.0[i]).sum::<f64>().sqrt();
            step.longest = step.longest.max(length);
            step.log_volume += (0..k).map(|h| system[place(h, h)].0[i].ln()).sum::<f64>();
        }
        solve_upper(&system, &mut moves);
        invert(&mut system, k);
        for i in 0..cells.len() {
            let (means, variances) = block.scores.col_mut(first + i).split_at_mut(k);
            for h in 0..k {
                means[h] += moves[h].0[i] as f32;
                variances[h] = system[place(h, h)].0[i] as f32;
                step.log_volume -= f64::from(means[h] * means[h]) / 2.0;
            }
        }
        for (e, entry) in system.iter().enumerate() {
            entry.store_single(&mut step.covariances.col_mut(e)[cells.clone()]);
        }
    });
    step
}

/// Steps until the scores have settled. Small tiles let the cells that are quick stop early.
pub(super) fn solve(block: &mut Block, parameters: &Parameters, instructions: Instructions) {
    for_each_tile(parameters.genes(), block.counts.cells.len(), TILE / 2, |tile| {
        for _ in 0..MOST_STEPS {
            parameters.evaluate(block, tile, instructions);
            if step(block, tile, parameters, instructions).longest < SETTLED {
                break;
            }
        }
    });
}

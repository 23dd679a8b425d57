//! The sums that random intercepts need, for each set of cells that share all their levels.

use std::collections::BTreeMap;

use super::Parameters;
use crate::cells::block::Block;
use crate::cells::tile::Tile;
use crate::model::Columns;
use crate::numerics::matrix::{product, Matrix};
use crate::numerics::simd::Instructions;
use crate::vectorised;

/// Adds a tile's cells to their strata. A stratum has Σ g, Σ w and each Σ w x for the genes, and then
/// the same for the factors, with the scores as g and weights of 1, and for one more with no g.
///
/// The tile's slopes hold w m'λ/σ too (see [`super::GeneSums`]), which is taken out again. `features`
/// is (x, m), as cells by (terms + factors).
pub(super) fn add(
    strata: &mut BTreeMap<Vec<u32>, Vec<f32>>,
    block: &Block,
    tile: &Tile,
    features: &Matrix<f32>,
    parameters: &Parameters,
    instructions: Instructions,
) {
    let (p, d) = (tile.genes, parameters.terms());
    let columns = Columns::among(features.cols(), d);
    let (k, means) = (columns.factors, features.columns(columns.of_factors()));
    let signals =
        product(parameters.loadings.view(), means.subcols(0, parameters.factors()).transpose());
    vectorised!(instructions, |_| for (i, cell) in tile.cells.clone().enumerate() {
        let sums = strata
            .entry(block.counts.groups.col(cell).to_vec())
            .or_insert_with(|| vec![0.0; (p + k + 1) * (2 + d)]);
        let (genes, scores) = sums.split_at_mut(p * (2 + d));
        let [slopes, weights] = tile.column(i);
        let own = slopes.iter().zip(weights).zip(signals.col(i));
        genes[..p].iter_mut().zip(own).for_each(|(sum, ((g, w), signal))| *sum += g - w * signal);
        (0..k).for_each(|h| scores[h] += means[(i, h)]);
        for part in 1..2 + d {
            let x = if part == 1 { 1.0 } else { features[(i, part - 2)] };
            genes[part * p..][..p].iter_mut().zip(weights).for_each(|(sum, w)| *sum += w * x);
            scores[part * (k + 1)..][..k + 1].iter_mut().for_each(|sum| *sum += x);
        }
    });
}

//! A block's cells, a tile at a time.

use super::Parameters;
use crate::cells::block::Block;
use crate::cells::tile::{self, Tile, TILE};
use crate::numerics::matrix::Matrix;

/// Lends `work` each tile of a block in turn.
pub(super) fn for_each_tile(
    block: &mut Block,
    parameters: &Parameters,
    mut work: impl FnMut(&mut Block, &mut Tile),
) {
    tile::for_each_tile(parameters.genes, block.counts.cells.len(), TILE, |tile| work(block, tile));
}

/// (1, η) for some cells, from their values. Each has a column for each cell.
pub(super) fn features(values: faer::MatRef<f32>) -> Matrix<f32> {
    let mut features = Matrix::from_view(values);
    (0..features.cols()).for_each(|i| features[(0, i)] = 1.0);
    features
}

//! The likelihood of an entry, and the buffers that hold its derivatives for a few cells.

use std::cell::RefCell;
use std::ops::Range;

use faer::MatRef;

use super::block::Block;
use crate::numerics::machine::chunks;
use crate::numerics::simd::{padded, Instructions};

/// The cells of a tile: enough for the matrix products to run at full speed.
pub(super) const TILE: usize = 128;

thread_local! {
    // Each thread reuses its buffers, as a fresh one costs a page fault for every thousand entries.
    static BUFFERS: RefCell<[Vec<f32>; 5]> = RefCell::default();
}

/// A likelihood of one count, with the genes' parameters that it needs.
pub(super) trait EntryLikelihood {
    fn genes(&self) -> usize;

    /// Fills the tile's slopes and curvatures, at its cells' present scores. Those of a missing count
    /// are zero, or too small to matter.
    fn evaluate(&self, block: &Block, tile: &mut Tile, instructions: Instructions);
}

/// Buffers of padded genes by a few cells. They come with whatever was last left in them.
pub(super) struct Tile<'a> {
    pub genes: usize,
    /// The cells, counted within their block.
    pub cells: Range<usize>,
    /// The first derivative of each entry's log likelihood in its linear predictor.
    pub slope: &'a mut [f32],
    /// Minus the second, or a value in its stead that is not negative.
    pub curvature: &'a mut [f32],
    /// For a likelihood's own use.
    pub spare: [&'a mut [f32]; 3],
}

/// Lends `work` a tile for each run of `size` among a block's `cells`, in turn.
pub(super) fn for_each_tile(
    genes: usize,
    cells: usize,
    size: usize,
    mut work: impl FnMut(&mut Tile),
) {
    BUFFERS.with_borrow_mut(|buffers| {
        for cells in chunks(cells, size) {
            let length = padded(genes) * cells.len();
            let [slope, curvature, spare @ ..] = buffers.each_mut().map(|buffer| {
                if buffer.len() < length {
                    // Zeros from the allocator take no memory until they are used.
                    *buffer = vec![0.0; length];
                }
                &mut buffer[..length]
            });
            work(&mut Tile { genes, cells, slope, curvature, spare });
        }
    });
}

impl Tile<'_> {
    /// The length of a cell's column, with its padding.
    #[inline(always)]
    pub fn height(&self) -> usize {
        padded(self.genes)
    }

    /// One of the buffers as genes by cells, without the padding.
    pub fn view<'b>(&self, values: &'b [f32]) -> MatRef<'b, f32> {
        MatRef::from_column_major_slice(values, self.height(), self.cells.len())
            .subrows(0, self.genes)
    }

    pub fn slope(&self) -> MatRef<'_, f32> {
        self.view(self.slope)
    }

    pub fn curvature(&self) -> MatRef<'_, f32> {
        self.view(self.curvature)
    }

    /// The slopes and the curvatures of the tile's cell `i`.
    pub fn column(&self, i: usize) -> [&[f32]; 2] {
        [&self.slope, &self.curvature].map(|values| &values[i * self.height()..][..self.genes])
    }

    /// Adds `of` each slope to its gene's total.
    pub fn add_up(&self, totals: &mut [f32], of: impl Fn(f32) -> f32) {
        for slopes in self.slope.chunks_exact(self.height()) {
            totals.iter_mut().zip(slopes).for_each(|(total, &slope)| *total += of(slope));
        }
    }
}

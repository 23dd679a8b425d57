//! Counts and covariates, kept sparse, in blocks of cells.

use std::ops::Range;
use std::sync::Arc;

use super::Layout;
use crate::model::groups::UNSEEN;
use crate::numerics::machine::chunks;
use crate::numerics::matrix::Matrix;
use crate::numerics::sparse::SparseColumns;
use crate::numerics::streams::scramble;
use crate::{require, Result};

/// Stands for the infinite width of a censored count's interval: e^10000 bounds no count.
const CENSORED_WIDTH: f32 = 1e4;

/// A count above zero, as the interval of z that gives it.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub gene: u32,
    pub lower: f32,
    pub width: f32,
}

impl Entry {
    /// The count, unless it is censored: 1/ln(1 + 1/y) lies just below y + ½.
    #[inline(always)]
    pub fn count(self) -> f32 {
        self.width.recip() as i64 as f32
    }
}

/// A list for each cell, stored end to end.
pub(super) struct ByCell<T> {
    starts: Vec<usize>,
    items: Vec<T>,
}

impl<T> ByCell<T> {
    fn new() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }

    fn end_cell(&mut self) {
        self.starts.push(self.items.len());
    }

    pub fn of(&self, cell: usize) -> &[T] {
        self.within(cell..cell + 1)
    }

    pub fn within(&self, cells: Range<usize>) -> &[T] {
        &self.items[self.starts[cells.start]..self.starts[cells.end]]
    }
}

/// The data of one block.
pub(super) struct BlockCounts {
    pub index: usize,
    pub cells: Range<usize>,
    pub genes: usize,
    /// X, as terms by cells.
    pub covariates: Matrix<f32>,
    /// Each cell's level of each random term, as terms by cells: see [`crate::model::groups`].
    pub groups: Matrix<u32>,
    pub positive: ByCell<Entry>,
    pub missing: ByCell<u32>,
    fingerprint: u64,
}

impl BlockCounts {
    /// The levels of one of the block's cells, without those that the fit did not see.
    pub fn levels(&self, cell: usize) -> impl Iterator<Item = usize> + '_ {
        self.groups.col(cell).iter().filter(|&&level| level != UNSEEN).map(|&level| level as usize)
    }

    /// Adds to `values` the columns of `by_level` that belong to a cell's levels.
    pub fn add_levels(&self, values: &mut [f32], by_level: &Matrix<f32>, cell: usize) {
        for level in self.levels(cell) {
            values.iter_mut().zip(by_level.col(level)).for_each(|(value, part)| *value += part);
        }
    }

    /// The layout that [`crate::model::Census::take`] reads.
    pub fn census(&self) -> Vec<f64> {
        let mut sums = vec![0.0; 2 * self.genes];
        self.positive.items.iter().for_each(|entry| sums[entry.gene as usize] += 1.0);
        self.missing.items.iter().for_each(|&gene| sums[self.genes + gene as usize] += 1.0);
        sums.extend([self.fingerprint as u32, (self.fingerprint >> 32) as u32].map(f64::from));
        sums
    }
}

/// Consecutive blocks of cells. Clones share the data, as the chains of one process do.
#[derive(Clone)]
pub struct Counts {
    pub(super) layout: Layout,
    pub(super) blocks: Vec<Arc<BlockCounts>>,
    next_cell: usize,
    y_max: f64,
}

impl Counts {
    /// An empty run of blocks from `first_cell`. Counts of `y_max` or more will be censored.
    pub fn new(layout: Layout, first_cell: usize, y_max: f64) -> Self {
        Self { layout, blocks: Vec::new(), next_cell: first_cell, y_max }
    }

    /// Appends whole blocks: `counts` is genes by cells with NaN for missing, `covariates` is
    /// cells by terms, and `groups` is random terms by cells.
    pub fn append(
        &mut self,
        counts: SparseColumns,
        covariates: &Matrix,
        groups: &Matrix<u32>,
    ) -> Result<()> {
        let (cells, size) = (counts.checked_cols()?, self.layout.block_size);
        let end = self.next_cell + cells;
        require(
            covariates.rows() == cells && groups.cols() == cells,
            "counts and covariates differ in their cells",
        )?;
        require(
            self.next_cell % size == 0 && (end == self.layout.cells || end % size == 0),
            "cells must come in whole blocks",
        )?;
        let whole = |y: &f64| y.is_nan() || (*y >= 0.0 && y.fract() == 0.0);
        require(counts.values.iter().all(whole), "counts must be whole numbers, not negative")?;
        for columns in chunks(cells, size) {
            self.blocks.push(Arc::new(self.block(counts, covariates, groups, columns)));
        }
        self.next_cell = end;
        Ok(())
    }

    fn block(
        &self,
        counts: SparseColumns,
        covariates: &Matrix,
        groups: &Matrix<u32>,
        columns: Range<usize>,
    ) -> BlockCounts {
        let first = self.next_cell + columns.start;
        let (mut positive, mut missing) = (ByCell::new(), ByCell::new());
        let mut fingerprint = first as u64;
        for column in columns.clone() {
            for (gene, y) in counts.col(column).filter(|&(_, y)| y != 0.0) {
                let gene = gene as u32;
                if y.is_nan() {
                    missing.items.push(gene);
                } else {
                    let width =
                        if y < self.y_max { y.recip().ln_1p() as f32 } else { CENSORED_WIDTH };
                    positive.items.push(Entry {
                        gene,
                        lower: y.min(self.y_max).ln() as f32,
                        width,
                    });
                }
                // NaN casts to 0, which no stored count is.
                fingerprint = scramble(fingerprint ^ (u64::from(gene) << 32) ^ y as u64);
            }
            fingerprint = scramble(fingerprint);
            positive.end_cell();
            missing.end_cell();
        }
        positive.items.shrink_to_fit();
        BlockCounts {
            index: first / self.layout.block_size,
            cells: first..first + columns.len(),
            genes: counts.rows,
            covariates: Matrix::from_fn(covariates.cols(), columns.len(), |term, cell| {
                covariates[(columns.start + cell, term)] as f32
            }),
            groups: Matrix::from_view(groups.columns(columns)),
            positive,
            missing,
            fingerprint,
        }
    }
}

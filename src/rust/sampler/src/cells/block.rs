//! One block's scores, and the running moments that outlive a draw.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::counts::BlockCounts;
use crate::numerics::matching::Match;
use crate::numerics::matrix::Matrix;
use crate::{require, Result};

/// Whether a cell keeps its score draws when only a `share` of cells can. The cells are evenly
/// spread, and those of a smaller share are among those of a larger.
pub fn is_tracked(cell: usize, share: f64) -> bool {
    const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
    let position = (cell as u64).wrapping_mul(GOLDEN_RATIO) >> 11;
    (position as f64) < share * (1u64 << 53) as f64
}

/// Asks the cells to add their present scores to their running moments.
#[derive(Serialize, Deserialize)]
pub struct Keep {
    /// Each active factor's index among the moments, its slot. A slot without a factor gets zero.
    pub slots: Vec<Option<Match>>,
    /// The number of draws kept, this one included.
    pub count: usize,
    /// Whether this draw has the highest likelihood so far.
    pub best: bool,
    pub tracked_share: f64,
}

/// Saved cells, one after another. Each has its `columns` of scores and, once a draw has been kept, a
/// mean and a mean square for each of the `slots`, and as many scores of the best draw. The columns
/// outnumber the slots after a sweep that proposed births.
#[derive(Clone, Copy)]
pub struct SavedScores<'a> {
    values: &'a [f32],
    columns: usize,
    pub slots: usize,
    stride: usize,
}

impl<'a> SavedScores<'a> {
    pub fn new(values: &'a [f32], cells: usize, columns: usize) -> Result<Self> {
        let slots = (values.len() / cells.max(1)).saturating_sub(columns) / 3;
        let stride = columns + 3 * slots;
        require(stride * cells == values.len(), "the saved scores are not those of these cells")?;
        Ok(Self { values, columns, slots, stride })
    }

    /// The same, from the number of slots.
    pub fn with_slots(values: &'a [f32], cells: usize, slots: usize) -> Result<Self> {
        let saved =
            Self::new(values, cells, (values.len() / cells.max(1)).saturating_sub(3 * slots))?;
        require(saved.slots == slots, "the saved scores are not those of these draws")?;
        Ok(saved)
    }

    fn part(self, cell: usize, part: usize) -> &'a [f32] {
        &self.values[cell * self.stride + self.columns..][part * self.slots..][..self.slots]
    }

    pub fn mean(self, cell: usize) -> &'a [f32] {
        self.part(cell, 0)
    }

    pub fn mean_square(self, cell: usize) -> &'a [f32] {
        self.part(cell, 1)
    }

    pub fn best(self, cell: usize) -> &'a [f32] {
        self.part(cell, 2)
    }
}

pub(super) struct Block {
    pub counts: Arc<BlockCounts>,
    /// η, as candidate factors by cells.
    pub scores: Matrix<f32>,
    /// For each cell, what follows its scores in [`SavedScores`].
    moments: Matrix<f32>,
}

impl Block {
    pub fn new(counts: Arc<BlockCounts>) -> Self {
        let none = Matrix::zeros(0, counts.cells.len());
        Self { counts, scores: none.clone(), moments: none }
    }

    pub fn restore(&mut self, saved: SavedScores, first: usize) {
        let (cells, k) = (self.counts.cells.len(), saved.columns);
        let value = |row: usize, cell: usize| saved.values[(first + cell) * saved.stride + row];
        self.scores = Matrix::from_fn(k, cells, value);
        self.moments = Matrix::from_fn(saved.stride - k, cells, |row, cell| value(k + row, cell));
    }

    /// F = [X η] for some of the block's cells, with a column for each cell.
    pub fn predictors(&self, cells: Range<usize>) -> Matrix<f32> {
        let terms = self.counts.covariates.rows();
        let mut predictors = Matrix::zeros(terms + self.scores.rows(), cells.len());
        for (i, cell) in cells.enumerate() {
            let (x, scores) = predictors.col_mut(i).split_at_mut(terms);
            x.copy_from_slice(self.counts.covariates.col(cell));
            scores.copy_from_slice(self.scores.col(cell));
        }
        predictors
    }

    pub fn keep(&mut self, keep: &Keep) -> Vec<f32> {
        let k = self.scores.rows();
        if keep.count == 1 {
            self.moments = Matrix::zeros(3 * k, self.scores.cols());
        }
        let (mut tracked, mut placed) = (Vec::new(), vec![0.0; k]);
        for (i, cell) in self.counts.cells.clone().enumerate() {
            let (scores, moments) = (self.scores.col(i), self.moments.col_mut(i));
            for (score, slot) in scores.iter().zip(&keep.slots) {
                if let Some(slot) = slot {
                    placed[slot.index] = slot.sign * score;
                }
            }
            for (h, x) in placed.iter().enumerate() {
                moments[h] += (x - moments[h]) / keep.count as f32;
                moments[k + h] += (x * x - moments[k + h]) / keep.count as f32;
            }
            if keep.best {
                moments[2 * k..].copy_from_slice(scores);
            }
            if is_tracked(cell, keep.tracked_share) {
                tracked.extend_from_slice(scores);
            }
        }
        tracked
    }

    pub fn save(&self) -> Vec<f32> {
        let cells = 0..self.scores.cols();
        cells.flat_map(|i| [self.scores.col(i), self.moments.col(i)]).collect::<Vec<_>>().concat()
    }
}

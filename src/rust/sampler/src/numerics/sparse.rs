//! A sparse matrix that is held elsewhere, laid out as R's `dgCMatrix` is.

use crate::{require, Result};

/// A matrix in compressed sparse columns.
#[derive(Clone, Copy)]
pub struct SparseColumns<'a> {
    pub rows: usize,
    pub starts: &'a [i32],
    pub indices: &'a [i32],
    pub values: &'a [f64],
}

impl<'a> SparseColumns<'a> {
    /// The number of columns, once the structure has been checked.
    pub fn checked_cols(self) -> Result<usize> {
        let sound = self.starts.first() == Some(&0)
            && self.starts.is_sorted()
            && self.starts.last() == Some(&(self.values.len() as i32))
            && self.indices.len() == self.values.len()
            && self.indices.iter().all(|&i| (i as usize) < self.rows);
        require(sound, "a sparse matrix is malformed")?;
        Ok(self.starts.len() - 1)
    }

    /// The rows and values of a column's entries.
    pub fn col(self, j: usize) -> impl Iterator<Item = (usize, f64)> + 'a {
        let entries = self.starts[j] as usize..self.starts[j + 1] as usize;
        entries.map(move |e| (self.indices[e] as usize, self.values[e]))
    }
}

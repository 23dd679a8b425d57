//! Named vectors of numbers: the form in which every engine saves its progress.

use std::collections::BTreeMap;

use super::matrix::Matrix;
use crate::{Error, Result};

pub type Record = BTreeMap<String, Vec<f64>>;

pub fn to_record<'a>(fields: impl IntoIterator<Item = (&'a str, Vec<f64>)>) -> Record {
    fields.into_iter().map(|(name, values)| (name.into(), values)).collect()
}

/// Reads a record's fields, and checks their sizes.
#[derive(Clone, Copy)]
pub struct Reader<'a>(pub &'a Record);

impl Reader<'_> {
    /// 0 for a field that is absent.
    pub fn length(self, name: &str) -> usize {
        self.0.get(name).map_or(0, Vec::len)
    }

    pub fn vector(self, name: &str, length: usize) -> Result<Vec<f64>> {
        let values = self.0.get(name).filter(|values| values.len() == length).cloned();
        values.ok_or_else(|| Error::Invalid(format!("the saved `{name}` does not fit the model")))
    }

    /// A vector of any length.
    pub fn any(self, name: &str) -> Result<Vec<f64>> {
        self.vector(name, self.length(name))
    }

    pub fn matrix(self, name: &str, rows: usize, cols: usize) -> Result<Matrix> {
        Matrix::new(rows, cols, self.vector(name, rows * cols)?)
    }

    pub fn number(self, name: &str) -> Result<f64> {
        self.vector(name, 1).map(|values| values[0])
    }

    pub fn whole(self, name: &str) -> Result<usize> {
        self.number(name).map(|number| number as usize)
    }
}

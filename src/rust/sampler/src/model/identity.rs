//! What tells a factor from the others, wherever it is moved as they are dropped or sorted.

use crate::numerics::record::{Reader, Record};
use crate::Result;

/// The field of a record that has the identities. It is left out if all factors were found.
const FIELD: &str = "identity";

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Identity {
    /// Found by a search of the residuals.
    #[default]
    Found,
    /// Proposed by the gene set of this index, and kept only on evidence.
    Proposed(usize),
    /// Asked for by the gene list of this index, and never dropped.
    Required(usize),
}

impl Identity {
    pub fn is_protected(self) -> bool {
        matches!(self, Self::Required(_))
    }

    /// Saves each as a number: 0 if found, or its index from 1, which is negative if proposed.
    pub fn save(identities: impl Iterator<Item = Self>, record: &mut Record) {
        let encode = |identity| match identity {
            Self::Found => 0.0,
            Self::Proposed(index) => -(index as f64 + 1.0),
            Self::Required(index) => index as f64 + 1.0,
        };
        let codes: Vec<f64> = identities.map(encode).collect();
        if codes.iter().any(|&code| code != 0.0) {
            record.insert(FIELD.into(), codes);
        }
    }

    /// Those of a record's `count` factors.
    pub fn read(saved: Reader, count: usize) -> Result<Vec<Self>> {
        if saved.length(FIELD) == 0 {
            return Ok(vec![Self::Found; count]);
        }
        let decode = |code: f64| match (code.abs() as usize).checked_sub(1) {
            None => Self::Found,
            Some(index) if code < 0.0 => Self::Proposed(index),
            Some(index) => Self::Required(index),
        };
        Ok(saved.vector(FIELD, count)?.into_iter().map(decode).collect())
    }
}

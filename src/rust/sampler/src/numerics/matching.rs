//! Matches factors, which are identified only up to order and sign, to reference factors.

use pathfinding::kuhn_munkres::kuhn_munkres;
use serde::{Deserialize, Serialize};

/// The reference that a factor is matched to, and the sign that makes them agree.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Match {
    pub index: usize,
    pub sign: f32,
}

impl Match {
    /// As one integer: the index counted from 1, with the sign; 0 for no match.
    pub fn encode(found: Option<Self>) -> i32 {
        found.map_or(0, |found| (found.index as i32 + 1) * found.sign as i32)
    }

    pub fn decode(code: i32) -> Option<Self> {
        let index = (code.unsigned_abs() as usize).checked_sub(1)?;
        Some(Self { index, sign: code.signum() as f32 })
    }
}

/// Gives each `active` factor its own reference, so that the total similarity is greatest: the linear
/// assignment problem, solved by the Hungarian algorithm.
///
/// `compare(factor, reference)` returns their similarity and whether their signs are opposed. There
/// must be at least as many `references` as active factors.
pub fn best_matches(
    active: &[bool],
    references: usize,
    compare: impl Fn(usize, usize) -> (f64, bool),
) -> Vec<Option<Match>> {
    let columns: Vec<usize> = (0..active.len()).filter(|&h| active[h]).collect();
    let mut matches = vec![None; active.len()];
    if columns.is_empty() {
        return matches;
    }
    let likeness = pathfinding::matrix::Matrix::from_fn(columns.len(), references, |(a, b)| {
        compare(columns[a], b).0
    });
    // The solver wants integers, whose sums are exact.
    let largest = likeness.values().fold(f64::MIN_POSITIVE, |largest, x| largest.max(x.abs()));
    let (_, chosen) = kuhn_munkres(&likeness.map(|x| (x / largest * 1e15) as i64));
    for (column, index) in columns.into_iter().zip(chosen) {
        let sign = if compare(column, index).1 { -1.0 } else { 1.0 };
        matches[column] = Some(Match { index, sign });
    }
    matches
}

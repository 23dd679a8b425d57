//! What blocks of cells answer, and how two answers are joined.

use std::collections::btree_map::{BTreeMap, Entry as Place};
use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

#[derive(Default, Serialize, Deserialize)]
pub struct Reply {
    /// Added over blocks.
    pub sums: Vec<f64>,
    /// Added over blocks in single precision, where they are too many for double.
    pub single_sums: Vec<f32>,
    /// Joined in the order of the cells.
    pub rows: Vec<f32>,
    /// Added over blocks, for each level of a random term. A block gives only the levels that it has.
    pub by_level: BTreeMap<usize, Vec<f64>>,
    /// The same in single precision.
    pub single_by_level: BTreeMap<usize, Vec<f32>>,
    /// The same, for each combination of levels.
    pub by_stratum: BTreeMap<Vec<u32>, Vec<f32>>,
}

impl Reply {
    pub(super) fn followed_by(mut self, next: Self) -> Self {
        add(&mut self.sums, next.sums);
        add(&mut self.single_sums, next.single_sums);
        merge(&mut self.by_level, next.by_level);
        merge(&mut self.single_by_level, next.single_by_level);
        merge(&mut self.by_stratum, next.by_stratum);
        self.rows.extend(next.rows);
        self
    }
}

/// Blocks that sit a request out give no sums.
fn add<T: AddAssign + Copy>(totals: &mut Vec<T>, parts: Vec<T>) {
    if totals.is_empty() {
        *totals = parts;
    } else {
        totals.iter_mut().zip(parts).for_each(|(total, part)| *total += part);
    }
}

fn merge<K: Ord, T: AddAssign + Copy>(
    totals: &mut BTreeMap<K, Vec<T>>,
    parts: BTreeMap<K, Vec<T>>,
) {
    for (key, sums) in parts {
        match totals.entry(key) {
            Place::Occupied(mut total) => add(total.get_mut(), sums),
            Place::Vacant(place) => _ = place.insert(sums),
        }
    }
}

//! A map-reduce of sufficient statistics over blocks of cells.
//!
//! A chain sends a [`Request`] and gets a [`Reply`]: sums over blocks of cells, added up a fixed
//! tree. It needs no single count, so the cells may be in this process or spread over many.

mod block;
mod counts;
mod latent;
mod likelihood;
mod newton;
mod pass;
mod scores;
mod shard;
mod tree;

pub use counts::{Census, Counts, SparseColumns};
pub use newton::{GeneSums, Job, NewFactors, Newton, Parameters};
pub use pass::{Latent, Pass};
pub use scores::{covariance_root, standardised, ScoreRule};
pub use shard::Shard;
pub use tree::{Layout, Partial};

pub use block::{is_tracked, Keep, SavedScores};
pub use latent::Emission;

use std::collections::btree_map::{BTreeMap, Entry as Place};
use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::machine::Machine;
use crate::matrix::Matrix;

/// All the cells of a chain, with their scores.
pub trait Cells {
    fn ask(&mut self, request: &Request, machine: &Machine) -> Result<Reply>;
}

#[derive(Serialize, Deserialize)]
pub struct Request {
    /// If given, the scores first become [X η] times this.
    pub transform: Option<Matrix<f32>>,
    /// If given, as factors by levels, each cell then adds its levels' columns to its scores.
    pub shifts: Option<Matrix<f32>>,
    pub task: Task,
}

#[derive(Serialize, Deserialize)]
pub enum Task {
    /// Sums for a [`Census`].
    Census,
    /// Sums for [`crate::sums::Sums`].
    Pass(Box<Pass>),
    /// The fast engine's work: see [`Job`].
    Newton(Box<Newton>),
    /// One sum: the log likelihood of the counts.
    Likelihood(Emission),
    /// Rows: the scores of the tracked cells.
    Keep(Keep),
    /// Rows: all that a [`Shard`] needs to carry on.
    Save,
}

impl Task {
    /// The request for this task on the scores as they are.
    pub fn request(self) -> Request {
        Request { transform: None, shifts: None, task: self }
    }
}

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
    fn followed_by(mut self, next: Self) -> Self {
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

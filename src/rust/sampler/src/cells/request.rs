//! What an engine can ask of its cells.

use serde::{Deserialize, Serialize};

use super::block::{Block, Keep};
use super::gibbs::{Emission, Pass};
use super::newton::Newton;
use super::programs::ProgramTask;
use super::Reply;
use crate::model::Census;
use crate::numerics::matrix::{product, Matrix};
use crate::numerics::simd::Instructions;
use crate::{Machine, Result};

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
    /// Sums for [`super::Sums`].
    Pass(Box<Pass>),
    /// The fast engine's work: see [`super::Job`].
    Newton(Box<Newton>),
    /// The program model's work: see [`super::programs::Job`].
    Programs(Box<ProgramTask>),
    /// One sum: the log likelihood of the counts.
    Likelihood(Emission),
    /// Rows: the scores of the tracked cells.
    Keep(Keep),
    /// Rows: all that a [`super::Shard`] needs to carry on.
    Save,
}

impl Task {
    /// The request for this task on the scores as they are.
    pub fn request(self) -> Request {
        Request { transform: None, shifts: None, task: self }
    }
}

impl Request {
    pub(super) fn answer(&self, block: &mut Block, instructions: Instructions) -> Reply {
        if let Some(transform) = &self.transform {
            let all = block.predictors(0..block.counts.cells.len());
            block.scores = product(transform.view().transpose(), all.view());
        }
        if let Some(shifts) = &self.shifts {
            for cell in 0..block.scores.cols() {
                block.counts.add_levels(block.scores.col_mut(cell), shifts, cell);
            }
        }
        let sums = |sums: Vec<f64>| Reply { sums, ..Reply::default() };
        let rows = |rows: Vec<f32>| Reply { rows, ..Reply::default() };
        match &self.task {
            Task::Census => sums(block.counts.census()),
            Task::Pass(pass) => pass.run(block, instructions),
            Task::Newton(newton) => newton.run(block, instructions),
            Task::Programs(task) => task.run(block, instructions),
            Task::Likelihood(emission) => sums(vec![block.log_likelihood(emission, instructions)]),
            Task::Keep(keep) => rows(block.keep(keep)),
            Task::Save => rows(block.save()),
        }
    }
}

impl Census {
    pub fn take(cells: &mut impl Cells, machine: &Machine) -> Result<Self> {
        let mut positive = cells.ask(&Task::Census.request(), machine)?.sums;
        let fingerprint = positive.split_off(positive.len() - 2);
        let missing = positive.split_off(positive.len() / 2);
        Ok(Self { positive, missing, fingerprint })
    }
}

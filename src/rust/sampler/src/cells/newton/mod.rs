//! The cells' share of the fast engine: Newton steps on the likelihood of the counts, in which z is
//! integrated out.
//!
//! A cell's scores have a normal approximation N(m, V). The cell keeps m and then the diagonal of V
//! as its 2k values, so that [`super::Request::transform`] moves both and a save holds both.

mod genes;
mod parameters;
mod rounded;
mod scores;
mod strata;

pub use genes::GeneSums;
pub use parameters::{NewFactors, Parameters};

use serde::{Deserialize, Serialize};

use super::block::{is_tracked, Block};
use super::{Products, Reply};
use crate::numerics::matrix::Matrix;
use crate::numerics::simd::Instructions;

#[derive(Serialize, Deserialize)]
pub enum Job {
    /// One Newton step for each cell, and then the sums that [`GeneSums`] reads.
    Pass(NewFactors),
    /// The sums of a search for new factors.
    Multiply(Products),
    /// Newton steps until the scores have settled.
    Solve,
}

#[derive(Serialize, Deserialize)]
pub struct Newton {
    pub parameters: Parameters,
    pub job: Job,
    /// The share of the blocks that do the job, evenly spread. A pass gives the others scores of zero.
    pub share: f64,
}

impl Newton {
    pub(super) fn run(&self, block: &mut Block, instructions: Instructions) -> Reply {
        if !is_tracked(block.counts.index, self.share) {
            if let Job::Pass(new) = &self.job {
                let factors = self.parameters.factors() + new.variances.len();
                block.scores = Matrix::zeros(2 * factors, block.counts.cells.len());
            }
            return Reply::default();
        }
        match &self.job {
            Job::Pass(new) => genes::pass(block, &self.parameters, new, instructions),
            Job::Multiply(products) => products.run(block, &self.parameters, instructions),
            Job::Solve => {
                scores::solve(block, &self.parameters, instructions);
                Reply::default()
            }
        }
    }
}

//! The cells' share of the program model, in which a count is negative binomial.
//!
//! A cell keeps 1 + k values: its log size, and the posterior means of its scores.

mod count_terms;
mod effects;
mod genes;
mod halves;
mod likelihood;
mod parameters;
mod residuals;
mod scores;
mod tiles;

pub use effects::EffectSums;
pub use genes::{GeneSums, ScoreSums};
pub use halves::{HalfSums, Halves};
pub use parameters::{Parameters, ScorePriors};
pub use residuals::{unpack_products, Births, Watched};

use serde::{Deserialize, Serialize};

use super::block::{is_tracked, Block};
use super::Reply;
use crate::numerics::matrix::Matrix;
use crate::numerics::simd::Instructions;

#[derive(Serialize, Deserialize)]
pub enum Job {
    /// Gives every cell the mean scores, and the size that its total count then implies. Sums: each
    /// gene's total count.
    Start,
    /// With `moves`, one Newton step for each cell. Then the sums that [`GeneSums`] reads.
    Pass { moves: bool },
    /// The sums that [`EffectSums`] reads.
    Effects,
    /// The products of these genes' residuals, for [`unpack_products`].
    Products(Watched),
    /// Appends the scores of new programs. Sums: those that [`ScoreSums`] reads.
    Add(Births),
    /// The sums that [`HalfSums`] reads, for two halves of each program's genes.
    Halves(Vec<Halves>),
    /// Up to this many Newton steps, until the scores have settled.
    Solve(usize),
    /// Appends to each cell's values its scores' variances, their probabilities of being above zero,
    /// and the linear terms and the precisions of their likelihoods: 1 + 5k values in all.
    Report,
}

#[derive(Serialize, Deserialize)]
pub struct ProgramTask {
    pub parameters: Parameters,
    pub job: Job,
    /// The share of the blocks that do the job, evenly spread. The others keep scores of zero.
    pub share: f64,
    /// The blocks within this smaller share sit the job out, and keep their scores.
    pub except: f64,
}

impl ProgramTask {
    pub(super) fn run(&self, block: &mut Block, set: Instructions) -> Reply {
        let (parameters, index) = (&self.parameters, block.counts.index);
        if !is_tracked(index, self.share) {
            let born = if let Job::Add(births) = &self.job { births.count() } else { 0 };
            block.scores =
                Matrix::zeros(1 + parameters.programs() + born, block.counts.cells.len());
            return Reply::default();
        }
        if is_tracked(index, self.except) {
            return Reply::default();
        }
        match &self.job {
            Job::Start => scores::start(block, parameters, set),
            Job::Pass { moves } => genes::pass(block, parameters, *moves, set),
            Job::Effects => effects::sums(block, parameters, set),
            Job::Products(watched) => residuals::products(block, parameters, watched, set),
            Job::Add(births) => residuals::add(block, parameters, births, set),
            Job::Halves(halves) => halves::sums(block, parameters, halves, set),
            Job::Solve(steps) => scores::solve(block, parameters, *steps, set),
            Job::Report => scores::report(block, parameters, set),
        }
    }
}

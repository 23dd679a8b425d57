//! Scores for new cells, with the genes' parameters held at a fit's values.

use crate::cells::programs::{Job, Parameters, ProgramTask};
use crate::cells::{Cells, Task};
use crate::{Machine, Result};

const MOST_STEPS: usize = 15;

/// For each cell in turn, the values of [`Job::Report`].
pub fn project(
    parameters: &Parameters,
    cells: &mut impl Cells,
    machine: &Machine,
) -> Result<Vec<f32>> {
    for job in [Job::Start, Job::Solve(MOST_STEPS), Job::Report] {
        let task = ProgramTask { parameters: parameters.clone(), job, share: 1.0, except: 0.0 };
        cells.ask(&Task::Programs(Box::new(task)).request(), machine)?;
    }
    Ok(cells.ask(&Task::Save.request(), machine)?.rows)
}

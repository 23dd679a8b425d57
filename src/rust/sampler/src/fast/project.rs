//! Scores for new cells, with the genes' parameters held at a fit's values.

use crate::cells::{Cells, Job, Newton, Parameters, Request, Task};
use crate::numerics::matrix::Matrix;
use crate::{Machine, Result};

/// For each cell in turn, the means of its scores and then their variances.
pub fn project(
    parameters: Parameters,
    cells: &mut impl Cells,
    machine: &Machine,
) -> Result<Vec<f32>> {
    let start = Matrix::zeros(parameters.terms(), 2 * parameters.factors());
    let task = Task::Newton(Box::new(Newton { parameters, job: Job::Solve, share: 1.0 }));
    cells.ask(&Request { transform: Some(start), ..task.request() }, machine)?;
    Ok(cells.ask(&Task::Save.request(), machine)?.rows)
}

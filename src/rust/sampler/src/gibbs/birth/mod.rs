//! A birth and death move for faint factors, with their scores redrawn.
//!
//! Given its own scores a factor looks indispensable, and one with scores from the prior looks
//! useless, so the Gibbs step for ρ hardly ever changes. This Metropolis-Hastings move (Green 1995)
//! changes the scores, the noise variances and the loadings together with ρ. Its proposals come from
//! templates, rough estimates of faint factors that warm-up finds and that are fixed after it.
//!
//! The cell pass projects z on each template, as extra columns of F after the scores, so that the
//! move too needs only sums.

pub(crate) mod jump;

use crate::cells::ScoreRule;
use crate::gibbs::state::State;
use crate::gibbs::Sweep;
use crate::numerics::distributions::accept;
use crate::numerics::matrix::Matrix;
use crate::{Result, Streams};

use jump::Proposer;

/// Gives C a column of zeros for each template, until [`update`] removes them.
pub(crate) fn add_columns(state: &mut State) {
    for _ in &state.templates {
        state.coefficients.push_zero_col();
        state.pending.push_zero_col();
    }
}

/// The number of columns that hold the templates' projections in this sweep.
pub(crate) fn columns(state: &State) -> usize {
    state.coefficients.cols() - state.terms() - state.factors.len()
}

/// Makes those columns' scores w'z.
pub(crate) fn aim(state: &State, rule: &mut ScoreRule) {
    for (t, template) in state.templates.iter().enumerate().take(columns(state)) {
        let (row, (weights, _)) = (state.factors.len() + t, template.regression());
        for (j, (weight, variance)) in weights.iter().zip(&state.noise_variance).enumerate() {
            rule.weights[(row, j)] = weight * variance.sqrt();
        }
        rule.noise[(row, row)] = 0.0;
    }
}

/// For each template, proposes the death of the factor that matches it, or else its birth.
pub fn update(sweep: &mut Sweep, streams: Streams) -> Result<()> {
    let count = columns(sweep.state);
    if count == 0 {
        return Ok(());
    }
    let (rng, mut proposer) = (&mut streams.generator(), Proposer::new(sweep));
    for t in 0..count {
        if !sweep.state.templates[t].is_settled() {
            continue;
        }
        let Some(jump) = proposer.propose(sweep, t, rng) else { continue };
        if jump.reversible && accept(if jump.birth { jump.log_ratio } else { -jump.log_ratio }, rng)
        {
            jump.apply(sweep, rng);
            proposer = Proposer::new(sweep);
        }
    }
    let kept = sweep.state.coefficients.cols() - count;
    for matrix in [&mut sweep.state.coefficients, &mut sweep.state.pending, &mut sweep.sums.cross] {
        (kept..kept + count).rev().for_each(|column| matrix.remove_col(column));
    }
    sweep.sums.gram = Matrix::from_view(sweep.sums.gram.view().submatrix(0, 0, kept, kept));
    Ok(())
}

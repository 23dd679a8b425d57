//! Each program's share of active cells, at the mode of its marginal posterior.

use super::estimate::Estimate;
use crate::cells::programs::ScoreSums;
use crate::numerics::distributions::logistic;

/// The longest step in the log odds, and the most times that of EM.
const LONGEST_STEP: f64 = 1.0;
const MOST_SPEED_UP: f64 = 5.0;

const MOST_SHARE: f64 = 0.98;

pub fn update(estimate: &mut Estimate, sums: &ScoreSums) {
    let cells = estimate.cells();
    for (h, program) in estimate.programs.iter_mut().enumerate() {
        program.share = next_share(program.share, cells, sums.active[h], sums.active_squares[h]);
    }
}

/// A Newton step in the log odds, under a uniform prior, from the sums of the cells' probabilities of
/// being `active` and of their `squares`. EM would crawl where most cells say little.
pub fn next_share(share: f64, cells: f64, active: f64, squares: f64) -> f64 {
    let slope = active - cells * share + 1.0 - 2.0 * share;
    let complete = cells * share * (1.0 - share);
    let observed = complete - active + squares;
    let squared_slopes = squares - 2.0 * share * active + cells * share * share;
    let step = slope / (observed.max(squared_slopes).max(complete / MOST_SPEED_UP) + 1.0);
    let log_odds = (share / (1.0 - share)).ln() + step.clamp(-LONGEST_STEP, LONGEST_STEP);
    logistic(log_odds).min(MOST_SHARE)
}

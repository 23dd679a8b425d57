//! A scoring step for each gene's log dispersion.

use super::estimate::Estimate;
use crate::cells::programs::GeneSums;

/// The normal prior of ln φ.
const PRIOR_MEAN: f64 = -1.0;
const PRIOR_PRECISION: f64 = 0.25;

const LONGEST_STEP: f64 = 1.0;
const LEAST: f64 = 1e-4;
const MOST: f64 = 1e3;

/// The slope has Cox and Reid's adjustment for the scores that were fitted to the same counts.
pub fn update(estimate: &mut Estimate, sums: &GeneSums) {
    let [slopes, squares, squared_weights] = sums.dispersion();
    for (j, dispersion) in estimate.dispersion.iter_mut().enumerate() {
        let loadings = (0..estimate.programs.len()).map(|h| (h, estimate.loadings[(j, h)]));
        let leverage: f64 = loadings.map(|(h, x)| x * x * f64::from(sums.blur()[(j, h)])).sum();
        let weights = f64::from(sums.weights()[(j, 0)]).max(1e-9);
        let excess = (*dispersion * f64::from(squared_weights[j]) / weights).min(1.0);
        let adjustment = leverage.min(estimate.moments[(0, 0)] / 2.0) * excess / 2.0;
        let own = f64::from(slopes[j]) + adjustment;
        let slope = own - PRIOR_PRECISION * (dispersion.ln() - PRIOR_MEAN);
        // For Poisson counts the log likelihood falls as φ itself, so its curvature is its slope, and far
        // above the sum of the squared slopes.
        let information = f64::from(squares[j]) + (-own).max(0.0) + PRIOR_PRECISION;
        estimate.dispersion_variances[j] = information.recip();
        // The scores answer a change of φ, and can make it cycle. So a step back goes halfway at most.
        let last = estimate.dispersion_steps[j];
        let longest = if slope * last < 0.0 { last.abs() / 2.0 } else { LONGEST_STEP };
        estimate.dispersion_steps[j] = (slope / information).clamp(-longest, longest);
        *dispersion = (*dispersion * estimate.dispersion_steps[j].exp()).clamp(LEAST, MOST);
    }
}

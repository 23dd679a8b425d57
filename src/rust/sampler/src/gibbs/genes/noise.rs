//! The noise variances: the paper's step v.

use crate::gibbs::Sweep;
use crate::{Result, Streams};

/// Draws each gene's noise variance: σ⁻² ~ Ga(a + n/2, b + RSS/2).
pub fn update(sweep: &mut Sweep, streams: Streams) -> Result<()> {
    let rng = &mut streams.generator();
    let (prior, n) = (sweep.model.prior.noise_precision, sweep.model.cells as f64);
    let squares = sweep.sums.residual_squares(&sweep.state.coefficients);
    sweep.state.noise_variance =
        squares.iter().map(|&rss| prior.draw_variance(n, rss, rng)).collect();
    Ok(())
}

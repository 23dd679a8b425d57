//! The spike-and-slab step: which candidate factors are on and which genes they include, with the
//! loadings integrated out. It replaces the paper's draws of ρ in step viii and of φ in step ix.

use crate::gibbs::joint::sparsity;
use crate::gibbs::mixture::Mixture;
use crate::gibbs::Sweep;
use crate::numerics::distributions::{logistic, uniform};
use crate::{Result, Streams};

/// For each factor in turn, moves ϑ and γ if it is on, and draws ρ, then φ, then λ. At each stage
/// the later ones are integrated out.
pub fn update(sweep: &mut Sweep, streams: Streams) -> Result<()> {
    let rng = &mut streams.generator();
    let mut mixture =
        Mixture::new(sweep.model.genes(), sweep.model.prior.inclusion, sweep.machine.instructions);
    let noise_precision = sweep.state.noise_precision();
    let mut prior_on = 1.0;
    for h in 0..sweep.state.factors.len() {
        prior_on *= 1.0 - sweep.state.factors[h].stick;
        if sweep.state.probe_factor() == Some(h) {
            continue;
        }
        let u = sweep.model.terms + h;
        let cross = sweep.sums.residual_cross(&sweep.state.coefficients, u, &[u]);
        let (factor, gram) = (&mut sweep.state.factors[h], sweep.sums.gram[(u, u)]);
        // The log Bayes factor of the factor being on is `baseline + density`.
        let baseline = mixture.load(cross, gram, factor, sweep.model, &noise_precision);
        let density = if factor.active {
            sparsity::update(factor, &mut mixture, sweep.model, rng)
        } else {
            mixture.log_density(factor.variance, 0.0)
        };
        let log_odds = prior_on.ln() - (-prior_on).ln_1p() + baseline + density;
        factor.active = factor.grace > 0 || uniform(rng) < logistic(log_odds);

        if factor.active {
            mixture.write_prior_odds(sweep.prior_odds.col_mut(h));
            mixture.draw(factor.variance, sweep.state.loadings_mut(h), rng);
        } else {
            sweep.state.loadings_mut(h).fill(0.0);
        }
    }
    Ok(())
}

//! Which columns are on and which genes they include, with the loadings integrated out.

use pulp::Simd;

use crate::distributions::{logistic, normal, uniform};
use crate::simd::{padded, Lanes};
use crate::warmup::probe;
use crate::{vectorised, Result, Streams, Sweep};

/// For each column in turn, draws ρ, then φ given ρ, then λ given both.
pub fn update(sweep: &mut Sweep, streams: Streams) -> Result<()> {
    let rng = &mut streams.generator();
    let mut column = Conditional::new(sweep.model.genes());
    let noise_precision = sweep.state.noise_precision();
    let mut prior_on = 1.0;
    for h in 0..sweep.state.factors.len() {
        prior_on *= 1.0 - sweep.state.factors[h].stick;
        if probe::column(sweep.state) == Some(h) {
            continue;
        }
        let log_bayes_factor = sweep.prior_empty[h]
            + vectorised!(sweep.machine.instructions, |simd| column.compute(
                simd,
                sweep,
                h,
                &noise_precision
            ));
        let factor = &mut sweep.state.factors[h];
        let log_odds = prior_on.ln() - (-prior_on).ln_1p() + log_bayes_factor;
        factor.active = factor.grace > 0 || uniform(rng) < logistic(log_odds);

        let active = factor.active;
        for (j, loading) in sweep.state.loadings_mut(h).iter_mut().enumerate() {
            let included = active && uniform(rng) < f64::from(column.inclusion[j]);
            *loading = if included { column.mean[j] + column.sd[j] * normal(rng) } else { 0.0 };
        }
    }
    Ok(())
}

/// One column's loadings given all else, and given that it is on.
struct Conditional {
    /// m and 1/√q, of a loading that is included.
    mean: Vec<f64>,
    sd: Vec<f64>,
    /// Pr(φ = 1).
    inclusion: Vec<f32>,
    /// The posterior odds of φ = 1 are e^exponent × shrinkage.
    exponent: Vec<f32>,
    shrinkage: Vec<f32>,
}

impl Conditional {
    fn new(genes: usize) -> Self {
        Self {
            mean: vec![0.0; genes],
            sd: vec![0.0; genes],
            inclusion: vec![0.0; padded(genes)],
            exponent: vec![-100.0; padded(genes)],
            shrinkage: vec![1.0; padded(genes)],
        }
    }

    /// Returns Σ_j log(1 + odds_j), where odds_j = B_j p_j / (1 − p_j) and
    /// log B_j = m_j² q_j / 2 − log(q_j ϑ) / 2.
    #[inline(always)]
    fn compute<S: Simd>(
        &mut self,
        simd: S,
        sweep: &Sweep,
        factor: usize,
        noise_precision: &[f64],
    ) -> f64 {
        let (p, u) = (noise_precision.len(), sweep.model.terms + factor);
        let residual = sweep.sums.residual_cross(&sweep.state.coefficients, u, &[u]);
        let (gram, prior_precision) = (sweep.sums.gram[(u, u)], sweep.state.prior_precision(u));
        let (residual, prior_odds) = (&residual[..p], &sweep.prior_odds.col(factor)[..p]);
        let (mean, sd) = (&mut self.mean[..p], &mut self.sd[..p]);
        let (exponent, shrinkage) = (&mut self.exponent[..p], &mut self.shrinkage[..p]);
        for j in 0..p {
            let variance = 1.0 / (gram * noise_precision[j] + prior_precision);
            let linear = residual[j] * noise_precision[j];
            mean[j] = linear * variance;
            sd[j] = variance.sqrt();
            exponent[j] = (prior_odds[j] + linear * mean[j] / 2.0) as f32;
            shrinkage[j] = (sd[j] * prior_precision.sqrt()) as f32;
        }

        let mut total = 0.0;
        for j in (0..p).step_by(Lanes::width(simd)) {
            let log_odds = Lanes::load(simd, &self.exponent[j..])
                + Lanes::load(simd, &self.shrinkage[j..]).ln();
            let (zero, one) = (log_odds.all(0.0), log_odds.all(1.0));
            let lesser = (-log_odds.abs()).exp();
            (log_odds.below(zero).select(lesser, one) / (lesser + 1.0))
                .store(&mut self.inclusion[j..]);
            total += (log_odds.max(zero) + (lesser + 1.0).ln()).sum();
        }
        total
    }
}

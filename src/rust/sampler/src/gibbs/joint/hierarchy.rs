//! Joint moves of the covariate effects and their prior's mean and variance.
//!
//! Where σ_β is small, as for collinear quality covariates, β is tied to w_T Γ_T and its spread to
//! σ_β, and drawing each given the other barely moves them. Here they move together, against the
//! likelihood: the interweaving of Yu and Meng (2011).

use crate::gibbs::Sweep;
use crate::model::{EffectVariance, GammaPrior};
use crate::numerics::distributions::{accept, normal, Gaussian};
use crate::numerics::matrix::{add_scaled, dot, product, Matrix};
use crate::{Generator, Result, Streams};

pub fn update(sweep: &mut Sweep, streams: Streams) -> Result<()> {
    let rng = &mut streams.generator();
    let precision = sweep.state.noise_precision();
    translate(sweep, &precision, rng)?;
    if let EffectVariance::Learned(prior) = sweep.model.prior.effect_variance {
        stretch(sweep, prior, &precision, rng);
    }
    Ok(())
}

fn weighted(values: &[f64], weights: &[f64]) -> Vec<f64> {
    values.iter().zip(weights).map(|(value, weight)| value * weight).collect()
}

/// For each meta-covariate w, adds δ to its row of Γ_T and w_j δ to β_j. δ is Gaussian, with
/// precision I + X'X Σ_j w_j²/σ_j² and linear term Σ_j w_j X'e_j/σ_j² − Γ_T's row.
fn translate(sweep: &mut Sweep, precision: &[f64], rng: &mut Generator) -> Result<()> {
    let (d, sums, state) = (sweep.model.terms, &sweep.sums, &mut *sweep.state);
    for row in 0..sweep.model.metacovariates.cols() {
        let w = sweep.model.metacovariates.col(row);
        let weights = weighted(w, precision);
        let pooled = product(
            state.coefficients.view().transpose(),
            faer::ColRef::from_slice(&weights).as_mat(),
        );
        let linear: Vec<f64> = (0..d)
            .map(|l| {
                dot(&weights, sums.cross.col(l))
                    - dot(pooled.values(), sums.gram.col(l))
                    - state.meta_effects[(row, l)]
            })
            .collect();
        let total = dot(&weights, w);
        let joint = Matrix::from_fn(d, d, |a, b| total * sums.gram[(a, b)] + f64::from(a == b));
        for (l, delta) in
            Gaussian::new(&joint, "covariate effects")?.draw(&linear, rng).into_iter().enumerate()
        {
            state.meta_effects[(row, l)] += delta;
            add_scaled(state.coefficients.col_mut(l), w, delta);
        }
    }
    Ok(())
}

/// For each term, multiplies σ_β and β − w_T Γ_T by s. The likelihood of s is Gaussian and proposes
/// it, and the prior of σ_β decides.
fn stretch(sweep: &mut Sweep, prior: GammaPrior, precision: &[f64], rng: &mut Generator) {
    let (sums, state) = (&sweep.sums, &mut *sweep.state);
    let expected = state.expected_effects(sweep.model);
    for l in 0..sweep.model.terms {
        let mut deviation = state.coefficients.col(l).to_vec();
        add_scaled(&mut deviation, expected.col(l), -1.0);
        let weights = weighted(&deviation, precision);
        let curvature = sums.gram[(l, l)] * dot(&weights, &deviation);
        let slope = dot(&weights, &sums.residual_cross(&state.coefficients, l, &[]));
        let s = 1.0 + slope / curvature + normal(rng) / curvature.sqrt();
        let log_ratio = -(2.0 * prior.shape + 1.0) * s.ln()
            - prior.rate / state.effect_variance[l] * (s.powi(-2) - 1.0);
        if s > 0.0 && accept(log_ratio, rng) {
            add_scaled(state.coefficients.col_mut(l), &deviation, s - 1.0);
            state.effect_variance[l] *= s * s;
        }
    }
}

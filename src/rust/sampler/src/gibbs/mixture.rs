//! One factor's marginal likelihood, with its φ and λ integrated out.
//!
//! Given the rest of the model, a gene's least-squares loading is a mixture of N(0, v) and
//! N(0, v + ϑ), with v = σ²/‖η‖². Let t be its z-score, r = v/(v + ϑ), a = exp(−w_B'γ) and
//! c = c_p. The density is then proportional to
//!
//! e^(−t²r/2) × ((1 − c + a) spike + c slab) / (1 + a), with spike = e^(−t²(1 − r)/2), slab = √r.
//!
//! In this form no large numbers cancel, however many cells there are, and single precision serves.
//! Where w_B'γ lies δ below −`STEEPEST`, only the ratio of a × spike to slab counts. So a stops
//! growing, the spike is raised by e^δ, to 1 at most, and the density lowered by as much.

use pulp::Simd;

use crate::gibbs::state::Factor;
use crate::model::{Inclusion, Members, Model};
use crate::numerics::distributions::normal;
use crate::numerics::simd::{padded, Instructions, Lanes, Uniforms};
use crate::{vectorised, Generator};

/// The |w_B'γ| at which the logistic function is within 2e-9 of 0 or 1.
const STEEPEST: f32 = 20.0;

/// The vectors are padded with genes of zero information.
pub struct Mixture {
    inclusion: Inclusion,
    /// The least-squares loading over v.
    linear: Vec<f64>,
    /// 1/v.
    information: Vec<f32>,
    /// t²/2.
    half_square: Vec<f32>,
    /// w_B'γ.
    predictor: Vec<f32>,
    /// t²(1 − r)/2. This and the next three are as [`Mixture::log_density`] last left them.
    spike_exponent: Vec<f32>,
    /// a.
    odds_against: Vec<f32>,
    spike: Vec<f32>,
    slab: Vec<f32>,
    instructions: Instructions,
}

impl Mixture {
    pub fn new(genes: usize, inclusion: Inclusion, instructions: Instructions) -> Self {
        let buffer = || vec![0.0; padded(genes)];
        Self {
            inclusion: inclusion.single(),
            linear: Vec::new(),
            information: buffer(),
            half_square: buffer(),
            predictor: buffer(),
            spike_exponent: buffer(),
            odds_against: buffer(),
            spike: buffer(),
            slab: buffer(),
            instructions,
        }
    }

    /// Loads a factor whose scores have the sum of squares `gram`, and the inner products `cross`
    /// with the genes' residuals without it. Returns Σ t²/2, which makes its log density a log Bayes
    /// factor against the factor being off.
    pub fn load(
        &mut self,
        cross: Vec<f64>,
        gram: f64,
        factor: &Factor,
        model: &Model,
        noise_precision: &[f64],
    ) -> f64 {
        let p = noise_precision.len();
        self.linear = cross;
        model.pathways.fill(&mut self.predictor, &factor.pathway_effects, |x| x as f32);
        let (linear, half) = (&mut self.linear[..p], 0.5 / gram);
        let (information, half_square) = (&mut self.information[..p], &mut self.half_square[..p]);
        vectorised!(self.instructions, |_| {
            for j in 0..p {
                information[j] = (gram * noise_precision[j]) as f32;
                half_square[j] = (half * linear[j] * linear[j] * noise_precision[j]) as f32;
                linear[j] *= noise_precision[j];
            }
        });
        self.half_square.iter().map(|&x| f64::from(x)).sum()
    }

    /// The log density at this ϑ, with `shift` added to every gene's w_B'γ.
    pub fn log_density(&mut self, variance: f64, shift: f64) -> f64 {
        vectorised!(self.instructions, |simd| self.weigh(simd, variance, shift))
    }

    #[inline(always)]
    fn weigh<S: Simd>(&mut self, simd: S, variance: f64, shift: f64) -> f64 {
        let (inclusion, variance, shift) = (self.inclusion, variance as f32, shift as f32);
        let mut total = Lanes::splat(simd, 0.0);
        let (zero, steepest) = (total, total.all(STEEPEST));
        for j in (0..self.linear.len()).step_by(Lanes::width(simd)) {
            let signal =
                (Lanes::load(simd, &self.information[j..]) * variance).min(total.all(1e30));
            let r = total.all(1.0) / (signal + 1.0);
            let exponent = Lanes::load(simd, &self.half_square[j..]) * r;
            let spike_exponent = exponent * signal;
            let depth = -(Lanes::load(simd, &self.predictor[j..]) + shift);
            let correction = (depth - steepest).max(zero).min(spike_exponent);
            let a = depth.max(-steepest).min(steepest).exp();
            let (spike, slab) = ((correction - spike_exponent).exp(), r.sqrt());
            spike_exponent.store(&mut self.spike_exponent[j..]);
            a.store(&mut self.odds_against[j..]);
            spike.store(&mut self.spike[j..]);
            slab.store(&mut self.slab[j..]);
            let [on, off] = inclusion.weights_in_lanes(a);
            let mixed = off.mul_add(spike, slab * on) / (a + 1.0);
            total = total + (mixed.ln() - exponent - correction);
        }
        total.sum()
    }

    /// Whether adding `step` to a gene's w_B'γ only scales its a.
    #[inline(always)]
    fn is_gentle(&self, gene: usize, step: f32) -> bool {
        self.predictor[gene].abs() < STEEPEST && (self.predictor[gene] + step).abs() < STEEPEST
    }

    /// A gene's a, spike and correction with `step` added to its w_B'γ, as `weigh` finds them.
    #[cold]
    fn weigh_one(&self, gene: usize, step: f32) -> [f32; 3] {
        let (depth, spike_exponent) = (-(self.predictor[gene] + step), self.spike_exponent[gene]);
        let correction = (depth - STEEPEST).max(0.0).min(spike_exponent);
        [depth.clamp(-STEEPEST, STEEPEST).exp(), (correction - spike_exponent).exp(), correction]
    }

    /// The change of the log density when `step` is added to the γ of a feature with these members.
    pub fn gain(&self, members: &Members, step: f64) -> f64 {
        let mut total = 0.0;
        for (value, genes) in members {
            let (step, scale) = ((step * value) as f32, (-step * value).exp());
            // Eight of these factors stay within the range of the arithmetic.
            for genes in genes.chunks(8) {
                let (mut above, mut below) = (1.0, 1.0);
                for &j in genes {
                    let (a, spike) = (f64::from(self.odds_against[j]), f64::from(self.spike[j]));
                    let (mut new_a, mut new_spike) = (a * scale, spike);
                    if !self.is_gentle(j, step) {
                        let [a, spike, correction] = self.weigh_one(j, step).map(f64::from);
                        (new_a, new_spike) = (a, spike);
                        total += f64::from(self.weigh_one(j, 0.0)[2]) - correction;
                    }
                    let ([on, off], [_, new_off]) =
                        (self.inclusion.weights(a), self.inclusion.weights(new_a));
                    let slab = on * f64::from(self.slab[j]);
                    above *= (new_off * new_spike + slab) * (1.0 + a);
                    below *= (off * spike + slab) * (1.0 + new_a);
                }
                total += (above / below).ln();
            }
        }
        total
    }

    /// Updates the mixture for the addition of `step` to the γ of a feature with these members.
    pub fn shift(&mut self, members: &Members, step: f64) {
        for (value, genes) in members {
            let (step, scale) = ((step * value) as f32, (-step * value).exp() as f32);
            for &j in genes {
                if self.is_gentle(j, step) {
                    self.odds_against[j] *= scale;
                } else {
                    [self.odds_against[j], self.spike[j], _] = self.weigh_one(j, step);
                }
                self.predictor[j] += step;
            }
        }
    }

    /// Adds `shift` to every gene's w_B'γ. A log density must follow.
    pub fn shift_all(&mut self, shift: f64) {
        self.predictor.iter_mut().for_each(|predictor| *predictor += shift as f32);
    }

    /// Writes the prior log odds of each φ.
    pub fn write_prior_odds(&self, odds: &mut [f32]) {
        vectorised!(self.instructions, |simd| {
            for j in (0..self.linear.len()).step_by(Lanes::width(simd)) {
                let [on, off] =
                    self.inclusion.weights_in_lanes(Lanes::load(simd, &self.odds_against[j..]));
                let beyond = (Lanes::load(simd, &self.predictor[j..]) + STEEPEST).min(on.all(0.0));
                ((on / off).ln() + beyond).store(&mut odds[j..]);
            }
        });
    }

    /// Draws φ and then λ. The last density must have been at this ϑ.
    pub fn draw(&self, variance: f64, loadings: &mut [f64], rng: &mut Generator) {
        let (inclusion, mut margins) = (self.inclusion, vec![0.0; self.slab.len()]);
        vectorised!(self.instructions, |simd| {
            let mut uniforms = Uniforms::new(simd, rng);
            for j in (0..loadings.len()).step_by(Lanes::width(simd)) {
                let [on, off] =
                    inclusion.weights_in_lanes(Lanes::load(simd, &self.odds_against[j..]));
                let slab = Lanes::load(simd, &self.slab[j..]) * on;
                let both = off.mul_add(Lanes::load(simd, &self.spike[j..]), slab);
                (slab - uniforms.draw() * both).store(&mut margins[j..]);
            }
        });
        // The included are listed without a branch, which could not be predicted.
        let (mut included, mut count) = (vec![0; loadings.len()], 0);
        for (j, &margin) in margins[..loadings.len()].iter().enumerate() {
            included[count] = j;
            count += usize::from(margin > 0.0);
        }
        loadings.fill(0.0);
        for &j in &included[..count] {
            let sd = variance.sqrt() * f64::from(self.slab[j]);
            loadings[j] = sd * (sd * self.linear[j] + normal(rng));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::distributions::logistic;
    use crate::Streams;

    const INFORMATION: f64 = 900.0;

    /// A gene's prior log odds, log density and probability of inclusion, from their definitions.
    fn by_definition(ceiling: f64, predictor: f64, half_square: f64) -> [f64; 3] {
        let r = 1.0 / (1.0 + INFORMATION);
        let on = ceiling * logistic(predictor);
        let off = 1.0 - ceiling + ceiling * logistic(-predictor);
        let (slab, spike) = (on.ln() + r.ln() / 2.0 - half_square * r, off.ln() - half_square);
        let density = slab.max(spike) + (-(slab - spike).abs()).exp().ln_1p();
        [(on / off).ln(), density, logistic(slab - spike)]
    }

    fn check(ceiling: f64, from: f64, to: f64, half_square: f64, instructions: Instructions) {
        const GENES: usize = 1001;
        let mut mixture = Mixture::new(GENES, Inclusion::new(ceiling), instructions);
        mixture.linear = vec![0.0; GENES];
        mixture.information[..GENES].fill(INFORMATION as f32);
        mixture.half_square[..GENES].fill(half_square as f32);
        mixture.shift_all(from);
        let before = by_definition(ceiling, from, half_square)[1];
        let [odds, after, chance] = by_definition(ceiling, to, half_square);
        let near = |found: f64, expected: f64, within: f64| {
            let case = (ceiling, from, to, half_square);
            assert!(
                (found - expected).abs() < within + 1e-5 * expected.abs(),
                "{found} is not {expected} at {case:?}"
            );
        };

        near(mixture.log_density(1.0, to - from) / GENES as f64, after, 1e-4);
        near(mixture.log_density(1.0, 0.0) / GENES as f64, before, 1e-4);
        let members = vec![(2.0, (0..GENES).collect())];
        near(mixture.gain(&members, (to - from) / 2.0) / GENES as f64, after - before, 1e-4);

        mixture.shift(&members, (to - from) / 2.0);
        let (mut found, mut loadings) = (vec![0.0; padded(GENES)], vec![0.0; GENES]);
        mixture.write_prior_odds(&mut found);
        near(found[0].into(), odds.min(STEEPEST.into()), 1e-4);
        mixture.draw(1.0, &mut loadings, &mut Streams::new(1).generator());
        let included = loadings.iter().filter(|&&x| x != 0.0).count();
        near(included as f64 / GENES as f64, chance, 0.06);
    }

    /// Draws from the prior never pair strong evidence with a prior that is sure of the contrary,
    /// so the joint-distribution test cannot see this.
    #[test]
    fn it_holds_however_steep_the_prior() {
        let predictors = [-150.0, -45.0, -21.0, -19.0, -2.0, 3.0, 19.0, 70.0];
        for (_, instructions) in Instructions::available() {
            for (from, to) in predictors.iter().flat_map(|&a| predictors.map(|b| (a, b))) {
                for half_square in [0.0, 5.0, 24.0, 49.0, 154.0, 400.0] {
                    check(0.95, from, to, half_square, instructions);
                    check(1.0, from, to, half_square, instructions);
                }
            }
        }
    }
}

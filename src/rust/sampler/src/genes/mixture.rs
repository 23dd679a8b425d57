//! One column's likelihood with its φ and λ integrated out.
//!
//! Given the rest of the model, a gene's least-squares loading is a mixture of N(0, v) and
//! N(0, v + ϑ), with v = σ²/‖η‖². Let t be its z-score, r = v/(v + ϑ) and a = exp(−w_B'γ). The
//! density is then in proportion to
//!
//! e^(−t²r/2) × ((1 − c + a) spike + c slab) / (1 + a), with spike = e^(−t²(1 − r)/2), slab = √r.
//!
//! In this form no large numbers cancel, however many cells there are, and single precision serves.

use pulp::Simd;

use crate::distributions::normal;
use crate::model::{Members, Pathways};
use crate::simd::{padded, Instructions, Lanes, Uniforms};
use crate::streams::Generator;
use crate::{vectorised, Sweep};

/// Where w_B'γ stops counting: a chance of 1e-18.
const STEEPEST: f32 = 41.0;

/// The vectors are padded with genes that tell nothing.
pub struct Mixture {
    /// c.
    ceiling: f32,
    /// The least-squares loading over v.
    linear: Vec<f64>,
    /// 1/v.
    information: Vec<f32>,
    /// t²/2.
    evidence: Vec<f32>,
    /// a.
    against: Vec<f32>,
    /// As [`Mixture::log_density`] last left them.
    spike: Vec<f32>,
    slab: Vec<f32>,
    instructions: Instructions,
}

impl Mixture {
    pub fn new(sweep: &Sweep) -> Self {
        let buffer = || vec![0.0; padded(sweep.model.genes())];
        Self {
            ceiling: sweep.model.prior.inclusion_ceiling as f32,
            linear: Vec::new(),
            information: buffer(),
            evidence: buffer(),
            against: buffer(),
            spike: buffer(),
            slab: buffer(),
            instructions: sweep.machine.instructions,
        }
    }

    /// Turns to a column. Returns Σ t²/2, which makes its log density a log Bayes factor against
    /// the column being off.
    pub fn load(&mut self, sweep: &Sweep, factor: usize, noise_precision: &[f64]) -> f64 {
        let (p, u) = (noise_precision.len(), sweep.model.terms + factor);
        self.linear = sweep.sums.residual_cross(&sweep.state.coefficients, u, &[u]);
        self.set_against(&sweep.model.pathways, &sweep.state.factors[factor].pathway_effects);
        let gram = sweep.sums.gram[(u, u)];
        let (linear, half) = (&mut self.linear[..p], 0.5 / gram);
        let (information, evidence) = (&mut self.information[..p], &mut self.evidence[..p]);
        vectorised!(self.instructions, |_| {
            for j in 0..p {
                information[j] = (gram * noise_precision[j]) as f32;
                evidence[j] = (half * linear[j] * linear[j] * noise_precision[j]) as f32;
                linear[j] *= noise_precision[j];
            }
        });
        self.evidence.iter().map(|&x| f64::from(x)).sum()
    }

    fn set_against(&mut self, pathways: &Pathways, effects: &[f64]) {
        self.against.fill(0.0);
        for group in &pathways.groups {
            let predictor = (group.predictor(effects) as f32).clamp(-STEEPEST, STEEPEST);
            group.genes.iter().for_each(|&j| self.against[j] = predictor);
        }
        vectorised!(self.instructions, |simd| {
            for values in self.against.chunks_exact_mut(Lanes::width(simd)) {
                (-Lanes::load(simd, values)).exp().store(values);
            }
        });
    }

    /// The log density at this ϑ, with `shift` added to every gene's w_B'γ.
    pub fn log_density(&mut self, variance: f64, shift: f64) -> f64 {
        vectorised!(self.instructions, |simd| self.weigh(simd, variance, shift))
    }

    #[inline(always)]
    fn weigh<S: Simd>(&mut self, simd: S, variance: f64, shift: f64) -> f64 {
        let (c, variance, scale) = (self.ceiling, variance as f32, (-shift).exp() as f32);
        let mut total = Lanes::splat(simd, 0.0);
        for j in (0..self.linear.len()).step_by(Lanes::width(simd)) {
            let signal =
                (Lanes::load(simd, &self.information[j..]) * variance).min(total.all(1e30));
            let r = total.all(1.0) / (signal + 1.0);
            let exponent = Lanes::load(simd, &self.evidence[j..]) * r;
            let (spike, slab) = ((-exponent * signal).exp(), r.sqrt());
            spike.store(&mut self.spike[j..]);
            slab.store(&mut self.slab[j..]);
            let a = Lanes::load(simd, &self.against[j..]) * scale;
            total =
                total + (((a + (1.0 - c)).mul_add(spike, slab * c) / (a + 1.0)).ln() - exponent);
        }
        total.sum()
    }

    /// What the log density gains when `step` is added to the γ of a feature with these members.
    pub fn gain(&self, members: &Members, step: f64) -> f64 {
        let (c, mut total) = (f64::from(self.ceiling), 0.0);
        for (value, genes) in members {
            let scale = (-step * value).exp();
            // Eight of these factors stay within the range of the arithmetic.
            for genes in genes.chunks(8) {
                let (mut above, mut below) = (1.0, 1.0);
                for &j in genes {
                    let (a, spike) = (f64::from(self.against[j]), f64::from(self.spike[j]));
                    let rest = (1.0 - c) * spike + c * f64::from(self.slab[j]);
                    above *= (rest + a * scale * spike) * (1.0 + a);
                    below *= (rest + a * spike) * (1.0 + a * scale);
                }
                total += (above / below).ln();
            }
        }
        total
    }

    /// Follows the addition of `step` to the γ of a feature with these members.
    pub fn shift(&mut self, members: &Members, step: f64) {
        for (value, genes) in members {
            let scale = (-step * value).exp() as f32;
            genes.iter().for_each(|&j| self.against[j] *= scale);
        }
    }

    /// Writes the prior log odds of each φ.
    pub fn write_prior_odds(&self, odds: &mut [f32]) {
        vectorised!(self.instructions, |simd| {
            for j in (0..self.linear.len()).step_by(Lanes::width(simd)) {
                let out = Lanes::load(simd, &self.against[j..]) + (1.0 - self.ceiling);
                (out.all(self.ceiling) / out).ln().store(&mut odds[j..]);
            }
        });
    }

    /// Draws φ and then λ. The last density must have been at this ϑ.
    pub fn draw(&self, variance: f64, loadings: &mut [f64], rng: &mut Generator) {
        let (c, mut margins) = (self.ceiling, vec![0.0; self.slab.len()]);
        vectorised!(self.instructions, |simd| {
            let mut uniforms = Uniforms::new(simd, rng);
            for j in (0..loadings.len()).step_by(Lanes::width(simd)) {
                let out = Lanes::load(simd, &self.against[j..]) + (1.0 - c);
                let slab = Lanes::load(simd, &self.slab[j..]) * c;
                let both = out.mul_add(Lanes::load(simd, &self.spike[j..]), slab);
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

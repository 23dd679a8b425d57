//! A Gibbs update of many linear mixed models that share one design: y = Xβ + Zu + ε.
//!
//! One term's indicator columns are orthogonal, so its intercepts are integrated out, and drawn, in
//! time linear in its levels. Several responses are handled at once, one in each vector lane.

use std::ops::Range;

use rand::RngExt;

use crate::gibbs::random::Intercepts;
use crate::gibbs::variance_prior::VariancePrior;
use crate::model::Model;
use crate::numerics::distributions::{accept, normal};
use crate::numerics::machine::chunks;
use crate::numerics::matrix::Matrix;
use crate::numerics::simd::batch::{factorise, row, solve_lower, solve_upper, Batch, LANES};
use crate::{vectorised, Generator, Machine, Streams};

/// The sufficient statistics and the fixed parts of the prior.
pub struct MixedModel<'a> {
    pub model: &'a Model,
    /// F'F and F'Z, whose first rows are those of X.
    pub gram: &'a Matrix,
    pub by_level: &'a Matrix,
    /// y'X, as responses by fixed terms.
    pub cross: &'a Matrix,
    /// y'Z, as responses by levels.
    pub level_totals: &'a Matrix,
    pub noise_variance: &'a [f64],
    /// The prior mean of β, as responses by fixed terms, and its prior variance for each term.
    pub effect_mean: &'a Matrix,
    pub effect_variance: &'a [f64],
}

impl MixedModel<'_> {
    /// Updates the intercepts with their variances and priors, and returns a new draw of β.
    pub fn update(
        &self,
        intercepts: &mut Intercepts,
        machine: &Machine,
        streams: Streams,
    ) -> Matrix {
        let rng = &mut streams.generator();
        let (groups, count) = (&self.model.groups, self.noise_variance.len());
        // The likelihood of a common scale is at hand only for the term that comes last.
        let last = rng.random_range(0..groups.terms.len());
        let done = machine.map(chunks(count, LANES), |responses| {
            let rng = &mut streams.child(responses.start).generator();
            vectorised!(machine.instructions, |_| {
                let mut lanes = Responses::load(self, intercepts, responses.clone());
                lanes.translate_linked(rng);
                for step in 1..=groups.terms.len() {
                    let term = (last + step) % groups.terms.len();
                    lanes.update_term(term, intercepts.priors[term], rng);
                }
                lanes
            })
        });

        let mut effects = Matrix::zeros(count, self.model.terms);
        let mut common = ScaleLikelihood::default();
        for lanes in &done {
            common.linear += lanes.scale.linear;
            common.precision += lanes.scale.precision;
            lanes.store(&lanes.effects, &mut effects);
            lanes.store(&lanes.values, &mut intercepts.values);
            lanes.store(&lanes.variances, &mut intercepts.variances);
        }
        let hyperprior = self.model.prior.intercept_variance;
        let (prior, scale) = (hyperprior.scale, intercepts.priors[last].scale);
        let s = common.draw(|s| 2.0 * prior.shape * s.ln() - prior.rate * scale * s * s, rng);
        groups.terms[last].clone().for_each(|level| intercepts.values.scale_col(level, s));
        intercepts.variances.scale_col(last, s * s);
        intercepts.priors[last].scale *= s * s;
        for (term, prior) in intercepts.priors.iter_mut().enumerate() {
            prior.update(intercepts.variances.col(term), hyperprior, rng);
        }
        effects
    }
}

/// The likelihood exp(linear s − precision s²/2) of a multiplier s of some intercepts.
///
/// Where the data say little, intercepts and their variance are strongly dependent, and drawing each
/// given the other barely moves them. Scaling them together, which is an update of the sd in
/// the non-centred parameterisation, does (Yu and Meng 2011).
#[derive(Clone, Copy, Default)]
struct ScaleLikelihood {
    linear: f64,
    precision: f64,
}

impl ScaleLikelihood {
    /// A Metropolis-Hastings step from s = 1 that proposes from the likelihood. `prior` gives the
    /// log density of log |s|.
    fn draw(self, prior: impl Fn(f64) -> f64, rng: &mut Generator) -> f64 {
        let s = self.linear / self.precision + normal(rng) / self.precision.sqrt();
        if accept(prior(s.abs()) - prior(1.0) - s.abs().ln(), rng) {
            s
        } else {
            1.0
        }
    }
}

/// The parameters of a few responses, one in each lane.
struct Responses<'a> {
    mixed: &'a MixedModel<'a>,
    range: Range<usize>,
    effects: Vec<Batch>,
    values: Vec<Batch>,
    variances: Vec<Batch>,
    /// Of a common multiplier of all their intercepts of the term that was updated last.
    scale: ScaleLikelihood,
}

impl<'a> Responses<'a> {
    #[inline(always)]
    fn load(mixed: &'a MixedModel, intercepts: &Intercepts, range: Range<usize>) -> Self {
        let load = |matrix: &Matrix| {
            (0..matrix.cols()).map(|w| Batch::load(&matrix.col(w)[range.clone()])).collect()
        };
        let (values, variances) = (load(&intercepts.values), load(&intercepts.variances));
        Self { mixed, range, effects: Vec::new(), values, variances, scale: Default::default() }
    }

    fn store(&self, batches: &[Batch], matrix: &mut Matrix) {
        for (w, batch) in batches.iter().enumerate() {
            matrix.col_mut(w)[self.range.clone()].copy_from_slice(&batch.0[..self.range.len()]);
        }
    }

    #[inline(always)]
    fn own(&self, column: &[f64]) -> Batch {
        Batch::load(&column[self.range.clone()])
    }

    #[inline(always)]
    fn normals(&self, rng: &mut Generator) -> Batch {
        let mut noise = Batch::ZERO;
        for value in &mut noise.0[..self.range.len()] {
            *value = normal(rng);
        }
        noise
    }

    /// Adds a constant to a donor's intercept, say, and takes it from those of the donor's samples.
    /// The likelihood is unchanged, so the constant is Gaussian under the prior.
    #[inline(always)]
    fn translate_linked(&mut self, rng: &mut Generator) {
        for link in &self.mixed.model.groups.links {
            let (mut precision, mut linear) = (Batch::ZERO, Batch::ZERO);
            for ((term, levels), sign) in link.iter().zip([1.0, -1.0]) {
                let weight = self.variances[*term].map(f64::recip);
                for &level in levels {
                    precision = precision + weight;
                    linear = linear - weight * self.values[level] * sign;
                }
            }
            let variance = precision.map(f64::recip);
            let step = linear * variance + variance.map(f64::sqrt) * self.normals(rng);
            for ((_, levels), sign) in link.iter().zip([1.0, -1.0]) {
                for &level in levels {
                    self.values[level] = self.values[level] + step * sign;
                }
            }
        }
    }

    /// Draws β with the term's intercepts integrated out, then those, then their variance.
    #[inline(always)]
    fn update_term(&mut self, term: usize, prior: VariancePrior, rng: &mut Generator) {
        let (mixed, groups) = (self.mixed, &self.mixed.model.groups);
        let (levels, noise) = (groups.terms[term].clone(), self.own(mixed.noise_variance));
        let ratio = noise * self.variances[term].map(f64::recip);
        // For each level, its total less the other terms' intercepts, and 1/(n + σ²/τ²).
        let mut parts = Vec::with_capacity(levels.len());
        for level in levels.clone() {
            let mut total = self.own(mixed.level_totals.col(level));
            for &(other, cells) in &groups.overlaps[level] {
                total = total - self.values[other] * cells;
            }
            let size = groups.sizes[level];
            parts.push((total, ratio.map(|ratio| (ratio + size).recip())));
        }
        self.draw_effects(levels.clone(), &parts, rng);

        let [mut squares, mut linear, mut information] = [Batch::ZERO; 3];
        for (level, &(mut total, weight)) in levels.clone().zip(&parts) {
            for (&effect, &x) in self.effects.iter().zip(mixed.by_level.col(level)) {
                total = total - effect * x;
            }
            let value = weight * total + (weight * noise).map(f64::sqrt) * self.normals(rng);
            self.values[level] = value;
            squares = squares + value * value;
            linear = linear + value * total;
            information = information + value * value * groups.sizes[level];
        }

        let (prior, mut scales) = (prior.precision(), Batch::ZERO);
        self.scale = ScaleLikelihood::default();
        for i in 0..self.range.len() {
            let variance = prior.draw_variance(levels.len() as f64, squares.0[i], rng);
            let (linear, precision) = (linear.0[i] / noise.0[i], information.0[i] / noise.0[i]);
            let density = |s: f64| -2.0 * prior.shape * s.ln() - prior.rate / (variance * s * s);
            let s = ScaleLikelihood { linear, precision }.draw(density, rng);
            (self.variances[term].0[i], scales.0[i]) = (variance * s * s, s);
            self.scale.linear += linear * s;
            self.scale.precision += precision * s * s;
        }
        for value in &mut self.values[levels] {
            *value = *value * scales;
        }
    }

    /// With w and r a level's weight and total from `parts` and s its sum of x, β has precision
    /// (X'X − Σ w s s')/σ² and linear term (X'y − Σ w r s)/σ², beside its prior.
    #[inline(always)]
    fn draw_effects(
        &mut self,
        levels: Range<usize>,
        parts: &[(Batch, Batch)],
        rng: &mut Generator,
    ) {
        let (mixed, d) = (self.mixed, self.mixed.model.terms);
        let precision = self.own(mixed.noise_variance).map(f64::recip);
        let (mut system, mut mean) = (vec![Batch::ZERO; d * (d + 1) / 2], vec![Batch::ZERO; d]);
        for (level, &value) in self.values.iter().enumerate() {
            let sums = &mixed.by_level.col(level)[..d];
            let part = levels.contains(&level).then(|| parts[level - levels.start]);
            let fitted = part.map_or(value, |(total, weight)| total * weight);
            for (a, &s) in sums.iter().enumerate().filter(|(_, &s)| s != 0.0) {
                mean[a] = mean[a] - fitted * s;
                let Some((_, weight)) = part else { continue };
                for (entry, &other) in system[row(a)].iter_mut().zip(sums) {
                    *entry = *entry - weight * (s * other);
                }
            }
        }
        for a in 0..d {
            let (row, prior) = (&mut system[row(a)], mixed.effect_variance[a].recip());
            for (entry, &gram) in row.iter_mut().zip(mixed.gram.col(a)) {
                *entry = entry.map(|x| x + gram) * precision;
            }
            row[a] = row[a].map(|x| x + prior);
            mean[a] = (mean[a] + self.own(mixed.cross.col(a))) * precision
                + self.own(mixed.effect_mean.col(a)) * prior;
        }
        factorise(&mut system, d);
        solve_lower(&system, &mut mean);
        for mean in &mut mean {
            *mean = *mean + self.normals(rng);
        }
        solve_upper(&system, &mut mean);
        self.effects = mean;
    }
}

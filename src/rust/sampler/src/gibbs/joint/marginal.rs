//! The posterior of two factors' scores with their loadings integrated out.

use pulp::Simd;

use crate::gibbs::score_prior::ScorePrior;
use crate::gibbs::Sweep;
use crate::numerics::distributions::{categorical, normal};
use crate::numerics::matrix::add_scaled;
use crate::numerics::simd::{padded, Instructions, Lanes};
use crate::{vectorised, Generator};

/// The inner products of two score vectors, a and b.
#[derive(Clone, Copy)]
struct Gram {
    squares: [f64; 2],
    cross: f64,
}

impl Gram {
    fn new([a, b]: [usize; 2], inner: impl Fn([usize; 2]) -> f64) -> Self {
        Self { squares: [inner([a, a]), inner([b, b])], cross: inner([a, b]) }
    }

    fn shear(&mut self, to: usize, weight: f64) {
        let other = self.squares[1 - to];
        self.squares[to] += weight * (2.0 * self.cross + weight * other);
        self.cross += weight * other;
    }
}

/// What the rest of the model leaves to two factors, a and b.
#[derive(Clone)]
pub struct Pair<'a> {
    /// Their block of G.
    gram: Gram,
    /// Their inner products under the prior precision of each one's scores.
    score_prior: [Gram; 2],
    /// Each gene's r/σ² for each factor, with both left out of the fit.
    linear: [Vec<f64>; 2],
    prior_precision: [f64; 2],
    prior_odds: [&'a [f32]; 2],
    noise_precision: &'a [f64],
    instructions: Instructions,
}

/// Each gene's weights for including neither loading, a, b and both.
pub struct Cases {
    weights: [Vec<f32>; 4],
    /// The determinants of the posterior over the prior precision, for the last three.
    volumes: [Vec<f32>; 3],
    /// The exponent taken out of each gene's weights.
    peaks: Vec<f64>,
}

impl Cases {
    pub fn new(genes: usize) -> Self {
        let buffer = || vec![1.0; padded(genes)];
        Self {
            weights: [(); 4].map(|()| buffer()),
            volumes: [(); 3].map(|()| buffer()),
            peaks: vec![0.0; genes],
        }
    }
}

impl<'a> Pair<'a> {
    pub fn new(sweep: &'a Sweep, factors: [usize; 2], noise_precision: &'a [f64]) -> Self {
        let columns = factors.map(|h| sweep.model.terms + h);
        let linear = columns.map(|u| {
            let mut residual = sweep.sums.residual_cross(&sweep.state.coefficients, u, &columns);
            residual.iter_mut().zip(noise_precision).for_each(|(r, precision)| *r *= precision);
            residual
        });
        Self {
            gram: Gram::new(columns, |[u, w]| sweep.sums.gram[(u, w)]),
            score_prior: factors
                .map(|h| Gram::new(factors, |pair| ScorePrior::new(sweep).inner(h, pair))),
            linear,
            prior_precision: columns.map(|u| sweep.state.prior_precision(u)),
            prior_odds: factors.map(|h| sweep.prior_odds.col(h)),
            noise_precision,
            instructions: sweep.machine.instructions,
        }
    }

    /// Adds `weight` times the other factor's scores to those of factor `to`.
    pub fn shear(&mut self, to: usize, weight: f64) {
        self.gram.shear(to, weight);
        self.score_prior.iter_mut().for_each(|gram| gram.shear(to, weight));
        let [a, b] = &mut self.linear;
        let (changed, added) = if to == 0 { (a, b) } else { (b, a) };
        add_scaled(changed, added, weight);
    }

    /// A gene's posterior precision with both loadings included: q_aa, q_bb and q_ab.
    #[inline(always)]
    fn precision(&self, noise_precision: f64) -> [f64; 3] {
        [
            self.gram.squares[0] * noise_precision + self.prior_precision[0],
            self.gram.squares[1] * noise_precision + self.prior_precision[1],
            self.gram.cross * noise_precision,
        ]
    }

    /// The scores' log prior + Σ_j log Σ_cases prior odds × Bayes factor. Fills `cases`.
    pub fn log_density(&self, cases: &mut Cases) -> f64 {
        let genes = vectorised!(self.instructions, |simd| self.weigh(simd, cases));
        genes - (self.score_prior[0].squares[0] + self.score_prior[1].squares[1]) / 2.0
    }

    /// The exponents grow with the number of cells, so they are formed in double precision, and
    /// only their distances from the largest go on in single.
    #[inline(always)]
    fn weigh<S: Simd>(&self, simd: S, cases: &mut Cases) -> f64 {
        let p = self.noise_precision.len();
        let Cases { weights: [w0, w1, w2, w3], volumes: [v1, v2, v3], peaks } = cases;
        self.exponents(
            &mut w0[..p],
            &mut w1[..p],
            &mut w2[..p],
            &mut w3[..p],
            [&mut v1[..p], &mut v2[..p], &mut v3[..p]],
            peaks,
        );
        w0[p..].fill(0.0);
        for padding in [&mut w1[p..], &mut w2[p..], &mut w3[p..]] {
            padding.fill(-100.0);
        }

        let mut total: f64 = peaks.iter().sum();
        for j in (0..p).step_by(Lanes::width(simd)) {
            let mut sum = Lanes::load(simd, &w0[j..]).exp();
            sum.store(&mut w0[j..]);
            for (weights, volumes) in [(&mut *w1, &*v1), (&mut *w2, &*v2), (&mut *w3, &*v3)] {
                let weight = Lanes::load(simd, &weights[j..]).exp()
                    / Lanes::load(simd, &volumes[j..]).sqrt();
                weight.store(&mut weights[j..]);
                sum = sum + weight;
            }
            total += sum.ln().sum();
        }
        total
    }

    #[inline(always)]
    fn exponents(
        &self,
        w0: &mut [f32],
        w1: &mut [f32],
        w2: &mut [f32],
        w3: &mut [f32],
        [v1, v2, v3]: [&mut [f32]; 3],
        peaks: &mut [f64],
    ) {
        let p = w0.len();
        let (linear_a, linear_b) = (&self.linear[0][..p], &self.linear[1][..p]);
        let (odds_a, odds_b) = (&self.prior_odds[0][..p], &self.prior_odds[1][..p]);
        let (noise_precision, peaks) = (&self.noise_precision[..p], &mut peaks[..p]);
        let [variance_a, variance_b] = self.prior_precision.map(f64::recip);
        let larger = |x: f64, y: f64| if x > y { x } else { y };
        for j in 0..p {
            let ([qa, qb, qab], a, b) =
                (self.precision(noise_precision[j]), linear_a[j], linear_b[j]);
            let determinant = qa * qb - qab * qab;
            let half = 0.5 / (qa * qb * determinant);
            let (odds_a, odds_b) = (f64::from(odds_a[j]), f64::from(odds_b[j]));
            let only_a = odds_a + a * a * qb * determinant * half;
            let only_b = odds_b + b * b * qa * determinant * half;
            let both =
                odds_a + odds_b + (a * a * qb + b * b * qa - 2.0 * a * b * qab) * qa * qb * half;
            let peak = larger(larger(only_a, only_b), larger(both, 0.0));
            peaks[j] = peak;
            (w0[j], w1[j]) = (-peak as f32, (only_a - peak) as f32);
            (w2[j], w3[j]) = ((only_b - peak) as f32, (both - peak) as f32);
            (v1[j], v2[j]) = ((qa * variance_a) as f32, (qb * variance_b) as f32);
            v3[j] = (determinant * variance_a * variance_b) as f32;
        }
    }

    /// Draws each gene's case, and then its included loadings.
    pub fn draw_loadings(&self, cases: &Cases, rng: &mut Generator) -> [Vec<f64>; 2] {
        let p = self.noise_precision.len();
        let (mut on_a, mut on_b) = (vec![0.0; p], vec![0.0; p]);
        let (mut loadings_a, mut loadings_b) = (vec![0.0; p], vec![0.0; p]);
        for j in 0..p {
            let case =
                categorical(&[0, 1, 2, 3].map(|case| f64::from(cases.weights[case][j])), rng);
            (on_a[j], on_b[j]) = ((case & 1) as f64, (case >> 1) as f64);
            (loadings_a[j], loadings_b[j]) = (normal(rng), normal(rng));
        }
        vectorised!(self.instructions, |_| {
            let (linear_a, linear_b) = (&self.linear[0][..p], &self.linear[1][..p]);
            for j in 0..p {
                // λ_b from its margin, then λ_a given it. Without both, they are not coupled.
                let [qa, qb, qab] = self.precision(self.noise_precision[j]);
                let (variance_a, coupling) = (1.0 / qa, qab * on_a[j] * on_b[j]);
                let variance_b = 1.0 / (qb - coupling * coupling * variance_a);
                let mean_b = (linear_b[j] - coupling * variance_a * linear_a[j]) * variance_b;
                loadings_b[j] = on_b[j] * (mean_b + variance_b.sqrt() * loadings_b[j]);
                let mean_a = (linear_a[j] - coupling * loadings_b[j]) * variance_a;
                loadings_a[j] = on_a[j] * (mean_a + variance_a.sqrt() * loadings_a[j]);
            }
        });
        [loadings_a, loadings_b]
    }
}

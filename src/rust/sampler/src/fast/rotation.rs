//! The basis of the factors.
//!
//! Scores and loadings can be turned together without changing the likelihood, so only the priors
//! choose the basis: independent scores of unit variance, and sparse loadings. Newton steps on either
//! side alone barely move it. Here the loadings are integrated out, each as if its estimate were
//! independent of the gene's others, and what is left is maximised over all invertible maps.
//!
//! That objective has many local optima, as every loading that crosses zero makes one. So the
//! estimates' variances are first inflated, and then lowered to their true values: deterministic
//! annealing.

use faer::linalg::solvers::DenseSolveCore;
use pulp::Simd;

use super::estimate::Estimate;
use super::likelihood::Likelihood;
use super::posterior::{Posterior, Priors};
use crate::model::{Inclusion, Model, NormalSlab, Slab};
use crate::numerics::matrix::{product, Matrix};
use crate::numerics::simd::symmetric::{outer_products, packed_length, place};
use crate::numerics::simd::{padded, Lanes};
use crate::{vectorised, Machine};

/// The variance of the vague prior under which the loadings are first estimated.
const VAGUE: f64 = 1.0;

/// Annealing starts from the variances that so few cells would give. It is run in the first passes of
/// any new factor, and other passes only climb from where they are.
const HOTTEST_CELLS: f64 = 100.0;
const ANNEALED_PASSES: usize = 2;
const ANNEALING_ROUNDS: usize = 15;
const LOCAL_ROUNDS: usize = 4;

/// The steps of a round. The estimates' variances cost as much as several, and are found once a round.
const ROUND_STEPS: usize = 10;

/// The share of a step that is carried into the next.
const MOMENTUM: f64 = 0.8;

/// The most of one factor's loadings that a step adds to another's.
const LONGEST_STEP: f64 = 0.1;

/// Finds the basis, and moves the estimate, the likelihoods and Σ (ff' + V) to it. Returns the M of
/// [X η] → [X η] M.
pub fn update(
    estimate: &mut Estimate,
    genes: &mut [Likelihood],
    gram: &mut Matrix,
    model: &Model,
    machine: &Machine,
) -> Matrix {
    let columns = estimate.columns();
    if columns.factors == 0 {
        return Matrix::identity(columns.count());
    }
    let mut basis = Basis::new(estimate, genes, gram, model, machine);
    let anneal = estimate.factors.iter().any(|factor| factor.age < ANNEALED_PASSES);
    let (hottest, rounds) = match anneal {
        true => ((estimate.cells as f64 / HOTTEST_CELLS).max(4.0), ANNEALING_ROUNDS),
        false => (1.0, LOCAL_ROUNDS),
    };
    for round in 0..rounds {
        let left = (rounds - 1 - round) as f64 / rounds as f64;
        basis.improve(hottest.powf(left), machine);
    }

    let back = columns.map_factors(basis.map.view());
    let forward = columns.map_factors(inverse(&basis.map).view().transpose());
    estimate.coefficients = product(estimate.coefficients.view(), back.view());
    estimate.move_scores(&forward);
    *gram = product(forward.view().transpose(), product(gram.view(), forward.view()).view());
    machine.map(genes, |likelihood| likelihood.transform(&forward));
    for (h, factor) in estimate.factors.iter_mut().enumerate() {
        factor.prior.slab.variance = basis.slabs[h];
        factor.prior.pathway_effects[0] = basis.intercepts[h];
    }
    forward
}

fn inverse(matrix: &Matrix) -> Matrix {
    Matrix::from_view(matrix.view().partial_piv_lu().inverse().as_ref())
}

struct Basis<'a> {
    model: &'a Model,
    cells: f64,
    /// The loadings' estimates in the first basis, padded, and each gene's packed covariance.
    estimates: Matrix<f32>,
    covariances: Matrix<f32>,
    /// Σ (mm' + V) in the present basis.
    gram: Matrix,
    /// The loadings in the present basis are the first ones times this.
    map: Matrix,
    /// Each factor's ϑ and the intercept of its γ, and for each gene exp(−w_B'γ) without it.
    slabs: Vec<f64>,
    intercepts: Vec<f64>,
    against: Matrix<f32>,
    velocity: Matrix,
}

impl<'a> Basis<'a> {
    fn new(
        estimate: &Estimate,
        genes: &[Likelihood],
        gram: &Matrix,
        model: &'a Model,
        machine: &Machine,
    ) -> Self {
        let (p, k, columns) = (model.genes(), estimate.factors.len(), estimate.columns());
        let priors = Priors::without_spike(estimate, VAGUE, model);
        let vague = Posterior::new(genes, &priors, columns.count(), machine);
        let mut estimates = Matrix::zeros(padded(p), k);
        estimates
            .view_mut()
            .subrows_mut(0, p)
            .copy_from(vague.mean.single().columns(columns.of_factors()));
        let (mut covariances, mut against) =
            (Matrix::zeros(padded(p), packed_length(k)), Matrix::zeros(padded(p), k));
        for (a, factor) in estimate.factors.iter().enumerate() {
            for b in 0..=a {
                let (to, from) = (
                    covariances.col_mut(place(a, b)),
                    place(columns.of_factor(a), columns.of_factor(b)),
                );
                to.iter_mut().zip(vague.covariance.col(from)).for_each(|(x, &y)| *x = y as f32);
            }
            let effects = &factor.prior.pathway_effects;
            let odds = |predictor: f64| (effects[0] - predictor).clamp(-15.0, 15.0).exp() as f32;
            model.pathways.fill(against.col_mut(a), effects, odds);
        }
        Self {
            model,
            cells: estimate.cells as f64,
            estimates,
            covariances,
            gram: Matrix::from_view(columns.factor_block(gram)),
            map: Matrix::identity(k),
            slabs: estimate.factors.iter().map(|factor| factor.prior.slab.variance).collect(),
            intercepts: estimate
                .factors
                .iter()
                .map(|factor| factor.prior.pathway_effects[0])
                .collect(),
            against,
            velocity: Matrix::zeros(k, k),
        }
    }

    /// A few steps, with the estimates' variances multiplied by `temperature`.
    fn improve(&mut self, temperature: f64, machine: &Machine) {
        let (k, n) = (self.slabs.len(), self.cells);
        let mut weights = outer_products(&Matrix::from_view(self.map.single().view().transpose()));
        for (a, b) in (0..k).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            let times = temperature as f32 * if a == b { 1.0 } else { 2.0 };
            weights.col_mut(place(a, b)).iter_mut().for_each(|x| *x *= times);
        }
        let mut variances = product(self.covariances.view(), weights.view().transpose());
        let mut precisions = variances.clone();
        for _ in 0..ROUND_STEPS {
            let loadings = product(self.estimates.view(), self.map.single().view());
            let mut scales = Vec::new();
            for h in 0..k {
                let column = [loadings.col(h), variances.col(h), self.against.col(h)];
                let (slab, intercept) = (self.slabs[h], self.intercepts[h]);
                let out = precisions.col_mut(h);
                let sums = vectorised!(machine.instructions, |simd| {
                    weigh(simd, column, slab, intercept, self.model.prior.inclusion, out)
                });
                scales.push(self.follow_prior(h, sums));
            }
            let pulls =
                Matrix::from_fn(loadings.rows(), k, |j, h| loadings[(j, h)] * precisions[(j, h)]);
            let slopes = product(loadings.view().transpose(), pulls.view());
            let curvatures = product(loadings.map(|x| x * x).view().transpose(), precisions.view());

            // Entry (a, b) adds loadings a to loadings b. It is tied to entry (b, a) by the scores.
            let slope = |a: usize, b: usize| self.gram[(a, b)] - f64::from(slopes[(a, b)]);
            let step = Matrix::from_fn(k, k, |a, b| {
                if a == b {
                    return 0.0;
                }
                let [own, other] = [(a, b), (b, a)].map(|e| f64::from(curvatures[e]) + 1.0);
                let newton = ((other + n) * slope(a, b) - n * slope(b, a))
                    / (own * other + n * (own + other));
                MOMENTUM * self.velocity[(a, b)] + newton
            });
            let longest = step.values().iter().fold(LONGEST_STEP, |most, x| most.max(x.abs()));
            self.velocity = step.map(|x| x * LONGEST_STEP / longest);

            // The Cayley transform, so that a step that turns the basis does not also stretch it.
            let half = |sign: f64| {
                Matrix::from_fn(k, k, |a, b| f64::from(a == b) + sign * self.velocity[(a, b)] / 2.0)
            };
            let mut change = product(inverse(&half(-1.0)).view(), half(1.0).view());
            for (h, &scale) in scales.iter().enumerate() {
                change.scale_col(h, scale);
                variances.col_mut(h).iter_mut().for_each(|v| *v *= (scale * scale) as f32);
            }
            let back = inverse(&change);
            self.gram =
                product(back.view(), product(self.gram.view(), back.view().transpose()).view());
            self.map = product(self.map.view(), change.view());
        }
    }

    /// EM steps for a factor's ϑ and intercept. Returns the factor by which its loadings should grow
    /// as its scores shrink, as in [`crate::gibbs::joint::scale`].
    fn follow_prior(&mut self, h: usize, [included, squares, slope, information]: [f64; 4]) -> f64 {
        let (prior, n) = (self.model.prior.loading_precision, self.cells);
        let precision = self.model.prior.pathway_variance.recip();
        let step = (slope - self.intercepts[h] * precision) / (information + precision);
        self.intercepts[h] += step.clamp(-1.0, 1.0);
        let slab = NormalSlab::estimate(included, squares, prior).variance;
        let growth = (prior.rate / slab + self.gram[(h, h)] / 2.0) / (prior.shape + n / 2.0);
        self.slabs[h] = slab * growth;
        growth.sqrt()
    }
}

/// Writes each estimate's expected precision under the mixture of spike and normal slab. Returns the
/// sums of the inclusion probabilities and of the included loadings' squares, and the slope and
/// information of the intercept, as in [`super::sparsity`].
#[inline(always)]
fn weigh<S: Simd>(
    simd: S,
    [estimates, variances, against]: [&[f32]; 3],
    slab: f64,
    intercept: f64,
    inclusion: Inclusion,
    precisions: &mut [f32],
) -> [f64; 4] {
    let slab = slab as f32;
    let (zero, odds) = (Lanes::splat(simd, 0.0), (-intercept).clamp(-15.0, 15.0).exp() as f32);
    let (one, mut sums) = (zero.all(1.0), [zero; 5]);
    for j in (0..estimates.len()).step_by(Lanes::width(simd)) {
        let (estimate, a) = (Lanes::load(simd, &estimates[j..]), Lanes::load(simd, &against[j..]));
        let (real, a) = (zero.below(a), a * odds);
        let variance = Lanes::load(simd, &variances[j..]).max(zero.all(1e-12));
        let (narrow, wide) = (one / variance, one / (variance + slab));
        let (shrink, [on, off]) = (wide * slab, inclusion.weights_in_lanes(a));
        let spike = off * (estimate * estimate * narrow * shrink * -0.5).exp();
        let included = (variance * wide).sqrt() * on;
        let chance = real.select(included / (included + spike), zero);
        real.select(chance.mul_add(wide - narrow, narrow), zero).store(&mut precisions[j..]);
        let score = real.select((chance - on / (a + 1.0)) * a / off, zero);
        sums[0] = sums[0] + chance;
        sums[1] = sums[1] + chance * shrink * (estimate * estimate).mul_add(shrink, variance);
        sums[2] = sums[2] + score;
        sums[3] = score.mul_add(score, sums[3]);
        sums[4] = score.mul_add((one - a) / (a + 1.0), sums[4]);
    }
    [sums[0].sum(), sums[1].sum(), sums[2].sum(), sums[3].sum() + sums[4].sum().max(0.0)]
}

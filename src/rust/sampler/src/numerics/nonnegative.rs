//! One Newton step for each of many regressions with sparse, non-negative coefficients.
//!
//! A regression has a free term and k coefficients, each zero or else exponential. Its log likelihood
//! is taken as quadratic, the free term is eliminated, and the posterior is approximated by mean-field
//! coordinate ascent. Gradients and the Hessian's diagonal are exact. The Hessian's correlations may be
//! rough, as they set the pace and not the fixed point.

use faer::MatRef;
use pulp::Simd;

use super::matrix::Matrix;
use super::simd::symmetric::place;
use super::simd::{padded, point_exponential, Instructions, Lanes};
use crate::vectorised;

/// The share that is added to a diagonal, above the rounding of sums in single precision.
const JITTER: f32 = 1e-5;
const LEAST_PRECISION: f32 = 1e-6;

/// Smaller means and variances count as zero, which keeps products clear of slow subnormal numbers.
const NEGLIGIBLE: f32 = 1e-7;

/// Sums over each regression's entries, with a column for each regression. An entry has the slope g
/// and the curvature w, and its predictors f have the variances v.
pub struct Sums<'a> {
    /// Σ g, and then each Σ g f.
    pub slopes: MatRef<'a, f32>,
    /// Σ w, then each Σ w f, and then each Σ w f².
    pub weights: MatRef<'a, f32>,
    /// Each Σ w v or Σ g² v: what the predictors' uncertainty takes from a coefficient's slope.
    pub blur: MatRef<'a, f32>,
    /// Whether that adds to the coefficient's precision too.
    pub blur_in_precision: bool,
}

pub struct Priors<'a> {
    /// The log odds that a coefficient is above zero, by coefficient and regression.
    pub log_odds: MatRef<'a, f32>,
    /// The rate of each coefficient's exponential.
    pub rates: &'a [f32],
    /// The precision of the free terms' normal prior, and each one's mean.
    pub free_precision: f32,
    pub free_means: &'a [f32],
}

/// Each matrix has a column for each regression.
#[derive(Default)]
pub struct Step {
    /// The change of the free term, and then of each coefficient's mean.
    pub change: Matrix<f32>,
    /// The posterior variance of each coefficient, and its probability of being above zero.
    pub variance: Matrix<f32>,
    pub active: Matrix<f32>,
    /// Each coefficient's likelihood given the others, exp(linear x − precision x²/2).
    pub linear: Matrix<f32>,
    pub precision: Matrix<f32>,
    /// change' H change, under the Hessian that was assumed.
    pub curvature: Vec<f32>,
}

/// The step from the `present` free terms and means. `correlations` gives those of a regression's
/// Hessian: see [`correlations`].
pub fn step<'a>(
    present: MatRef<f32>,
    sums: &Sums,
    priors: &Priors,
    correlations: impl Fn(usize) -> &'a [f32],
    sweeps: usize,
    instructions: Instructions,
) -> Step {
    let (k, count) = (priors.rates.len(), present.ncols());
    let total: Vec<f32> =
        (0..count).map(|i| sums.weights[(0, i)] + priors.free_precision).collect();
    let free_step: Vec<f32> = (0..count)
        .map(|i| {
            let pull = priors.free_precision * (priors.free_means[i] - present[(0, i)]);
            (sums.slopes[(0, i)] + pull) / total[i]
        })
        .collect();
    let cross = |h: usize, i: usize| sums.weights[(1 + h, i)];
    let information = Matrix::from_fn(k, count, |h, i| {
        let square = sums.weights[(1 + k + h, i)] * (1.0 + JITTER);
        (square - cross(h, i) * cross(h, i) / total[i]).max(LEAST_PRECISION)
    });
    let mut ascent = Ascent {
        mean: Matrix::from_view(present.subrows(1, k)),
        coupling: information.map(f32::sqrt),
        slope: Matrix::from_fn(k, count, |h, i| {
            sums.slopes[(1 + h, i)]
                - cross(h, i) * free_step[i]
                - sums.blur[(h, i)] * present[(1 + h, i)]
        }),
        pulled: Matrix::zeros(k, count),
        step: Step {
            precision: Matrix::from_fn(k, count, |h, i| {
                information[(h, i)] + f32::from(sums.blur_in_precision) * sums.blur[(h, i)]
            }),
            variance: Matrix::zeros(k, count),
            active: Matrix::zeros(k, count),
            linear: Matrix::zeros(k, count),
            ..Step::default()
        },
    };
    let correlations: Vec<&[f32]> = (0..count).map(correlations).collect();
    vectorised!(instructions, |simd| ascent.run(simd, present, priors, &correlations, sweeps));

    let Ascent { mean, coupling, pulled, mut step, .. } = ascent;
    step.change = Matrix::zeros(k + 1, count);
    for i in 0..count {
        let (mut free, mut curvature) = (free_step[i], total[i] * free_step[i] * free_step[i]);
        for h in 0..k {
            let change = mean[(h, i)] - present[(1 + h, i)];
            step.change[(1 + h, i)] = change;
            free -= change * cross(h, i) / total[i];
            curvature += change * coupling[(h, i)] * pulled[(h, i)];
        }
        step.change[(0, i)] = free;
        step.curvature.push(curvature);
    }
    step
}

struct Ascent {
    mean: Matrix<f32>,
    /// The roots of the Hessian's diagonal, without the blur.
    coupling: Matrix<f32>,
    /// The gradient at the start.
    slope: Matrix<f32>,
    /// The correlations times the changes so far, each multiplied by its coupling.
    pulled: Matrix<f32>,
    step: Step,
}

impl Ascent {
    /// The posteriors are found across the regressions, and the gradients updated along each.
    #[inline(always)]
    fn run<S: Simd>(
        &mut self,
        simd: S,
        start: MatRef<f32>,
        priors: &Priors,
        correlations: &[&[f32]],
        sweeps: usize,
    ) {
        let (k, count) = (self.mean.rows(), self.mean.cols());
        let [mut linear, mut precision, mut log_odds, mut mean, mut variance, mut active] =
            [(); 6].map(|_| vec![1.0; padded(count)]);
        for (sweep, h) in (1..=sweeps).flat_map(|sweep| (0..k).map(move |h| (sweep, h))) {
            for i in 0..count {
                let (coupling, first) = (self.coupling[(h, i)], start[(1 + h, i)]);
                let others = self.pulled[(h, i)] - coupling * (self.mean[(h, i)] - first);
                precision[i] = self.step.precision[(h, i)];
                linear[i] = self.slope[(h, i)] + precision[i] * first - coupling * others;
                log_odds[i] = priors.log_odds[(h, i)];
            }
            for at in (0..count).step_by(Lanes::width(simd)) {
                let found = point_exponential(
                    Lanes::load(simd, &linear[at..]),
                    Lanes::load(simd, &precision[at..]),
                    Lanes::load(simd, &log_odds[at..]),
                    Lanes::splat(simd, priors.rates[h]),
                );
                found.mean.store(&mut mean[at..]);
                found.variance.store(&mut variance[at..]);
                found.active.store(&mut active[at..]);
            }
            for i in 0..count {
                let new = significant(mean[i]);
                let change = (new - self.mean[(h, i)]) * self.coupling[(h, i)];
                self.mean[(h, i)] = new;
                if change.abs() > 1e-4 {
                    let column = &correlations[i][h * k..][..k];
                    let pulled = self.pulled.col_mut(i).iter_mut();
                    pulled.zip(column).for_each(|(sum, r)| *sum += r * change);
                } else {
                    self.pulled[(h, i)] += change;
                }
                if sweep == sweeps {
                    self.step.variance[(h, i)] = significant(variance[i]);
                    self.step.active[(h, i)] = active[i];
                    self.step.linear[(h, i)] = linear[i];
                }
            }
        }
    }
}

#[inline(always)]
pub fn significant(x: f32) -> f32 {
    if x > NEGLIGIBLE {
        x
    } else {
        0.0
    }
}

/// The correlations of a Hessian once its free term is eliminated, as a full k by k matrix. `packed` is
/// Σ w ff', with f = (1, the k predictors).
pub fn correlations(packed: &[f32], k: usize) -> Vec<f32> {
    let total = packed[0].max(1e-20);
    let means: Vec<f32> = (1..=k).map(|a| packed[place(a, 0)] / total).collect();
    let scales: Vec<f32> = (0..k)
        .map(|a| {
            let square = packed[place(a + 1, a + 1)] / total * (1.0 + 100.0 * JITTER);
            (square - means[a] * means[a]).max(1e-12).sqrt().recip()
        })
        .collect();
    let mut full = vec![1.0; k * k];
    for a in 0..k {
        let row = &packed[place(a + 1, 1)..][..a];
        for (b, entry) in row.iter().enumerate() {
            let correlation = (entry / total - means[a] * means[b]) * scales[a] * scales[b];
            (full[a * k + b], full[b * k + a]) = (correlation, correlation);
        }
    }
    full
}

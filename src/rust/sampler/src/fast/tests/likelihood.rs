//! The genes' expansions against finite differences of the counts' log likelihood.

use super::support::*;
use crate::cells::{Cells, GeneSums, Job, NewFactors, Task};
use crate::fast::estimate::Estimate;
use crate::fast::likelihood::{expand, Expansion, Likelihood};
use crate::model::Model;
use crate::numerics::distributions::{normal, Gaussian};
use crate::numerics::matrix::{dot, product, Matrix};
use crate::numerics::simd::symmetric::place;
use crate::Streams;

const CELLS: usize = 70;

/// More than one parallel task takes.
const GENES: usize = 131;
const CHECKED: [usize; 4] = [0, 1, 66, 130];

/// A pass over counts that have been drawn near the estimate, once the scores have settled.
struct Study {
    model: Model,
    estimate: Estimate,
    counts: Matrix,
    /// (x, m) and V, for each cell.
    predictors: Vec<Vec<f64>>,
    covariances: Vec<Matrix>,
    expansions: Vec<Expansion>,
}

impl Study {
    /// With factors no count is zero, as the derivatives of a zero are then averaged over the scores.
    fn new(k: usize) -> Self {
        let (rng, model) = (&mut Streams::new(1).generator(), model(CELLS, GENES));
        let coefficients = Matrix::from_fn(GENES, TERMS + k, |j, a| match a {
            0 => 0.3 + (j % 4) as f64,
            _ => 0.15 * normal(rng),
        });
        let mut estimate = estimate(coefficients, &model);
        estimate.noise_variance = (0..GENES).map(|j| 0.4 + 0.3 * (j % 3) as f64).collect();
        let truth = Matrix::from_fn(TERMS + k, CELLS, |a, i| {
            covariates(i).get(a).copied().unwrap_or_else(|| normal(rng))
        });
        let means = product(estimate.coefficients.view(), truth.view());
        let counts = Matrix::from_fn(GENES, CELLS, |j, i| match (i + j) % 11 {
            0 => f64::NAN,
            _ => (means[(j, i)] + 0.2 + 0.9 * normal(rng)).exp().floor().max(f64::from(k > 0)),
        });

        let (mut cells, machine) = (cells(&counts, k), machine());
        let pass = |_| cells.ask(&estimate.request(Job::Pass(NewFactors::default())), &machine);
        let reply = (0..4).map(pass).reduce(|_, next| next).unwrap().unwrap();
        let sums = GeneSums::read(reply, GENES, estimate.columns());
        let expansions = expand(&sums, &estimate, model.prior.noise_precision, &machine);
        let saved = cells.ask(&Task::Save.request(), &machine).unwrap().rows;
        let scores = |i: usize| saved[2 * k * i..][..k].iter().map(|&m| f64::from(m));
        let predictors =
            (0..CELLS).map(|i| covariates(i).into_iter().chain(scores(i)).collect()).collect();
        let mut study =
            Self { model, estimate, counts, predictors, covariances: Vec::new(), expansions };
        study.covariances = (0..CELLS).map(|i| study.covariance(i)).collect();
        study
    }

    /// A gene's coefficients over σ, and its 1/σ.
    fn standardised(&self, j: usize) -> (Vec<f64>, f64) {
        let scale = self.estimate.noise_variance[j].sqrt().recip();
        (self.estimate.coefficients.row(j).iter().map(|c| c * scale).collect(), scale)
    }

    /// Minus the second derivative of an entry's log likelihood in its standardised mean.
    fn weight(&self, j: usize, i: usize) -> f64 {
        let (coefficients, scale) = self.standardised(j);
        let mean = dot(&coefficients, &self.predictors[i]);
        -slope(|s| slope(|t| log_probability(self.counts[(j, i)], mean + s + t, scale)))
    }

    /// V = (I + Σ w λλ'/σ²)⁻¹.
    fn covariance(&self, i: usize) -> Matrix {
        let k = self.estimate.factors.len();
        let mut precision = Matrix::identity(k);
        for j in 0..GENES {
            let (loadings, weight) = (&self.standardised(j).0[TERMS..], self.weight(j, i));
            pairs(k).for_each(|(a, b)| precision[(a, b)] += weight * loadings[a] * loadings[b]);
        }
        Gaussian::new(&precision, "scores").unwrap().mean(Matrix::identity(k).view())
    }

    /// A gene's log likelihood at (δ, θ), averaged over the scores to second order, and σ's log prior.
    fn objective(&self, j: usize, change: &[f64]) -> f64 {
        let ((present, scale), growth) = (self.standardised(j), 1.0 + change[change.len() - 1]);
        let moved: Vec<f64> =
            present.iter().zip(change).map(|(c, delta)| growth * c + delta).collect();
        let (prior, loadings) = (self.model.prior.noise_precision, &moved[TERMS..]);
        let precision = (growth * scale).powi(2);
        let of_cell = |i: usize| {
            let spread = pairs(loadings.len())
                .map(|(a, b)| loadings[a] * self.covariances[i][(a, b)] * loadings[b]);
            log_probability(self.counts[(j, i)], dot(&moved, &self.predictors[i]), growth * scale)
                - self.weight(j, i) * spread.sum::<f64>() / 2.0
        };
        (0..CELLS).map(of_cell).sum::<f64>() + prior.shape * precision.ln() - prior.rate * precision
    }
}

#[test]
fn slopes_and_curvatures_are_those_of_the_expected_log_likelihood() {
    for k in [0, 2] {
        let (study, size) = (Study::new(k), TERMS + k + 1);
        for j in CHECKED {
            let part = study.expansions.iter().find(|part| part.genes.contains(&j)).unwrap();
            let row = j - part.genes.start;
            let at = |steps: [(usize, f64); 2]| {
                let mut change = vec![0.0; size];
                steps.into_iter().for_each(|(a, step)| change[a] += step);
                study.objective(j, &change)
            };
            for a in 0..size {
                assert_near(part.slopes[(row, a)], slope(|s| at([(a, s), (a, 0.0)])), 0.02);
                for b in 0..=a {
                    let exact = -slope(|s| slope(|t| at([(a, s), (b, t)])));
                    assert_near(
                        part.curvature[(row, place(a, b))],
                        exact,
                        0.05 + 1e-3 * exact.abs(),
                    );
                }
            }
        }
    }
}

fn quadratic(linear: &[f64], packed: &[f64], x: &[f64]) -> f64 {
    dot(linear, x)
        - pairs(x.len()).map(|(a, b)| x[a] * packed[place(a, b)] * x[b]).sum::<f64>() / 2.0
}

/// A gene's log likelihood, and its best θ.
fn evaluate(likelihood: &Likelihood, row: usize, coefficients: &[f64]) -> [f64; 2] {
    [
        quadratic(&likelihood.linear.row(row), &likelihood.precision.row(row), coefficients),
        likelihood.scale_intercept[row] - dot(&likelihood.scale_slopes.row(row), coefficients),
    ]
}

#[test]
fn the_likelihood_is_the_expansion_at_its_best_noise_in_any_basis() {
    let (mut study, rng) = (Study::new(2), &mut Streams::new(2).generator());
    let (expansion, row, m) = (study.expansions.pop().unwrap(), 1, TERMS + 2);
    let (slopes, curvature) = (expansion.slopes.row(row), expansion.curvature.row(row));
    let (present, scale) = study.standardised(expansion.genes.start + row);
    let best = |coefficients: &[f64]| {
        let deltas = coefficients.iter().zip(&present).map(|(c, present)| c * scale - present);
        let at = |theta: f64| {
            quadratic(&slopes, &curvature, &Vec::from_iter(deltas.clone().chain([theta])))
        };
        let theta = -slope(at) / slope(|s| slope(|t| at(s + t)));
        [at(theta), theta]
    };

    let mut likelihood = Likelihood::new(expansion, &study.estimate);
    let map = Matrix::from_fn(m, m, |_, _| normal(rng));
    let points = Matrix::from_fn(m, 5, |_, _| normal(rng));
    for (step, points_before) in
        [points.clone(), product(map.view(), points.view())].iter().enumerate()
    {
        if step == 1 {
            likelihood.transform(&map);
        }
        for e in 0..points.cols() {
            let ([found, theta], exact) =
                (evaluate(&likelihood, row, points.col(e)), best(points_before.col(e)));
            assert_near(found, exact[0] - best(&vec![0.0; m])[0], 1e-5);
            assert_near(theta, exact[1], 1e-5);
        }
    }
}

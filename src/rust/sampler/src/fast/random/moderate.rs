//! The variances of one random term, shrunk toward each other by empirical Bayes (Smyth 2004).
//!
//! A regression's intercepts are seen with an error, of some variance v. The data then give a mean
//! square y ~ (τ² + v) χ²_F / F, where F is the degrees of freedom that the design leaves the term.
//! The prior of τ² is an inverse gamma, whose shape and scale maximise the marginal likelihood.

use crate::numerics::matrix::{add_scaled, dot, Matrix};

/// The values of τ² over which it is integrated: evenly spaced in their logs.
const POINTS: usize = 96;
const LEAST: f64 = 1e-6;
const MOST: f64 = 30.0;

/// The range of the prior's shape, which is half its degrees of freedom.
const LEAST_SHAPE: f64 = 0.5;
const MOST_SHAPE: f64 = 10.0;

/// The EM steps for the prior.
const STEPS: usize = 100;

/// The statistics of a regression's intercepts, at its present τ².
pub struct InterceptStatistics {
    pub variance: f64,
    /// The sum of the squares of the intercepts' means.
    pub squares: f64,
    /// The intercepts' effective number.
    pub freedom: f64,
    /// 1 if all are equally well known, and less if a few levels carry the information.
    pub evenness: f64,
}

pub struct Moderated {
    pub variance: f64,
    /// The variance of the estimate of τ², over its square: 2/df for a multiple of a χ².
    pub relative_variance: f64,
}

pub fn moderate(statistics: &[InterceptStatistics], freedom: f64) -> Vec<Moderated> {
    let grid: Vec<f64> =
        (0..POINTS).map(|e| LEAST * (MOST / LEAST).powf(e as f64 / (POINTS - 1) as f64)).collect();
    // Each regression's v, and its likelihood on the grid.
    let (mut errors, mut likelihoods) = (Vec::new(), Matrix::zeros(POINTS, statistics.len()));
    for (j, own) in statistics.iter().enumerate() {
        let freedom = freedom * own.evenness;
        let known = (own.freedom / freedom).clamp(1e-9, 1.0 - 1e-9);
        let error = own.variance * (1.0 - known) / known;
        let squares = own.squares / (known * known);
        let column = likelihoods.col_mut(j);
        for (value, total) in column.iter_mut().zip(grid.iter().map(|point| point + error)) {
            *value = -(freedom * total.ln() + squares / total) / 2.0;
        }
        normalise(column);
        errors.push(error);
    }

    let precision =
        statistics.iter().map(|own| own.variance.recip()).sum::<f64>() / statistics.len() as f64;
    let prior = best_prior(&likelihoods, &grid, precision);
    let moderated = errors.iter().enumerate().map(|(j, &error)| {
        let (mut total, mut first, mut second) = (0.0, 0.0, 0.0);
        for ((likelihood, prior), point) in likelihoods.col(j).iter().zip(&prior).zip(&grid) {
            let (weight, precision) = (likelihood * prior, (point + error).recip());
            total += weight;
            first += weight * precision;
            second += weight * precision * precision;
        }
        // The gamma distribution with the moments of 1/(τ² + v).
        let variance = (total / first - error).clamp(LEAST, MOST);
        let spread = (second * total / (first * first) - 1.0).max(0.0);
        Moderated { variance, relative_variance: spread * (1.0 + error / variance).powi(2) }
    });
    moderated.collect()
}

/// Turns logs into weights that add up to 1. None is so small that a product of two vanishes.
fn normalise(logs: &mut [f64]) {
    let highest = logs.iter().fold(f64::MIN, |a, &b| a.max(b));
    logs.iter_mut().for_each(|x| *x = (*x - highest).max(-200.0).exp());
    let total: f64 = logs.iter().sum();
    logs.iter_mut().for_each(|x| *x /= total);
}

/// The prior's weights on the grid, by EM from this mean of 1/τ². A few regressions cannot show that
/// their variances are alike, so they are allowed only the smaller shapes.
fn best_prior(likelihoods: &Matrix, grid: &[f64], mut precision: f64) -> Vec<f64> {
    let count = likelihoods.cols() as f64;
    let (mut shape, most) = (1.0, (count / 20.0).clamp(LEAST_SHAPE, MOST_SHAPE));
    let mut prior = Vec::new();
    for _ in 0..STEPS {
        shape = f64::clamp(shape, LEAST_SHAPE, most);
        prior = grid.iter().map(|x| -shape * (x.ln() + (precision * x).recip())).collect();
        normalise(&mut prior);
        let mut shares = vec![0.0; POINTS];
        for own in (0..likelihoods.cols()).map(|j| likelihoods.col(j)) {
            add_scaled(&mut shares, own, (count * dot(own, &prior)).recip());
        }
        let mean = |of: fn(f64) -> f64| -> f64 {
            shares.iter().zip(&prior).zip(grid).map(|((a, b), &x)| a * b * of(x)).sum()
        };
        // The gamma distribution's maximum likelihood, to 1.5% (Minka 2002).
        precision = mean(f64::recip);
        let gap = (precision.ln() + mean(f64::ln)).max(1e-9);
        shape = (3.0 - gap + ((gap - 3.0).powi(2) + 24.0 * gap).sqrt()) / (12.0 * gap);
    }
    prior
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::distributions::gamma;
    use crate::Streams;

    #[test]
    fn without_errors_it_gives_the_moderated_variances_of_limma() {
        let (rng, freedom, shape, scale) = (&mut Streams::new(1).generator(), 4.0, 3.0, 0.05);
        let statistics: Vec<InterceptStatistics> = (0..3000)
            .map(|_| {
                let variance = gamma(shape, shape * scale, rng).recip();
                let squares = variance * gamma(freedom / 2.0, 0.5, rng);
                InterceptStatistics { variance: 1.0, squares, freedom, evenness: 1.0 }
            })
            .collect();
        for (own, found) in statistics.iter().zip(moderate(&statistics, freedom)) {
            let expected = (2.0 * shape * scale + own.squares) / (2.0 * shape + freedom);
            assert!((found.variance / expected - 1.0).abs() < 0.15, "{}", found.variance);
            assert!((2.0 / found.relative_variance - 10.0).abs() < 1.0);
        }
    }
}

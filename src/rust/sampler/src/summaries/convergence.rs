//! Rank-normalised split R-hat and bulk effective sample size (Vehtari et al. 2021).
//!
//! They are those of the R package posterior, which is too slow for every entry of β.

use crate::numerics::matrix::{dot, Matrix};
use crate::numerics::simd::{normal_quantile, Lanes};
use crate::Machine;

/// R-hat and ESS of each column of `draws`, whose rows are `chains` chains one after another.
/// They are NaN for a constant, and for chains of fewer than six draws.
pub fn convergence(draws: &Matrix, chains: usize, machine: &Machine) -> Vec<(f64, f64)> {
    let length = draws.rows() / chains;
    let half = length / 2;
    let scores = normal_scores(2 * chains * half);
    machine.map(0..draws.cols(), |j| {
        let all = draws.col(j);
        if half < 3 || all.iter().all(|&x| x == all[0]) {
            return (f64::NAN, f64::NAN);
        }
        let split: Vec<f64> = all
            .chunks(length)
            .flat_map(|chain| [&chain[..half], &chain[length - half..]].concat())
            .collect();
        let median = quantiles(all, &[0.5])[0];
        let folded: Vec<f64> = split.iter().map(|x| (x - median).abs()).collect();
        let [bulk, tail] =
            [split, folded].map(|values| Halves::new(rank_normalise(&values, &scores), half));
        (bulk.rhat().max(tail.rhat()), bulk.effective_size())
    })
}

/// Quantiles by linear interpolation, as R's default.
pub fn quantiles(values: &[f64], probabilities: &[f64]) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let at = |probability: &f64| {
        let position = probability * (sorted.len() - 1) as f64;
        let (low, high) = (sorted[position.floor() as usize], sorted[position.ceil() as usize]);
        low + position.fract() * (high - low)
    };
    probabilities.iter().map(at).collect()
}

/// Blom's scores for the ranks 1, 1½, 2, … of `count` values.
fn normal_scores(count: usize) -> Vec<f64> {
    let score = |step: usize| {
        let probability = (step as f64 / 2.0 + 0.625) / (count as f64 + 0.25);
        normal_quantile(Lanes::splat(pulp::Scalar, probability as f32)).least().into()
    };
    (0..2 * count).map(score).collect()
}

fn rank_normalise(values: &[f64], scores: &[f64]) -> Vec<f64> {
    let mut order: Vec<(f64, usize)> = values.iter().copied().zip(0..).collect();
    order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let (mut normalised, mut below) = (vec![0.0; values.len()], 0);
    for ties in order.chunk_by(|a, b| a.0 == b.0) {
        ties.iter().for_each(|&(_, i)| normalised[i] = scores[2 * below + ties.len() - 1]);
        below += ties.len();
    }
    normalised
}

/// Half chains, each less its mean.
struct Halves {
    centred: Vec<f64>,
    length: usize,
    within: f64,
    pooled: f64,
}

impl Halves {
    fn new(mut values: Vec<f64>, length: usize) -> Self {
        let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
        let (overall, halves) = (mean(&values), (values.len() / length) as f64);
        let mut between = 0.0;
        for half in values.chunks_mut(length) {
            let own = mean(half);
            half.iter_mut().for_each(|x| *x -= own);
            between += (own - overall).powi(2) / (halves - 1.0);
        }
        let variance = dot(&values, &values) / values.len() as f64;
        let within = variance * length as f64 / (length - 1) as f64;
        Self { centred: values, length, within, pooled: variance + between }
    }

    fn rhat(&self) -> f64 {
        (self.pooled / self.within).sqrt()
    }

    fn correlation(&self, lag: usize) -> f64 {
        let lagged = |half: &[f64]| dot(&half[lag..], &half[..self.length - lag]);
        let covariance =
            self.centred.chunks(self.length).map(lagged).sum::<f64>() / self.centred.len() as f64;
        if lag == 0 {
            1.0
        } else {
            1.0 - (self.within - covariance) / self.pooled
        }
    }

    /// By Geyer's initial monotone sequence of paired autocorrelations.
    fn effective_size(&self) -> f64 {
        let (mut time, mut least) = (-1.0, f64::INFINITY);
        for lag in (0..).step_by(2) {
            let even = self.correlation(lag);
            let pair = even + self.correlation(lag + 1);
            if pair.is_nan() || pair <= 0.0 || lag + 5 >= self.length {
                time += if pair >= 0.0 { even } else { even.max(0.0) };
                break;
            }
            least = pair.min(least);
            time += 2.0 * least;
        }
        let count = self.centred.len() as f64;
        count / time.max(count.log10().recip())
    }
}

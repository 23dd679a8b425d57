//! The heavy summaries of a fit.

use cosin_sampler::cells::SavedScores;
use cosin_sampler::numerics::distributions::Gaussian;
use cosin_sampler::numerics::matrix::{product, Matrix};
use cosin_sampler::summaries::convergence::{convergence, quantiles};
use cosin_sampler::summaries::covariance::{covariance, partial_correlations};
use cosin_sampler::summaries::factors::{ChainResult, Factors};
use cosin_sampler::summaries::predict::{normal_expected_counts, Prediction, Predictor};
use extendr_api::prelude::*;

use crate::convert::{
    expected, field, floats, indices, integers, items, matrix, numbers, r_matrix, size,
};
use crate::draws::{r_matches, read_alignment, with_draws};
use crate::guard;
use crate::handle::Handle;

/// Aligns the draws of equally long chains, whose saved cells are `saved`.
#[extendr]
fn rust_factors(draws: Robj, saved: Robj, tracked: Robj, cells: Robj, machine: Robj) -> Robj {
    guard(|| {
        let (saved, cells) = (items(&saved)?, size(&cells)?);
        let factors = with_draws(&draws, |draws| {
            let length = draws.len() / saved.len();
            let mut chains = Vec::new();
            for (saved, first) in saved.iter().zip((0..).step_by(length)) {
                let cells =
                    SavedScores::with_slots(floats(saved)?, cells, draws[first].candidates())?;
                chains.push(ChainResult { draws: first..first + length, cells });
            }
            Factors::new(draws, &chains, &indices(&tracked)?, cells, Handle::open(&machine)?.get()?)
        })?;
        // Each matrix is freed as soon as R has its copy.
        let moved = |matrix: Matrix| r_matrix(&matrix);
        Ok(list!(
            alignment = List::from_values(
                factors.alignment.matches.iter().map(|matches| r_matches(matches))
            ),
            reliability = factors.stability.iter().map(|s| s.reliability).collect_robj(),
            reproducibility = factors.stability.iter().map(|s| s.reproducibility).collect_robj(),
            representative = factors.representative as i32 + 1,
            loadings = list!(
                mean = moved(factors.loadings.mean),
                sd = moved(factors.loadings.sd),
                inclusion = moved(factors.inclusion)
            ),
            scores = list!(
                mean = moved(factors.scores.mean),
                sd = moved(factors.scores.sd),
                representative = moved(factors.representative_scores)
            )
        ))
    })
}

#[extendr]
fn rust_covariance(draws: Robj, rows: Robj, cols: Robj, partial: Robj, machine: Robj) -> Robj {
    guard(|| {
        let mean =
            if expected(partial.as_bool(), "a flag")? { partial_correlations } else { covariance };
        let (rows, cols) = (indices(&rows)?, indices(&cols)?);
        with_draws(&draws, |draws| {
            Ok(r_matrix(&mean(draws, &rows, &cols, Handle::open(&machine)?.get()?)?))
        })
    })
}

/// `cells` has `features`, `stand_ins` and `tracked`: each cell's place among the tracked, or 0.
#[extendr]
fn rust_predict(
    draws: Robj,
    alignment: Robj,
    genes: Robj,
    cells: Robj,
    kind: Robj,
    machine: Robj,
) -> Robj {
    guard(|| {
        let kinds = [
            ("latent", Prediction::Latent),
            ("mean", Prediction::Mean),
            ("median", Prediction::Median),
        ];
        let kind = expected(
            kinds.into_iter().find(|entry| Some(entry.0) == kind.as_str()),
            "a kind of prediction",
        )?
        .1;
        let features = matrix(&field(&cells, "features")?)?;
        let tracked: Vec<_> = integers(&field(&cells, "tracked")?)?
            .iter()
            .map(|&i| (i as usize).checked_sub(1))
            .collect();
        with_draws(&draws, |draws| {
            let mut machine = Handle::open(&machine)?;
            let predictor = Predictor {
                draws,
                alignment: &read_alignment(&alignment, features.cols() - draws[0].terms())?,
                genes: &indices(&genes)?,
                features: &features,
                tracked: &tracked,
                stand_ins: &matrix(&field(&cells, "stand_ins")?)?,
                machine: machine.get()?,
            };
            Ok(r_matrix(&predictor.predict(kind)))
        })
    })
}

/// The mean count for each entry of two matrices, the mean and the sd of z.
#[extendr]
fn rust_expected_counts(means: Robj, sd: Robj, machine: Robj) -> Robj {
    guard(|| {
        let (means, sd) = (matrix(&means)?, matrix(&sd)?);
        Ok(r_matrix(&normal_expected_counts(&means, &sd, Handle::open(&machine)?.get()?)))
    })
}

/// R-hat and bulk ESS of each column.
#[extendr]
fn rust_convergence(draws: Robj, chains: Robj, machine: Robj) -> Robj {
    guard(|| {
        let found = convergence(&matrix(&draws)?, size(&chains)?, Handle::open(&machine)?.get()?);
        let (rhat, ess): (Vec<f64>, Vec<f64>) = found.into_iter().unzip();
        Ok(list!(rhat = rhat, ess = ess))
    })
}

/// Each column's quantiles, a row for each probability. Missing values are left out.
#[extendr]
fn rust_quantiles(draws: Robj, probabilities: Robj) -> Robj {
    guard(|| {
        let (draws, probabilities) = (matrix(&draws)?, numbers(&probabilities)?);
        let values = (0..draws.cols()).flat_map(|j| {
            let known: Vec<f64> = draws.col(j).iter().copied().filter(|x| !x.is_nan()).collect();
            if known.is_empty() {
                vec![f64::na(); probabilities.len()]
            } else {
                quantiles(&known, &probabilities)
            }
        });
        Ok(r_matrix(&Matrix::new(probabilities.len(), draws.cols(), values.collect())?))
    })
}

#[extendr]
fn rust_product(a: Robj, b: Robj) -> Robj {
    guard(|| Ok(r_matrix(&product(matrix(&a)?.view(), matrix(&b)?.view()))))
}

/// Solves a system that is positive definite.
#[extendr]
fn rust_solve(a: Robj, b: Robj) -> Robj {
    guard(|| Ok(r_matrix(&Gaussian::new(&matrix(&a)?, "scores")?.mean(matrix(&b)?.view()))))
}

extendr_module! {
    mod summaries;
    fn rust_factors;
    fn rust_covariance;
    fn rust_predict;
    fn rust_expected_counts;
    fn rust_convergence;
    fn rust_quantiles;
    fn rust_product;
    fn rust_solve;
}

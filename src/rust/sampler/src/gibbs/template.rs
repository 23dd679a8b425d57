//! The templates from which births of factors are proposed.

use crate::numerics::matrix::dot;

/// The cosine from which a factor's loadings count as a template's.
const MATCH: f64 = 0.7;

/// A rough estimate of a faint factor, which may be on or off.
#[derive(Clone, Debug, PartialEq)]
pub struct Template {
    pub loadings: Vec<f64>,
    /// σ² while the factor is on.
    pub noise_variance: Vec<f64>,
    /// ϑ.
    pub variance: f64,
    /// The number of genes that the factor includes.
    pub included: f64,
    /// The times that warm-up has updated the template.
    pub updates: usize,
    /// The running mean over those updates of a birth's log acceptance ratio.
    pub log_ratio: f64,
}

impl Template {
    /// The updates after which a template is used.
    pub const SETTLED: usize = 10;

    pub(crate) fn is_settled(&self) -> bool {
        self.updates >= Self::SETTLED
    }

    /// The weights w and the variance v with which scores given residuals r are N(w'r, v).
    pub(crate) fn regression(&self) -> (Vec<f64>, f64) {
        let ratios: Vec<f64> =
            self.loadings.iter().zip(&self.noise_variance).map(|(l, v)| l / v).collect();
        let variance = (1.0 + dot(&ratios, &self.loadings)).recip();
        (ratios.iter().map(|ratio| ratio * variance).collect(), variance)
    }

    /// The sign with which `loadings` match the template's, in units of σ, if they do.
    pub(crate) fn matches(&self, loadings: &[f64]) -> Option<f64> {
        let [mut cross, mut own, mut other] = [0.0; 3];
        for ((a, b), variance) in self.loadings.iter().zip(loadings).zip(&self.noise_variance) {
            if *a != 0.0 || *b != 0.0 {
                let precision = variance.recip();
                (cross, own, other) =
                    (cross + a * b * precision, own + a * a * precision, other + b * b * precision);
            }
        }
        (cross * cross > MATCH * MATCH * own * other).then_some(cross.signum())
    }
}

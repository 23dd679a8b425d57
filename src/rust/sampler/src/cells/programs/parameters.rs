//! What the cells need to know of the genes and of their scores' prior.

use std::ops::Range;
use std::sync::OnceLock;

use faer::MatRef;
use serde::{Deserialize, Serialize};

use super::count_terms::CountTerms;
use crate::numerics::matrix::{multiply_add, product, Matrix};
use crate::numerics::nonnegative::{correlations, significant};
use crate::numerics::simd::padded;
use crate::numerics::simd::symmetric::outer_products;

/// Each program's prior of a score, and how the fitted cells' scores lie.
pub struct ScorePriors<'a> {
    /// The share of cells that use each program, and the rate of their scores' exponential.
    pub shares: Vec<f64>,
    pub rates: Vec<f64>,
    /// The sum over cells of ff', with f = (1, η).
    pub moments: &'a Matrix,
}

/// Matrices by gene have rows of zeros up to a whole vector.
#[derive(Clone, Serialize, Deserialize)]
pub struct Parameters {
    pub(super) genes: usize,
    /// [B 1 Λ]: times a cell's covariates, log size and scores, this gives its log means.
    pub(super) coefficients: Matrix<f32>,
    /// What each level of the random terms adds to those.
    pub(super) intercepts: Matrix<f32>,
    /// [1 Λ Λ² V], with V the loadings' variances.
    powers: Matrix<f32>,
    /// φ.
    pub(super) dispersion: Vec<f32>,
    pub(super) log_odds: Vec<f32>,
    pub(super) rates: Vec<f32>,
    /// Typical cells, as (1, η): the mean cell, and then one that uses each program.
    pub(super) centres: Matrix<f32>,
    /// Whether the loadings were fitted to these cells.
    pub(super) fitted: bool,
    /// Each process makes its own of these.
    #[serde(skip)]
    groups: OnceLock<Groups>,
    #[serde(skip)]
    count_terms: OnceLock<CountTerms>,
}

/// Cells that are nearest to one centre share the correlations of their Hessians.
#[derive(Clone)]
pub(super) struct Groups {
    pub correlations: Vec<Vec<f32>>,
    /// A cell is nearest to the centre whose column here has the largest product with its (1, η).
    pub affinities: Matrix<f32>,
}

impl Parameters {
    /// The first of the `effects` is each gene's baseline.
    pub fn new(
        effects: &Matrix,
        intercepts: &Matrix,
        [loadings, variances]: [&Matrix; 2],
        dispersion: &[f64],
        priors: &ScorePriors,
        fitted: bool,
    ) -> Self {
        let (p, k, moments) = (dispersion.len(), loadings.cols(), priors.moments);
        let by_gene = |parts: &[&Matrix<f32>]| {
            let mut all = Matrix::zeros(padded(p), parts.iter().map(|part| part.cols()).sum());
            let columns = parts.iter().flat_map(|part| (0..part.cols()).map(|a| part.col(a)));
            columns.enumerate().for_each(|(a, column)| all.col_mut(a)[..p].copy_from_slice(column));
            all
        };
        let (ones, means) =
            (Matrix::from_fn(p, 1, |_, _| 1.0), loadings.map(|x| significant(x as f32)));
        let variances = variances.map(|x| significant(x as f32));
        Self {
            genes: p,
            coefficients: by_gene(&[&effects.single(), &ones, &means]),
            intercepts: by_gene(&[&intercepts.single()]),
            powers: by_gene(&[&ones, &means, &means.map(|x| x * x), &variances]),
            dispersion: (0..padded(p)).map(|j| *dispersion.get(j).unwrap_or(&1.0) as f32).collect(),
            log_odds: priors.shares.iter().map(|p| (p / (1.0 - p)).ln() as f32).collect(),
            rates: priors.rates.iter().map(|&rate| rate as f32).collect(),
            centres: Matrix::from_fn(k + 1, k + 1, |a, h| {
                significant((moments[(a, h)] / moments[(0, h)].max(1e-9)) as f32)
            }),
            fitted,
            groups: OnceLock::new(),
            count_terms: OnceLock::new(),
        }
    }

    pub fn programs(&self) -> usize {
        self.rates.len()
    }

    /// Some columns of [1 Λ Λ² V].
    pub(super) fn powers(&self, columns: Range<usize>) -> MatRef<'_, f32> {
        self.powers.columns(columns).subrows(0, self.genes)
    }

    /// One program's loadings, and their variances.
    pub(super) fn loadings(&self, h: usize) -> [&[f32]; 2] {
        [1 + h, 1 + 2 * self.programs() + h].map(|column| self.powers.col(column))
    }

    pub(super) fn count_terms(&self) -> &CountTerms {
        self.count_terms.get_or_init(|| CountTerms::new(&self.dispersion[..self.genes]))
    }

    pub(super) fn groups(&self) -> &Groups {
        self.groups.get_or_init(|| {
            let (p, k) = (self.genes, self.programs());
            let predictors = Matrix::from_view(self.powers(0..k + 1));
            let mut linear = Matrix::from_fn(p, k + 1, |j, _| self.coefficients[(j, 0)]);
            let scores = self.centres.view().subrows(1, k);
            multiply_add(linear.view_mut(), predictors.columns(1..k + 1), scores);
            let weights = Matrix::from_fn(p, k + 1, |j, centre| {
                ((-linear[(j, centre)].max(-20.0)).exp() + self.dispersion[j]).recip()
            });
            let hessians = product(outer_products(&predictors).view().transpose(), weights.view());
            let lengths: Vec<f32> =
                (1..=k).map(|h| self.powers.col(k + h).iter().sum::<f32>()).collect();
            let affinities = Matrix::from_fn(k + 1, k + 1, |a, centre| {
                let own = |h: usize| lengths[h] * self.centres[(1 + h, centre)];
                match a.checked_sub(1) {
                    Some(h) => own(h),
                    None => (0..k).map(|h| own(h) * self.centres[(1 + h, centre)] / -2.0).sum(),
                }
            });
            let correlations =
                (0..=k).map(|centre| correlations(hessians.col(centre), k)).collect();
            Groups { correlations, affinities }
        })
    }
}

//! Random intercepts in the fast engine.
//!
//! A level adds u + Λa to z: u ~ N(0, τ_j²) is each gene's own part, and a ~ N(0, ω_h²) is the
//! level's mean of each score. The scores also have fixed effects δ, so that a condition's effect on a
//! program does not pass for differences between donors. The cells keep only their scores' deviations
//! from Xδ + a. Given a pass's
//! sums, each gene and each factor is a linear mixed model.

mod cholesky;
mod genes;
pub mod mixed;
mod moderate;
mod scores;

pub use genes::GeneParts;

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::ops::Range;

use crate::model::{Columns, Model};
use crate::numerics::distributions::Gaussian;
use crate::numerics::matrix::Matrix;
use crate::numerics::simd::symmetric::{packed_length, place, unpack};
use crate::Result;
use mixed::{Design, Regressions, Solution, Stratum};
use moderate::{moderate, InterceptStatistics, Moderated};

/// The mixed models of one pass.
pub struct Levels<'a> {
    model: &'a Model,
    design: Design<'a>,
    pub genes: Vec<Stratum<'a>>,
    scores: Vec<Stratum<'a>>,
    /// The degrees of freedom that the design leaves each term.
    freedom: Vec<f64>,
}

impl<'a> Levels<'a> {
    /// `None` without random terms. `gram` is Σ (ff' + V).
    pub fn new(
        by_stratum: &'a BTreeMap<Vec<u32>, Vec<f32>>,
        gram: &Matrix,
        model: &'a Model,
    ) -> Option<Self> {
        let Columns { terms: d, factors: k } = Columns::among(gram.rows(), model.terms);
        let part = |range: Range<usize>| -> Vec<Stratum> {
            let strata = by_stratum.iter();
            strata.map(|(levels, sums)| Stratum { levels, sums: &sums[range.clone()] }).collect()
        };
        let split = model.genes() * (2 + d);
        let mut levels = (!by_stratum.is_empty()).then(|| Self {
            model,
            design: Design::new(&model.groups, d),
            genes: part(0..split),
            scores: part(split..split + (k + 1) * (2 + d)),
            freedom: Vec::new(),
        })?;
        levels.freedom = (0..model.groups.terms.len()).map(|t| levels.count(t, gram)).collect();
        Some(levels)
    }

    /// A regression of unit weights for each of `rows`, of the factors and then of no response.
    fn unweighted(&self, rows: Range<usize>, gram: &Matrix, variances: Matrix) -> Regressions<'_> {
        let (d, count) = (self.model.terms, rows.len());
        let mut packed = Matrix::zeros(count, packed_length(d));
        for (a, b) in (0..d).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            packed.col_mut(place(a, b)).fill(gram[(a, b)]);
        }
        let cross = Columns::among(gram.rows(), d).cross_block(gram);
        let slope = |h: usize, l: usize| if h < cross.nrows() { cross[(h, l)] } else { 0.0 };
        Regressions {
            strata: &self.scores,
            gram: packed,
            slopes: Matrix::from_fn(count, d, |h, l| slope(rows.start + h, l)),
            effect_precisions: Matrix::from_fn(count, d, |_, l| 1e-6 * gram[(l, l)] + 1e-6),
            effect_slopes: Matrix::zeros(count, d),
            intercepts: Matrix::zeros(count, self.model.groups.levels()),
            variances,
            rows,
        }
    }

    /// The levels of a term, less those that the fixed terms and the coarser terms account for.
    fn count(&self, term: usize, gram: &Matrix) -> f64 {
        let (terms, k) =
            (&self.model.groups.terms, Columns::among(gram.rows(), self.model.terms).factors);
        // Variances at which a level of one cell is free, well known, and absent.
        let variances = Matrix::from_fn(1, terms.len(), |_, other| {
            match (terms[other].len(), other).cmp(&(terms[term].len(), term)) {
                Ordering::Less => 3e5,
                Ordering::Equal => 30.0,
                Ordering::Greater => 1e-10,
            }
        });
        let mut given = self.unweighted(k..k + 1, gram, variances);
        given.effect_precisions = given.effect_precisions.map(|_| 1e-4);
        let solution = self.design.solve(&given);
        intercept_statistics(&solution, &given.variances, 0, term, &terms[term]).freedom.max(0.5)
    }

    /// Moderates the variances of every term. `added` is what the intercepts add to the fixed effects'
    /// variances, and the variance of the estimate of that is returned.
    pub fn update_variances(
        &self,
        variances: &mut Matrix,
        solution: &Solution,
        added: &Matrix,
    ) -> Matrix {
        let (rows, terms) = (variances.rows(), &self.model.groups.terms);
        let mut relative = vec![0.0; rows];
        let totals: Vec<f64> =
            (0..rows).map(|j| (0..terms.len()).map(|t| variances[(j, t)]).sum()).collect();
        for (term, levels) in terms.iter().enumerate() {
            let found: Vec<InterceptStatistics> = (0..rows)
                .map(|j| intercept_statistics(solution, variances, j, term, levels))
                .collect();
            for (j, Moderated { variance, relative_variance }) in
                moderate(&found, self.freedom[term]).into_iter().enumerate()
            {
                relative[j] += relative_variance * variances[(j, term)] / totals[j];
                variances[(j, term)] = variance;
            }
        }
        // No estimate is worse than a mean square of the term with the fewest degrees of freedom.
        let fewest = self.freedom.iter().fold(f64::MAX, |a, &b| a.min(b)).max(1.0);
        Matrix::from_fn(rows, added.cols(), |j, l| {
            let worst = 2.0 * solution.effect_variances[(j, l)].powi(2) / fewest;
            (relative[j] * added[(j, l)].powi(2)).min(worst)
        })
    }
}

fn intercept_statistics(
    solution: &Solution,
    variances: &Matrix,
    row: usize,
    term: usize,
    levels: &Range<usize>,
) -> InterceptStatistics {
    let variance = variances[(row, term)];
    let sum = |of: &dyn Fn(usize) -> f64| levels.clone().map(of).sum();
    let known = |level: usize| 1.0 - solution.intercept_variances[(row, level)] / variance;
    let (freedom, squares): (f64, f64) = (sum(&known), sum(&|level| known(level).powi(2)));
    InterceptStatistics {
        variance,
        squares: sum(&|level| solution.intercepts[(row, level)].powi(2)),
        freedom,
        evenness: (freedom * freedom / (squares * levels.len() as f64).max(1e-300))
            .clamp(1e-3, 1.0),
    }
}

/// What the random terms add to the fixed effects' variances.
pub fn added_variances(given: &Regressions, solution: &Solution) -> Result<Matrix> {
    let (rows, d) = (given.slopes.rows(), given.slopes.cols());
    let mut variances = Matrix::zeros(rows, d);
    for j in 0..rows {
        let mut precision = unpack(&given.gram.row(j), d);
        (0..d).for_each(|l| precision[(l, l)] += given.effect_precisions[(j, l)]);
        let inverse = Gaussian::new(&precision, "effects")?.mean(Matrix::identity(d).view());
        (0..d).for_each(|l| {
            variances[(j, l)] = (solution.effect_variances[(j, l)] - inverse[(l, l)]).max(0.0)
        });
    }
    Ok(variances)
}

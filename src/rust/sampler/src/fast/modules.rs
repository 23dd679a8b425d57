//! The search for modules of a few genes, such as the haemoglobins of a handful of erythrocytes.
//!
//! Their eigenvalues are lost among those of noise. But their genes have outlying counts in the same
//! cells, so the genes with the most outliers are screened for correlation with all others. Only the
//! cells in which the screened gene is high are counted, which makes the screen cheap.
//!
//! Those cells hold most of a strong module's correlation, but only a part of a faint one's, such as
//! that of one among dozens of small cell types. A second, keener reading of the screen allows for that.

use crate::model::chance::{chance_correlation, is_chance};
use crate::numerics::matrix::{dot, Matrix};

/// The most pairs of a screened gene, or seed, and any other.
const MOST_PAIRS: usize = 2_000_000;

/// Two genes alone may be a gene and its pseudogene.
const FEWEST_GENES: usize = 3;

/// The least correlation that counts, however many the cells: no model fits to the last digit.
const LEAST_CORRELATION: f64 = 0.03;

/// The same for the keener reading, which shows more of the model's misfit.
const LEAST_FAINT_CORRELATION: f64 = 0.06;

/// Faint modules are many if there is one for every so many seeds, within these bounds.
const SEEDS_PER_MODULE: usize = 4;
const MANY_MODULES: [usize; 2] = [4, 12];

/// A correlation must pass chance by what so many cells give in which both genes are high.
const SHARED_CELLS: f64 = 3.0;

/// Which genes are screened.
#[derive(Clone, Copy, PartialEq)]
pub enum Seeds {
    None,
    Outlying,
    /// Those, and then the genes whose residuals have the heaviest tails.
    HeavyTailed,
}

#[derive(Clone, Copy)]
pub enum Modules {
    /// Those that beat chance on the seed's high cells alone, as if the others showed no correlation.
    Strong,
    /// Those whose genes correlate beyond chance with the high part of the seed's residuals.
    Faint,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Screen {
    pub seeds: Vec<usize>,
    /// For each gene, about the share of the length of its residuals that one high count has.
    pub peaks: Vec<f64>,
    /// Genes by seeds. It has no columns until the cells have answered.
    pub correlations: Matrix,
}

/// A unit vector over the genes, and the variance of the standardised residuals along it.
pub struct Direction {
    pub vector: Vec<f64>,
    pub variance: f64,
}

impl Screen {
    /// From each gene's sum of fourth powers of its residuals and its sum over its outliers. `scales`
    /// give the residuals unit length.
    pub fn new(scales: &[f64], fourths: &[f32], outliers: &[f32], chosen: Seeds) -> Self {
        let peaks = fourths.iter().zip(scales).map(|(&sum, s)| f64::from(sum).sqrt() * s * s);
        let peaks: Vec<f64> = peaks.collect();
        let mut seeds: Vec<usize> = (0..scales.len()).collect();
        if chosen == Seeds::HeavyTailed {
            seeds.sort_by(|&a, &b| peaks[b].total_cmp(&peaks[a]));
        } else {
            seeds.retain(|&j| outliers[j] > 0.0);
        }
        seeds.sort_by(|&a, &b| outliers[b].total_cmp(&outliers[a]));
        seeds.truncate(MOST_PAIRS / scales.len());
        Self { seeds, peaks, correlations: Matrix::zeros(scales.len(), 0) }
    }

    /// Whether so many faint `modules` suggest that these seeds have shown only a sample of them.
    pub fn are_many(&self, modules: usize) -> bool {
        modules >= (self.seeds.len() / SEEDS_PER_MODULE).clamp(MANY_MODULES[0], MANY_MODULES[1])
    }

    /// The seeds whose correlations are still to be found.
    pub fn waiting(&self) -> &[usize] {
        &self.seeds[self.correlations.cols()..]
    }

    /// The modules that beat chance by the `margin`, the strongest first. No two share a gene.
    pub fn modules(&self, kind: Modules, cells: usize, margin: f64) -> Vec<Direction> {
        let mut found: Vec<Direction> = (0..self.correlations.cols())
            .filter_map(|s| self.module(s, kind, cells, margin))
            .collect();
        found.sort_by(|a, b| b.variance.total_cmp(&a.variance));
        let mut kept: Vec<Direction> = Vec::new();
        for module in found {
            if kept.iter().all(|other| dot(&other.vector, &module.vector) == 0.0) {
                kept.push(module);
            }
        }
        kept
    }

    fn module(&self, s: usize, kind: Modules, cells: usize, margin: f64) -> Option<Direction> {
        let seed = self.seeds[s];
        // The length of the part of the seed's residuals that the correlations are with.
        let (length, floor) = match kind {
            Modules::Strong => (1.0, LEAST_CORRELATION),
            Modules::Faint => (self.correlations[(seed, s)].sqrt(), LEAST_FAINT_CORRELATION),
        };
        let by_chance = chance_correlation(cells, self.peaks.len()).max(floor);
        let products = self.correlations.col(s).iter().zip(&self.peaks).enumerate();
        let mut loadings: Vec<f64> = products
            .map(|(j, (&product, peak))| {
                let least = by_chance * length + SHARED_CELLS * peak * self.peaks[seed];
                if j != seed && product > least {
                    (product / length).min(0.9)
                } else {
                    0.0
                }
            })
            .collect();
        // The seed is taken to load as its closest partner does.
        let closest = loadings.iter().fold(0.0, |most: f64, &x| most.max(x));
        loadings[seed] = closest;
        if loadings.iter().filter(|&&x| x > 0.0).count() < FEWEST_GENES {
            return None;
        }
        let shares: Vec<f64> = loadings.iter().map(|x| x * x / closest).collect();
        let ratios: Vec<f64> = shares.iter().map(|share| share / (1.0 - share)).collect();
        let total: f64 = shares.iter().sum();
        (!is_chance(&ratios, cells, margin)).then(|| Direction {
            vector: shares.iter().map(|share| (share / total).sqrt()).collect(),
            variance: 1.0 + total - dot(&shares, &shares) / total,
        })
    }
}

//! The program model's parameters, and the changes of the programs that must reach the cells.

use crate::cells::programs::{Job, Parameters, ProgramTask, ScorePriors, ScoreSums};
use crate::cells::{Request, Task};
use crate::fast::sparsity::LoadingPrior;
use crate::model::{EffectVariance, ExponentialSlab, Identity, Model};
use crate::numerics::matrix::{product, Matrix};
use crate::{Error, Result};

/// The scores are kept on a scale on which √(Σ η⁴/Σ η²), about the score of the cells that use a
/// program most, is `HIGH_SCORE`, and their exponential has a fixed rate. A rate that is learned lets a
/// rare program spread into a faint score for many cells, which the counts can hardly refute.
pub const HIGH_SCORE: f64 = 1.2;
pub const SCORE_RATE: f64 = 1.2;

const FIRST_DISPERSION: f64 = 0.5;
const FIRST_EFFECT_VARIANCE: f64 = 10.0;
const FIRST_INTERCEPT_VARIANCE: f64 = 0.1;

/// A new program's prior log odds of including a gene, and the mean of a loading that it includes.
const FIRST_LOG_ODDS: f64 = -2.2;
const FIRST_LOADING: f64 = 0.5;

/// A leading gene has at least this share of the third one's weight.
const LEAST_WEIGHT: f64 = 0.3;

#[derive(Clone, Debug, PartialEq)]
pub struct Program {
    pub identity: Identity,
    /// The prior share of cells that use it.
    pub share: f64,
    pub prior: LoadingPrior<ExponentialSlab>,
    /// The estimate and the variance of each entry of its γ, whether that guides it or not.
    pub pathways: Vec<[f64; 2]>,
    /// From 0 to 1: see [`super::review`].
    pub stability: f64,
}

/// The covariates' effects and the random intercepts, with their priors.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Effects {
    /// B, as genes by terms, with its posterior variances and their degrees of freedom. The first term
    /// is the baseline.
    pub means: Matrix,
    pub variances: Matrix,
    pub freedom: Matrix,
    /// Γ_T, as meta-covariates by terms, and σ_β² for each term.
    pub meta_effects: Matrix,
    pub meta_variances: Matrix,
    pub prior_variances: Vec<f64>,
    /// u, as genes by levels, and τ², as genes by random terms.
    pub intercepts: Matrix,
    pub intercept_spreads: Matrix,
    pub intercept_variances: Matrix,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Estimate {
    /// The share of the blocks of cells that requests go to.
    pub share: f64,
    pub effects: Effects,
    /// The posterior of Λ, as genes by programs.
    pub loadings: Matrix,
    pub loading_variances: Matrix,
    pub inclusion: Matrix,
    /// The baselines and loadings that the last step reached, before its momentum was added.
    pub reached: Matrix,
    /// φ, and the last step and the variance of its log.
    pub dispersion: Vec<f64>,
    pub dispersion_steps: Vec<f64>,
    pub dispersion_variances: Vec<f64>,
    /// Each gene's sum of curvatures over the cells.
    pub information: Vec<f64>,
    pub programs: Vec<Program>,
    /// Σ ff' over the cells, with f = (1, η).
    pub moments: Matrix,
    /// A cell's true log size and scores are its covariates and values times this: changes reach the
    /// cells with the next request.
    pub pending: Matrix,
}

impl Estimate {
    /// No effects and no programs.
    pub fn new(model: &Model, share: f64) -> Self {
        let (p, d, groups) = (model.genes(), model.terms, &model.groups);
        let by_gene = |cols: usize| Matrix::zeros(p, cols);
        Self {
            share,
            effects: Effects {
                means: by_gene(d),
                variances: by_gene(d),
                freedom: by_gene(d).map(|_| f64::INFINITY),
                meta_effects: Matrix::zeros(model.metacovariates.cols(), d),
                meta_variances: Matrix::zeros(model.metacovariates.cols(), d),
                prior_variances: match model.prior.effect_variance {
                    EffectVariance::Fixed(variance) => vec![variance; d],
                    EffectVariance::Learned(_) => vec![FIRST_EFFECT_VARIANCE; d],
                },
                intercepts: by_gene(groups.levels()),
                intercept_spreads: by_gene(groups.levels()),
                intercept_variances: by_gene(groups.terms.len()).map(|_| FIRST_INTERCEPT_VARIANCE),
            },
            loadings: by_gene(0),
            loading_variances: by_gene(0),
            inclusion: by_gene(0),
            reached: by_gene(1),
            dispersion: vec![FIRST_DISPERSION; p],
            dispersion_steps: vec![0.0; p],
            dispersion_variances: vec![0.0; p],
            information: vec![0.0; p],
            programs: Vec::new(),
            moments: Matrix::identity(1),
            pending: Matrix::zeros(d, 1),
        }
    }

    /// The cells in the last sums.
    pub fn cells(&self) -> f64 {
        self.moments[(0, 0)]
    }

    /// The request for a job at these values, which takes the pending changes with it.
    pub fn request(&mut self, job: Job) -> Request {
        self.request_except(job, 0.0)
    }

    /// The same, for the blocks outside a smaller share.
    pub fn request_except(&mut self, job: Job, except: f64) -> Request {
        let priors = ScorePriors {
            shares: self.programs.iter().map(|program| program.share).collect(),
            rates: vec![SCORE_RATE; self.programs.len()],
            moments: &self.moments,
        };
        let parameters = Parameters::new(
            &self.effects.means,
            &self.effects.intercepts,
            [&self.loadings, &self.loading_variances],
            &self.dispersion,
            &priors,
            true,
        );
        let transform = Some(self.pending.single());
        self.expect_values(1 + self.programs.len());
        let task = ProgramTask { parameters, job, share: self.share, except };
        Request { transform, ..Task::Programs(Box::new(task)).request() }
    }

    /// Notes that each cell now holds so many values, of which the first are its log size and scores.
    pub fn expect_values(&mut self, count: usize) {
        let (d, kept) = (self.effects.means.cols(), 1 + self.programs.len());
        self.pending = Matrix::from_fn(d + count, kept, |from, to| f64::from(from == d + to));
    }

    /// Appends a program without loadings, whose scores the cells have been given. `sums` hold them.
    pub fn add_program(&mut self, identity: Identity, sums: &ScoreSums, model: &Model) {
        for matrix in [
            &mut self.loadings,
            &mut self.loading_variances,
            &mut self.inclusion,
            &mut self.reached,
        ] {
            matrix.push_zero_col();
        }
        let own = 1 + self.programs.len();
        let (total, squares) = (sums.moments[(0, own)], sums.moments[(own, own)]);
        let users = total * total / squares.max(1e-9);
        let rate = (total / users.max(1e-9)).max(0.1) / FIRST_LOADING;
        let mut prior = LoadingPrior::new(ExponentialSlab { rate }, model);
        prior.pathway_effects[0] = FIRST_LOG_ODDS;
        self.programs.push(Program {
            identity,
            share: (users / sums.moments[(0, 0)]).clamp(1e-6, 0.7),
            prior,
            pathways: vec![[0.0, model.prior.pathway_variance]; model.pathways.features],
            stability: 1.0,
        });
        self.expect_values(1 + own);
    }

    /// Follows (1, η) → (1, η) M on the cells' side.
    fn move_scores(&mut self, map: &Matrix) {
        self.pending = product(self.pending.view(), map.view());
        self.move_moments(map);
    }

    fn move_moments(&mut self, map: &Matrix) {
        let half = product(self.moments.view(), map.view());
        self.moments = product(map.view().transpose(), half.view());
    }

    /// Brings the scores to their scale, given each program's Σ η⁴. The loadings make up for it.
    pub fn rescale(&mut self, fourths: &[f64]) {
        let mut map = Matrix::identity(1 + fourths.len());
        for (h, fourth) in fourths.iter().enumerate() {
            let high = (fourth / self.moments[(1 + h, 1 + h)].max(1e-12)).sqrt();
            let scale = (high / HIGH_SCORE).clamp(0.5, 8.0);
            map[(1 + h, 1 + h)] = scale.recip();
            self.loadings.scale_col(h, scale);
            self.loading_variances.scale_col(h, scale * scale);
            self.reached.scale_col(1 + h, scale);
            self.programs[h].prior.slab.rate /= scale;
        }
        self.move_scores(&map);
    }

    /// Drops a program, and leaves its mean effect with the baselines.
    pub fn remove(&mut self, h: usize) {
        let mean = self.moments[(0, 1 + h)] / self.cells();
        let baselines = self.effects.means.col_mut(0).iter_mut();
        baselines.zip(self.loadings.col(h)).for_each(|(baseline, x)| *baseline += mean * x);
        self.forget(h, Matrix::identity(1 + self.programs.len()));
    }

    /// Turns a program that raises most genes, by about `typical`, into one of the other genes in the
    /// other cells. The sizes and the baselines take up the difference.
    pub fn invert(&mut self, h: usize, typical: f64) {
        let high = self.moments[(1 + h, 1 + h)] / self.moments[(0, 1 + h)].max(1e-9);
        for j in 0..self.loadings.rows() {
            self.loadings[(j, h)] = (typical - self.loadings[(j, h)]).max(0.0);
            self.effects.means[(j, 0)] -= high * self.loadings[(j, h)];
        }
        self.reached = self.coefficients();
        self.pending.add_col(0, 1 + h, typical);
        self.pending.scale_col(1 + h, -1.0);
        self.pending[(0, 1 + h)] += high;
        let mut map = Matrix::identity(1 + self.programs.len());
        (map[(0, 1 + h)], map[(1 + h, 1 + h)]) = (high, -1.0);
        self.move_moments(&map);
        let program = &mut self.programs[h];
        program.share = (1.0 - program.share).clamp(0.5, 0.98);
        program.prior.pathway_effects.fill(0.0);
        program.prior.pathway_effects[0] = FIRST_LOG_ODDS;
    }

    /// Gives program `to` the best rank-one fit to its own part of the log means and that of `from`.
    pub fn merge(&mut self, to: usize, from: usize) {
        let inner = |a: usize, b: usize| -> f64 {
            let pairs = self.loadings.col(a).iter().zip(self.loadings.col(b));
            pairs.zip(&self.information).map(|((x, y), w)| x * y * w).sum()
        };
        let pair = [to, from];
        let genes = pair.map(|a| pair.map(|b| inner(a, b)));
        let cells = pair.map(|a| pair.map(|b| self.moments[(1 + a, 1 + b)]));
        // The weights of the old scores in the new, and of the old loadings, by alternating least squares.
        let regress = |gram: [[f64; 2]; 2], x: [f64; 2]| {
            let image = gram.map(|row| row[0] * x[0] + row[1] * x[1]);
            image.map(|y| y / (image[0] * x[0] + image[1] * x[1]).max(1e-300))
        };
        let scores = (0..10).fold([1.0, 1.0], |scores, _| regress(genes, regress(cells, scores)));
        let loadings = regress(cells, scores);
        self.loadings.scale_col(to, loadings[0]);
        self.loadings.add_col(to, from, loadings[1]);
        self.programs[to].share = self.programs[to].share.max(self.programs[from].share);
        let mut map = Matrix::identity(1 + self.programs.len());
        (map[(1 + to, 1 + to)], map[(1 + from, 1 + to)]) = (scores[0], scores[1]);
        self.forget(from, map);
    }

    fn forget(&mut self, h: usize, mut map: Matrix) {
        map.remove_col(1 + h);
        self.move_scores(&map);
        self.programs.remove(h);
        for matrix in [&mut self.loadings, &mut self.loading_variances, &mut self.inclusion] {
            matrix.remove_col(h);
        }
        self.reached = self.coefficients();
    }

    /// The baselines, and then the loadings.
    pub fn coefficients(&self) -> Matrix {
        let mut all = Matrix::from_view(self.effects.means.columns(0..1));
        all.append(&self.loadings);
        all
    }

    /// What ranks a program's genes: the loading times its z-score. The first alone brings up genes
    /// that are rarely counted, and the second housekeeping genes.
    pub fn weight(&self, gene: usize, h: usize) -> f64 {
        self.loadings[(gene, h)].powi(2) / (self.loading_variances[(gene, h)].sqrt() + 1e-3)
    }

    /// Up to `most` of a program's genes, the weightiest first, without those far below the third.
    pub fn leading_genes(&self, h: usize, most: usize) -> Vec<usize> {
        let mut genes: Vec<_> = (0..self.loadings.rows()).map(|j| (self.weight(j, h), j)).collect();
        genes.sort_by(|a, b| b.0.total_cmp(&a.0));
        let least = LEAST_WEIGHT * genes.get(2).map_or(0.0, |third| third.0);
        genes.iter().take(most).filter(|gene| gene.0 >= least).map(|gene| gene.1).collect()
    }

    /// Fails if single precision cannot hold the parameters.
    pub fn check_finite(&self) -> Result<()> {
        let parts = [self.effects.means.values(), self.loadings.values(), &self.dispersion];
        let finite = parts.iter().all(|values| values.iter().all(|x| x.abs() < 1e30));
        finite.then_some(()).ok_or(Error::Numerical("estimates"))
    }
}

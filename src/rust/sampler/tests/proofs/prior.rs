//! The model run forward, written from its definition and sharing no step with the sampler.

use cosin_sampler::gibbs::chain::Start;
use cosin_sampler::gibbs::random::{Intercepts, RandomEffects};
use cosin_sampler::gibbs::state::{Factor, State};
use cosin_sampler::gibbs::template::Template;
use cosin_sampler::gibbs::variance_prior::VariancePrior;
use cosin_sampler::model::groups::Groups;
use cosin_sampler::model::{
    Census, EffectVariance, GammaPrior, Inclusion, Model, Pathways, Prior, VarianceHyperprior,
};
use cosin_sampler::numerics::distributions::{beta, gamma, logistic, normal, uniform};
use cosin_sampler::numerics::matrix::{product, Matrix};
use cosin_sampler::Generator;

use crate::support::with_sparse;

pub const TERMS: usize = 2;
pub const COLUMNS: usize = 3;
const CEILING: f64 = 0.8;
pub const Y_MAX: f64 = 6.0;
pub const LEARNED: EffectVariance = EffectVariance::Learned(GammaPrior { shape: 4.0, rate: 2.0 });

/// A small model in which no constant is 1, so that a missing one shows.
pub struct World {
    pub model: Model,
    pub x: Matrix,
    pub w_b: Matrix,
    /// Each cell's levels, as random terms by cells.
    pub levels: Matrix<u32>,
}

/// The parameters, with the scores as cells by columns.
#[derive(Clone)]
pub struct Point {
    pub state: State,
    pub scores: Matrix,
}

impl World {
    /// All but the intercept and the last two `features` are empty.
    pub fn new(
        cells: usize,
        genes: usize,
        features: usize,
        effect_variance: EffectVariance,
    ) -> Self {
        let wave = |i: usize, j: usize| if j == 0 { 1.0 } else { 0.3 + (2.4 * i as f64).sin() };
        let w_b = Matrix::from_fn(genes, features, |j, feature| match features - feature {
            _ if feature == 0 => 1.0,
            1 => f64::from(j % 5 < 3),
            2 => 1.5 * f64::from(j % 2 == 0),
            _ => 0.0,
        });
        let model = Model {
            cells,
            terms: TERMS,
            groups: Default::default(),
            metacovariates: Matrix::from_fn(genes, 2, |j, m| 0.5 * wave(j + 1, m)),
            pathways: with_sparse(&w_b, 0..features, Pathways::new).unwrap(),
            prior: Prior {
                expected_factors: 3.0,
                inclusion: Inclusion::new(CEILING),
                effect_variance,
                pathway_variance: 2.0,
                loading_precision: GammaPrior { shape: 4.0, rate: 2.5 },
                noise_precision: GammaPrior { shape: 5.0, rate: 2.0 },
                intercept_variance: VarianceHyperprior {
                    shape: GammaPrior { shape: 12.0, rate: 3.0 },
                    scale: GammaPrior { shape: 3.0, rate: 12.0 },
                },
                score_effect_precision: GammaPrior { shape: 5.0, rate: 1.5 },
            },
            census: Census { positive: Vec::new(), missing: Vec::new(), fingerprint: Vec::new() },
        };
        Self { model, x: Matrix::from_fn(cells, TERMS, wave), w_b, levels: Matrix::zeros(0, cells) }
    }

    /// With three random terms of unequal levels: donors, samples within them, and a batch that is
    /// crossed with both.
    pub fn with_random_terms(mut self) -> Self {
        const LEVELS: [[u32; 6]; 3] = [[0, 0, 0, 0, 1, 1], [2, 2, 2, 3, 4, 4], [5, 6, 5, 6, 5, 5]];
        let cells = self.model.cells;
        self.levels = Matrix::from_fn(3, cells, |term, i| LEVELS[term][i * 6 / cells]);
        self.model.groups = Groups::new(&self.levels).unwrap();
        self
    }

    fn draw_intercepts(&self, intercepts: &mut Intercepts, rng: &mut Generator) {
        let hyperprior = self.model.prior.intercept_variance;
        for (term, levels) in self.model.groups.terms.iter().enumerate() {
            let [shape, scale] =
                [hyperprior.shape, hyperprior.scale].map(|x| gamma(x.shape, x.rate, rng));
            intercepts.priors[term] = VariancePrior { shape, scale };
            for j in 0..intercepts.values.rows() {
                let variance = 1.0 / gamma(shape, shape * scale, rng);
                intercepts.variances[(j, term)] = variance;
                levels
                    .clone()
                    .for_each(|g| intercepts.values[(j, g)] = variance.sqrt() * normal(rng));
            }
        }
    }

    fn draw_random_effects(&self, rng: &mut Generator) -> Option<RandomEffects> {
        let mut random = RandomEffects::new(&self.model, COLUMNS)?;
        self.draw_intercepts(&mut random.genes, rng);
        self.draw_intercepts(&mut random.scores, rng);
        let prior = self.model.prior.score_effect_precision;
        for l in 0..TERMS {
            let variance = 1.0 / gamma(prior.shape, prior.rate, rng);
            random.score_effect_variance[l] = variance;
            random.score_effects.col_mut(l).fill_with(|| variance.sqrt() * normal(rng));
        }
        Some(random)
    }

    pub fn start_without_factors(&self) -> Start {
        let p = self.model.genes();
        Start {
            coefficients: Matrix::from_fn(p, TERMS, |_, _| 0.1),
            loading_sds: Matrix::zeros(p, 0),
            inclusion: Matrix::zeros(p, 0),
            noise_sd: vec![1.0; p],
            meta_effects: Matrix::zeros(2, TERMS),
            pathway_effects: Matrix::default(),
            intercepts: Matrix::zeros(p, self.model.groups.levels()),
            centre: vec![0.0; p],
        }
    }

    /// Any templates must leave the posterior as it is.
    fn templates(&self) -> Vec<Template> {
        let (p, count) = (self.model.genes(), if self.model.groups.levels() > 0 { 0 } else { 3 });
        let template = |t: usize| Template {
            loadings: (0..p).map(|j| [0.6, -0.4, 0.0, 0.2, 0.0][(j + 2 * t) % 5]).collect(),
            noise_variance: vec![0.45; p],
            variance: 0.7,
            included: 2.5,
            updates: Template::SETTLED,
            log_ratio: 0.0,
        };
        (0..count).map(template).collect()
    }

    /// What cell `i`'s levels add to response `j`.
    fn level_part(&self, intercepts: &Intercepts, j: usize, i: usize) -> f64 {
        self.levels.col(i).iter().map(|&level| intercepts.values[(j, level as usize)]).sum()
    }

    /// The prior mean of cell `i`'s score on factor `h`.
    pub fn score_mean(&self, state: &State, i: usize, h: usize) -> f64 {
        state.random.as_ref().map_or(0.0, |random| {
            let fixed: f64 =
                (0..TERMS).map(|l| self.x[(i, l)] * random.score_effects[(h, l)]).sum();
            fixed + self.level_part(&random.scores, h, i)
        })
    }

    pub fn draw_parameters(&self, rng: &mut Generator) -> Point {
        let (prior, p) = (&self.model.prior, self.model.genes());
        let variance =
            |prior: GammaPrior, rng: &mut Generator| 1.0 / gamma(prior.shape, prior.rate, rng);
        let effect_variance: Vec<f64> = (0..TERMS)
            .map(|_| match prior.effect_variance {
                EffectVariance::Fixed(value) => value,
                EffectVariance::Learned(prior) => variance(prior, rng),
            })
            .collect();
        let meta_effects = Matrix::from_fn(2, TERMS, |_, _| normal(rng));
        let expected = product(self.model.metacovariates.view(), meta_effects.view());

        let (mut factors, mut on) = (Vec::new(), 1.0);
        for _ in 0..COLUMNS {
            let stick = beta(1.0, prior.expected_factors, rng);
            on *= 1.0 - stick;
            factors.push(Factor {
                active: uniform(rng) < on,
                variance: variance(prior.loading_precision, rng),
                pathway_effects: (0..self.w_b.cols())
                    .map(|_| prior.pathway_variance.sqrt() * normal(rng))
                    .collect(),
                stick,
                grace: 0,
            });
        }
        let coefficients = Matrix::from_fn(p, TERMS + COLUMNS, |j, w| {
            let Some(factor) = w.checked_sub(TERMS).map(|h| &factors[h]) else {
                return expected[(j, w)] + effect_variance[w].sqrt() * normal(rng);
            };
            let predictor =
                factor.pathway_effects.iter().enumerate().map(|(q, g)| g * self.w_b[(j, q)]).sum();
            let included = factor.active && uniform(rng) < CEILING * logistic(predictor);
            if included {
                factor.variance.sqrt() * normal(rng)
            } else {
                0.0
            }
        });
        let state = State {
            coefficients,
            noise_variance: (0..p).map(|_| variance(prior.noise_precision, rng)).collect(),
            meta_effects,
            effect_variance,
            factors,
            pending: Matrix::identity(TERMS + COLUMNS),
            centre: vec![0.4; p],
            probe: Vec::new(),
            random: self.draw_random_effects(rng),
            templates: self.templates(),
        };
        let score = |i: usize, h: usize| self.score_mean(&state, i, h) + normal(rng);
        Point { scores: Matrix::from_fn(self.model.cells, COLUMNS, score), state }
    }

    /// The mean of z, as genes by cells.
    pub fn means(&self, point: &Point) -> Matrix {
        let predictors = Matrix::from_fn(TERMS + COLUMNS, self.model.cells, |w, i| {
            if w < TERMS {
                self.x[(i, w)]
            } else {
                point.scores[(i, w - TERMS)]
            }
        });
        let means = product(point.state.coefficients.view(), predictors.view());
        let Some(random) = &point.state.random else { return means };
        Matrix::from_fn(means.rows(), means.cols(), |j, i| {
            means[(j, i)] + self.level_part(&random.genes, j, i)
        })
    }

    /// Counts as genes by cells, with a fixed seventh of them missing.
    pub fn draw_counts(&self, point: &Point, rng: &mut Generator) -> Matrix {
        let means = self.means(point);
        Matrix::from_fn(means.rows(), means.cols(), |j, i| {
            let z = means[(j, i)] + point.state.noise_variance[j].sqrt() * normal(rng);
            if (3 * i + j) % 7 == 0 {
                f64::NAN
            } else {
                z.min(30.0).exp().floor()
            }
        })
    }
}

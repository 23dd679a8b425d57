//! Each gene's posterior under the spike-and-slab prior, by expectation propagation (Minka 2001).
//!
//! A normal site stands in for each loading's prior. In turn, each site is set so that the loading's
//! mean and variance are those that its true prior gives, with the other sites as they are.

use super::estimate::Estimate;
use super::likelihood::Likelihood;
use crate::model::{Columns, Model, NormalSlab, Slab};
use crate::numerics::machine::chunks;
use crate::numerics::matrix::Matrix;
use crate::numerics::simd::batch::{factorise, row, solve_lower, solve_upper, Batch, LANES};
use crate::numerics::simd::symmetric::{add_multiple, invert, packed_length, place};
use crate::{vectorised, Machine};

/// The rounds over a gene's sites.
const ROUNDS: usize = 3;

/// Genes by (terms + factors), unless a field says otherwise.
pub struct Posterior {
    pub mean: Matrix,
    pub variance: Matrix,
    /// With a coefficient's own prior left out, its likelihood is exp(linear c − precision c²/2).
    pub cavity_linear: Matrix,
    pub cavity_precision: Matrix,
    /// The probability that a loading is not zero, and 1 for an effect.
    pub inclusion: Matrix,
    /// For each gene, the mean and the variance of θ, the share by which 1/σ should grow.
    pub scale: Matrix,
    /// For each gene, the packed covariance of its first coefficients: see [`Posterior::new`].
    pub covariance: Matrix,
}

/// The priors of all genes' coefficients.
pub struct Priors<S> {
    /// For each coefficient, the variance of its normal prior, or else of its first site.
    pub variances: Vec<f64>,
    /// The prior means of the effects, as genes by terms.
    pub expected: Matrix,
    /// Each factor's slab, and the log odds of inclusion as genes by factors. Without them, the
    /// loadings' priors are normal.
    pub slabs: Vec<S>,
    pub log_odds: Matrix,
}

impl Priors<NormalSlab> {
    pub fn new(estimate: &Estimate, model: &Model) -> Self {
        let mut log_odds = Matrix::zeros(model.genes(), estimate.factors.len());
        for (h, factor) in estimate.factors.iter().enumerate() {
            factor.prior.write_log_odds(log_odds.col_mut(h), model);
        }
        let slabs: Vec<NormalSlab> = estimate.factors.iter().map(|x| x.prior.slab).collect();
        let effects = estimate.effect_variance.iter().copied();
        Self {
            variances: effects.chain(slabs.iter().map(|slab| slab.variance)).collect(),
            expected: estimate.expected_effects(model),
            slabs,
            log_odds,
        }
    }

    /// Every loading is normal with this `variance`.
    pub fn without_spike(estimate: &Estimate, variance: f64, model: &Model) -> Self {
        let loadings = vec![variance; estimate.factors.len()];
        Self {
            variances: [estimate.effect_variance.clone(), loadings].concat(),
            expected: estimate.expected_effects(model),
            slabs: Vec::new(),
            log_odds: Matrix::default(),
        }
    }
}

impl Posterior {
    /// Keeps the covariance of each gene's first `kept` coefficients.
    pub fn new(
        genes: &[Likelihood],
        priors: &Priors<impl Slab>,
        kept: usize,
        machine: &Machine,
    ) -> Self {
        let parts = machine.map(genes, |likelihood| {
            vectorised!(machine.instructions, |_| Self::of(likelihood, priors, kept))
        });
        let join = |field: fn(&Self) -> &Matrix| Matrix::stack(parts.iter().map(field));
        Self {
            mean: join(|part| &part.mean),
            variance: join(|part| &part.variance),
            cavity_linear: join(|part| &part.cavity_linear),
            cavity_precision: join(|part| &part.cavity_precision),
            inclusion: join(|part| &part.inclusion),
            scale: join(|part| &part.scale),
            covariance: join(|part| &part.covariance),
        }
    }

    #[inline(always)]
    fn of(likelihood: &Likelihood, priors: &Priors<impl Slab>, kept: usize) -> Self {
        let (count, m) = (likelihood.linear.rows(), priors.variances.len());
        let columns = Columns::among(m, priors.expected.cols());
        let zeros = || Matrix::zeros(count, m);
        let mut out = Self {
            mean: zeros(),
            variance: zeros(),
            cavity_linear: zeros(),
            cavity_precision: zeros(),
            inclusion: zeros().map(|_: f64| 1.0),
            scale: Matrix::zeros(count, 2),
            covariance: Matrix::zeros(count, packed_length(kept)),
        };
        let mut normal = Normal::new(m);
        for genes in chunks(count, LANES) {
            let all = likelihood.first + genes.start..likelihood.first + genes.end;
            let store = |batch: Batch, to: &mut Matrix, a: usize| {
                to.col_mut(a)[genes.clone()].copy_from_slice(&batch.0[..genes.len()]);
            };
            for (a, &variance) in priors.variances.iter().enumerate() {
                let mean = match columns.factor_in(a) {
                    None => &priors.expected.col(a)[all.clone()],
                    Some(_) => &[0.0],
                };
                let linear = Batch::load(mean).map(|x| x / variance);
                normal.sites[a] = [linear, Batch([variance.recip(); LANES])];
            }
            normal.solve(likelihood, &genes);
            for (h, &slab) in (0..ROUNDS).flat_map(|_| priors.slabs.iter().enumerate()) {
                let a = columns.of_factor(h);
                let log_odds = Batch::load(&priors.log_odds.col(h)[all.clone()]);
                let [inclusion, variance] = normal.refine(a, slab, log_odds);
                store(inclusion, &mut out.inclusion, a);
                store(variance, &mut out.variance, a);
            }

            let slopes: Vec<Batch> = (0..m)
                .map(|a| Batch::load(&likelihood.scale_slopes.col(a)[genes.clone()]))
                .collect();
            let mut scale = Batch::load(&likelihood.scale_intercept[genes.clone()]);
            let mut spread =
                Batch::load(&likelihood.scale_precision[genes.clone()]).map(f64::recip);
            for a in 0..m {
                let [linear, precision] = normal.cavity(a);
                store(normal.mean[a], &mut out.mean, a);
                if a < m - priors.slabs.len() {
                    store(normal.covariance[place(a, a)], &mut out.variance, a);
                }
                store(linear, &mut out.cavity_linear, a);
                store(precision, &mut out.cavity_precision, a);
                scale = scale - slopes[a] * normal.mean[a];
                for b in 0..m {
                    spread = spread + slopes[a] * slopes[b] * normal.covariance[place(a, b)];
                }
            }
            store(scale, &mut out.scale, 0);
            store(spread, &mut out.scale, 1);
            (0..packed_length(kept))
                .for_each(|e| store(normal.covariance[e], &mut out.covariance, e));
        }
        out
    }
}

/// A gene's likelihood times its sites, for a gene in each lane.
struct Normal {
    /// The linear term and the precision of each.
    sites: Vec<[Batch; 2]>,
    mean: Vec<Batch>,
    /// Packed.
    covariance: Vec<Batch>,
    column: Vec<Batch>,
}

impl Normal {
    #[inline(always)]
    fn new(size: usize) -> Self {
        Self {
            sites: vec![[Batch::ZERO; 2]; size],
            mean: vec![Batch::ZERO; size],
            covariance: vec![Batch::ZERO; packed_length(size)],
            column: vec![Batch::ZERO; size],
        }
    }

    #[inline(always)]
    fn solve(&mut self, likelihood: &Likelihood, genes: &std::ops::Range<usize>) {
        let size = self.mean.len();
        for (e, entry) in self.covariance.iter_mut().enumerate() {
            *entry = Batch::load(&likelihood.precision.col(e)[genes.clone()]);
        }
        for (a, &[linear, precision]) in self.sites.iter().enumerate() {
            self.mean[a] = Batch::load(&likelihood.linear.col(a)[genes.clone()]) + linear;
            self.covariance[place(a, a)] = self.covariance[place(a, a)] + precision;
        }
        factorise(&mut self.covariance, size);
        solve_lower(&self.covariance, &mut self.mean);
        solve_upper(&self.covariance, &mut self.mean);
        invert(&mut self.covariance, size);
    }

    /// The linear term and the precision of a coefficient without its site.
    #[inline(always)]
    fn cavity(&self, a: usize) -> [Batch; 2] {
        let precision = self.covariance[place(a, a)].map(f64::recip);
        let [linear, own] = self.sites[a];
        [self.mean[a] * precision - linear, (precision - own).map(|x| x.max(1e-12))]
    }

    /// Sets a loading's site, and returns the loading's probability of inclusion and its variance.
    #[inline(always)]
    fn refine(&mut self, a: usize, slab: impl Slab, log_odds: Batch) -> [Batch; 2] {
        let [linear, precision] = self.cavity(a);
        let [mut inclusion, mut mean, mut spread, mut variance] = [Batch::ZERO; 4];
        for i in 0..LANES {
            let included = slab.posterior(linear.0[i], precision.0[i]);
            [inclusion.0[i], mean.0[i], spread.0[i]] = included.with_spike(log_odds.0[i]);
            // A site of negative precision could leave the others no proper density.
            variance.0[i] = spread.0[i].clamp(1e-6 * included.variance, included.variance);
        }
        let total = variance.map(f64::recip);
        self.sites[a] = [mean * total - linear, total - precision];

        // The others follow by their regression on this loading.
        let own = self.covariance[place(a, a)];
        let (inverse, change) = (own.map(f64::recip), mean - self.mean[a]);
        for (b, slope) in self.column.iter_mut().enumerate() {
            *slope = self.covariance[place(a, b)] * inverse;
        }
        add_multiple(&mut self.mean, &self.column, change);
        for (b, &slope) in self.column.iter().enumerate() {
            add_multiple(&mut self.covariance[row(b)], &self.column, slope * (variance - own));
        }
        [inclusion, spread]
    }
}

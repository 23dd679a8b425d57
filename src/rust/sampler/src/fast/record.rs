//! A fast fit's progress as named vectors of numbers: the form in which it is saved, and from which
//! its summaries are read.
//!
//! The names and layouts are part of the format of checkpoints. `crowded` is there only if it is true.

use super::estimate::{Estimate, Factor};
use super::intercepts::Intercepts;
use super::modules::Screen;
use super::pass::Spreads;
use super::progress::Progress;
use super::search::Search;
use super::sparsity::LoadingPrior;
use crate::model::{Columns, Identity, Model, NormalSlab};
use crate::numerics::matrix::Matrix;
use crate::numerics::record::{to_record, Reader, Record};
use crate::{require, Result};

impl Progress {
    pub fn to_record(&self) -> Record {
        let (estimate, spreads) = (&self.estimate, self.spreads.clone());
        let search = self.search.clone().unwrap_or_default();
        let factors = || estimate.factors.iter();
        let fields = [
            ("steps", vec![self.steps as f64]),
            ("finished", vec![self.finished.into()]),
            ("searches", vec![self.searches as f64]),
            ("growing", vec![self.growing.into()]),
            ("settled", vec![self.settled as f64]),
            ("log_likelihoods", self.log_likelihoods.clone()),
            ("change", vec![self.change]),
            ("share", vec![estimate.share]),
            ("cells", vec![estimate.cells as f64]),
            ("coefficients", estimate.coefficients.values().to_vec()),
            ("noise_variance", estimate.noise_variance.clone()),
            ("freedom", estimate.freedom.clone()),
            ("meta_effects", estimate.meta_effects.values().to_vec()),
            ("effect_variance", estimate.effect_variance.clone()),
            ("variance", factors().map(|factor| factor.prior.slab.variance).collect()),
            ("age", factors().map(|factor| factor.age as f64).collect()),
            ("pathway_effects", factors().flat_map(|f| f.prior.pathway_effects.clone()).collect()),
            ("score_covariance", estimate.score_covariance.values().to_vec()),
            (
                "cell_columns",
                vec![2.0 * estimate.columns().factor_block(&estimate.pending).nrows() as f64],
            ),
            ("pending", estimate.pending.values().to_vec()),
            ("intercepts", estimate.intercepts.totals.values().to_vec()),
            ("intercept_variances", estimate.intercepts.variances.values().to_vec()),
            ("score_intercepts", estimate.intercepts.scores.values().to_vec()),
            ("score_intercept_variances", estimate.intercepts.score_variances.values().to_vec()),
            ("score_effects", estimate.intercepts.score_effects.values().to_vec()),
            ("pending_shifts", estimate.intercepts.pending.values().to_vec()),
            ("intercept_spreads", spreads.intercepts),
            ("effect_freedom", spreads.effect_freedom),
            ("coefficient_variances", spreads.coefficients),
            ("inclusion", spreads.inclusion),
            ("log_sigma_variances", spreads.noise),
            ("meta_effect_variances", spreads.meta_effects),
            ("pathway_effect_variances", spreads.pathway_effects),
            ("searching", vec![self.search.is_some().into()]),
            ("search_scales", search.scales),
            ("search_basis", search.basis.into_values()),
            ("search_images", search.images.into_values()),
            ("search_block", search.block.into_values()),
            ("screen_seeds", search.screen.seeds.iter().map(|&gene| gene as f64).collect()),
            ("screen_peaks", search.screen.peaks),
            ("screen_correlations", search.screen.correlations.into_values()),
        ];
        let mut record = to_record(fields);
        if self.crowded {
            record.insert("crowded".into(), vec![1.0]);
        }
        Identity::save(factors().map(|factor| factor.identity), &mut record);
        record
    }

    /// Reads a record, and checks its sizes against the model.
    pub fn from_record(record: &Record, model: &Model) -> Result<Self> {
        let saved = Reader(record);
        let (p, d, k) = (model.genes(), model.terms, saved.length("variance"));
        let columns = Columns { terms: d, factors: k };
        let in_cells = Columns { factors: saved.whole("cell_columns")? / 2, ..columns };
        let by_gene = |name: &str| saved.matrix(name, p, saved.length(name) / p);

        let (variance, age) = (saved.vector("variance", k)?, saved.vector("age", k)?);
        let pathway_effects = saved.matrix("pathway_effects", model.pathways.features, k)?;
        let identities = Identity::read(saved, k)?;
        let factors = (0..k).map(|h| Factor {
            identity: identities[h],
            prior: LoadingPrior {
                slab: NormalSlab { variance: variance[h] },
                pathway_effects: pathway_effects.col(h).to_vec(),
            },
            age: age[h] as usize,
        });
        let (levels, terms) = (model.groups.levels(), model.groups.terms.len());
        let intercepts = Intercepts {
            totals: saved.matrix("intercepts", p, levels)?,
            variances: saved.matrix("intercept_variances", p, terms)?,
            scores: saved.matrix("score_intercepts", k, levels)?,
            score_effects: saved.matrix("score_effects", k, d)?,
            score_variances: saved.matrix("score_intercept_variances", k, terms)?,
            pending: saved.matrix("pending_shifts", k, levels)?,
        };
        let seeds = saved.any("screen_seeds")?;
        let genes = 0.0..p as f64;
        require(seeds.iter().all(|seed| genes.contains(seed)), "a saved seed is not a gene")?;
        let screen = Screen {
            seeds: seeds.iter().map(|&gene| gene as usize).collect(),
            peaks: match saved.length("screen_peaks") + seeds.len() {
                0 => Vec::new(),
                _ => saved.vector("screen_peaks", p)?,
            },
            correlations: match saved.length("screen_correlations") {
                0 => Matrix::zeros(p, 0),
                _ => saved.matrix("screen_correlations", p, seeds.len())?,
            },
        };
        let search = Search {
            screen,
            scales: by_gene("search_scales")?.into_values(),
            basis: by_gene("search_basis")?,
            images: by_gene("search_images")?,
            block: by_gene("search_block")?,
        };
        let share = saved.number("share")?;
        require(share > 0.0 && share <= 1.0, "the saved `share` is not above 0 and at most 1")?;
        Ok(Self {
            steps: saved.whole("steps")?,
            finished: saved.whole("finished")? > 0,
            estimate: Estimate {
                share,
                cells: saved.whole("cells")?,
                coefficients: saved.matrix("coefficients", p, columns.count())?,
                noise_variance: saved.vector("noise_variance", p)?,
                freedom: saved.vector("freedom", p)?,
                meta_effects: saved.matrix("meta_effects", model.metacovariates.cols(), d)?,
                effect_variance: saved.vector("effect_variance", d)?,
                factors: factors.collect(),
                intercepts,
                score_covariance: saved.matrix("score_covariance", k, k)?,
                pending: saved.matrix("pending", in_cells.count(), columns.count())?,
            },
            spreads: Spreads {
                coefficients: saved.any("coefficient_variances")?,
                intercepts: saved.any("intercept_spreads")?,
                effect_freedom: saved.any("effect_freedom")?,
                inclusion: saved.any("inclusion")?,
                noise: saved.any("log_sigma_variances")?,
                meta_effects: saved.any("meta_effect_variances")?,
                pathway_effects: saved.any("pathway_effect_variances")?,
            },
            search: (saved.whole("searching")? > 0).then_some(search),
            searches: saved.whole("searches")?,
            growing: saved.whole("growing")? > 0,
            crowded: saved.length("crowded") > 0,
            settled: saved.whole("settled")?,
            log_likelihoods: saved.any("log_likelihoods")?,
            change: saved.number("change")?,
        })
    }
}

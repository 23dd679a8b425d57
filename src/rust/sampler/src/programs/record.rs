//! A fit's progress as named vectors of numbers: the form in which it is saved, and from which its
//! summaries are read.
//!
//! The names and layouts are part of the format of checkpoints.

use super::estimate::{Effects, Estimate, Program, SCORE_RATE};
use super::progress::{Action, Progress};
use crate::fast::sparsity::LoadingPrior;
use crate::model::{ExponentialSlab, Identity, Model};
use crate::numerics::matrix::Matrix;
use crate::numerics::record::{to_record, Reader, Record};
use crate::{require, Error, Result};

impl Progress {
    pub fn to_record(&self) -> Record {
        let (estimate, effects) = (&self.estimate, &self.estimate.effects);
        let programs = || estimate.programs.iter();
        let pathways = || programs().flat_map(|program| &program.pathways);
        let (whole, all) = (|x: usize| vec![x as f64], |x: &Matrix| x.values().to_vec());
        let mut record = to_record([
            ("steps", whole(self.steps)),
            ("finished", whole(self.finished.into())),
            ("agenda", self.agenda.iter().map(|&action| f64::from(action as u8)).collect()),
            ("searches", whole(self.searches)),
            ("growing", whole(self.growing.into())),
            ("before", whole(self.before)),
            ("log_likelihoods", self.log_likelihoods.clone()),
            ("change", vec![self.change]),
            ("share", vec![estimate.share]),
            ("effects", all(&effects.means)),
            ("effect_variances", all(&effects.variances)),
            ("effect_freedom", all(&effects.freedom)),
            ("meta_effects", all(&effects.meta_effects)),
            ("meta_effect_variances", all(&effects.meta_variances)),
            ("effect_prior_variances", effects.prior_variances.clone()),
            ("intercepts", all(&effects.intercepts)),
            ("intercept_spreads", all(&effects.intercept_spreads)),
            ("intercept_variances", all(&effects.intercept_variances)),
            ("loadings", all(&estimate.loadings)),
            ("loading_variances", all(&estimate.loading_variances)),
            ("inclusion", all(&estimate.inclusion)),
            ("reached", all(&estimate.reached)),
            ("dispersion", estimate.dispersion.clone()),
            ("log_dispersion_steps", estimate.dispersion_steps.clone()),
            ("log_dispersion_variances", estimate.dispersion_variances.clone()),
            ("information", estimate.information.clone()),
            ("score_shares", programs().map(|program| program.share).collect()),
            ("score_rate", vec![SCORE_RATE]),
            ("loading_rates", programs().map(|program| program.prior.slab.rate).collect()),
            ("guiding_effects", programs().flat_map(|x| x.prior.pathway_effects.clone()).collect()),
            ("pathway_effects", pathways().map(|entry| entry[0]).collect()),
            ("pathway_effect_variances", pathways().map(|entry| entry[1]).collect()),
            ("stability", programs().map(|program| program.stability).collect()),
            ("moments", all(&estimate.moments)),
            ("cell_columns", whole(estimate.pending.rows() - effects.means.cols())),
            ("pending", all(&estimate.pending)),
        ]);
        Identity::save(programs().map(|program| program.identity), &mut record);
        record
    }

    /// Reads a record, and checks its sizes against the model.
    pub fn from_record(record: &Record, model: &Model) -> Result<Self> {
        let saved = Reader(record);
        let (p, d, k) = (model.genes(), model.terms, saved.length("stability"));
        let (groups, metacovariates) = (&model.groups, model.metacovariates.cols());
        let share = saved.number("share")?;
        require(share > 0.0 && share <= 1.0, "the saved `share` is not above 0 and at most 1")?;
        let action = |code: f64| {
            let unknown = || Error::Invalid("the saved `agenda` has an unknown action".into());
            Action::ALL.get(code as usize).copied().ok_or_else(unknown)
        };
        Ok(Self {
            steps: saved.whole("steps")?,
            finished: saved.whole("finished")? > 0,
            estimate: Estimate {
                share,
                effects: Effects {
                    means: saved.matrix("effects", p, d)?,
                    variances: saved.matrix("effect_variances", p, d)?,
                    freedom: saved.matrix("effect_freedom", p, d)?,
                    meta_effects: saved.matrix("meta_effects", metacovariates, d)?,
                    meta_variances: saved.matrix("meta_effect_variances", metacovariates, d)?,
                    prior_variances: saved.vector("effect_prior_variances", d)?,
                    intercepts: saved.matrix("intercepts", p, groups.levels())?,
                    intercept_spreads: saved.matrix("intercept_spreads", p, groups.levels())?,
                    intercept_variances: saved.matrix(
                        "intercept_variances",
                        p,
                        groups.terms.len(),
                    )?,
                },
                loadings: saved.matrix("loadings", p, k)?,
                loading_variances: saved.matrix("loading_variances", p, k)?,
                inclusion: saved.matrix("inclusion", p, k)?,
                reached: saved.matrix("reached", p, 1 + k)?,
                dispersion: saved.vector("dispersion", p)?,
                dispersion_steps: saved.vector("log_dispersion_steps", p)?,
                dispersion_variances: saved.vector("log_dispersion_variances", p)?,
                information: saved.vector("information", p)?,
                programs: read_programs(saved, k, model)?,
                moments: saved.matrix("moments", 1 + k, 1 + k)?,
                pending: saved.matrix("pending", d + saved.whole("cell_columns")?, 1 + k)?,
            },
            agenda: saved.any("agenda")?.into_iter().map(action).collect::<Result<_>>()?,
            searches: saved.whole("searches")?,
            growing: saved.whole("growing")? > 0,
            before: saved.whole("before")?,
            log_likelihoods: saved.any("log_likelihoods")?,
            change: saved.number("change")?,
        })
    }
}

fn read_programs(saved: Reader, k: usize, model: &Model) -> Result<Vec<Program>> {
    let features = model.pathways.features;
    let (shares, rates) = (saved.vector("score_shares", k)?, saved.vector("loading_rates", k)?);
    let (identities, stability) = (Identity::read(saved, k)?, saved.vector("stability", k)?);
    let effects = saved.matrix("pathway_effects", features, k)?;
    let variances = saved.matrix("pathway_effect_variances", features, k)?;
    let guiding = saved.matrix("guiding_effects", features, k)?;
    let programs = (0..k).map(|h| Program {
        identity: identities[h],
        share: shares[h],
        prior: LoadingPrior {
            slab: ExponentialSlab { rate: rates[h] },
            pathway_effects: guiding.col(h).to_vec(),
        },
        pathways: (0..features).map(|f| [effects[(f, h)], variances[(f, h)]]).collect(),
        stability: stability[h],
    });
    Ok(programs.collect())
}

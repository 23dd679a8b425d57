//! A chain's progress as named vectors of numbers: the form in which it is saved.
//!
//! The names and layouts are part of the format of fits and checkpoints.

use crate::gibbs::chain::Progress;
use crate::gibbs::random::RandomEffects;
use crate::gibbs::state::{Factor, State};
use crate::gibbs::template::Template;
use crate::gibbs::variance_prior::VariancePrior;
use crate::model::Model;
use crate::numerics::matrix::Matrix;
use crate::numerics::record::{to_record, Reader, Record};
use crate::{require, Result};

type Places<'a> = Box<dyn Iterator<Item = &'a mut f64> + 'a>;

/// The names under which the random terms are saved, and the numbers that each name holds.
fn random_fields(random: &mut RandomEffects) -> [(&'static str, Places<'_>); 12] {
    fn matrix(matrix: &mut Matrix) -> Places<'_> {
        Box::new(matrix.values_mut().iter_mut())
    }
    fn priors(priors: &mut [VariancePrior]) -> Places<'_> {
        Box::new(priors.iter_mut().flat_map(|prior| [&mut prior.shape, &mut prior.scale]))
    }
    [
        ("intercepts", matrix(&mut random.genes.values)),
        ("intercept_variances", matrix(&mut random.genes.variances)),
        ("intercept_priors", priors(&mut random.genes.priors)),
        ("score_intercepts", matrix(&mut random.scores.values)),
        ("score_intercept_variances", matrix(&mut random.scores.variances)),
        ("score_intercept_priors", priors(&mut random.scores.priors)),
        ("score_effects", matrix(&mut random.score_effects)),
        ("score_effect_variance", Box::new(random.score_effect_variance.iter_mut())),
        ("pending_shifts", matrix(&mut random.pending)),
        ("kept_intercept_mean", matrix(&mut random.moments.mean)),
        ("kept_intercept_mean_square", matrix(&mut random.moments.mean_square)),
        ("kept_intercept_variance", matrix(&mut random.moments.variance)),
    ]
}

/// A template is saved as four numbers, then its loadings, then its noise variances.
fn template_values(template: &Template) -> Vec<f64> {
    let numbers =
        [template.variance, template.included, template.updates as f64, template.log_ratio];
    [&numbers[..], &template.loadings, &template.noise_variance].concat()
}

fn read_templates(saved: Reader, genes: usize) -> Result<Vec<Template>> {
    let (values, size) = (saved.0.get("templates").map_or(&[][..], Vec::as_slice), 4 + 2 * genes);
    require(values.len() % size == 0, "the saved `templates` do not fit the model")?;
    let read = |values: &[f64]| Template {
        variance: values[0],
        included: values[1],
        updates: values[2] as usize,
        log_ratio: values[3],
        loadings: values[4..][..genes].to_vec(),
        noise_variance: values[4 + genes..].to_vec(),
    };
    Ok(values.chunks(size).map(read).collect())
}

impl Progress {
    pub fn to_record(&self) -> Record {
        let state = &self.state;
        let by_factor = |field: fn(&Factor) -> f64| state.factors.iter().map(field).collect();
        let fields: [(&str, Vec<f64>); 17] = [
            ("sweeps", vec![self.sweeps as f64]),
            ("kept", vec![self.kept as f64]),
            ("best_log_likelihood", vec![self.best_log_likelihood]),
            ("reference", self.reference.values().to_vec()),
            ("coefficients", state.coefficients.values().to_vec()),
            ("noise_variance", state.noise_variance.clone()),
            ("meta_effects", state.meta_effects.values().to_vec()),
            ("effect_variance", state.effect_variance.clone()),
            ("active", by_factor(|factor| factor.active.into())),
            ("variance", by_factor(|factor| factor.variance)),
            ("stick", by_factor(|factor| factor.stick)),
            ("grace", by_factor(|factor| factor.grace as f64)),
            (
                "pathway_effects",
                state.factors.iter().flat_map(|factor| factor.pathway_effects.clone()).collect(),
            ),
            ("cell_columns", vec![(state.pending.rows() - state.terms()) as f64]),
            ("pending", state.pending.values().to_vec()),
            ("centre", state.centre.clone()),
            ("probe", state.probe.clone()),
        ];
        let mut record = to_record(fields);
        record
            .insert("templates".into(), state.templates.iter().flat_map(template_values).collect());
        if let Some(mut random) = state.random.clone() {
            record.extend(
                random_fields(&mut random)
                    .into_iter()
                    .map(|(name, values)| (name.into(), values.map(|value| *value).collect())),
            );
        }
        record
    }

    /// Reads a record, and checks every size against the model.
    pub fn from_record(record: &Record, model: &Model) -> Result<Self> {
        let saved = Reader(record);
        let (p, d, k) = (model.genes(), model.terms, saved.length("active"));
        require(k > 0, "the saved state has no candidate factors")?;
        let (active, variance) = (saved.vector("active", k)?, saved.vector("variance", k)?);
        let (stick, grace) = (saved.vector("stick", k)?, saved.vector("grace", k)?);
        let pathway_effects = saved.matrix("pathway_effects", model.pathways.features, k)?;
        let factors = (0..k).map(|h| Factor {
            active: active[h] != 0.0,
            variance: variance[h],
            pathway_effects: pathway_effects.col(h).to_vec(),
            stick: stick[h],
            grace: grace[h] as usize,
        });
        // A record without them, such as a fast fit's, starts the random intercepts at zero.
        let mut random = RandomEffects::new(model, k);
        if saved.length("intercepts") > 0 {
            for (name, values) in random.iter_mut().flat_map(random_fields) {
                let values: Vec<&mut f64> = values.collect();
                let found = saved.vector(name, values.len())?;
                values.into_iter().zip(found).for_each(|(value, found)| *value = found);
            }
        }
        let state = State {
            random,
            templates: read_templates(saved, p)?,
            coefficients: saved.matrix("coefficients", p, d + k)?,
            noise_variance: saved.vector("noise_variance", p)?,
            meta_effects: saved.matrix("meta_effects", model.metacovariates.cols(), d)?,
            effect_variance: saved.vector("effect_variance", d)?,
            factors: factors.collect(),
            pending: saved.matrix("pending", d + saved.whole("cell_columns")?, d + k)?,
            centre: saved.vector("centre", p)?,
            probe: saved.vector("probe", if saved.length("probe") == 0 { 0 } else { p })?,
        };
        let kept = saved.whole("kept")?;
        Ok(Self {
            sweeps: saved.whole("sweeps")?,
            state,
            kept,
            best_log_likelihood: saved.number("best_log_likelihood")?,
            reference: if kept == 0 {
                Matrix::default()
            } else {
                saved.matrix("reference", p, k)?
            },
        })
    }
}

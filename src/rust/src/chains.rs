//! Starts, advances and saves chains.

use std::time::{Duration, Instant};

use cosin_sampler::cells::{Cells, Shard, Task};
use cosin_sampler::gibbs::chain::{Chain, Progress, Settings, Start};
use cosin_sampler::gibbs::draw::Draw;
use cosin_sampler::model::groups::Groups;
use cosin_sampler::model::{
    Census, EffectVariance, GammaPrior, Inclusion, Model, Pathways, Prior, VarianceHyperprior,
};
use cosin_sampler::numerics::record::Record;
use cosin_sampler::{Machine, Result, Streams};
use extendr_api::prelude::*;

use crate::cells::{read_levels, ChainCells};
use crate::convert::{
    expected, field, items, matrix, number, numbers, packed, seed, size, with_sparse,
};
use crate::draws::r_draw;
use crate::guard;
use crate::handle::Handle;

/// The prior of a learned σ_β⁻².
const EFFECT_PRECISION: GammaPrior = GammaPrior { shape: 1.0, rate: 0.01 };

/// The degrees of freedom are Ga(2, 0.1) (Juárez and Steel 2010), and a typical intercept's sd is
/// half-normal with scale 1.
const INTERCEPT_VARIANCE: VarianceHyperprior = VarianceHyperprior {
    shape: GammaPrior { shape: 2.0, rate: 0.2 },
    scale: GammaPrior { shape: 0.5, rate: 0.5 },
};

const SCORE_EFFECT_PRECISION: GammaPrior = GammaPrior { shape: 1.0, rate: 0.1 };

fn read_prior(prior: &Robj) -> Result<Prior> {
    let value = |name: &str| number(&field(prior, name)?);
    let gamma = |shape: &str, rate: &str| -> Result<GammaPrior> {
        Ok(GammaPrior { shape: value(shape)?, rate: value(rate)? })
    };
    Ok(Prior {
        expected_factors: value("alpha")?,
        inclusion: Inclusion::new(value("c_p")?),
        effect_variance: value("sigma2_beta")
            .map_or(EffectVariance::Learned(EFFECT_PRECISION), EffectVariance::Fixed),
        pathway_variance: value("sigma2_gamma")?,
        loading_precision: gamma("a_theta", "b_theta")?,
        noise_precision: gamma("a_sigma", "b_sigma")?,
        intercept_variance: INTERCEPT_VARIANCE,
        score_effect_precision: SCORE_EFFECT_PRECISION,
    })
}

pub fn read_model(model: &Robj, prior: &Robj, census: &Robj) -> Result<Model> {
    let covariates = field(model, "x")?;
    let counted = |name: &str| numbers(&field(census, name)?);
    let groups = field(model, "groups").unwrap_or_default();
    Ok(Model {
        cells: covariates.nrows(),
        terms: covariates.ncols(),
        groups: Groups::new(&read_levels(&groups, covariates.nrows())?)?,
        metacovariates: matrix(&field(model, "w_t")?)?,
        pathways: with_sparse(&field(model, "w_b")?, Pathways::new)?,
        prior: read_prior(prior)?,
        census: Census {
            positive: counted("positive")?,
            missing: counted("missing")?,
            fingerprint: counted("fingerprint")?,
        },
    })
}

fn read_settings(settings: &Robj) -> Result<Settings> {
    let whole = |name: &str| size(&field(settings, name)?);
    let adapt = expected(field(settings, "adapt")?.as_bool(), "a flag")?;
    Ok(Settings {
        warmup: whole("warmup")?,
        thin: whole("thin")?,
        first_candidates: whole("k_init")?,
        most_candidates: adapt.then_some(whole("k_max")?),
        tracked_share: number(&field(settings, "tracked_share")?)?,
    })
}

fn read_start(start: &Robj) -> Result<Start> {
    let part = |name: &str| matrix(&field(start, name)?);
    Ok(Start {
        coefficients: part("coefficients")?,
        loading_sds: part("loading_sds")?,
        inclusion: part("inclusion")?,
        noise_sd: numbers(&field(start, "noise_sd")?)?,
        meta_effects: part("meta_effects")?,
        pathway_effects: part("pathway_effects")?,
        intercepts: part("intercepts")?,
        centre: numbers(&field(start, "centre")?)?,
    })
}

/// Chain number `index`, `from` a list with either its `start` or its saved `state`.
#[extendr]
fn rust_chain(model: Robj, settings: Robj, census: Robj, index: Robj, from: Robj) -> Robj {
    guard(|| {
        let model = read_model(&model, &field(&settings, "prior")?, &census)?;
        let streams = Streams::new(seed(&field(&settings, "seed")?)?).child(size(&index)?);
        let settings = read_settings(&settings)?;
        if let Ok(start) = field(&from, "start") {
            return Chain::start(model, settings, streams, read_start(&start)?).map(Handle::wrap);
        }
        let record = expected(read_record(&field(&from, "state")?)?, "a saved state")?;
        let progress = Progress::from_record(&record, &model)?;
        Ok(Handle::wrap(Chain::resume(model, settings, streams, progress)))
    })
}

/// Advances the chains toward `sweeps` for about `seconds`. Those with local cells run side by
/// side; the others stay on this thread, the only one that may call R.
#[extendr]
fn rust_advance(chains: Robj, cells: Robj, sweeps: Robj, seconds: Robj, machine: Robj) -> Robj {
    guard(|| {
        let mut machine = Handle::open(&machine)?;
        let machine: &Machine = machine.get()?;
        let (sweeps, deadline) =
            (size(&sweeps)?, Instant::now() + Duration::from_secs_f64(number(&seconds)?));
        let mut handles = items(&chains)?.iter().map(Handle::open).collect::<Result<Vec<_>>>()?;
        let mut chains =
            handles.iter_mut().map(Handle::get::<Chain>).collect::<Result<Vec<_>>>()?;
        let count = chains[0].model.cells;
        let mut cells = items(&cells)?
            .iter()
            .map(|cells| ChainCells::open(cells, count))
            .collect::<Result<Vec<_>>>()?;

        let (mut local, mut kept) = (Vec::new(), Vec::new());
        for (index, (chain, cells)) in chains.iter_mut().zip(&mut cells).enumerate() {
            match cells {
                ChainCells::Local(shard) => local.push((index, chain, shard.get::<Shard>()?)),
                remote => kept.push((index, chain.advance(sweeps, deadline, remote, machine))),
            }
        }
        kept.extend(machine.map(local, |(index, chain, shard)| {
            (index, chain.advance(sweeps, deadline, shard, machine))
        }));
        kept.sort_by_key(|entry| entry.0);
        let reports = chains.iter().zip(kept).map(|(chain, (_, draws))| Ok(report(chain, &draws?)));
        Ok(List::from_values(reports.collect::<Result<Vec<List>>>()?))
    })
}

fn report(chain: &Chain, draws: &[Draw]) -> List {
    list!(
        sweeps = chain.progress.sweeps as f64,
        draws = List::from_values(draws.iter().map(r_draw)),
        seconds = List::from_pairs(
            chain
                .timings
                .iter()
                .map(|(step, time)| (*step, time.as_secs_f64().into()))
                .collect::<Vec<(&str, Robj)>>()
        )
    )
}

/// A chain's `state` and its `cells`' scores, as plain data.
#[extendr]
fn rust_save(chain: Robj, cells: Robj, machine: Robj) -> Robj {
    guard(|| {
        let mut chain = Handle::open(&chain)?;
        let chain: &Chain = chain.get()?;
        at_rest(&chain.progress.to_record(), &cells, chain.model.cells, &machine)
    })
}

/// A saved `state`, or `None` for `NULL`.
pub fn read_record(state: &Robj) -> Result<Option<Record>> {
    let fields = state.as_list().filter(|state| !state.is_empty());
    let read = |(name, values): (&str, Robj)| Ok((name.into(), numbers(&values)?));
    fields.map(|fields| fields.iter().map(read).collect()).transpose()
}

/// A record as the `state` of a list whose `cells` are the scores of `count` cells.
pub fn at_rest(record: &Record, cells: &Robj, count: usize, machine: &Robj) -> Result<List> {
    let cells = &mut ChainCells::open(cells, count)?;
    let scores = cells.ask(&Task::Save.request(), Handle::open(machine)?.get()?)?.rows;
    let state: Vec<(&str, Robj)> =
        record.iter().map(|(name, values)| (name.as_str(), values.into())).collect();
    Ok(list!(state = List::from_pairs(state), cells = packed(&scores)))
}

extendr_module! {
    mod chains;
    fn rust_chain;
    fn rust_advance;
    fn rust_save;
}

//! Starts, advances and saves fits of the program model, and projects new cells under them.

use std::time::{Duration, Instant};

use cosin_sampler::cells::programs::{Parameters, ScorePriors};
use cosin_sampler::cells::Shard;
use cosin_sampler::programs::{project, Fit, Progress, Settings};
use extendr_api::prelude::*;

use crate::cells::ChainCells;
use crate::chains::{at_rest, read_model, read_record};
use crate::convert::{expected, field, matrix, number, numbers, packed, size};
use crate::guard;
use crate::handle::Handle;

/// A fit: new, or carried on from its saved `state` unless that is `NULL`.
#[extendr]
fn rust_programs(model: Robj, settings: Robj, census: Robj, state: Robj) -> Robj {
    guard(|| {
        let model = read_model(&model, &field(&settings, "prior")?, &census)?;
        let whole = |name: &str| size(&field(&settings, name)?);
        let adapt = expected(field(&settings, "adapt")?.as_bool(), "a flag")?;
        let features = model.pathways.features;
        let settings = Settings {
            first_programs: whole("k_init")?,
            most_programs: adapt.then_some(whole("k_max")?),
            tolerance: number(&field(&settings, "tolerance")?)?,
            most_passes: whole("max_passes")?,
            pilot_cells: whole("pilot_cells")?,
            signatures: features.saturating_sub(whole("signatures")?)..features,
        };
        let progress = match read_record(&state)? {
            Some(record) => Progress::from_record(&record, &model)?,
            None => Progress::new(&model, &settings),
        };
        Ok(Handle::wrap(Fit { model, settings, progress }))
    })
}

/// Advances a fit for about `seconds`, and by a step at least.
#[extendr]
fn rust_programs_advance(fit: Robj, cells: Robj, seconds: Robj, machine: Robj) -> Robj {
    guard(|| {
        let mut fit = Handle::open(&fit)?;
        let fit: &mut Fit = fit.get()?;
        let deadline = Instant::now() + Duration::from_secs_f64(number(&seconds)?);
        let cells = &mut ChainCells::open(&cells, fit.model.cells)?;
        fit.advance(deadline, cells, Handle::open(&machine)?.get()?)?;
        Ok(list!(steps = fit.progress.steps as f64, finished = fit.progress.finished))
    })
}

/// A fit's `state` and its `cells`' values, as plain data.
#[extendr]
fn rust_programs_save(fit: Robj, cells: Robj, machine: Robj) -> Robj {
    guard(|| {
        let mut fit = Handle::open(&fit)?;
        let fit: &Fit = fit.get()?;
        at_rest(&fit.progress.to_record(), &cells, fit.model.cells, &machine)
    })
}

/// The values of new cells. `genes` has their `effects`, `intercepts`, `loadings`, `loading_variances`
/// and `dispersion`, and the `shares`, `rates` and `moments` of the fitted cells' scores.
#[extendr]
fn rust_project_programs(genes: Robj, shard: Robj, machine: Robj) -> Robj {
    guard(|| {
        let table = |name: &str| matrix(&field(&genes, name)?);
        let vector = |name: &str| numbers(&field(&genes, name)?);
        let moments = &table("moments")?;
        let parameters = Parameters::new(
            &table("effects")?,
            &table("intercepts")?,
            [&table("loadings")?, &table("loading_variances")?],
            &vector("dispersion")?,
            &ScorePriors { shares: vector("shares")?, rates: vector("rates")?, moments },
            false,
        );
        let (mut shard, mut machine) = (Handle::open(&shard)?, Handle::open(&machine)?);
        Ok(packed(&project(&parameters, shard.get::<Shard>()?, machine.get()?)?))
    })
}

extendr_module! {
    mod programs;
    fn rust_programs;
    fn rust_programs_advance;
    fn rust_programs_save;
    fn rust_project_programs;
}

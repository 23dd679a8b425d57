//! Starts, advances and saves fast fits, and projects new cells.

use std::time::{Duration, Instant};

use cosin_sampler::cells::{Parameters, Shard};
use cosin_sampler::fast::{project, Fit, Progress, Settings};
use cosin_sampler::Streams;
use extendr_api::prelude::*;

use crate::cells::ChainCells;
use crate::chains::{at_rest, read_model, read_record};
use crate::convert::{expected, field, matrix, number, numbers, packed, seed, size};
use crate::guard;
use crate::handle::Handle;

/// Fast fit number `index`: new, or carried on from its saved `state` unless that is `NULL`.
#[extendr]
fn rust_fast(model: Robj, settings: Robj, census: Robj, index: Robj, state: Robj) -> Robj {
    guard(|| {
        let model = read_model(&model, &field(&settings, "prior")?, &census)?;
        let whole = |name: &str| size(&field(&settings, name)?);
        let adapt = expected(field(&settings, "adapt")?.as_bool(), "a flag")?;
        let own = Settings {
            first_factors: whole("k_init")?,
            most_factors: adapt.then_some(whole("k_max")?),
            margin: number(&field(&settings, "margin")?)?,
            tolerance: number(&field(&settings, "tolerance")?)?,
            most_passes: whole("max_passes")?,
            pilot_cells: whole("pilot_cells")?,
        };
        Ok(Handle::wrap(Fit {
            settings: own,
            // Chains are numbered from 1, so these are the streams of none.
            streams: Streams::new(seed(&field(&settings, "seed")?)?).child(0).child(size(&index)?),
            progress: match read_record(&state)? {
                Some(record) => Progress::from_record(&record, &model)?,
                None => Progress::new(&model, own),
            },
            model,
        }))
    })
}

/// Advances a fit for about `seconds`, and by a step at least.
#[extendr]
fn rust_fast_advance(fit: Robj, cells: Robj, seconds: Robj, machine: Robj) -> Robj {
    guard(|| {
        let mut fit = Handle::open(&fit)?;
        let fit: &mut Fit = fit.get()?;
        let deadline = Instant::now() + Duration::from_secs_f64(number(&seconds)?);
        let cells = &mut ChainCells::open(&cells, fit.model.cells)?;
        fit.advance(deadline, cells, Handle::open(&machine)?.get()?)?;
        Ok(list!(steps = fit.progress.steps as f64, finished = fit.progress.finished))
    })
}

/// A fit's `state` and its `cells`' scores, as plain data.
#[extendr]
fn rust_fast_save(fit: Robj, cells: Robj, machine: Robj) -> Robj {
    guard(|| {
        let mut fit = Handle::open(&fit)?;
        let fit: &Fit = fit.get()?;
        at_rest(&fit.progress.to_record(), &cells, fit.model.cells, &machine)
    })
}

/// The scores of new cells. `genes` has their `coefficients`, `noise_variance` and `intercepts`, and
/// the `covariance` of a usual cell's scores.
#[extendr]
fn rust_project(genes: Robj, shard: Robj, machine: Robj) -> Robj {
    guard(|| {
        let part = |name: &str| matrix(&field(&genes, name)?);
        let parameters = Parameters::new(
            &part("coefficients")?,
            &numbers(&field(&genes, "noise_variance")?)?,
            &part("covariance")?,
            &part("intercepts")?,
        );
        let (mut shard, mut machine) = (Handle::open(&shard)?, Handle::open(&machine)?);
        Ok(packed(&project(parameters, shard.get::<Shard>()?, machine.get()?)?))
    })
}

extendr_module! {
    mod fast;
    fn rust_fast;
    fn rust_fast_advance;
    fn rust_fast_save;
    fn rust_project;
}

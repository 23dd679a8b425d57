//! Kept draws as R holds them: lists of raw vectors of single-precision numbers.

use cosin_sampler::gibbs::draw::{Draw, DrawRef};
use cosin_sampler::numerics::matching::Match;
use cosin_sampler::summaries::align::Alignment;
use cosin_sampler::Result;
use extendr_api::prelude::*;

use crate::convert::{expected, field, floats, integers, items, number, packed};
use crate::guard;

const PACKED: [&str; 5] =
    ["coefficients", "noise_variance", "meta_effects", "pathway_effects", "scores"];

pub fn r_matches(matches: &[Option<Match>]) -> Vec<i32> {
    matches.iter().copied().map(Match::encode).collect()
}

fn read_matches(codes: &Robj) -> Result<Vec<Option<Match>>> {
    Ok(integers(codes)?.iter().copied().map(Match::decode).collect())
}

pub fn r_draw(draw: &Draw) -> List {
    list!(
        coefficients = packed(&draw.coefficients),
        noise_variance = packed(&draw.noise_variance),
        meta_effects = packed(&draw.meta_effects),
        pathway_effects = packed(&draw.pathway_effects),
        scores = packed(&draw.scores),
        slots = r_matches(&draw.slots),
        log_lik = draw.log_likelihood
    )
}

/// Lends a list of draws to `work`, without copying their numbers.
pub fn with_draws<T>(draws: &Robj, work: impl FnOnce(&[DrawRef]) -> Result<T>) -> Result<T> {
    let draws = items(draws)?;
    let parts =
        |draw: &Robj| PACKED.iter().map(|name| field(draw, name)).collect::<Result<Vec<Robj>>>();
    let parts = draws.iter().map(parts).collect::<Result<Vec<_>>>()?;
    let mut lent = Vec::new();
    for (draw, parts) in draws.iter().zip(&parts) {
        lent.push(DrawRef {
            coefficients: floats(&parts[0])?,
            noise_variance: floats(&parts[1])?,
            meta_effects: floats(&parts[2])?,
            pathway_effects: floats(&parts[3])?,
            scores: floats(&parts[4])?,
            slots: read_matches(&field(draw, "slots")?)?,
            log_likelihood: number(&field(draw, "log_lik")?)?,
        });
    }
    expected(lent.first(), "a draw")?;
    work(&lent)
}

pub fn read_alignment(matches: &Robj, factors: usize) -> Result<Alignment> {
    Ok(Alignment {
        factors,
        matches: items(matches)?.iter().map(read_matches).collect::<Result<_>>()?,
    })
}

/// The numbers at `positions`, counted from 1, of a packed vector; all of them for `NULL`.
#[extendr]
fn rust_unpack(values: Robj, positions: Robj) -> Robj {
    guard(|| {
        let values = floats(&values)?;
        Ok(match positions.as_integer_slice() {
            Some(positions) => {
                positions.iter().map(|&i| f64::from(values[i as usize - 1])).collect_robj()
            }
            None => values.iter().map(|&x| f64::from(x)).collect_robj(),
        })
    })
}

extendr_module! {
    mod draws;
    fn rust_unpack;
}

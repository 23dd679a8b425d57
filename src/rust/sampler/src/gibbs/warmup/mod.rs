//! How a chain starts and finds its number of candidate factors. None of this runs after warm-up.

pub mod adapt;
pub mod probe;
pub mod start;
pub mod templates;

use crate::gibbs::state::Factor;
use crate::model::Model;

/// An active factor whose ϑ and γ suit these loadings, held on for `grace` sweeps.
fn factor_for(loadings: &[f64], model: &Model, grace: usize) -> Factor {
    let included = loadings.iter().filter(|&&loading| loading != 0.0).count() as f64;
    let prior = model.prior.loading_precision;
    let squares = crate::numerics::matrix::dot(loadings, loadings);
    let mut pathway_effects = vec![0.0; model.pathways.features];
    pathway_effects[0] = ((included + 1.0) / (loadings.len() as f64 - included + 1.0)).ln();
    Factor {
        active: true,
        variance: (prior.rate + squares / 2.0) / (prior.shape + included / 2.0),
        pathway_effects,
        stick: 1.0 / (1.0 + model.prior.expected_factors),
        grace,
    }
}

/// A loading starts as included if it stands this many standard errors from zero.
const CLEAR: f64 = 2.0;

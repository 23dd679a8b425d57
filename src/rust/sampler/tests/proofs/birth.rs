//! The birth move finds a module that the Gibbs steps do not.

use std::time::{Duration, Instant};

use cosin_sampler::cells::Shard;
use cosin_sampler::gibbs::chain::{Chain, Settings};
use cosin_sampler::model::Census;
use cosin_sampler::numerics::distributions::normal;
use cosin_sampler::numerics::matrix::Matrix;
use cosin_sampler::Streams;

use crate::prior::{World, LEARNED};
use crate::support::{machine, store};

const CELLS: usize = 200;
const GENES: usize = 300;
const MODULE: usize = 4;
const SWEEPS: usize = 200;

/// For each active factor after some sweeps without adaptation, its genes of large loading. Only
/// warm-up finds templates, so without it there are no births.
fn factors_found(warmup: usize, strength: f64) -> Vec<Vec<usize>> {
    let (rng, machine) = (&mut Streams::new(5).generator(), machine(1));
    let scores: Vec<f64> = (0..CELLS).map(|_| normal(rng)).collect();
    let y = Matrix::from_fn(GENES, CELLS, |j, i| {
        let shared = if j < MODULE { strength * scores[i] } else { 0.0 };
        (3.0 + shared + 0.6 * normal(rng)).exp().floor()
    });
    let mut world = World::new(CELLS, GENES, 3, LEARNED);
    let mut cells = Shard::new(&store(&y, &world, 0..CELLS, 64, f64::INFINITY));
    world.model.census = Census::take(&mut cells, &machine).unwrap();
    let settings = Settings {
        warmup,
        thin: SWEEPS,
        first_candidates: 2,
        most_candidates: None,
        tracked_share: 0.0,
    };
    let start = world.start_without_factors();
    let mut chain = Chain::start(world.model, settings, Streams::new(6), start).unwrap();
    chain
        .advance(SWEEPS, Instant::now() + Duration::from_secs(86_400), &mut cells, &machine)
        .unwrap();
    let state = &chain.progress.state;
    let large = |h: usize| (0..GENES).filter(|&j| state.loadings(h)[j].abs() > 0.35).collect();
    state.active_factors().into_iter().map(large).collect()
}

#[test]
fn a_small_module_is_born_and_noise_is_not() {
    assert_eq!(factors_found(SWEEPS, 0.6), [Vec::from_iter(0..MODULE)]);
    assert!(factors_found(0, 0.6).is_empty());
    assert!(factors_found(SWEEPS, 0.0).is_empty());
}

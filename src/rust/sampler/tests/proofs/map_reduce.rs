//! The sufficient statistics are right, and the same however the cells are shared out.

use std::time::{Duration, Instant};

use cosin_sampler::cells::{Cells, Layout, Reply, Request, Shard, Task};
use cosin_sampler::gibbs::cell_pass;
use cosin_sampler::gibbs::chain::{Chain, Progress, Settings};
use cosin_sampler::gibbs::draw::Draw;
use cosin_sampler::model::Census;
use cosin_sampler::numerics::matrix::Matrix;
use cosin_sampler::numerics::record::Record;
use cosin_sampler::numerics::simd::Instructions;
use cosin_sampler::{fast, Machine, Result, Streams};

use crate::prior::{Point, World, COLUMNS, LEARNED, Y_MAX};
use crate::support::{log_between, machine, store};

const CELLS: usize = 110;
const GENES: usize = 150;
const BLOCK: usize = 16;
const SETTINGS: Settings = Settings {
    warmup: 200,
    thin: 5,
    first_candidates: 4,
    most_candidates: Some(8),
    tracked_share: 0.5,
};
const SWEEPS: usize = 240;

/// Shards that stand for a cluster's workers.
struct Workers(Vec<Shard>);

impl Cells for Workers {
    fn ask(&mut self, request: &Request, machine: &Machine) -> Result<Reply> {
        let partials = self.0.iter_mut().flat_map(|shard| shard.answer(request, machine).unwrap());
        Layout { cells: CELLS, block_size: BLOCK }.total(partials.collect())
    }
}

fn data(random_terms: bool) -> (World, Point, Matrix) {
    let (rng, world) = (&mut Streams::new(3).generator(), World::new(CELLS, GENES, 3, LEARNED));
    let world = if random_terms { world.with_random_terms() } else { world };
    let point = world.draw_parameters(rng);
    let y = world.draw_counts(&point, rng);
    (world, point, y)
}

fn later() -> Instant {
    Instant::now() + Duration::from_secs(86_400)
}

/// The cells cut at `bounds`, without scores. The world gets their census.
fn share_out(world: &mut World, y: &Matrix, bounds: &[usize]) -> Workers {
    let shard = |cells: &[usize]| Shard::new(&store(y, world, cells[0]..cells[1], BLOCK, Y_MAX));
    let mut workers = Workers(bounds.windows(2).map(shard).collect());
    world.model.census = Census::take(&mut workers, &machine(1)).unwrap();
    workers
}

/// A chain's draws with the cells cut at `bounds`, saved and restored after `stop` sweeps.
fn draws(random_terms: bool, threads: usize, bounds: &[usize], stop: usize) -> Vec<Draw> {
    let ((mut world, _, y), machine, streams) =
        (data(random_terms), machine(threads), Streams::new(9));
    let mut workers = share_out(&mut world, &y, bounds);
    let counts = store(&y, &world, 0..CELLS, BLOCK, Y_MAX);
    let start = world.start_without_factors();
    let mut chain = Chain::start(world.model, SETTINGS, streams, start).unwrap();
    let mut draws = chain.advance(stop, later(), &mut workers, &machine).unwrap();
    if stop < SWEEPS {
        let (record, saved) =
            (chain.progress.to_record(), workers.ask(&Task::Save.request(), &machine).unwrap());
        let columns = record["cell_columns"][0] as usize;
        let mut cells = Shard::restore(&counts, &saved.rows, columns).unwrap();
        let progress = Progress::from_record(&record, &chain.model).unwrap();
        let mut chain = Chain::resume(chain.model, SETTINGS, streams, progress);
        draws.extend(chain.advance(SWEEPS, later(), &mut cells, &machine).unwrap());
    }
    draws
}

#[test]
fn draws_are_identical_on_any_threads_and_workers_and_across_a_stop() {
    [false, true].into_iter().for_each(check_identical_draws);
}

fn check_identical_draws(random_terms: bool) {
    let draws =
        |threads: usize, bounds: &[usize], stop: usize| draws(random_terms, threads, bounds, stop);
    let reference = draws(1, &[0, CELLS], SWEEPS);
    assert_eq!(reference.len(), 8);
    assert!(reference[0] != reference[1]);
    for threads in [2, 5] {
        assert!(draws(threads, &[0, CELLS], SWEEPS) == reference, "{threads} threads");
    }
    for bounds in [&[0, 16, CELLS][..], &[0, 32, 80, CELLS], &[0, 48, 64, 96, CELLS]] {
        assert!(draws(2, bounds, SWEEPS) == reference, "workers cut at {bounds:?}");
    }
    for stop in [0, 30, 101, 117, 200, 222] {
        assert!(draws(1, &[0, 64, CELLS], stop) == reference, "stopped after {stop}");
    }
}

/// A fast fit's record and scores with the cells cut at `bounds`, saved and restored after `stop` steps.
fn fast_fit(
    (random_terms, pilot_cells): (bool, usize),
    threads: usize,
    bounds: &[usize],
    stop: usize,
) -> (Record, Vec<f32>) {
    let ((mut world, _, y), machine) = (data(random_terms), machine(threads));
    let mut workers = share_out(&mut world, &y, bounds);
    let counts = store(&y, &world, 0..CELLS, BLOCK, Y_MAX);
    let settings = fast::Settings {
        first_factors: 4,
        most_factors: Some(8),
        margin: 2.0,
        tolerance: 1e-4,
        most_passes: 30,
        pilot_cells,
    };
    let mut fit = fast::Fit {
        settings,
        streams: Streams::new(9),
        progress: fast::Progress::new(&world.model, settings),
        model: world.model,
    };
    (0..stop).for_each(|_| fit.advance(Instant::now(), &mut workers, &machine).unwrap());
    let (record, saved) =
        (fit.progress.to_record(), workers.ask(&Task::Save.request(), &machine).unwrap());
    let mut cells =
        Shard::restore(&counts, &saved.rows, record["cell_columns"][0] as usize).unwrap();
    fit.progress = fast::Progress::from_record(&record, &fit.model).unwrap();
    fit.advance(later(), &mut cells, &machine).unwrap();
    (fit.progress.to_record(), cells.ask(&Task::Save.request(), &machine).unwrap().rows)
}

#[test]
fn a_fast_fit_is_identical_on_any_threads_and_workers_and_across_any_stop() {
    for case in [(false, CELLS), (true, CELLS), (false, CELLS / 5)] {
        let reference = fast_fit(case, 1, &[0, CELLS], 0);
        assert!(reference.0["change"][0] < 1e-4 && !reference.1.is_empty());
        for stop in 1..=reference.0["steps"][0] as usize {
            let bounds = [&[0, 16, CELLS][..], &[0, 48, 64, 96, CELLS]][stop % 2];
            assert!(fast_fit(case, 1 + stop % 3, bounds, stop) == reference, "{stop}");
        }
    }
}

#[test]
fn a_saved_fast_fit_with_a_seed_or_a_share_out_of_range_is_refused() {
    let (mut record, model) = (fast_fit((false, CELLS), 1, &[0, CELLS], 0).0, data(false).0.model);
    for (share, valid) in [(0.0, false), (1.5, false), (f64::NAN, false), (1.0, true)] {
        record.insert("share".into(), vec![share]);
        assert_eq!(fast::Progress::from_record(&record, &model).is_ok(), valid);
    }
    record.insert("screen_peaks".into(), vec![0.1; GENES]);
    for (seed, valid) in [(GENES - 1, true), (GENES, false)] {
        record.insert("screen_seeds".into(), vec![seed as f64]);
        assert_eq!(fast::Progress::from_record(&record, &model).is_ok(), valid);
    }
}

fn restored(world: &World, point: &Point, y: &Matrix, y_max: f64) -> Shard {
    let scores = Matrix::from_view(point.scores.view().transpose()).single();
    Shard::restore(&store(y, world, 0..CELLS, 128, y_max), scores.values(), COLUMNS).unwrap()
}

#[test]
fn the_log_likelihood_is_that_of_the_observed_counts() {
    let (world, point, y) = data(true);
    let (means, mut exact) = (world.means(&point), 0.0);
    for entry in
        (0..CELLS).flat_map(|i| (0..GENES).map(move |j| (j, i))).filter(|&entry| !y[entry].is_nan())
    {
        let standard =
            |count: f64| (count.ln() - means[entry]) / point.state.noise_variance[entry.0].sqrt();
        let upper = if y[entry] >= Y_MAX { f64::INFINITY } else { y[entry] + 1.0 };
        exact += log_between(standard(y[entry].min(Y_MAX)), standard(upper));
    }
    for (name, instructions) in Instructions::available() {
        let (request, machine) =
            (Task::Likelihood(point.state.emission()).request(), Machine::new(1, instructions));
        let found =
            restored(&world, &point, &y, Y_MAX).ask(&request, &machine.unwrap()).unwrap().sums[0];
        assert!((found / exact - 1.0).abs() < 1e-6, "{name}: {found} for {exact}");
    }
}

/// With counts near 10⁷, z is known, and its noise is 10,000 times smaller than its mean.
#[test]
fn single_precision_keeps_the_residuals_of_large_steady_counts() {
    let (mut world, mut point, _) = data(false);
    point.state.coefficients = Matrix::from_fn(GENES, 5, |_, w| if w == 0 { 16.0 } else { 0.0 });
    point.state.noise_variance.fill(1.6e-3f64.powi(2));
    point.state.centre.fill(16.0);
    point.state.templates.clear();
    let y = world.draw_counts(&point, &mut Streams::new(1).generator()).map(|y| {
        if y.is_nan() {
            8.9e6
        } else {
            y
        }
    });
    let (mut cells, machine) = (restored(&world, &point, &y, f64::INFINITY), machine(1));
    world.model.census = Census::take(&mut cells, &machine).unwrap();
    let sweep =
        cell_pass::run(&world.model, &mut point.state, &mut cells, &machine, Streams::new(2))
            .unwrap();
    for (j, found) in sweep.sums.residual_squares(&sweep.state.coefficients).into_iter().enumerate()
    {
        let exact: f64 = (0..CELLS).map(|i| (y[(j, i)].ln() - 16.0).powi(2)).sum();
        assert!((found / exact - 1.0).abs() < 1e-3, "gene {j}: {found} for {exact}");
    }
}

//! A chain: its sweeps, warm-up and kept draws.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use crate::cells::{Cells, Keep, Task};
use crate::gibbs::cell_pass;
use crate::gibbs::draw::Draw;
use crate::gibbs::random::RandomEffects;
use crate::gibbs::state::State;
use crate::gibbs::steps::STEPS;
pub use crate::gibbs::warmup::start::Start;
use crate::gibbs::warmup::{adapt, probe, start, templates};
use crate::model::Model;
use crate::numerics::matching::best_matches;
use crate::numerics::matrix::{add_scaled, dot, product, Matrix};
use crate::{Machine, Result, Streams};

/// The sweeps for which the first factors are held on.
const FIRST_GRACE: usize = 50;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub warmup: usize,
    /// Every `thin`-th sweep after warm-up is kept.
    pub thin: usize,
    pub first_candidates: usize,
    /// The most factors that warm-up may grow to; `None` keeps their number fixed.
    pub most_candidates: Option<usize>,
    /// The share of cells whose scores are kept with each draw.
    pub tracked_share: f64,
}

/// All that a chain needs to carry on, beside its cells' scores.
#[derive(Clone, Debug, PartialEq)]
pub struct Progress {
    pub sweeps: usize,
    pub state: State,
    pub kept: usize,
    pub best_log_likelihood: f64,
    /// The sum of the kept loadings by slot, to which each new draw's factors are matched.
    pub reference: Matrix,
}

pub struct Chain {
    pub model: Model,
    settings: Settings,
    streams: Streams,
    pub progress: Progress,
    /// The time spent in each step.
    pub timings: BTreeMap<&'static str, Duration>,
}

impl Chain {
    /// Starts a chain whose cells hold the mean scores that go with `start`.
    pub fn start(model: Model, settings: Settings, streams: Streams, start: Start) -> Result<Self> {
        let grace = FIRST_GRACE.min(settings.warmup / 2);
        let rng = &mut streams.child(0).generator();
        let state = start::first_state(start, &model, settings.first_candidates, grace, rng)?;
        let progress = Progress {
            sweeps: 0,
            state,
            kept: 0,
            best_log_likelihood: f64::MIN,
            reference: Matrix::default(),
        };
        Ok(Self::resume(model, settings, streams, progress))
    }

    pub fn resume(
        model: Model,
        settings: Settings,
        streams: Streams,
        mut progress: Progress,
    ) -> Self {
        let state = &mut progress.state;
        state.random =
            state.random.take().or_else(|| RandomEffects::new(&model, state.factors.len()));
        Self { model, settings, streams, progress, timings: BTreeMap::new() }
    }

    /// Sweeps until `sweeps` are done, or one ends past the deadline. Returns the draws kept.
    pub fn advance(
        &mut self,
        sweeps: usize,
        deadline: Instant,
        cells: &mut impl Cells,
        machine: &Machine,
    ) -> Result<Vec<Draw>> {
        let mut draws = Vec::new();
        while self.progress.sweeps < sweeps {
            self.sweep(cells, machine)?;
            let sampled = self.progress.sweeps.saturating_sub(self.settings.warmup);
            if sampled > 0 && sampled % self.settings.thin == 0 {
                let began = Instant::now();
                draws.push(self.keep(cells, machine)?);
                *self.timings.entry("keeping draws").or_default() += began.elapsed();
            }
            if Instant::now() >= deadline {
                break;
            }
        }
        Ok(draws)
    }

    fn sweep(&mut self, cells: &mut impl Cells, machine: &Machine) -> Result<()> {
        let (index, settings) = (self.progress.sweeps, self.settings);
        let streams = self.streams.child(index + 1);
        let mut clock = Instant::now();
        let mut lap = |name: &'static str| {
            *self.timings.entry(name).or_default() +=
                std::mem::replace(&mut clock, Instant::now()).elapsed();
        };

        let mut sweep = cell_pass::run(
            &self.model,
            &mut self.progress.state,
            cells,
            machine,
            streams.child(0),
        )?;
        lap("cell pass");
        let templates = (index < settings.warmup).then(|| {
            templates::next(&sweep, index + 1 == settings.warmup, streams.child(STEPS.len() + 2))
        });
        lap("templates");
        for (i, (name, step)) in STEPS.into_iter().enumerate() {
            step(&mut sweep, streams.child(i + 1))?;
            lap(name);
        }
        if let Some(templates) = templates {
            sweep.state.templates = templates;
            sweep
                .state
                .factors
                .iter_mut()
                .for_each(|factor| factor.grace = factor.grace.saturating_sub(1));
            probe::advance(&mut sweep);
            if let Some(most) = settings.most_candidates {
                adapt::update(
                    &mut sweep,
                    index,
                    settings.warmup,
                    most,
                    streams.child(STEPS.len() + 1),
                )?;
            }
        }
        self.progress.sweeps += 1;
        self.progress.state.check_finite()
    }

    fn keep(&mut self, cells: &mut impl Cells, machine: &Machine) -> Result<Draw> {
        let Progress { state, kept, best_log_likelihood, reference, .. } = &mut self.progress;
        let log_likelihood =
            cells.ask(&state.request(Task::Likelihood(state.emission())), machine)?.sums[0];
        let best = log_likelihood > *best_log_likelihood;
        *best_log_likelihood = best_log_likelihood.max(log_likelihood);

        let k = state.factors.len();
        if *kept == 0 {
            *reference = Matrix::zeros(self.model.genes(), k);
        }
        *kept += 1;
        let overlap = product(state.loading_block().transpose(), reference.view());
        let lengths: Vec<f64> =
            (0..k).map(|b| dot(reference.col(b), reference.col(b)).sqrt().max(1e-12)).collect();
        let active: Vec<bool> = state.factors.iter().map(|factor| factor.active).collect();
        let slots = best_matches(&active, k, |a, b| {
            (overlap[(a, b)].abs() / lengths[b], overlap[(a, b)] < 0.0)
        });
        for (h, slot) in slots.iter().enumerate() {
            if let Some(slot) = slot {
                add_scaled(reference.col_mut(slot.index), state.loadings(h), slot.sign.into());
            }
        }

        let keep = Keep {
            slots: slots.clone(),
            count: *kept,
            best,
            tracked_share: self.settings.tracked_share,
        };
        // The scores that are kept are the cells' own, without what their levels and covariates add.
        state.add_score_means(-1.0);
        let scores = cells.ask(&state.request(Task::Keep(keep)), machine)?.rows;
        state.add_score_means(1.0);
        let d = state.terms();
        if let Some(random) = &mut state.random {
            random.keep(state.coefficients.columns(d..d + k), *kept);
        }
        Ok(Draw::new(state, slots, scores, log_likelihood))
    }
}

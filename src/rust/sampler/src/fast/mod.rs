//! The fast engine: the same model as the sampler's, fitted by Laplace EM in a few passes.
//!
//! In a pass, each cell takes a Newton step for its scores, and returns sums that give each gene a
//! normal [`likelihood`] for its coefficients. The [`rotation`] of the factors, the genes'
//! [`posterior`] and the priors' parameters ([`sparsity`], [`effects`]) need only those. Between
//! passes, a [`search`] of the residuals adds factors, and [`prune`] drops them.
//!
//! A large study starts with a pilot: a sample of its cells gives the first factors. All cells take
//! part in the later passes, and in the searches that find the rare factors.

mod effects;
mod estimate;
mod intercepts;
mod likelihood;
mod modules;
mod pass;
mod posterior;
mod project;
mod prune;
mod random;
mod record;
mod rotation;
mod search;
mod sparsity;

pub use project::project;

use std::time::Instant;

use crate::cells::{Cells, Job, NewFactors};
use crate::model::chance::noise_edge;
use crate::model::Model;
use crate::{Machine, Result, Streams};
use estimate::Estimate;
use pass::Spreads;
use search::Search;

/// The covariates alone are fitted until σ moves by less than this share in a pass, or for so many.
const SETTLED_NOISE: f64 = 0.05;
const MOST_FIRST_PASSES: usize = 12;

/// The passes between searches.
const PASSES_BETWEEN: usize = 3;

/// The fewest directions that a search follows.
const SEARCH_WIDTH: usize = 12;

/// A pilot takes at most this share of the cells. A larger one saves less than it costs to find the
/// other cells' scores.
const LARGEST_PILOT: f64 = 0.2;

/// A small study counts as this many counts for each posterior sd of its log likelihood, so that a
/// tolerance of 1e-4 asks for no less than half an sd.
const COUNTS_PER_SD: f64 = 5000.0;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub first_factors: usize,
    /// The most factors that there may be; `None` keeps their number fixed.
    pub most_factors: Option<usize>,
    /// The factor by which a factor must beat chance to stay.
    pub margin: f64,
    /// The fit has converged when a pass changes the log likelihood by less than this for each count.
    pub tolerance: f64,
    pub most_passes: usize,
    /// About the number of cells in a pilot.
    pub pilot_cells: usize,
}

impl Settings {
    /// A second search sees what the first factors leave. More are needed only to fill much more room
    /// than one search can: otherwise they find the same few outlying cells again.
    fn most_searches(self) -> usize {
        1 + (self.room(self.first_factors) / SEARCH_WIDTH).max(1)
    }

    /// The factors that may join so many.
    fn room(self, factors: usize) -> usize {
        self.most_factors.unwrap_or(0).saturating_sub(factors)
    }

    /// The share of the cells that a fit starts with. A pilot needs room for the factors that it
    /// misses, and would lack some levels of a random term.
    fn first_share(self, model: &Model) -> f64 {
        let share = self.pilot_cells as f64 / model.cells as f64;
        let suits = self.room(self.first_factors) > 0 && model.groups.levels() == 0;
        if suits && share <= LARGEST_PILOT {
            share
        } else {
            1.0
        }
    }
}

/// All that a fit needs to carry on, beside its cells' scores.
#[derive(Clone, Debug, PartialEq)]
pub struct Progress {
    /// The requests that the cells have answered.
    pub steps: usize,
    pub finished: bool,
    estimate: Estimate,
    spreads: Spreads,
    /// The search under way. When its block is empty, the next pass adds what it found.
    search: Option<Search>,
    searches: usize,
    /// Whether another search may follow.
    growing: bool,
    /// The passes since factors were last added.
    settled: usize,
    /// After each pass over all cells since the first search.
    log_likelihoods: Vec<f64>,
    /// The last change of the log likelihood for each count; infinite after a change of factors.
    change: f64,
}

impl Progress {
    pub fn new(model: &Model, settings: Settings) -> Self {
        Self {
            steps: 0,
            finished: false,
            estimate: Estimate::new(model, settings.first_share(model)),
            spreads: Spreads::default(),
            search: None,
            searches: 0,
            growing: true,
            settled: 0,
            log_likelihoods: Vec::new(),
            change: f64::INFINITY,
        }
    }

    pub fn passes(&self) -> usize {
        self.log_likelihoods.len()
    }
}

pub struct Fit {
    pub model: Model,
    pub settings: Settings,
    pub streams: Streams,
    pub progress: Progress,
}

impl Fit {
    /// Steps until the fit is finished, or a step ends past the deadline.
    pub fn advance(
        &mut self,
        deadline: Instant,
        cells: &mut impl Cells,
        machine: &Machine,
    ) -> Result<()> {
        while !self.progress.finished {
            let Progress { estimate, search, searches, .. } = &mut self.progress;
            match search {
                Some(search) if search.block.cols() > 0 => {
                    let request = estimate.request(search.job());
                    // Before there are factors, every marker of a common type is an outlier.
                    search.advance(&cells.ask(&request, machine)?.single_sums, *searches > 1);
                }
                _ => self.pass(cells, machine)?,
            }
            self.progress.steps += 1;
            if Instant::now() >= deadline {
                break;
            }
        }
        Ok(())
    }

    fn pass(&mut self, cells: &mut impl Cells, machine: &Machine) -> Result<()> {
        let new = self.new_factors()?;
        let (added, progress) = (new.variances.len(), &mut self.progress);
        // The spreads are of the factors before any is dropped, so the last pass drops none.
        let prunes = self.settings.most_factors.is_some()
            && progress.passes() + 1 < self.settings.most_passes;
        let outcome = pass::run(
            &mut progress.estimate,
            new,
            prunes.then_some(self.settings.margin),
            &self.model,
            cells,
            machine,
        )?;
        let share = progress.estimate.share;
        self.plan(outcome.log_likelihood, outcome.noise_change, added, outcome.dropped);
        self.progress.spreads = outcome.spreads;
        if self.progress.finished || self.progress.estimate.share > share {
            // The scores are then those that a projection of the same cells gives.
            cells.ask(&self.progress.estimate.request(Job::Solve), machine)?;
        }
        Ok(())
    }

    /// What the search that has just ended found. The first takes its factors on trust, as a sparse
    /// one can hide among the eigenvalues of noise.
    fn new_factors(&mut self) -> Result<NewFactors> {
        let Some(search) = self.progress.search.take() else { return Ok(NewFactors::default()) };
        let (n, p) = (self.progress.estimate.cells, self.model.genes());
        let margin = self.settings.margin;
        let found = match self.progress.searches {
            1 => search.finish(n, self.settings.first_factors, f64::NEG_INFINITY, margin)?,
            _ => search.finish(n, self.room(), noise_edge(n, p), margin)?,
        };
        self.progress.growing = !found.variances.is_empty();
        Ok(found)
    }

    fn room(&self) -> usize {
        self.settings.room(self.progress.estimate.factors.len())
    }

    /// Decides after a pass whether to search or to stop.
    fn plan(&mut self, log_likelihood: f64, noise_change: f64, added: usize, dropped: usize) {
        let (room, progress) = (self.room(), &mut self.progress);
        let (n, p) = (self.model.cells, self.model.genes());
        progress.settled = if added > 0 { 1 } else { progress.settled + 1 };
        let mut width = 0;
        if progress.searches == 0 {
            if noise_change < SETTLED_NOISE || progress.settled >= MOST_FIRST_PASSES {
                width = self.settings.first_factors.max(SEARCH_WIDTH);
            }
        } else if progress.estimate.share < 1.0 {
            if progress.settled >= PASSES_BETWEEN {
                // A pass over all cells comes before the search, which would find the pilot's errors.
                (progress.estimate.share, progress.settled) = (1.0, PASSES_BETWEEN - 1);
            }
        } else {
            let observed = (n * p) as f64 - self.model.census.missing.iter().sum::<f64>();
            let before = progress.log_likelihoods.last().filter(|_| added + dropped == 0);
            progress.change = before.map_or(f64::INFINITY, |x| (log_likelihood - x).abs());
            // Between draws of the posterior, the log likelihood has about this sd.
            let spread = (progress.estimate.freedom.iter().sum::<f64>() / 2.0).sqrt();
            progress.change /= observed.max(COUNTS_PER_SD * spread);
            progress.log_likelihoods.push(log_likelihood);
            let growing =
                progress.growing && room > 0 && progress.searches < self.settings.most_searches();
            progress.finished = progress.passes() >= self.settings.most_passes
                || (!growing && progress.change < self.settings.tolerance);
            if growing && !progress.finished && progress.settled >= PASSES_BETWEEN {
                width = SEARCH_WIDTH;
            }
        }
        if width > 0 {
            let rng = &mut self.streams.child(progress.searches).generator();
            progress.search = Some(Search::new(p, width, rng));
            progress.searches += 1;
        }
    }
}

//! A fast fit: its passes and searches, and which comes next.

use std::time::Instant;

use super::modules::{Direction, Modules, Screen, Seeds};
use super::pass::{self, Outcome};
use super::progress::{Phase, Progress};
use super::search::Search;
use super::settings::{Settings, SEARCH_WIDTH};
use crate::cells::{Cells, Job, NewFactors};
use crate::model::chance::noise_edge;
use crate::model::Model;
use crate::{Machine, Result, Streams};

/// The covariates alone are fitted until σ moves by less than this share in a pass, or for so many.
const SETTLED_NOISE: f64 = 0.05;
const MOST_FIRST_PASSES: usize = 12;

/// The passes between searches.
const PASSES_BETWEEN: usize = 3;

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
            let Progress { estimate, search, searches, crowded, .. } = &mut self.progress;
            match search {
                Some(search) if search.block.cols() > 0 => {
                    let request = estimate.request(Job::Multiply(search.products()));
                    let seeds = match (*searches, *crowded) {
                        // Before there are factors, every marker of a common type is an outlier.
                        (1, _) => Seeds::None,
                        (_, false) => Seeds::Outlying,
                        (_, true) => Seeds::HeavyTailed,
                    };
                    search.advance(&cells.ask(&request, machine)?.single_sums, seeds);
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
        self.plan(&outcome, added);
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
        let found = match self.progress.searches {
            1 => search.finish(Vec::new(), n, self.settings.first_factors, f64::NEG_INFINITY)?,
            _ => search.finish(self.modules(&search.screen), n, self.room(), noise_edge(n, p))?,
        };
        self.progress.growing = !found.variances.is_empty();
        Ok(found)
    }

    /// The modules to add. Strong ones take at most half of the room. Faint ones are taken, and may
    /// fill it, once a search has shown many: eigenvectors then mix them, and would be dropped.
    fn modules(&mut self, screen: &Screen) -> Vec<Direction> {
        let (n, margin) = (self.progress.estimate.cells, self.settings.margin);
        let faint = screen.modules(Modules::Faint, n, margin);
        let was_crowded =
            std::mem::replace(&mut self.progress.crowded, screen.are_many(faint.len()));
        if was_crowded || self.progress.crowded {
            return faint;
        }
        let mut strong = screen.modules(Modules::Strong, n, margin);
        strong.truncate(self.room().div_ceil(2));
        strong
    }

    fn room(&self) -> usize {
        self.settings.room(self.progress.estimate.factors.len())
    }

    /// Decides after a pass, which `added` some factors, whether to search or to stop.
    fn plan(&mut self, outcome: &Outcome, added: usize) {
        let (settings, progress) = (self.settings, &mut self.progress);
        progress.settled = if added > 0 { 1 } else { progress.settled + 1 };
        let is_due = progress.settled >= PASSES_BETWEEN;
        match progress.phase(settings) {
            Phase::Covariates => {
                if outcome.noise_change < SETTLED_NOISE || progress.settled >= MOST_FIRST_PASSES {
                    self.start_search(settings.first_factors.max(SEARCH_WIDTH));
                }
            }
            Phase::Pilot => {
                if is_due {
                    // A pass over all cells comes before the search, which would find the pilot's errors.
                    (progress.estimate.share, progress.settled) = (1.0, PASSES_BETWEEN - 1);
                }
            }
            Phase::Growth => {
                self.count_pass(outcome, added);
                if is_due && !self.progress.finished {
                    self.start_search(SEARCH_WIDTH);
                }
            }
            Phase::Convergence => {
                self.count_pass(outcome, added);
                self.progress.finished |= self.progress.change < settings.tolerance;
            }
        }
    }

    /// Notes a pass over all cells, and stops if it is the last that is allowed.
    fn count_pass(&mut self, outcome: &Outcome, added: usize) {
        let (model, progress) = (&self.model, &mut self.progress);
        let before = progress.log_likelihoods.last().filter(|_| added + outcome.dropped == 0);
        let change = before.map_or(f64::INFINITY, |x| (outcome.log_likelihood - x).abs());
        progress.change =
            change / model.counts_for_tolerance(progress.estimate.freedom.iter().sum());
        progress.log_likelihoods.push(outcome.log_likelihood);
        progress.finished = progress.passes() >= self.settings.most_passes;
    }

    fn start_search(&mut self, width: usize) {
        let rng = &mut self.streams.child(self.progress.searches).generator();
        self.progress.search = Some(Search::new(self.model.genes(), width, rng));
        self.progress.searches += 1;
    }
}

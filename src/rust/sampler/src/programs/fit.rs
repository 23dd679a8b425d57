//! Takes a fit of programs through its actions.

use std::time::Instant;

use super::correlations::{watched, Correlations, Direction};
use super::progress::{Action, Progress, Settings};
use super::{birth, dispersion, effects, guidance, loadings, review, search, shares};
use crate::cells::programs::{EffectSums, GeneSums, HalfSums, Job};
use crate::cells::{Cells, Reply};
use crate::model::{Identity, Model};
use crate::{Machine, Result};

/// New programs get so many steps of the genes alone, and then so many passes before their review.
const LOAD_STEPS: usize = 3;
const TRIAL_PASSES: usize = 5;

/// The fewest passes after the last search's review.
const LAST_PASSES: usize = 5;

/// The programs that a search after the first takes, unless there are more strong ones.
const SEARCH_WIDTH: usize = 15;
const MOST_SEARCHES: usize = 6;

const MOMENTUM: f64 = 0.5;

/// The Newton steps that give the cells outside a pilot their scores.
const WIDENING_STEPS: usize = 6;

pub struct Fit {
    pub model: Model,
    pub settings: Settings,
    pub progress: Progress,
}

/// A fit with the cells and the machine that it runs on.
struct Run<'a, C> {
    model: &'a Model,
    settings: &'a Settings,
    progress: &'a mut Progress,
    cells: &'a mut C,
    machine: &'a Machine,
}

impl Fit {
    /// Steps until the fit is finished, or a step ends past the deadline.
    pub fn advance(
        &mut self,
        deadline: Instant,
        cells: &mut impl Cells,
        machine: &Machine,
    ) -> Result<()> {
        let Self { model, settings, progress } = self;
        let mut run = Run { model, settings, progress, cells, machine };
        while !run.progress.finished {
            run.step()?;
            if Instant::now() >= deadline {
                break;
            }
        }
        Ok(())
    }
}

impl<C: Cells> Run<'_, C> {
    fn step(&mut self) -> Result<()> {
        let progress = &mut *self.progress;
        progress.steps += 1;
        let converged = progress.agenda.is_empty() && progress.change < self.settings.tolerance;
        if converged || progress.log_likelihoods.len() >= self.settings.most_passes {
            return self.finish();
        }
        let action = progress.agenda.pop_front().unwrap_or(Action::Pass);
        match action {
            Action::Start => self.start()?,
            Action::Load => self.pass(false, 0.0)?,
            Action::FirstPass => self.pass(true, 0.0)?,
            Action::Pass => self.pass(true, MOMENTUM)?,
            Action::Search => self.search()?,
            Action::Review => self.review()?,
            Action::Decide => self.decide(),
            Action::Widen => self.widen()?,
        }
        Ok(())
    }

    fn ask(&mut self, job: Job) -> Result<Reply> {
        self.cells.ask(&self.progress.estimate.request(job), self.machine)
    }

    fn start(&mut self) -> Result<()> {
        let totals = self.ask(Job::Start)?.sums;
        let estimate = &mut self.progress.estimate;
        let cells = self.model.cells as f64 * estimate.share;
        let baselines = estimate.effects.means.col_mut(0).iter_mut();
        baselines
            .zip(totals)
            .for_each(|(baseline, total)| *baseline = ((total + 0.1) / cells).ln());
        self.ask(Job::Start).map(drop)
    }

    fn pass(&mut self, moves: bool, momentum: f64) -> Result<()> {
        let (model, machine) = (self.model, self.machine);
        let reply = self.ask(Job::Pass { moves })?;
        let estimate = &mut self.progress.estimate;
        let sums = GeneSums::read(reply, model.genes(), estimate.programs.len())?;
        estimate.moments = sums.scores.moments.clone();
        dispersion::update(estimate, &sums);
        loadings::update(estimate, &sums, momentum, model, machine);
        if moves {
            shares::update(estimate, &sums.scores);
            estimate.rescale(&sums.scores.fourths);
        }
        if !self.has_effects() {
            effects::update_baselines(&mut self.progress.estimate, &sums, model)?;
        } else if moves {
            self.update_effects()?;
        }
        if moves && self.progress.searches > 0 {
            self.note(sums.log_likelihood);
        }
        self.progress.estimate.check_finite()
    }

    /// Whether there is more to the design than the baselines.
    fn has_effects(&self) -> bool {
        self.model.terms > 1 || self.model.groups.levels() > 0
    }

    fn update_effects(&mut self) -> Result<()> {
        let model = self.model;
        let sums = EffectSums::read(self.ask(Job::Effects)?, model.genes(), model.terms)?;
        effects::update(&mut self.progress.estimate, &sums, model, self.machine)
    }

    fn note(&mut self, log_likelihood: f64) {
        let (model, progress) = (self.model, &mut *self.progress);
        let parameters = (model.cells + model.genes()) * (1 + progress.estimate.programs.len());
        let before = progress.log_likelihoods.last().filter(|_| progress.agenda.is_empty());
        let change = before.map_or(f64::INFINITY, |before| (log_likelihood - before).abs());
        progress.change = change / model.counts_for_tolerance(parameters as f64);
        progress.log_likelihoods.push(log_likelihood);
    }

    fn correlations(&mut self) -> Result<Correlations> {
        let listed =
            self.settings.signatures.clone().flat_map(|x| guidance::genes_of(x, self.model));
        let watched = watched(&self.progress.estimate, listed);
        let genes = watched.genes.clone();
        Correlations::new(self.ask(Job::Products(watched))?, genes, self.machine.instructions)
    }

    fn room(&self) -> usize {
        self.settings
            .most_programs
            .unwrap_or(0)
            .saturating_sub(self.progress.estimate.programs.len())
    }

    /// New programs come from the blind search, from splits of the old ones, and from the gene sets.
    fn search(&mut self) -> Result<()> {
        let mut correlations = self.correlations()?;
        let (settings, estimate, first) =
            (self.settings, &self.progress.estimate, self.progress.searches == 0);
        let adapts = settings.most_programs.is_some();
        let width = if first { settings.first_programs } else { SEARCH_WIDTH };
        let room = if adapts { self.room() } else { width };
        let mut found = Vec::new();
        // In the first residuals every set has some markers of a common type.
        if !first {
            let (signatures, model) = (settings.signatures.clone(), self.model);
            let mut propose = |features, identity: fn(usize) -> Identity, most| {
                guidance::proposals(&mut correlations, features, identity, most, model)
            };
            found = propose(signatures.clone(), Identity::Required, room);
            let most = (room - found.len()).min(SEARCH_WIDTH);
            found.extend(propose(1..signatures.start, Identity::Proposed, most));
        }
        let mut blind = search::directions(&mut correlations, width, room - found.len(), adapts);
        let plenty = blind.get(width - 1).is_some_and(|last| search::is_clear(&correlations, last));
        let programs = 0..estimate.programs.len();
        let parts = programs.filter_map(|h| search::part_of(&mut correlations, estimate, h));
        blind.extend(parts.take(room - found.len() - blind.len()));
        found.extend(blind.into_iter().map(|direction| (Identity::Found, direction)));
        self.progress.searches += 1;
        self.progress.growing = first || plenty;
        self.progress.next(&[&[Action::Decide]]);
        self.add(&found, &correlations)
    }

    /// Adds programs, and plans their trial.
    fn add(&mut self, found: &[(Identity, Direction)], correlations: &Correlations) -> Result<()> {
        let progress = &mut *self.progress;
        progress.before = progress.estimate.programs.len();
        if !found.is_empty() {
            birth::add(
                &mut progress.estimate,
                found,
                correlations,
                self.model,
                self.cells,
                self.machine,
            )?;
        }
        if progress.estimate.programs.len() > progress.before {
            progress.next(&[
                &[Action::Load; LOAD_STEPS],
                &[Action::FirstPass],
                &[Action::Pass; TRIAL_PASSES - 1],
                &[Action::Review],
            ]);
        }
        Ok(())
    }

    fn assess(&mut self) -> Result<()> {
        let halves = review::halves(&self.progress.estimate);
        let reply = self.ask(Job::Halves(halves.clone()))?;
        review::assess(&mut self.progress.estimate, &halves, &HalfSums::read(&reply));
        Ok(())
    }

    fn review(&mut self) -> Result<()> {
        review::invert_complements(&mut self.progress.estimate);
        if self.settings.most_programs.is_some() {
            self.assess()?;
            review::drop_unstable(&mut self.progress.estimate);
            review::merge_doubles(&mut self.progress.estimate);
        }
        Ok(())
    }

    /// A second search sees what the first programs leave, and tries the gene sets. More follow while a search finds plenty, and
    /// some of it stays. The cells outside a pilot get a search too, for rare programs.
    fn decide(&mut self) {
        let open = self.room() > 0 && self.progress.searches < MOST_SEARCHES;
        let progress = &mut *self.progress;
        let gained = progress.growing && progress.estimate.programs.len() > progress.before;
        if open && (gained || (progress.searches == 1 && self.model.pathways.features > 1)) {
            progress.next(&[&[Action::Search]]);
        } else if progress.estimate.share < 1.0 {
            progress.next(&[&[Action::Widen, Action::FirstPass, Action::Search]]);
        } else {
            let last = [Action::Pass; LAST_PASSES - 1];
            progress.next(&[&[Action::FirstPass], &last]);
        }
    }

    /// The effects step too, as the pilot may have lacked some donors or batches.
    fn widen(&mut self) -> Result<()> {
        let pilot = std::mem::replace(&mut self.progress.estimate.share, 1.0);
        let start = self.progress.estimate.request_except(Job::Start, pilot);
        self.cells.ask(&start, self.machine)?;
        for _ in 0..WIDENING_STEPS {
            let step = self.progress.estimate.request_except(Job::Solve(1), pilot);
            self.cells.ask(&step, self.machine)?;
            if self.has_effects() {
                self.update_effects()?;
            }
        }
        Ok(())
    }

    /// Leaves the cells with their report. A fit that ran out of passes keeps its agenda, to go on from.
    fn finish(&mut self) -> Result<()> {
        if self.progress.estimate.share < 1.0 {
            self.widen()?;
            self.progress.agenda.retain(|&action| action != Action::Widen);
        }
        self.assess()?;
        let estimate = &mut self.progress.estimate;
        if self.settings.most_programs.is_some() {
            review::drop_unstable(estimate);
        }
        self.ask(Job::Solve(1))?;
        self.ask(Job::Report)?;
        let estimate = &mut self.progress.estimate;
        estimate.expect_values(1 + 5 * estimate.programs.len());
        self.progress.finished = true;
        Ok(())
    }
}

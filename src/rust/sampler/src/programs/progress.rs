//! How far a fit of programs is, and what it does next.

use std::collections::VecDeque;
use std::ops::Range;

use super::estimate::Estimate;
use crate::model::Model;

/// A pilot takes at most this share of the cells. A larger one saves less than it costs to find the
/// other cells' scores.
const LARGEST_PILOT: f64 = 0.4;

/// The passes that fit the baselines, sizes and dispersions before the first search.
const FIRST_PASSES: usize = 3;

#[derive(Clone, Debug)]
pub struct Settings {
    /// The programs that the first search takes, unless there are more strong ones.
    pub first_programs: usize,
    /// The most that there may be. `None` keeps those of the first search.
    pub most_programs: Option<usize>,
    /// The fit has converged when a pass changes the log likelihood by less than this for each count.
    pub tolerance: f64,
    pub most_passes: usize,
    /// About the number of cells in a pilot.
    pub pilot_cells: usize,
    /// The features of w_B that are signatures. They are the last.
    pub signatures: Range<usize>,
}

/// One step of a fit. The numbers are part of the format of checkpoints.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    /// Each gene's baseline and each cell's size, from their totals.
    Start = 0,
    /// A step of the genes alone, which gives new programs their loadings.
    Load = 1,
    /// A step of the cells and then of the genes: without momentum, and with it.
    FirstPass = 2,
    Pass = 3,
    Search = 4,
    /// Drops and merges programs.
    Review = 5,
    /// Plans another search, or what follows the last.
    Decide = 6,
    /// Ends the pilot, and gives the other cells their scores.
    Widen = 7,
}

impl Action {
    pub const ALL: [Self; 8] = [
        Self::Start,
        Self::Load,
        Self::FirstPass,
        Self::Pass,
        Self::Search,
        Self::Review,
        Self::Decide,
        Self::Widen,
    ];
}

/// All that a fit needs to carry on, beside its cells' values.
#[derive(Clone, Debug, PartialEq)]
pub struct Progress {
    /// The actions that have been taken.
    pub steps: usize,
    pub finished: bool,
    pub(super) estimate: Estimate,
    /// What is planned. After it, passes follow until the fit has converged.
    pub(super) agenda: VecDeque<Action>,
    pub(super) searches: usize,
    /// Whether another search may follow the last.
    pub(super) growing: bool,
    /// The number of programs before the last search.
    pub(super) before: usize,
    /// After each pass since the first search.
    pub(super) log_likelihoods: Vec<f64>,
    /// The last change of the log likelihood for each count; infinite while the programs change.
    pub(super) change: f64,
}

impl Progress {
    pub fn new(model: &Model, settings: &Settings) -> Self {
        let share = settings.pilot_cells as f64 / model.cells as f64;
        let pilot = share <= LARGEST_PILOT && settings.most_programs.is_some();
        let first = [Action::FirstPass; FIRST_PASSES];
        Self {
            steps: 0,
            finished: false,
            estimate: Estimate::new(model, if pilot { share } else { 1.0 }),
            agenda: [&[Action::Start], &first[..], &[Action::Search]].concat().into(),
            searches: 0,
            growing: true,
            before: 0,
            log_likelihoods: Vec::new(),
            change: f64::INFINITY,
        }
    }

    /// Puts these actions before all that is planned.
    pub(super) fn next(&mut self, actions: &[&[Action]]) {
        actions.concat().into_iter().rev().for_each(|action| self.agenda.push_front(action));
    }
}

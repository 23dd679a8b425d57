//! How far a fast fit has come.

use super::estimate::Estimate;
use super::pass::Spreads;
use super::search::Search;
use super::settings::Settings;
use crate::model::Model;

/// A fit goes through these in order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Phase {
    /// The covariates alone are fitted, until σ has settled. The first search ends it.
    Covariates,
    /// In a large study, a sample of the cells fits the first factors.
    Pilot,
    /// All cells take part, and every few passes a search adds factors.
    Growth,
    /// No search follows, and passes go on until the log likelihood has settled.
    Convergence,
}

/// All that a fit needs to carry on, beside its cells' scores.
#[derive(Clone, Debug, PartialEq)]
pub struct Progress {
    /// The requests that the cells have answered.
    pub steps: usize,
    pub finished: bool,
    pub(super) estimate: Estimate,
    pub(super) spreads: Spreads,
    /// The search under way. When its block is empty, the next pass adds what it found.
    pub(super) search: Option<Search>,
    pub(super) searches: usize,
    /// Whether another search may follow.
    pub(super) growing: bool,
    /// Whether the last search showed many faint modules, so that more are likely to be left.
    pub(super) crowded: bool,
    /// The passes since factors were last added.
    pub(super) settled: usize,
    /// After each pass over all cells since the first search.
    pub(super) log_likelihoods: Vec<f64>,
    /// The last change of the log likelihood for each count; infinite after a change of factors.
    pub(super) change: f64,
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
            crowded: false,
            settled: 0,
            log_likelihoods: Vec::new(),
            change: f64::INFINITY,
        }
    }

    pub fn passes(&self) -> usize {
        self.log_likelihoods.len()
    }

    pub(super) fn phase(&self, settings: Settings) -> Phase {
        let has_room = settings.room(self.estimate.factors.len()) > 0;
        if self.searches == 0 {
            Phase::Covariates
        } else if self.estimate.share < 1.0 {
            Phase::Pilot
        } else if self.growing && has_room && self.searches < settings.most_searches(self.crowded) {
            Phase::Growth
        } else {
            Phase::Convergence
        }
    }
}

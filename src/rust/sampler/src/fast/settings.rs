//! What a fast fit is asked for.

use crate::model::Model;

/// The fewest directions that a search follows.
pub(super) const SEARCH_WIDTH: usize = 12;

/// The most searches that are added for faint modules.
const CROWDED_SEARCHES: usize = 3;

/// A pilot takes at most this share of the cells. A larger one saves less than it costs to find the
/// other cells' scores.
const LARGEST_PILOT: f64 = 0.2;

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
    /// than one search can: otherwise they find the same few outlying cells again. They also go on
    /// while the residuals are `crowded` with faint modules.
    pub(super) fn most_searches(self, crowded: bool) -> usize {
        let extra = if crowded { CROWDED_SEARCHES } else { 0 };
        1 + (self.room(self.first_factors) / SEARCH_WIDTH).max(1) + extra
    }

    /// The factors that may join so many.
    pub(super) fn room(self, factors: usize) -> usize {
        self.most_factors.unwrap_or(0).saturating_sub(factors)
    }

    /// The share of the cells that a fit starts with. A pilot needs room for the factors that it
    /// misses, and would lack some levels of a random term.
    pub(super) fn first_share(self, model: &Model) -> f64 {
        let share = self.pilot_cells as f64 / model.cells as f64;
        let suits = self.room(self.first_factors) > 0 && model.groups.levels() == 0;
        if suits && share <= LARGEST_PILOT {
            share
        } else {
            1.0
        }
    }
}

//! A kept draw, in single precision and with its candidate factors in the sampler's order.

use faer::MatRef;

use crate::gibbs::state::State;
use crate::numerics::matching::Match;

/// `V` holds the numbers: a vector as the chain makes it, a slice as summaries read it.
#[derive(Clone, Debug, PartialEq)]
pub struct Draw<V = Vec<f32>> {
    /// C = [B Λ], as genes by (terms + factors).
    pub coefficients: V,
    pub noise_variance: V,
    /// Γ_T, as meta-covariates by terms.
    pub meta_effects: V,
    /// γ, as features by factors.
    pub pathway_effects: V,
    /// η, as factors by tracked cells: those cells whose score draws are kept.
    pub scores: V,
    /// Each factor's slot, its index among the cells' running moments, or `None` if it is off.
    pub slots: Vec<Option<Match>>,
    pub log_likelihood: f64,
}

impl Draw {
    pub fn new(
        state: &State,
        slots: Vec<Option<Match>>,
        scores: Vec<f32>,
        log_likelihood: f64,
    ) -> Self {
        let single = |values: &[f64]| values.iter().map(|&x| x as f32).collect::<Vec<f32>>();
        Self {
            coefficients: single(state.total_coefficients().values()),
            noise_variance: single(&state.noise_variance),
            meta_effects: single(state.meta_effects.values()),
            pathway_effects: state
                .factors
                .iter()
                .flat_map(|factor| single(&factor.pathway_effects))
                .collect(),
            scores,
            slots,
            log_likelihood,
        }
    }
}

/// A draw whose numbers are held elsewhere.
pub type DrawRef<'a> = Draw<&'a [f32]>;

impl DrawRef<'_> {
    pub fn genes(&self) -> usize {
        self.noise_variance.len()
    }

    /// The number of candidate factors, on or off.
    pub fn candidates(&self) -> usize {
        self.slots.len()
    }

    pub fn terms(&self) -> usize {
        self.coefficients.len() / self.genes() - self.candidates()
    }

    pub fn active(&self) -> Vec<bool> {
        self.slots.iter().map(Option::is_some).collect()
    }

    /// C, as genes by (terms + factors).
    pub fn coefficient_matrix(&self) -> MatRef<'_, f32> {
        MatRef::from_column_major_slice(
            self.coefficients,
            self.genes(),
            self.terms() + self.candidates(),
        )
    }

    /// Λ, as genes by factors.
    pub fn loading_matrix(&self) -> MatRef<'_, f32> {
        self.coefficient_matrix().subcols(self.terms(), self.candidates())
    }

    /// η, as tracked cells by factors.
    pub fn score_matrix(&self) -> MatRef<'_, f32> {
        MatRef::from_row_major_slice(
            self.scores,
            self.scores.len() / self.candidates(),
            self.candidates(),
        )
    }
}

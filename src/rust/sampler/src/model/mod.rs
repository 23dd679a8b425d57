//! What stays fixed during a run: the prior, and all the data but the counts and covariates.

pub mod chance;
mod columns;
pub mod groups;
mod identity;
mod inclusion;
mod pathways;
mod prior;
mod slab;

pub use columns::Columns;
pub use identity::Identity;
pub use inclusion::Inclusion;
pub use pathways::{GeneGroup, Members, Pathways};
pub use prior::{EffectVariance, GammaPrior, Prior, VarianceHyperprior};
pub use slab::{ExponentialSlab, Included, NormalSlab, Slab};

use crate::numerics::matrix::Matrix;
use groups::Groups;

/// What an engine needs to know of the counts.
pub struct Census {
    /// Each gene's number of counts above zero.
    pub positive: Vec<f64>,
    /// Each gene's number of missing counts.
    pub missing: Vec<f64>,
    /// A hash of all counts. Saved fits hold it, so its definition and the size of the blocks of
    /// cells are part of their format.
    pub fingerprint: Vec<f64>,
}

pub struct Model {
    /// n.
    pub cells: usize,
    /// d, the number of columns of X.
    pub terms: usize,
    /// The levels of the random intercepts.
    pub groups: Groups,
    /// w_T, as genes by meta-covariates.
    pub metacovariates: Matrix,
    pub pathways: Pathways,
    pub prior: Prior,
    pub census: Census,
}

impl Model {
    /// p.
    pub fn genes(&self) -> usize {
        self.metacovariates.rows()
    }

    /// The counts by which a change of the log likelihood is divided, to meet the tolerance. Between
    /// draws of so many `parameters` it has an sd, and a small study counts as 5,000 for each, so that a
    /// tolerance of 1e-4 asks for no less than half an sd.
    pub fn counts_for_tolerance(&self, parameters: f64) -> f64 {
        let observed = (self.cells * self.genes()) as f64 - self.census.missing.iter().sum::<f64>();
        observed.max(5000.0 * (parameters / 2.0).sqrt())
    }
}

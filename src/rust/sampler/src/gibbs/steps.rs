//! The steps of a Gibbs sweep, in order. They follow the cell pass, and need only its sufficient
//! statistics.

use crate::gibbs::genes::{
    coefficients, loadings, metacovariates, noise, pathways, shrinkage, sparse,
};
use crate::gibbs::{birth, intercepts, joint, Sweep};
use crate::{Result, Streams};

/// An update that leaves the posterior as it is.
pub type Step = fn(&mut Sweep, Streams) -> Result<()>;

/// The steps after the cell pass, in order. Up to "gene intercepts", the sums are those of z. That
/// step subtracts the random intercepts from them.
pub const STEPS: [(&str, Step); 15] = [
    ("birth and death", birth::update),
    ("sparse genes", sparse::rescale),
    ("score intercepts", intercepts::scores::update),
    ("level translation", intercepts::scores::translate),
    ("gene intercepts", intercepts::genes::update),
    ("coefficients", coefficients::update),
    ("noise", noise::update),
    ("loadings", loadings::update),
    ("rotation", joint::pairs::update),
    ("translation", joint::shift::update),
    ("scale", joint::scale::update),
    ("interweaving", joint::hierarchy::update),
    ("shrinkage", shrinkage::update),
    ("meta-covariates", metacovariates::update),
    ("pathways", pathways::update),
];

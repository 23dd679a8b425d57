//! The engines that fit COSIN, a factor model of counts whose loadings are guided by pathways.
//!
//! ```text
//! y_ij = floor(exp(z_ij)),   z_ij ~ N(x_i'β_j + Σ_h η_ih λ_jh, σ_j²)
//! ```
//!
//! The modules are layers, and each uses only those before it: [`numerics`]; the [`model`] and its
//! data; the map-reduce over [`cells`]; the [`gibbs`] sampler; the [`fast`] engine, which fits the same
//! model by Laplace EM; and the [`summaries`] of the draws.
//!
//! The symbols are those of `vignettes/model.Rmd`, which follows the paper. The code adds these:
//!
//! | Name | Meaning |
//! | --- | --- |
//! | terms, d | The columns of the design matrix X. A random term is a grouping, such as by donor. |
//! | factors, k | The candidate factors, each of which is on (active, ρ = 1) or off. |
//! | scores, η | The factors' values in the cells. |
//! | predictors, F | [X η], as cells by (terms + factors). |
//! | effects, B | The genes' β, as genes by terms. |
//! | coefficients, C | [B Λ], so that z has the mean FC'. It is not the paper's contribution C_h. |
//! | features | The columns of w_B: an intercept, and then the pathways. |
//! | levels, Z | The groups of the random terms, and their indicator matrix. |
//! | precision, linear | Q and b of a normal density in canonical form, exp(b'x − x'Qx/2). |

#![forbid(unsafe_code)]

pub mod cells;
pub mod fast;
pub mod gibbs;
pub mod model;
pub mod numerics;
pub mod programs;
pub mod summaries;
#[cfg(test)]
mod tests;

pub use numerics::error::{Error, Result};
pub use numerics::machine::Machine;
pub use numerics::streams::{Generator, Streams};

use numerics::error::require;

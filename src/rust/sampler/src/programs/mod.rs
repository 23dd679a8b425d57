//! The program model, fitted by empirical Bayes with mean-field posteriors.
//!
//! ```text
//! y_ij ~ negative binomial, with mean s_i exp(x_i'β_j + Σ_h η_ih λ_jh) and dispersion φ_j
//! ```
//!
//! Scores and loadings are zero or else exponential. In a pass each cell takes a Newton step, and
//! returns sums from which each gene takes one for its [`loadings`], [`dispersion`] and [`effects`].
//! Between passes, the [`correlations`] of the residuals suggest programs, to a blind [`search`] and
//! under the [`guidance`] of gene sets. After their [`birth`] and a few passes, a [`review`] drops and
//! merges programs. Start at [`fit`].
//!
//! Nothing is drawn at random. A large study starts on a sample of its blocks of cells.

mod birth;
mod correlations;
mod dispersion;
mod effects;
mod estimate;
mod fit;
mod guidance;
mod loadings;
mod progress;
mod project;
mod record;
mod review;
mod search;
mod shares;
#[cfg(test)]
mod tests;

pub use fit::Fit;
pub use progress::{Progress, Settings};
pub use project::project;

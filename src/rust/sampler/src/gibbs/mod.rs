//! The Gibbs sampler.
//!
//! Start at [`steps`], which lists a sweep: one iteration of the sampler. A sweep begins with the
//! [`cell_pass`], and its other steps need only the sums that this gathers. [`chain`] runs them.

mod birth;
pub mod cell_pass;
pub mod chain;
pub mod draw;
mod genes;
mod intercepts;
mod joint;
mod mixture;
pub mod random;
mod record;
mod score_prior;
pub mod state;
pub mod steps;
mod sweep;
pub mod template;
pub mod variance_prior;
mod warmup;

pub use sweep::Sweep;

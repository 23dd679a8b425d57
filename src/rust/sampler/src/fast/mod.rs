//! The fast engine: the same model as the sampler's, fitted by Laplace EM in a few passes.
//!
//! In a pass, each cell takes a Newton step for its scores, and returns sums that give each gene a
//! normal [`likelihood`] for its coefficients. The [`rotation`] of the factors, the genes'
//! [`posterior`] and the priors' parameters ([`sparsity`], [`effects`]) need only those. Between
//! passes, a [`search`] of the residuals adds factors, and [`prune`] drops them.
//!
//! A large study starts with a pilot: a sample of its cells gives the first factors. All cells take
//! part in the later passes, and in the searches that find the rare factors.

pub mod effects;
mod estimate;
mod fit;
mod intercepts;
mod likelihood;
pub mod modules;
mod pass;
mod posterior;
mod progress;
mod project;
mod prune;
pub mod random;
mod record;
mod rotation;
pub mod search;
mod settings;
pub mod sparsity;
#[cfg(test)]
mod tests;

pub use fit::Fit;
pub use progress::Progress;
pub use project::project;
pub use settings::Settings;

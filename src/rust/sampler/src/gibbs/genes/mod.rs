//! A module for each step that draws the genes' parameters or their priors'.

pub mod coefficients;
pub mod loadings;
pub mod metacovariates;
pub mod noise;
pub mod pathways;
pub mod shrinkage;
pub mod sparse;

/// The genes in one parallel task, which has one random stream.
const CHUNK: usize = 128;

//! Evidence that the sampler draws from the right distributions. All tests are seeded.

mod geweke;
mod polya_gamma;
mod prior;
mod seam;
mod special;
mod support;
mod truncated;

//! The fast engine's mathematics, against plain references in double precision.

mod likelihood;
mod posterior;
mod priors;
mod prune;
mod rotation;
mod search;
mod support;

//! The program model's mathematics, against plain references in double precision.

mod derivatives;
mod priors;
mod revisions;
mod support;

//! Arithmetic, random numbers, threads and errors. Nothing here knows the model.

pub mod distributions;
pub mod error;
pub mod machine;
pub mod matching;
pub mod matrix;
pub mod nonnegative;
pub mod record;
pub mod simd;
pub mod sparse;
pub mod streams;

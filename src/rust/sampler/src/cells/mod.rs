//! A map-reduce of sufficient statistics over blocks of cells.
//!
//! An engine sends a [`Request`] and gets a [`Reply`]: sums over blocks of cells, added up a fixed
//! tree. It needs no single count, so the cells may be in this process or spread over many. All work
//! that touches a count is here: the sampler's in `gibbs`, and the fast engine's in `newton`.

mod block;
mod counts;
mod gibbs;
mod newton;
mod products;
pub mod programs;
mod reply;
mod request;
mod shard;
mod tile;
mod tree;

pub use block::{is_tracked, Keep, SavedScores};
pub use counts::Counts;
pub use gibbs::{
    covariance_root, standardised, Emission, Latent, LevelSums, Pass, PositiveSums, ScoreRule, Sums,
};
pub use newton::{GeneSums, Job, NewFactors, Newton, Parameters};
pub use products::Products;
pub use reply::Reply;
pub use request::{Cells, Request, Task};
pub use shard::Shard;
pub use tree::{Layout, Partial};

//! The threads and vector instructions that do the work.

use rayon::prelude::*;

use crate::numerics::simd::Instructions;
use crate::Result;

/// Owns its pool, as a global one hangs in a forked process. One thread means the caller's.
pub struct Machine {
    pool: Option<rayon::ThreadPool>,
    pub instructions: Instructions,
}

impl Machine {
    pub fn new(threads: usize, instructions: Instructions) -> Result<Self> {
        let build = || rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        let pool = (threads > 1).then(build).transpose()?;
        Ok(Self { pool, instructions })
    }

    /// Applies `work` to every item, in parallel, and returns the results in order.
    pub fn map<T: Send, R: Send>(
        &self,
        items: impl IntoIterator<Item = T>,
        work: impl Fn(T) -> R + Sync + Send,
    ) -> Vec<R> {
        match &self.pool {
            Some(pool) => {
                let items: Vec<T> = items.into_iter().collect();
                pool.install(|| items.into_par_iter().with_max_len(1).map(work).collect())
            }
            None => items.into_iter().map(work).collect(),
        }
    }

    /// Runs two tasks, in parallel.
    pub fn join<A: Send, B: Send>(
        &self,
        a: impl FnOnce() -> A + Send,
        b: impl FnOnce() -> B + Send,
    ) -> (A, B) {
        match &self.pool {
            Some(pool) => pool.join(a, b),
            None => (a(), b()),
        }
    }
}

/// Cuts `0..length` into consecutive ranges of at most `size`.
pub fn chunks(length: usize, size: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    (0..length).step_by(size).map(move |start| start..length.min(start + size))
}

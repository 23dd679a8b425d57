//! Random streams, named by where they are used.
//!
//! Each stream derives from a path such as (seed, chain, sweep, step, block). No generator outlives
//! its step, so draws depend neither on who does the work nor on where a run was stopped.

use rand::{Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};
use serde::{Deserialize, Serialize};

/// The generator of one stream.
pub type Generator = Xoshiro256PlusPlus;

/// A node in the tree of streams.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Streams(u64);

impl Streams {
    pub fn new(seed: u64) -> Self {
        Self(scramble(seed))
    }

    /// The independent streams of a chain, sweep, step or block.
    pub fn child(self, index: usize) -> Self {
        Self(scramble(self.0.wrapping_add(index as u64)))
    }

    pub fn generator(self) -> Generator {
        Generator::seed_from_u64(self.0)
    }
}

/// A bijection of 64 bits that leaves no pattern.
pub fn scramble(bits: u64) -> u64 {
    SplitMix64::seed_from_u64(bits).next_u64()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_paths_share_a_stream() {
        let mut keys = std::collections::BTreeSet::new();
        for seed in 0..20 {
            for chain in (0..20).map(|index| Streams::new(seed).child(index)) {
                assert!(keys.insert(chain.0));
                assert!((0..20).all(|sweep| keys.insert(chain.child(sweep).0)));
            }
        }
    }
}

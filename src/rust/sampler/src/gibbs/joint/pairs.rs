//! Rotations and shears of two factors' scores: Metropolis, with their φ and λ integrated out.

use rand::seq::SliceRandom;

use super::marginal::{Cases, Pair};
use crate::gibbs::Sweep;
use crate::numerics::distributions::{accept, categorical, logistic, normal, uniform};
use crate::{Generator, Result, Streams};

/// From so many cells on, no pairs are chosen by size: their steps are then too short to bring chains
/// together, and they would be the larger part of a sweep's serial work.
const MANY_CELLS: usize = 1000;

/// How a pair is moved: so many Metropolis steps before its loadings are drawn again, each of a
/// length that is log-uniform between two bounds.
#[derive(Clone, Copy)]
struct Walk {
    steps: usize,
    shortest: f64,
    longest: f64,
}

/// Pairs the active factors at random and moves each pair. Then, with few cells, moves as many pairs
/// as there are factors, chosen by their size: large factors turn only by short steps, and their basis
/// weighs most in the results.
pub fn update(sweep: &mut Sweep, streams: Streams) -> Result<()> {
    let rng = &mut streams.generator();
    let mut active = sweep.state.active_factors();
    if active.len() < 2 {
        return Ok(());
    }
    active.shuffle(rng);
    let mut mover = Mover::new(sweep);
    for pair in active.chunks_exact(2) {
        mover.walk(sweep, [pair[0], pair[1]], Walk { steps: 2, shortest: 0.01, longest: 1.0 }, rng);
    }

    if sweep.model.cells >= MANY_CELLS {
        return Ok(());
    }

    // The scores' prior alone gives a shear this standard deviation.
    let unit = (sweep.model.cells as f64).sqrt().recip();
    let short = Walk { steps: 6, shortest: 0.3 * unit, longest: 2.0 * unit };
    let sizes: Vec<f64> = active.iter().map(|&h| prior_size(sweep, h)).collect();
    for _ in 0..active.len() {
        mover.walk(sweep, draw_two(&sizes, rng).map(|i| active[i]), short, rng);
    }
    Ok(())
}

/// The prior mean of a factor's Σ λ². No move here changes it, so it may choose among them.
fn prior_size(sweep: &Sweep, h: usize) -> f64 {
    let odds = &sweep.prior_odds.col(h)[..sweep.model.genes()];
    sweep.state.factors[h].variance * odds.iter().map(|&x| logistic(x.into())).sum::<f64>()
}

/// Two indices, without replacement and in proportion to their weights.
fn draw_two(weights: &[f64], rng: &mut Generator) -> [usize; 2] {
    let first = categorical(weights, rng);
    let second = categorical(&[&weights[..first], &weights[first + 1..]].concat(), rng);
    [first, second + usize::from(second >= first)]
}

/// What all of a sweep's pairs share.
struct Mover {
    noise_precision: Vec<f64>,
    cases: Cases,
    proposed: Cases,
}

impl Mover {
    fn new(sweep: &Sweep) -> Self {
        let [cases, proposed] = [(); 2].map(|()| Cases::new(sweep.model.genes()));
        Self { noise_precision: sweep.state.noise_precision(), cases, proposed }
    }

    fn walk(&mut self, sweep: &mut Sweep, factors: [usize; 2], walk: Walk, rng: &mut Generator) {
        let mut pair = Pair::new(sweep, factors, &self.noise_precision);
        let mut log_density = pair.log_density(&mut self.cases);
        let mut shears = Vec::new();
        for _ in 0..walk.steps {
            let (proposal, mut moved) = (propose(walk, rng), pair.clone());
            proposal.iter().for_each(|&(to, weight)| moved.shear(to, weight));
            let moved_density = moved.log_density(&mut self.proposed);
            if accept(moved_density - log_density, rng) {
                (pair, log_density) = (moved, moved_density);
                std::mem::swap(&mut self.cases, &mut self.proposed);
                shears.extend(proposal);
            }
        }
        if shears.is_empty() {
            return;
        }
        for (h, loadings) in factors.into_iter().zip(pair.draw_loadings(&self.cases, rng)) {
            sweep.state.loadings_mut(h).copy_from_slice(&loadings);
        }
        let columns = factors.map(|h| sweep.model.terms + h);
        for (to, weight) in shears {
            sweep.add_scores(columns[to], columns[1 - to], weight);
        }
    }
}

/// A shear or a rotation, which is three shears, as (factor, multiple of the other added to it).
/// The determinant is 1, and a move is as likely as its inverse.
fn propose(walk: Walk, rng: &mut Generator) -> Vec<(usize, f64)> {
    let step = walk.longest * (walk.shortest / walk.longest).powf(uniform(rng)) * normal(rng);
    if uniform(rng) < 0.5 {
        return vec![(usize::from(uniform(rng) < 0.5), step)];
    }
    let half_tangent = step / 2.0;
    let sine = 2.0 * half_tangent / (1.0 + half_tangent * half_tangent);
    vec![(0, half_tangent), (1, -sine), (0, half_tangent)]
}

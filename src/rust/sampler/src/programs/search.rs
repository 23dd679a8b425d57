//! The blind search for new programs: groups of genes whose residuals rise together.

use faer::Side;

use super::correlations::{Correlations, Direction};
use super::estimate::Estimate;
use crate::numerics::matrix::Matrix;

const POWER_STEPS: usize = 5;

/// The seeds that may lead nowhere before the search ends.
const MOST_FAILURES: usize = 60;

/// A direction must beat chance by this factor, and is clear at so many times its bar.
const MARGIN: f32 = 1.2;
const CLEAR: f32 = 2.0;

/// v'Cv is about the signal-to-noise ratio of the program's scores. Below the first of these a program
/// is too faint to score, however many cells show it. Above the second it is taken at once.
const FAINT: f32 = 0.3;
const STRONG: f32 = 1.0;

/// The leading genes among which a program may split, and the least v'Cv of the part that leaves.
const SPLIT_GENES: usize = 40;
const LEAST_PART: f32 = 0.7;

/// The least v'Cv at which a direction is taken.
fn bar(correlations: &Correlations, direction: &Direction) -> f32 {
    (MARGIN * correlations.by_chance(direction, correlations.genes.len(), 1)).max(FAINT)
}

/// Whether a direction is well above the bar.
pub fn is_clear(correlations: &Correlations, direction: &Direction) -> bool {
    direction.value > CLEAR * bar(correlations, direction)
}

/// From the gene that correlates most with others, the power method finds a direction. That is taken
/// out, and the search goes on: to `width` directions, and to `most` while they are strong. Without
/// `tests`, directions need not beat chance.
pub fn directions(
    correlations: &mut Correlations,
    width: usize,
    most: usize,
    tests: bool,
) -> Vec<Direction> {
    let genes = correlations.genes.len();
    let (mut found, mut failures, mut tried) = (Vec::new(), 0, vec![false; genes]);
    while found.len() < most && failures < MOST_FAILURES {
        let strength = &correlations.strength;
        let seeds = (0..genes).filter(|&j| !tried[j]);
        let Some(seed) = seeds.max_by(|&a, &b| strength[a].total_cmp(&strength[b])) else { break };
        tried[seed] = true;
        let others = correlations.column(seed).iter().copied().enumerate();
        let first = correlations.follow(others.chain([(seed, 1.0)]));
        let direction = correlations.settle(first, POWER_STEPS);
        let taken = match (tests, found.len() < width) {
            (false, _) => direction.value > 0.0,
            (true, true) => direction.value > bar(correlations, &direction),
            (true, false) => direction.value > STRONG && is_clear(correlations, &direction),
        };
        if taken {
            correlations.deflate(&direction);
            found.push(direction);
        } else {
            direction.weights.iter().for_each(|&(j, _)| tried[j] = true);
            failures += 1;
        }
    }
    found
}

/// The part of a program's leading genes that varies apart from the rest, if there is one. A new
/// program takes them, which splits the old. Few genes are searched, so less is needed to beat chance.
pub fn part_of(
    correlations: &mut Correlations,
    estimate: &Estimate,
    h: usize,
) -> Option<Direction> {
    let genes = correlations.locate(&estimate.leading_genes(h, SPLIT_GENES));
    let (m, last) = (genes.len(), genes.len().checked_sub(1)?);
    let own = Matrix::from_fn(m, m, |a, b| f64::from(correlations.column(genes[b])[genes[a]]));
    let eigen = own.view().self_adjoint_eigen(Side::Lower).ok()?;
    let sides = [1.0, -1.0].map(|sign| {
        let image = |a: usize| (sign * eigen.U()[(a, last)] * eigen.S()[last]) as f32;
        correlations.follow((0..m).map(|a| (genes[a], image(a))))
    });
    let part = sides.into_iter().max_by(|a, b| a.value.total_cmp(&b.value))?;
    (part.value > correlations.by_chance(&part, m, 1).max(LEAST_PART)).then(|| {
        correlations.deflate(&part);
        part
    })
}

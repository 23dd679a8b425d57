//! The factors' posterior means and sds. A factor that is absent from a draw counts as zero there.

use std::ops::Range;

use faer::MatRef;

use super::align::Alignment;
use super::stability::{stability, Stability};
use crate::cells::SavedScores;
use crate::gibbs::draw::DrawRef;
use crate::numerics::matching::Match;
use crate::numerics::matrix::{dot, Matrix};
use crate::{Machine, Result};

/// A finished chain's share of the draws, and its cells.
pub struct ChainResult<'a> {
    pub draws: Range<usize>,
    pub cells: SavedScores<'a>,
}

/// Means and standard deviations over draws, with a column for each factor.
pub struct Moments {
    pub mean: Matrix,
    pub sd: Matrix,
}

/// Factors in order of falling size. Their signs are arbitrary, but the same in all draws.
pub struct Factors {
    pub alignment: Alignment,
    pub loadings: Moments,
    /// The share of draws in which a loading is not zero.
    pub inclusion: Matrix,
    pub scores: Moments,
    pub stability: Vec<Stability>,
    /// The draw of highest likelihood, and all cells' scores in it.
    pub representative: usize,
    pub representative_scores: Matrix,
}

impl Factors {
    /// `tracked` lists the cells, of `cells` in all, whose scores the draws hold.
    pub fn new(
        draws: &[DrawRef],
        chains: &[ChainResult],
        tracked: &[usize],
        cells: usize,
        machine: &Machine,
    ) -> Result<Self> {
        let loadings: Vec<MatRef<f32>> = draws.iter().map(DrawRef::loading_matrix).collect();
        let scores: Vec<MatRef<f32>> = draws.iter().map(DrawRef::score_matrix).collect();
        let mut alignment = Alignment::new(draws, machine);
        let (mean_loadings, mean_scores) = machine.join(
            || average(&loadings, &alignment, |x| x),
            || all_cells(&scores, draws, chains, tracked, cells, &alignment, Power::First),
        );
        alignment.relabel(&labels(&mean_loadings, &mean_scores));
        drop(mean_scores);

        let moments = |power: Power| {
            machine.join(
                || average(&loadings, &alignment, |x| power.of(x)),
                || all_cells(&scores, draws, chains, tracked, cells, &alignment, power),
            )
        };
        let (first, second) = (moments(Power::First), moments(Power::Second));
        let representative = best_draw(draws);
        let mut representative_scores = Matrix::zeros(cells, alignment.factors);
        for chain in chains.iter().filter(|chain| chain.draws.contains(&representative)) {
            for (column, found) in alignment.matches[representative].iter().enumerate() {
                let Some(found) = found else { continue };
                for (cell, score) in
                    representative_scores.col_mut(found.index).iter_mut().enumerate()
                {
                    *score = f64::from(found.sign * chain.cells.best(cell)[column]);
                }
            }
        }
        Ok(Self {
            stability: stability(draws, &alignment, &first.0, machine)?,
            inclusion: average(&loadings, &alignment, |x| f64::from(x != 0.0)),
            loadings: Moments::new(first.0, second.0, draws.len()),
            scores: Moments::new(first.1, second.1, draws.len()),
            alignment,
            representative,
            representative_scores,
        })
    }
}

impl Moments {
    fn new(mean: Matrix, mut square: Matrix, draws: usize) -> Self {
        let correction = draws as f64 / (draws as f64 - 1.0).max(1.0);
        for (square, mean) in square.values_mut().iter_mut().zip(mean.values()) {
            *square = ((*square - mean * mean).max(0.0) * correction).sqrt();
        }
        Self { mean, sd: square }
    }
}

#[derive(Clone, Copy)]
enum Power {
    First,
    Second,
}

impl Power {
    fn of(self, x: f64) -> f64 {
        match self {
            Self::First => x,
            Self::Second => x * x,
        }
    }
}

/// The first of the draws with the highest likelihood, which is the one that its cells kept.
fn best_draw(draws: &[DrawRef]) -> usize {
    (0..draws.len()).fold(0, |best, t| {
        if draws[t].log_likelihood > draws[best].log_likelihood {
            t
        } else {
            best
        }
    })
}

/// The mean over draws of a function of the aligned entries.
fn average(parts: &[MatRef<f32>], alignment: &Alignment, of: impl Fn(f64) -> f64) -> Matrix {
    let mut total: Matrix = Matrix::zeros(parts[0].nrows(), alignment.factors);
    for (part, matches) in parts.iter().zip(&alignment.matches) {
        for (column, found) in part.col_iter().zip(matches) {
            let Some(found) = found else { continue };
            for (total, x) in total.col_mut(found.index).iter_mut().zip(column.iter()) {
                *total += of(f64::from(found.sign * x));
            }
        }
    }
    total.map(|total| total / parts.len() as f64)
}

/// A moment of the scores: from the draws for tracked cells, and for the others from the running
/// moments, each slot going to the factors in the shares in which its draws did.
fn all_cells(
    scores: &[MatRef<f32>],
    draws: &[DrawRef],
    chains: &[ChainResult],
    tracked: &[usize],
    cells: usize,
    alignment: &Alignment,
    power: Power,
) -> Matrix {
    let mut moment: Matrix = Matrix::zeros(cells, alignment.factors);
    for chain in chains.iter().filter(|_| tracked.len() < cells) {
        let mut shares: Matrix = Matrix::zeros(chain.cells.slots, alignment.factors);
        let mut uses = vec![0.0; chain.cells.slots];
        for t in chain.draws.clone() {
            for (slot, found) in draws[t].slots.iter().zip(&alignment.matches[t]) {
                if let (Some(slot), Some(found)) = (slot, found) {
                    shares[(slot.index, found.index)] += power.of((slot.sign * found.sign).into());
                    uses[slot.index] += 1.0;
                }
            }
        }
        let weight = chain.draws.len() as f64 / draws.len() as f64;
        let routes: Vec<(usize, usize, f64)> = (0..alignment.factors)
            .flat_map(|factor| (0..uses.len()).map(move |slot| (slot, factor)))
            .filter(|&route| shares[route] != 0.0)
            .map(|(slot, factor)| (slot, factor, weight * shares[(slot, factor)] / uses[slot]))
            .collect();
        for cell in 0..cells {
            let running = match power {
                Power::First => chain.cells.mean(cell),
                Power::Second => chain.cells.mean_square(cell),
            };
            routes.iter().for_each(|&(slot, factor, share)| {
                moment[(cell, factor)] += share * f64::from(running[slot])
            });
        }
    }
    let exact = average(scores, alignment, |x| power.of(x));
    for factor in 0..alignment.factors {
        tracked
            .iter()
            .zip(exact.col(factor))
            .for_each(|(&cell, &value)| moment[(cell, factor)] = value);
    }
    moment
}

/// Each factor's rank by size.
fn labels(loadings: &Matrix, scores: &Matrix) -> Vec<Match> {
    let square = |matrix: &Matrix, h: usize| dot(matrix.col(h), matrix.col(h));
    let sizes: Vec<f64> =
        (0..loadings.cols()).map(|h| square(loadings, h) * square(scores, h)).collect();
    let mut order: Vec<usize> = (0..sizes.len()).collect();
    order.sort_by(|&a, &b| sizes[b].total_cmp(&sizes[a]));
    let mut labels = vec![Match { index: 0, sign: 1.0 }; sizes.len()];
    for (index, h) in order.into_iter().enumerate() {
        labels[h].index = index;
    }
    labels
}

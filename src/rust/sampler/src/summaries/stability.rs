//! How much of a factor is the same from draw to draw. `R/programs-stability.R` combines these two
//! ratios with other rules into the stability that users see.

use super::align::Alignment;
use super::spread;
use crate::gibbs::draw::DrawRef;
use crate::numerics::matrix::{multiply, nearest_rotation, product, Matrix};
use crate::{Machine, Result};

/// The cost grows with the square of the number of draws used.
const MOST_DRAWS: usize = 100;

/// The squared norm of a posterior mean over the mean squared norm, from 0 to 1.
#[derive(Clone, Copy, Debug)]
pub struct Stability {
    /// ‖E C‖² / E‖C‖² of the contribution C = ηλ': how well each cell's score is known.
    pub reliability: f64,
    /// ‖E λ‖² / E‖λ‖²: how well the loadings recur, however few cells the factor has.
    pub reproducibility: f64,
}

/// Each draw is first rotated onto the mean loadings (orthogonal Procrustes), as dense factors are
/// identified only up to a rotation among themselves, and are real all the same.
pub fn stability(
    draws: &[DrawRef],
    alignment: &Alignment,
    mean_loadings: &Matrix,
    machine: &Machine,
) -> Result<Vec<Stability>> {
    if alignment.factors == 0 {
        return Ok(Vec::new());
    }
    let count = draws.len().min(MOST_DRAWS);
    let used: Vec<usize> = spread(draws.len(), count).collect();
    let target = mean_loadings.single();
    let rotations = machine.map(&used, |&t| {
        let permutation = alignment.permutation(t);
        // Only the factors that the draw has take part. An absent one would get a sliver of the
        // others, the same in every draw, and look stable.
        let overlap = product(draws[t].loading_matrix().transpose(), target.view());
        let overlap = product(overlap.view(), permutation.view().transpose());
        let rotation = nearest_rotation(&overlap.map(f64::from))?;
        Ok(product(rotation.single().view(), permutation.view()))
    });
    let rotations = rotations.into_iter().collect::<Result<Vec<_>>>()?;

    Ok(machine.map(0..alignment.factors, |h| {
        let mut loadings = Matrix::zeros(draws[0].genes(), used.len());
        let mut scores = Matrix::zeros(draws[0].score_matrix().nrows(), used.len());
        for (i, (&t, rotation)) in used.iter().zip(&rotations).enumerate() {
            multiply(
                loadings.view_mut().subcols_mut(i, 1),
                draws[t].loading_matrix(),
                rotation.columns(h..h + 1),
            );
            multiply(
                scores.view_mut().subcols_mut(i, 1),
                draws[t].score_matrix(),
                rotation.columns(h..h + 1),
            );
        }
        let [a, b] = [loadings, scores]
            .map(|part| product(part.view().transpose(), part.view()).map(f64::from));
        Stability {
            reliability: shared_between_draws(count, |s, t| a[(s, t)] * b[(s, t)]),
            reproducibility: shared_between_draws(count, |s, t| a[(s, t)]),
        }
    }))
}

/// Estimates ‖E x‖² / E‖x‖² by the mean inner product of two different draws over that of a draw with
/// itself. Counting the latter among the pairs would bias a short run upward. With a single draw there
/// is no estimate, and the ratio is taken as 1.
fn shared_between_draws(count: usize, inner: impl Fn(usize, usize) -> f64) -> f64 {
    if count == 1 {
        return 1.0;
    }
    let own: f64 = (0..count).map(|t| inner(t, t)).sum();
    let pairs: f64 = (0..count).map(|t| (0..t).map(|s| inner(s, t)).sum::<f64>()).sum();
    (2.0 * pairs / (own * (count - 1) as f64).max(1e-300)).clamp(0.0, 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::matching::Match;
    use crate::numerics::simd::Instructions;

    #[test]
    fn a_factor_counts_only_in_the_draws_that_have_it() {
        let found = |index| Some(Match { index, sign: 1.0 });
        let draw = |second: Option<Match>| DrawRef {
            coefficients: match second {
                Some(_) => &[2.0, 1.0, 0.0, 0.5, 0.0, 1.0],
                None => &[2.0, 1.0, 0.0, 0.0, 0.0, 0.0],
            },
            noise_variance: &[1.0; 3],
            meta_effects: &[],
            pathway_effects: &[],
            scores: &[1.0, 1.0, -1.0, 1.0],
            slots: vec![found(0), second],
            log_likelihood: 0.0,
        };
        let machine = Machine::new(1, Instructions::widest()).unwrap();
        // The first draw is not among those that are used.
        for (having, expected) in [(1, 0.0), (100, 49.0 / 99.0), (200, 1.0)] {
            let draws: Vec<_> = (0..200).map(|t| draw(found(1).filter(|_| t < having))).collect();
            let matches = draws.iter().map(|draw| draw.slots.clone()).collect();
            let share = having as f64 / 200.0;
            let mean = Matrix::new(3, 2, vec![2.0, 1.0, 0.0, 0.5 * share, 0.0, share]).unwrap();
            let stable =
                stability(&draws, &Alignment { factors: 2, matches }, &mean, &machine).unwrap();
            assert!(stable[0].reliability > 0.98 && stable[0].reproducibility > 0.98);
            for found in [stable[1].reliability, stable[1].reproducibility] {
                assert!((found - expected).abs() < 1e-3, "{stable:?}");
            }
        }
    }

    #[test]
    fn loadings_can_come_back_where_scores_do_not() {
        let found = vec![Some(Match { index: 0, sign: 1.0 })];
        let draws = [&[1.0, 1.0], &[1.0, -1.0]].map(|scores| DrawRef {
            coefficients: &[2.0, 1.0, 0.5],
            noise_variance: &[1.0; 3],
            meta_effects: &[],
            pathway_effects: &[],
            scores,
            slots: found.clone(),
            log_likelihood: 0.0,
        });
        let machine = Machine::new(1, Instructions::widest()).unwrap();
        let alignment = Alignment { factors: 1, matches: vec![found.clone(); 2] };
        let mean = Matrix::new(3, 1, vec![2.0, 1.0, 0.5]).unwrap();
        let stable = stability(&draws, &alignment, &mean, &machine).unwrap()[0];
        assert!(stable.reliability < 1e-6 && stable.reproducibility > 0.999, "{stable:?}");
    }
}

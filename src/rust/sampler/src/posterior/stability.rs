//! How much of a factor is the same from draw to draw.

use super::align::Alignment;
use super::spread;
use crate::draw::DrawRef;
use crate::matrix::{multiply, nearest_rotation, product, Matrix};
use crate::{Machine, Result};

/// The cost grows with the square of the number of draws used.
const MOST_DRAWS: usize = 100;

/// ‖E C‖² / E‖C‖² for each factor's contribution C. Each draw is first rotated onto the mean
/// loadings, as dense factors can turn freely among themselves and are real all the same.
pub fn stability(
    draws: &[DrawRef],
    alignment: &Alignment,
    mean_loadings: &Matrix,
    machine: &Machine,
) -> Result<Vec<f64>> {
    if alignment.factors == 0 {
        return Ok(Vec::new());
    }
    let count = draws.len().min(MOST_DRAWS);
    let used: Vec<usize> = spread(draws.len(), count).collect();
    let target = mean_loadings.single();
    let turns = machine.map(&used, |&t| {
        let permutation = alignment.permutation(t);
        // Only the factors that the draw has take part. An absent one would get a sliver of the
        // others, the same in every draw, and look stable.
        let overlap = product(draws[t].loading_matrix().transpose(), target.view());
        let overlap = product(overlap.view(), permutation.view().transpose());
        let rotation = nearest_rotation(&overlap.map(f64::from))?;
        Ok(product(rotation.single().view(), permutation.view()))
    });
    let turns = turns.into_iter().collect::<Result<Vec<_>>>()?;

    Ok(machine.map(0..alignment.factors, |h| {
        let mut loadings = Matrix::zeros(draws[0].genes(), used.len());
        let mut scores = Matrix::zeros(draws[0].score_matrix().nrows(), used.len());
        for (i, (&t, turn)) in used.iter().zip(&turns).enumerate() {
            multiply(
                loadings.view_mut().subcols_mut(i, 1),
                draws[t].loading_matrix(),
                turn.columns(h..h + 1),
            );
            multiply(
                scores.view_mut().subcols_mut(i, 1),
                draws[t].score_matrix(),
                turn.columns(h..h + 1),
            );
        }
        let [a, b] = [loadings, scores]
            .map(|part| product(part.view().transpose(), part.view()).map(f64::from));
        let all_pairs = crate::matrix::dot(a.values(), b.values());
        let own: f64 = (0..used.len()).map(|t| a[(t, t)] * b[(t, t)]).sum();
        // A draw paired with itself would flatter a short run. A single draw can tell nothing.
        match count {
            1 => 1.0,
            _ => ((all_pairs - own) / (own * (count - 1) as f64).max(1e-300)).clamp(0.0, 1.0),
        }
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::matching::Match;
    use crate::simd::Instructions;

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
            assert!(stable[0] > 0.98 && (stable[1] - expected).abs() < 1e-3, "{stable:?}");
        }
    }
}

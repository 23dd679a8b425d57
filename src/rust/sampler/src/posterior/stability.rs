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
        let overlap = product(draws[t].loading_matrix().transpose(), target.view());
        let rotation = nearest_rotation(
            &product(permutation.view().transpose(), overlap.view()).map(f64::from),
        )?;
        Ok(product(permutation.view(), rotation.single().view()))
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

//! Drops the factors that explain no more correlation between genes than chance does.

use super::estimate::Estimate;
use super::likelihood::Likelihood;
use crate::model::chance::is_chance;
use crate::numerics::matrix::Matrix;
use crate::numerics::simd::symmetric::place;

/// The passes that a new factor has to find its genes.
const GRACE: usize = 2;

/// Hands such factors' variance to the noise. Returns how many there were.
pub fn update(estimate: &mut Estimate, genes: &[Likelihood], margin: f64) -> usize {
    let (cells, d, k) = (estimate.cells, estimate.terms(), estimate.factors.len());
    let mut map = Matrix::identity(d + k);
    for h in (0..k).rev().filter(|&h| estimate.factors[h].age >= GRACE).collect::<Vec<_>>() {
        // A zero that was to be expected says little, so this is less than λ²/σ².
        let information = genes.iter().flat_map(|part| part.precision.col(place(d + h, d + h)));
        let loadings = estimate.coefficients.col(d + h);
        let ratios: Vec<f64> =
            loadings.iter().zip(information).map(|(l, i)| l * l * i / cells as f64).collect();
        if is_chance(&ratios, cells, margin) {
            estimate.noise_variance.iter_mut().zip(loadings).for_each(|(v, l)| *v += l * l);
            estimate.coefficients.remove_col(d + h);
            estimate.factors.remove(h);
            map.remove_col(d + h);
        }
    }
    estimate.move_scores(&map);
    k - estimate.factors.len()
}

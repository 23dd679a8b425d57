//! Drops the factors that explain no more correlation between genes than chance does.

use super::estimate::Estimate;
use super::likelihood::Likelihood;
use crate::model::chance::is_chance;
use crate::numerics::matrix::Matrix;
use crate::numerics::simd::symmetric::place;

/// The passes that a new factor has to find its genes.
const GRACE: usize = 2;

/// Hands such factors' variance to the noise, unless they are protected. Returns how many there were.
pub fn update(estimate: &mut Estimate, genes: &[Likelihood], margin: f64) -> usize {
    let (cells, columns) = (estimate.cells, estimate.columns());
    let mut map = Matrix::identity(columns.count());
    for h in (0..columns.factors).rev() {
        let (factor, a) = (&estimate.factors[h], columns.of_factor(h));
        if factor.age < GRACE || factor.identity.is_protected() {
            continue;
        }
        // A zero that was to be expected says little, so this is less than λ²/σ².
        let information = genes.iter().flat_map(|part| part.precision.col(place(a, a)));
        let loadings = estimate.coefficients.col(a);
        let ratios: Vec<f64> =
            loadings.iter().zip(information).map(|(l, i)| l * l * i / cells as f64).collect();
        if is_chance(&ratios, cells, margin) {
            estimate.noise_variance.iter_mut().zip(loadings).for_each(|(v, l)| *v += l * l);
            estimate.coefficients.remove_col(a);
            estimate.factors.remove(h);
            map.remove_col(a);
        }
    }
    estimate.move_scores(&map);
    columns.factors - estimate.factors.len()
}

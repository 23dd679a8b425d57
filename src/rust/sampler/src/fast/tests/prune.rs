//! Which factors are dropped, and that the others keep their identities.

use super::support::*;
use crate::fast::{prune, Progress, Settings};
use crate::model::Identity::{Found, Proposed, Required};
use crate::numerics::matrix::Matrix;

#[test]
fn a_factor_of_one_gene_goes_unless_it_is_protected_even_across_a_save() {
    const CELLS: usize = 500;
    let (model, size) = (model(CELLS, 40), TERMS + 4);
    // Only the last factor has more than one gene.
    let coefficients = Matrix::from_fn(40, size, |j, a| f64::from(j == a || a + 1 == size));
    let genes = [likelihood(&coefficients, &Matrix::identity(size).map(|x| x * CELLS as f64))];
    let settings = Settings {
        first_factors: 4,
        most_factors: Some(4),
        margin: 2.0,
        tolerance: 1e-4,
        most_passes: 9,
        pilot_cells: CELLS,
    };
    let mut progress = Progress::new(&model, settings);
    progress.estimate = estimate(coefficients, &model);
    assert!(!progress.to_record().contains_key("identity"));
    let identities = [Found, Required(0), Proposed(0), Proposed(7)];
    for (factor, identity) in progress.estimate.factors.iter_mut().zip(identities) {
        (factor.identity, factor.age) = (identity, 5);
    }

    let mut estimate = Progress::from_record(&progress.to_record(), &model).unwrap().estimate;
    assert_eq!(prune::update(&mut estimate, &genes, 2.0), 2);
    let kept: Vec<_> = estimate.factors.iter().map(|factor| factor.identity).collect();
    assert_eq!(kept, [Required(0), Proposed(7)]);
    assert_eq!(estimate.coefficients.row(TERMS + 1)[TERMS..], [1.0, 1.0]);
    // The dropped factors' variance has gone to their genes' noise.
    assert_eq!(estimate.noise_variance[TERMS..][..4], [2.0, 1.0, 2.0, 1.0]);
}

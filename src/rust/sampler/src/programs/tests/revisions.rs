//! Rescaling and merging programs leaves the log means as they were.

use super::support::{assert_near, Study, CELLS, GENES, PROGRAMS, TERMS};
use crate::fast::sparsity::LoadingPrior;
use crate::model::{ExponentialSlab, Identity};
use crate::numerics::matrix::{product, Matrix};
use crate::programs::estimate::{Effects, Estimate, Program, HIGH_SCORE};
use crate::programs::review::{drop_unstable, invert_complements, merge_doubles};

/// An estimate at a study's true values, with the cells' (x, log size, scores) by row.
fn estimate(study: &Study, identities: [Identity; PROGRAMS]) -> (Estimate, Matrix) {
    let features = Matrix::from_fn(CELLS, 1 + PROGRAMS, |i, a| match a {
        0 => 1.0,
        _ => study.values[(a, i)],
    });
    let programs = identities.map(|identity| Program {
        identity,
        share: 0.3,
        prior: LoadingPrior { slab: ExponentialSlab { rate: 1.0 }, pathway_effects: vec![0.0] },
        pathways: Vec::new(),
        stability: 1.0,
    });
    let mut estimate = Estimate {
        share: 1.0,
        effects: Effects { means: study.effects.clone(), ..Effects::default() },
        loadings: study.loadings.clone(),
        loading_variances: study.loadings.map(|_| 0.01),
        inclusion: study.loadings.map(|_| 1.0),
        reached: Matrix::zeros(GENES, 1 + PROGRAMS),
        dispersion: study.dispersion.clone(),
        dispersion_steps: Vec::new(),
        dispersion_variances: Vec::new(),
        information: (0..GENES).map(|j| 1.0 + j as f64).collect(),
        programs: programs.to_vec(),
        moments: product(features.view().transpose(), features.view()),
        pending: Matrix::default(),
    };
    estimate.expect_values(1 + PROGRAMS);
    let mut cells = study.covariates.clone();
    cells.append(&Matrix::from_view(study.values.view().transpose()));
    (estimate, cells)
}

fn assert_same_means(study: &Study, estimate: &Estimate, cells: &Matrix) {
    let values = product(cells.view(), estimate.pending.view());
    for (j, i) in (0..GENES).flat_map(|j| (0..CELLS).map(move |i| (j, i))) {
        let covariates = (0..TERMS).map(|l| estimate.effects.means[(j, l)] * cells[(i, l)]);
        let programs =
            (0..estimate.programs.len()).map(|h| estimate.loadings[(j, h)] * values[(i, 1 + h)]);
        let log_mean = values[(i, 0)] + covariates.chain(programs).sum::<f64>();
        assert_near(log_mean, study.mean(j, i).ln(), 1e-9);
    }
}

#[test]
fn rescaling_sets_the_high_score_and_keeps_the_means() {
    let study = Study::new();
    let (mut estimate, cells) = estimate(&study, [Identity::Found; PROGRAMS]);
    let power = |scores: &[f64], power: i32| scores.iter().map(|x| x.powi(power)).sum::<f64>();
    estimate.rescale(&[1, 2, 3].map(|a| power(&study.values.row(a), 4)));
    assert_same_means(&study, &estimate, &cells);
    let values = product(cells.view(), estimate.pending.view());
    for a in 1..=PROGRAMS {
        assert_near(estimate.moments[(a, a)], power(values.col(a), 2), 1e-9);
        assert_near((power(values.col(a), 4) / power(values.col(a), 2)).sqrt(), HIGH_SCORE, 1e-9);
    }
}

#[test]
fn programs_of_the_same_cells_or_the_same_genes_merge_into_the_protected_one() {
    let (mut same_cells, mut same_genes) = (Study::new(), Study::new());
    (0..CELLS).for_each(|i| same_cells.values[(3, i)] = 0.4 * same_cells.values[(1, i)]);
    (0..GENES).for_each(|j| same_genes.loadings[(j, 2)] = 2.0 * same_genes.loadings[(j, 0)]);
    let identities = [Identity::Found, Identity::Proposed(1), Identity::Required(2)];
    for (study, left) in [(Study::new(), 0), (same_cells, 1), (same_genes, 1)] {
        let (mut estimate, cells) = estimate(&study, identities);
        merge_doubles(&mut estimate);
        assert!(estimate
            .programs
            .iter()
            .map(|x| x.identity)
            .eq(identities[left..].iter().copied()));
        assert_same_means(&study, &estimate, &cells);
    }
}

#[test]
fn a_program_of_most_genes_becomes_one_of_the_others() {
    let mut study = Study::new();
    (0..GENES).for_each(|j| study.loadings[(j, 1)] = if j < 10 { 0.0 } else { 2.0 });
    let (mut estimate, cells) = estimate(&study, [Identity::Found; PROGRAMS]);
    invert_complements(&mut estimate);
    assert_same_means(&study, &estimate, &cells);
    assert!((0..GENES).all(|j| estimate.loadings[(j, 1)] == 2.0 - study.loadings[(j, 1)]));
    assert_eq!(estimate.loadings.col(0), study.loadings.col(0));
    let scores = product(cells.view(), estimate.pending.view());
    assert_near(estimate.moments[(2, 2)], scores.col(2).iter().map(|x| x * x).sum(), 1e-9);
}

#[test]
fn an_unstable_program_is_dropped_unless_it_is_protected() {
    let identities = [Identity::Proposed(1), Identity::Found, Identity::Required(2)];
    let (mut estimate, _) = estimate(&Study::new(), identities);
    [0, 2].into_iter().for_each(|h| estimate.programs[h].stability = 0.1);
    drop_unstable(&mut estimate);
    assert!(estimate.programs.iter().map(|x| x.identity).eq(identities[1..].iter().copied()));
}

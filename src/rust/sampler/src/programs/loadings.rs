//! A Newton step for each gene's baseline and loadings, and for the loadings' priors.

use faer::MatRef;

use super::estimate::{Estimate, HIGH_SCORE};
use crate::cells::programs::GeneSums;
use crate::model::Model;
use crate::numerics::machine::chunks;
use crate::numerics::matrix::{product, Matrix};
use crate::numerics::nonnegative::{self, correlations, Priors, Step, Sums};
use crate::Machine;

/// The genes in one parallel task.
const CHUNK: usize = 64;

const SWEEPS: usize = 6;

/// The most that a step may move a gene's baseline, or raise its log mean in a cell with this score.
const REACH: f64 = 2.0;
const FAR_SCORE: f64 = 1.3 * HIGH_SCORE;

/// Fewer sets than this guide a program by chance.
const FALSE_GUIDES: f64 = 0.1;

/// A gene whose step is whole goes on by `momentum` times its last move.
pub fn update(
    estimate: &mut Estimate,
    sums: &GeneSums,
    momentum: f64,
    model: &Model,
    machine: &Machine,
) {
    let present = estimate.coefficients();
    let steps = solve(estimate, &present, sums, model, machine);
    let k = estimate.programs.len();
    for j in 0..model.genes() {
        let (step, i) = (&steps[j / CHUNK], j % CHUNK);
        let change = |a: usize| f64::from(step.change[(a, i)]);
        let rise = change(0) + FAR_SCORE * (1..=k).map(change).fold(0.0, f64::max);
        let length = (REACH / rise.max(change(0).abs()).max(1e-9)).min(1.0);
        let push = if length < 1.0 { 0.0 } else { momentum };
        let mut advance = |a: usize| {
            let reached = present[(j, a)] + length * change(a);
            reached + push * (reached - std::mem::replace(&mut estimate.reached[(j, a)], reached))
        };
        estimate.effects.means[(j, 0)] = advance(0);
        for h in 0..k {
            estimate.loadings[(j, h)] = advance(1 + h).max(0.0);
            estimate.loading_variances[(j, h)] = step.variance[(h, i)].into();
            estimate.inclusion[(j, h)] = step.active[(h, i)].into();
        }
        estimate.information[j] = sums.weights()[(j, 0)].into();
    }
    // Many sets that each guided a little would together fit a program's noise.
    let least_z = (2.0 * (model.pathways.features as f64 / FALSE_GUIDES).ln()).sqrt();
    machine.map(estimate.programs.iter_mut().enumerate(), |(h, program)| {
        let by_gene = |part: fn(&Step) -> &Matrix<f32>| -> Vec<f64> {
            steps.iter().flat_map(|step| part(step).row(h)).map(f64::from).collect()
        };
        let (linear, precision) = (by_gene(|step| &step.linear), by_gene(|step| &step.precision));
        program.pathways = program.prior.improve(&linear, &precision, least_z, model);
    });
}

/// The steps of each chunk of genes.
fn solve(
    estimate: &Estimate,
    present: &Matrix,
    sums: &GeneSums,
    model: &Model,
    machine: &Machine,
) -> Vec<Step> {
    let (p, k, effects) = (model.genes(), estimate.programs.len(), &estimate.effects);
    let mut log_odds = Matrix::zeros(p, k);
    for (h, program) in estimate.programs.iter().enumerate() {
        program.prior.write_log_odds(log_odds.col_mut(h), model);
    }
    let (present, log_odds) = (present.single(), log_odds.single());
    let rates: Vec<f32> = estimate.programs.iter().map(|x| x.prior.slab.rate as f32).collect();
    let expected =
        product(model.metacovariates.view(), effects.meta_effects.columns(0..1)).single();
    // A gene's correlations come from the groups' second moments, each weighted by the gene's Σ w in it.
    let mut moments = sums.by_group.clone();
    for group in 0..=k {
        let total = moments[(0, group)].max(1e-10);
        moments.col_mut(group).iter_mut().for_each(|x| *x /= total);
    }
    machine.map(chunks(p, CHUNK), |genes| {
        let own = |all: MatRef<'_, f32>| {
            Matrix::from_view(all.subrows(genes.start, genes.len()).transpose())
        };
        let hessians = product(moments.view(), own(sums.group_weights()).view());
        let found: Vec<_> = (0..genes.len()).map(|j| correlations(hessians.col(j), k)).collect();
        nonnegative::step(
            own(present.view()).view(),
            &Sums {
                slopes: own(sums.slopes()).view(),
                weights: own(sums.weights()).view(),
                blur: own(sums.blur()).view(),
                blur_in_precision: true,
            },
            &Priors {
                log_odds: own(log_odds.view()).view(),
                rates: &rates,
                free_precision: effects.prior_variances[0].recip() as f32,
                free_means: &expected.values()[genes.clone()],
            },
            |j| &found[j],
            SWEEPS,
            machine.instructions,
        )
    })
}

//! How pathways guide inclusion: Pr(φ = 1) = c_p logit⁻¹(w_B'γ). It is the paper's step vi.

use std::ops::Range;

use crate::gibbs::Sweep;
use crate::model::{GeneGroup, Model};
use crate::numerics::distributions::{normal, uniform, Gaussian, PolyaGamma};
use crate::numerics::machine::chunks;
use crate::numerics::matrix::Matrix;
use crate::{Generator, Result, Streams};

/// The entries of γ that are drawn jointly. Blocks keep the cost linear in the number of pathways.
const BLOCK: usize = 64;

/// The probability that a sweep draws a factor's γ here. [`crate::gibbs::joint::sparsity`] moves it in every
/// sweep, one entry at a time, and this costlier step serves the pathways that overlap.
const FREQUENCY: f64 = 0.1;

/// Draws each factor's γ given its φ, or from the prior where the factor is off. It must follow
/// every step that uses [`Sweep::prior_odds`].
pub fn update(sweep: &mut Sweep, streams: Streams) -> Result<()> {
    let (model, state) = (sweep.model, &mut *sweep.state);
    let coefficients = &state.coefficients;
    let done = sweep.machine.map(state.factors.iter_mut().enumerate(), |(h, factor)| {
        let rng = &mut streams.child(h).generator();
        if uniform(rng) > FREQUENCY {
            Ok(())
        } else if factor.active {
            regress(&mut factor.pathway_effects, coefficients.col(model.terms + h), model, rng)
        } else {
            factor.pathway_effects.fill_with(|| model.prior.pathway_variance.sqrt() * normal(rng));
            Ok(())
        }
    });
    done.into_iter().collect()
}

/// Given the Pólya-Gamma variables, the likelihood of x = w_B'γ for genes that share their w_B:
/// exp(linear x − weight x²/2).
struct Augmented {
    predictor: f64,
    weight: f64,
    linear: f64,
}

/// Logistic regression by Pólya-Gamma augmentation (Polson, Scott and Windle 2013). As in the paper, φ
/// is the product of a Ber(logit⁻¹(w_B'γ)), here the gate, and a Ber(c_p). The gate is the response:
/// it is 1 for an included gene, and drawn from its conditional for an excluded one.
fn regress(
    effects: &mut [f64],
    loadings: &[f64],
    model: &Model,
    rng: &mut Generator,
) -> Result<()> {
    let inclusion = model.prior.inclusion;
    let augment = |group: &GeneGroup| {
        let predictor = group.predictor(effects);
        let polya_gamma = PolyaGamma::new(predictor);
        let (stopped, excluded) =
            (inclusion.stopped_after_gate(predictor), 1.0 - inclusion.probability(predictor));
        let (mut weight, mut linear) = (0.0, 0.0);
        for &j in &group.genes {
            let passed = (loadings[j] != 0.0) | (uniform(rng) * excluded < stopped);
            linear += f64::from(passed) - 0.5;
            weight += polya_gamma.draw(rng);
        }
        Augmented { predictor, weight, linear }
    };
    let mut augmented: Vec<Augmented> = model.pathways.groups.iter().map(augment).collect();
    chunks(effects.len(), BLOCK)
        .try_for_each(|block| draw_block(effects, block, &mut augmented, model, rng))
}

fn draw_block(
    effects: &mut [f64],
    block: Range<usize>,
    augmented: &mut [Augmented],
    model: &Model,
    rng: &mut Generator,
) -> Result<()> {
    let rows: Vec<&[(usize, f64)]> = (model.pathways.groups.iter())
        .map(|group| {
            let position = |feature: usize| group.row.partition_point(|entry| entry.0 < feature);
            &group.row[position(block.start)..position(block.end)]
        })
        .collect();
    let part = |row: &[(usize, f64)], effects: &[f64]| {
        row.iter().map(|&(a, x)| x * effects[a]).sum::<f64>()
    };

    let mut precision = Matrix::identity(block.len()).map(|x| x / model.prior.pathway_variance);
    let mut linear = vec![0.0; block.len()];
    for (row, group) in rows.iter().zip(augmented.iter_mut()) {
        group.predictor -= part(row, effects);
        for (i, &(a, x)) in row.iter().enumerate() {
            linear[a - block.start] += x * (group.linear - group.weight * group.predictor);
            for &(b, y) in &row[i..] {
                precision[(b - block.start, a - block.start)] += group.weight * x * y;
            }
        }
    }
    effects[block]
        .copy_from_slice(&Gaussian::new(&precision, "pathway effects")?.draw(&linear, rng));
    rows.iter().zip(augmented).for_each(|(row, group)| group.predictor += part(row, effects));
    Ok(())
}

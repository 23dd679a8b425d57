//! Turns directions in the residuals into programs.

use super::correlations::{Correlations, Direction};
use super::estimate::Estimate;
use super::review::LEAST_CELLS;
use crate::cells::programs::{Births, Job, ScoreSums};
use crate::cells::Cells;
use crate::model::{Identity, Model};
use crate::numerics::matrix::Matrix;
use crate::{Machine, Result};

/// A first score is a log fold change of the direction's genes, so their loadings start near 1.
const FIRST_LOADING: f64 = 0.8;

/// Their dispersions start again from at most this, as they have taken up the program's variance.
const MOST_DISPERSION: f64 = 2.0;

/// The first effect of a set on the log odds of its own program's genes.
const SET_EFFECT: f64 = 3.0;

/// Adds a program for each direction that more than a few cells follow.
pub fn add(
    estimate: &mut Estimate,
    found: &[(Identity, Direction)],
    correlations: &Correlations,
    model: &Model,
    cells: &mut impl Cells,
    machine: &Machine,
) -> Result<()> {
    let (p, old) = (model.genes(), estimate.programs.len());
    let mut weights = Matrix::zeros(p, found.len());
    for (h, (_, direction)) in found.iter().enumerate() {
        for &(j, weight) in &direction.weights {
            weights[(correlations.genes[j], h)] = weight * correlations.scales[j];
        }
    }
    let reply = cells.ask(&estimate.request(Job::Add(Births(weights))), machine)?;
    let sums = ScoreSums::read(&reply.sums, old + found.len());

    let (mut taken, mut outliers) = (vec![false; p], Vec::new());
    for (h, &(identity, ref direction)) in (old..).zip(found) {
        estimate.add_program(identity, &sums, model);
        if let Identity::Proposed(feature) | Identity::Required(feature) = identity {
            estimate.programs[h].prior.pathway_effects[feature] = SET_EFFECT;
        }
        let users = sums.moments[(1 + h, 1 + h)].powi(2) / sums.fourths[h].max(1e-12);
        if users < LEAST_CELLS {
            outliers.push(h);
            continue;
        }
        for &(j, weight) in &direction.weights {
            let gene = correlations.genes[j];
            // Several programs that each explained all of a gene's excess would overshoot.
            if !std::mem::replace(&mut taken[gene], true) {
                let relative = f64::from(weight / direction.weights[0].1);
                estimate.loadings[(gene, h)] = FIRST_LOADING * relative;
                estimate.dispersion[gene] = estimate.dispersion[gene].min(MOST_DISPERSION);
            }
        }
    }
    estimate.moments = sums.moments;
    estimate.rescale(&sums.fourths);
    outliers.into_iter().rev().for_each(|h| estimate.remove(h));
    Ok(())
}

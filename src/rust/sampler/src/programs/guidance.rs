//! The programs that gene sets propose.
//!
//! A set says which genes to look at, and cannot make their residuals correlate. So that is the
//! evidence on which its program starts, and [`super::review`] then asks less of it than of a program
//! whose genes were chosen among all.

use std::ops::Range;

use super::correlations::{Correlations, Direction};
use crate::model::{Identity, Model};

/// The sizes of the sets that propose programs, in watched genes.
const SET_SIZES: Range<usize> = 3..501;

/// A set's direction must beat chance by this factor, and have at least this v'Cv.
const MARGIN: f32 = 1.0;
const FAINT: f32 = 0.15;

/// After so many steps among all genes, the set's must have this share of the squared weights, and be
/// so many, or else most of the set.
const FREE_STEPS: usize = 2;
const LEAST_LISTED: f32 = 0.33;
const FEWEST_LISTED: usize = 5;

/// The genes of a feature of w_B.
pub fn genes_of(feature: usize, model: &Model) -> Vec<usize> {
    let members = model.pathways.members[feature].iter().filter(|(value, _)| *value > 0.0);
    members.flat_map(|(_, genes)| genes).copied().collect()
}

/// The direction among some watched genes alone.
fn within(correlations: &Correlations, genes: &[usize]) -> Direction {
    let mut weights = vec![(genes.len() as f32).sqrt().recip(); genes.len()];
    let mut image = Vec::new();
    for _ in 0..3 {
        image = vec![0.0; genes.len()];
        for (&j, weight) in genes.iter().zip(&weights).filter(|entry| *entry.1 > 0.0) {
            let column = correlations.column(j);
            image.iter_mut().zip(genes).for_each(|(sum, &other)| *sum += weight * column[other]);
        }
        let length = image.iter().map(|x| x.max(0.0).powi(2)).sum::<f32>().sqrt().max(1e-12);
        weights = image.iter().map(|x| x.max(0.0) / length).collect();
    }
    correlations.follow(genes.iter().copied().zip(image))
}

/// The direction that a set leads to, with its v'Cv over that of chance. It may gain genes, but must
/// stay the set's: a program that shares a few genes with the set is for the blind search to find.
fn propose(correlations: &Correlations, genes: &[usize], sets: usize) -> Option<(f32, Direction)> {
    let own = within(correlations, genes);
    let evidence = own.value / correlations.by_chance(&own, genes.len(), sets);
    if evidence < MARGIN || own.value < FAINT {
        return None;
    }
    let grown = correlations.settle(own, FREE_STEPS);
    let listed = || grown.weights.iter().filter(|entry| genes.contains(&entry.0));
    let cover: f32 = listed().map(|entry| entry.1 * entry.1).sum();
    (listed().count() >= FEWEST_LISTED.min(genes.len() / 2 + 2) && cover > LEAST_LISTED)
        .then_some((evidence, grown))
}

/// Up to `most` directions from these features' sets, the best first.
pub fn proposals(
    correlations: &mut Correlations,
    features: Range<usize>,
    identity: fn(usize) -> Identity,
    most: usize,
    model: &Model,
) -> Vec<(Identity, Direction)> {
    let sets = features.map(|feature| (feature, correlations.locate(&genes_of(feature, model))));
    let sets: Vec<_> = sets.filter(|(_, genes)| SET_SIZES.contains(&genes.len())).collect();
    let mut ranked: Vec<_> = sets
        .iter()
        .filter_map(|set| Some((propose(correlations, &set.1, sets.len())?.0, set)))
        .collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    // Sets overlap, so each is tried again once the better ones' programs are taken out.
    let found = ranked.into_iter().filter_map(|(_, (feature, genes))| {
        let (_, direction) = propose(correlations, genes, sets.len())?;
        correlations.deflate(&direction);
        Some((identity(*feature), direction))
    });
    found.take(most).collect()
}

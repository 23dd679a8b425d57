//! The programs that gene sets propose, and those that signatures describe.
//!
//! A set says which genes to look at, and cannot make their residuals correlate. So that is the
//! evidence on which its program starts, and [`super::review`] then asks the same of it as of any other.

use std::ops::Range;

use super::correlations::{Correlations, Direction};
use super::estimate::Estimate;
use crate::model::{Identity, Model};

/// The sizes of the sets that propose programs, in watched genes.
const SET_SIZES: Range<usize> = 5..501;

/// A set's direction must beat chance by this factor, and have at least this v'Cv.
const MARGIN: f32 = 1.0;
const FAINT: f32 = 0.15;

/// After so many steps among all genes, the set's must have this share of the squared weights.
const FREE_STEPS: usize = 2;
const LEAST_LISTED: f32 = 0.33;

/// The most programs that sets may propose in one search.
const MOST_PROPOSALS: usize = 10;

/// A set describes a program if it has this many of the leading genes, and this share of their weight,
/// and random genes of like expression are this unlikely to have as many.
const LEADING: usize = 30;
const LEAST_SHARED: usize = 3;
const LEAST_COVER: f64 = 0.2;
const CHANCE: f64 = 1e-4;

/// The genes in a stratum of like expression.
const STRATUM: usize = 50;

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
    (listed().count() >= SET_SIZES.start && cover > LEAST_LISTED).then_some((evidence, grown))
}

/// Up to `most` directions from these features' sets, the best first.
pub fn proposals(
    correlations: &mut Correlations,
    features: Range<usize>,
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
        Some((Identity::Proposed(*feature), direction))
    });
    found.take(most.min(MOST_PROPOSALS)).collect()
}

/// A direction for a signature, whatever the evidence.
pub fn required(correlations: &Correlations, feature: usize, model: &Model) -> Direction {
    let genes = correlations.locate(&genes_of(feature, model));
    let own = within(correlations, &genes);
    if own.weights.is_empty() {
        correlations.direction(genes.iter().map(|&j| (j, 1.0)).collect())
    } else {
        own
    }
}

/// Tests whether gene sets describe programs.
pub struct Descriptions {
    leading: Vec<Vec<(usize, f64)>>,
    /// Each gene's stratum, by its number of counts above zero, and each stratum's size.
    strata: Vec<usize>,
    sizes: Vec<f64>,
}

impl Descriptions {
    pub fn new(estimate: &Estimate, model: &Model) -> Self {
        let (p, positive) = (model.genes(), &model.census.positive);
        let mut order: Vec<usize> = (0..p).collect();
        order.sort_by(|&a, &b| positive[a].total_cmp(&positive[b]));
        let count = (p / STRATUM).max(1);
        let (mut strata, mut sizes) = (vec![0; p], vec![0.0; count]);
        for (rank, &gene) in order.iter().enumerate() {
            strata[gene] = rank * count / p;
            sizes[strata[gene]] += 1.0;
        }
        let leading = (0..estimate.programs.len()).map(|h| {
            let genes = estimate.leading_genes(h, LEADING).into_iter();
            genes.map(|j| (j, estimate.weight(j, h))).collect()
        });
        Self { leading: leading.collect(), strata, sizes }
    }

    /// If a set of `genes` describes program `h`, the probability of its overlap by chance.
    pub fn test(&self, genes: &[usize], h: usize) -> Option<f64> {
        let leading = &self.leading[h];
        let shared = || leading.iter().filter(|entry| genes.contains(&entry.0));
        let cover = shared().map(|entry| entry.1).sum::<f64>()
            / leading.iter().map(|entry| entry.1).sum::<f64>().max(1e-300);
        if shared().count() < LEAST_SHARED || cover < LEAST_COVER {
            return None;
        }
        let mut listed = vec![0.0; self.sizes.len()];
        genes.iter().for_each(|&j| listed[self.strata[j]] += 1.0);
        // The distribution of the overlap, a leading gene at a time.
        let mut overlap = vec![1.0];
        for stratum in leading.iter().map(|entry| self.strata[entry.0]) {
            let chance = listed[stratum] / self.sizes[stratum];
            overlap.push(0.0);
            for count in (0..overlap.len()).rev() {
                let fewer = count.checked_sub(1).map_or(0.0, |fewer| overlap[fewer]);
                overlap[count] = overlap[count] * (1.0 - chance) + fewer * chance;
            }
        }
        Some(overlap[shared().count()..].iter().sum()).filter(|&tail| tail < CHANCE)
    }
}

/// Gives each signature the program that it describes best, unless another describes that better.
/// Returns the signatures that have none.
pub fn claim(estimate: &mut Estimate, signatures: Range<usize>, model: &Model) -> Vec<usize> {
    let descriptions = Descriptions::new(estimate, model);
    let mut pairs = Vec::new();
    for feature in signatures.clone() {
        let genes = genes_of(feature, model);
        let tests = (0..estimate.programs.len()).map(|h| (descriptions.test(&genes, h), h));
        pairs.extend(tests.filter_map(|(chance, h)| Some((chance?, feature, h))));
    }
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut left: Vec<usize> = signatures.collect();
    for (_, feature, h) in pairs {
        let program = &mut estimate.programs[h];
        if left.contains(&feature) && !program.identity.is_protected() {
            program.identity = Identity::Required(feature);
            left.retain(|&other| other != feature);
        }
    }
    left
}

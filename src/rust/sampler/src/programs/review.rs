//! Which programs stay: those whose genes agree on their cells, and that are not another's double.

use super::estimate::Estimate;
use crate::cells::programs::{HalfSums, Halves};
use crate::model::Identity;
use crate::numerics::matrix::{product, Matrix};

/// The leading genes that are dealt into halves.
const LEADING: usize = 40;

/// About the fewest cells that make a program.
pub const LEAST_CELLS: f64 = 2.5;

/// m genes that were chosen for a program of noise in n cells agree by about √(`CHOICE` m/n), up to a
/// limit. Fewer genes than `FEWEST_CHOSEN` count as that many.
const CHOICE: f64 = 1.5;
const FEWEST_CHOSEN: usize = 10;
const MOST_BY_CHOICE: f64 = 0.35;

/// The agreement beyond that, as a share of the most possible, that gives a stability of a half.
/// Programs with less seldom come back in other donors.
const ENOUGH: f64 = 0.18;

/// A program needs this share of both if its gene set has passed its test, or if it was found blind
/// and a set raises the log odds of its genes by `MATCH`. Noise does neither.
const VOUCHED: f64 = 0.4;
const MATCH: f64 = 2.0;

/// Programs below this stability are dropped. It is under a half, as a young program still gains.
const LEAST_STABILITY: f64 = 0.3;

/// Two programs are one if their scores correlate above this, or their genes' weights do.
const DOUBLE: f64 = 0.85;

/// The least median loading of a program that is another's complement.
const LEAST_TYPICAL: f64 = 0.3;

/// Deals each program's leading genes into two halves of like weight.
pub fn halves(estimate: &Estimate) -> Vec<Halves> {
    let deal = |h: usize| {
        let mut halves = Halves::default();
        for (rank, gene) in estimate.leading_genes(h, LEADING).into_iter().enumerate() {
            halves[usize::from(matches!(rank % 4, 1 | 2))].push(gene);
        }
        halves
    };
    (0..estimate.programs.len()).map(deal).collect()
}

/// The correlation between the halves, or 0 if it rests on too few cells.
fn agreement(sums: &HalfSums) -> f64 {
    let [a, b] = [0, 1].map(|half| sums.squares[half] - sums.totals[half].powi(2) / sums.cells);
    let covariance = sums.products - sums.totals[0] * sums.totals[1] / sums.cells;
    let witnesses = sums.products.powi(2) / sums.squared_products.max(1e-24);
    f64::from(witnesses >= LEAST_CELLS) * covariance / (a * b).max(1e-24).sqrt()
}

/// A half where the third largest z-score of a program's loadings is the most that chance gives. Two
/// genes alone may be a gene and its pseudogene.
fn breadth(estimate: &Estimate, h: usize) -> f64 {
    let pairs = estimate.loadings.col(h).iter().zip(estimate.loading_variances.col(h));
    let mut z: Vec<f64> = pairs.map(|(mean, variance)| mean / (variance + 1e-12).sqrt()).collect();
    z.sort_by(|a, b| b.total_cmp(a));
    z.get(2).map_or(0.0, |third| third / (8.0 * (z.len() as f64).ln()).sqrt())
}

/// Sets each program's stability. The halves may agree over all cells, or, for a rare program, on
/// which cells stand out.
pub fn assess(estimate: &mut Estimate, halves: &[Halves], sums: &[[HalfSums; 2]]) {
    for (h, (halves, [bulk, tail])) in halves.iter().zip(sums).enumerate() {
        let (breadth, program) = (breadth(estimate, h), &mut estimate.programs[h]);
        let matched = program.prior.pathway_effects[1..].iter().any(|&effect| effect > MATCH);
        let demand = if matched || program.identity != Identity::Found { VOUCHED } else { 1.0 };
        let genes = (halves[0].len() + halves[1].len()).max(FEWEST_CHOSEN) as f64;
        let chance = demand * (CHOICE * genes / bulk.cells).sqrt().min(MOST_BY_CHOICE);
        let enough = demand * ENOUGH;
        let excess =
            ((agreement(bulk).max(agreement(tail)) - chance) / (1.0 - chance)).clamp(0.0, 1.0);
        let odds = [excess * (1.0 - enough), (1.0 - excess) * enough];
        program.stability = breadth.min(odds[0] / (odds[0] + odds[1]));
    }
}

/// A few cells that lack a program look, at a smaller size, like cells that raise all other genes. Such
/// a program's median loading is large, and its largest are hardly above that.
pub fn invert_complements(estimate: &mut Estimate) {
    for h in 0..estimate.programs.len() {
        let pairs = || estimate.loadings.col(h).iter().zip(estimate.loading_variances.col(h));
        let mut means: Vec<f64> = pairs().map(|pair| *pair.0).collect();
        means.sort_by(f64::total_cmp);
        let typical = means[means.len() / 2];
        let above =
            pairs().filter(|(mean, variance)| *mean - 2.0 * variance.sqrt() > 1.5 * typical);
        if typical > LEAST_TYPICAL && above.count() < 3 {
            estimate.invert(h, typical);
        }
    }
}

pub fn drop_unstable(estimate: &mut Estimate) {
    for h in (0..estimate.programs.len()).rev() {
        let program = &estimate.programs[h];
        if program.stability < LEAST_STABILITY && !program.identity.is_protected() {
            estimate.remove(h);
        }
    }
}

pub fn merge_doubles(estimate: &mut Estimate) {
    while let Some((to, from)) = closest_doubles(estimate) {
        estimate.merge(to, from);
    }
}

/// The program that stays, and the one that joins it.
fn closest_doubles(estimate: &Estimate) -> Option<(usize, usize)> {
    let (k, moments) = (estimate.programs.len(), &estimate.moments);
    let cells = Matrix::from_fn(k, k, |a, b| {
        moments[(1 + a, 1 + b)] - moments[(0, 1 + a)] * moments[(0, 1 + b)] / estimate.cells()
    });
    let weights = Matrix::from_fn(estimate.loadings.rows(), k, |j, h| estimate.weight(j, h));
    let genes = product(weights.view().transpose(), weights.view());
    let likeness = |&(a, b): &(usize, usize)| {
        let cosine =
            |gram: &Matrix| gram[(a, b)] / (gram[(a, a)] * gram[(b, b)]).max(1e-300).sqrt();
        cosine(&cells).max(cosine(&genes))
    };
    let protected = |h: usize| estimate.programs[h].identity.is_protected();
    let pairs =
        (0..k).flat_map(|b| (0..b).map(move |a| if protected(b) { (b, a) } else { (a, b) }));
    let closest =
        pairs.filter(|pair| !protected(pair.1)).max_by(|x, y| likeness(x).total_cmp(&likeness(y)));
    closest.filter(|pair| likeness(pair) > DOUBLE)
}

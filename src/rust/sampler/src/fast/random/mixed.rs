//! Henderson's mixed model equations, for many weighted regressions on one design at once.

use std::collections::BTreeSet;
use std::ops::Range;

use super::cholesky::Pattern;
use crate::model::groups::Groups;
use crate::numerics::machine::chunks;
use crate::numerics::matrix::Matrix;
use crate::numerics::simd::batch::{Batch, LANES};
use crate::numerics::simd::symmetric::{packed_length, place};

/// The structure of [Z X]'W[Z X]. Terms with more levels are eliminated first, so that nested terms
/// cause no fill, and the fixed terms last.
pub struct Design<'a> {
    groups: &'a Groups,
    terms: usize,
    /// Each level's place in the order of elimination.
    order: Vec<usize>,
    pattern: Pattern,
}

/// The sums of the cells that share their level of every term: Σ g, Σ w and each Σ w x, one after
/// another, each with a value for every regression.
pub struct Stratum<'a> {
    pub levels: &'a [u32],
    pub sums: &'a [f32],
}

/// Some regressions, one in each row.
pub struct Regressions<'a> {
    pub strata: &'a [Stratum<'a>],
    /// Which of the strata's regressions these are.
    pub rows: Range<usize>,
    /// X'WX, packed, and X'g.
    pub gram: Matrix,
    pub slopes: Matrix,
    /// The prior precisions of the fixed effects, and the slopes of their log priors.
    pub effect_precisions: Matrix,
    pub effect_slopes: Matrix,
    /// The present intercepts by level, and their variances by term.
    pub intercepts: Matrix,
    pub variances: Matrix,
}

/// A row for each regression.
#[derive(Default)]
pub struct Solution {
    /// The intercepts' posterior means and variances.
    pub intercepts: Matrix,
    pub intercept_variances: Matrix,
    /// The Newton step of the fixed effects, and their posterior variances.
    pub effect_steps: Matrix,
    pub effect_variances: Matrix,
    /// X'WX and X'g with the intercepts integrated out.
    pub gram: Matrix,
    pub slopes: Matrix,
}

impl<'a> Design<'a> {
    pub fn new(groups: &'a Groups, terms: usize) -> Self {
        let mut by_size: Vec<&Range<usize>> = groups.terms.iter().collect();
        by_size.sort_by_key(|levels| std::cmp::Reverse(levels.len()));
        let (count, mut order) = (groups.levels(), vec![0; groups.levels()]);
        by_size.into_iter().cloned().flatten().zip(0..).for_each(|(level, at)| order[level] = at);
        let mut below: Vec<BTreeSet<usize>> =
            (0..count + terms).map(|at| (count.max(at + 1)..count + terms).collect()).collect();
        for (level, &at) in order.iter().enumerate() {
            let others = groups.overlaps[level].iter().map(|&(other, _)| order[other]);
            below[at].extend(others.filter(|&other| other > at));
        }
        Self { groups, terms, order, pattern: Pattern::new(below) }
    }

    pub fn solve(&self, given: &Regressions) -> Solution {
        let (count, levels, d) = (given.rows.len(), self.order.len(), self.terms);
        let mut out = Solution {
            intercepts: Matrix::zeros(count, levels),
            intercept_variances: Matrix::zeros(count, levels),
            effect_steps: Matrix::zeros(count, d),
            effect_variances: Matrix::zeros(count, d),
            gram: Matrix::zeros(count, packed_length(d)),
            slopes: Matrix::zeros(count, d),
        };
        let fixed = |a: usize, b: usize| self.pattern.place(levels + a, levels + b);
        let lower = || (0..d).flat_map(|a| (0..=a).map(move |b| (a, b)));
        for rows in chunks(count, LANES) {
            let load = |from: &Matrix, col: usize| Batch::load(&from.col(col)[rows.clone()]);
            let store = |batch: Batch, to: &mut Matrix, col: usize| {
                to.col_mut(col)[rows.clone()].copy_from_slice(&batch.0[..rows.len()]);
            };
            let (mut system, mut right) = self.add_strata(given, &rows);
            for (term, own) in self.groups.terms.iter().enumerate() {
                let precision = load(&given.variances, term).map(f64::recip);
                for level in own.clone() {
                    let (at, diagonal) = (self.order[level], self.diagonal(level));
                    system[diagonal] = system[diagonal] + precision;
                    right[at] = right[at] - precision * load(&given.intercepts, level);
                }
            }
            lower().for_each(|(a, b)| system[fixed(a, b)] = load(&given.gram, place(a, b)));
            (0..d).for_each(|l| right[levels + l] = load(&given.slopes, l));

            self.pattern.eliminate(0..levels, &mut system, &mut right);
            lower().for_each(|(a, b)| store(system[fixed(a, b)], &mut out.gram, place(a, b)));
            for l in 0..d {
                store(right[levels + l], &mut out.slopes, l);
                system[fixed(l, l)] = system[fixed(l, l)] + load(&given.effect_precisions, l);
                right[levels + l] = right[levels + l] + load(&given.effect_slopes, l);
            }
            self.pattern.eliminate(levels..levels + d, &mut system, &mut right);
            self.pattern.solve_and_invert(&mut system, &mut right);

            for (level, &at) in self.order.iter().enumerate() {
                store(load(&given.intercepts, level) + right[at], &mut out.intercepts, level);
                store(system[self.diagonal(level)], &mut out.intercept_variances, level);
            }
            for l in 0..d {
                store(right[levels + l], &mut out.effect_steps, l);
                store(system[fixed(l, l)], &mut out.effect_variances, l);
            }
        }
        out
    }

    fn diagonal(&self, level: usize) -> usize {
        self.pattern.place(self.order[level], self.order[level])
    }

    /// Z'WZ and X'WZ, and Z'g.
    fn add_strata(&self, given: &Regressions, rows: &Range<usize>) -> (Vec<Batch>, Vec<Batch>) {
        let (levels, d) = (self.order.len(), self.terms);
        let mut system = vec![Batch::ZERO; self.pattern.entries()];
        let mut right = vec![Batch::ZERO; levels + d];
        for stratum in given.strata {
            let (all, first) = (stratum.sums.len() / (2 + d), given.rows.start + rows.start);
            let sum =
                |part: usize| Batch::load_single(&stratum.sums[part * all + first..][..rows.len()]);
            let places = || stratum.levels.iter().map(|&level| self.order[level as usize]);
            for at in places() {
                right[at] = right[at] + sum(0);
                let others = places().filter(|&other| other >= at).map(|other| (other, 1));
                for (row, part) in others.chain((0..d).map(|l| (levels + l, 2 + l))) {
                    let to = self.pattern.place(row, at);
                    system[to] = system[to] + sum(part);
                }
            }
        }
        (system, right)
    }
}

//! The grouping factors of the random intercepts, such as donors.
//!
//! The levels of all random terms are numbered end to end, from 0.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use pathfinding::directed::bfs::bfs_reach;

use crate::numerics::matrix::Matrix;
use crate::{require, Result};

/// The level of a new cell whose donor, say, the fit did not see.
pub const UNSEEN: u32 = u32::MAX;

/// The structure of Z, the indicator columns of all levels.
#[derive(Clone, Default)]
pub struct Groups {
    /// The levels of each random term.
    pub terms: Vec<Range<usize>>,
    /// Each level's number of cells: the diagonal of Z'Z.
    pub sizes: Vec<f64>,
    /// The rest of Z'Z: for each level, the levels of other terms that share cells with it, and how
    /// many.
    pub overlaps: Vec<Vec<(usize, f64)>>,
    /// For all pairs of terms, the smallest sets of their levels that cover the same cells.
    pub links: Vec<Link>,
}

/// Two terms, each with some of its levels, such as a donor and that donor's samples.
pub type Link = [(usize, Vec<usize>); 2];

impl Groups {
    /// From each cell's levels, as terms by cells. Every level must have a cell.
    pub fn new(levels: &Matrix<u32>) -> Result<Self> {
        require(!levels.values().contains(&UNSEEN), "a fitted cell has no level")?;
        let cells = || (0..levels.cols()).map(|cell| levels.col(cell));
        let (mut terms, mut count) = (Vec::new(), 0);
        for term in 0..levels.rows() {
            let end = cells().map(|own| own[term] as usize + 1).max().unwrap_or(count);
            require(cells().all(|own| own[term] as usize >= count), "two terms share a level")?;
            terms.push(count..end);
            count = end;
        }
        let (mut sizes, mut overlaps) = (vec![0.0; count], vec![BTreeMap::new(); count]);
        for own in cells() {
            for &level in own {
                sizes[level as usize] += 1.0;
                for &other in own.iter().filter(|&&other| other != level) {
                    *overlaps[level as usize].entry(other as usize).or_default() += 1.0;
                }
            }
        }
        require(!sizes.contains(&0.0), "a level has no cells")?;
        let overlaps = overlaps.into_iter().map(Vec::from_iter).collect();
        let mut groups = Self { terms, sizes, overlaps, links: Vec::new() };
        let pairs = (0..levels.rows()).flat_map(|b| (0..b).map(move |a| [a, b]));
        groups.links = pairs.flat_map(|pair| groups.links_between(pair)).collect();
        Ok(groups)
    }

    /// The connected components of the graph that joins two terms' levels where they share a cell.
    fn links_between(&self, pair: [usize; 2]) -> Vec<Link> {
        let within = |level: &usize| pair.iter().any(|&term| self.terms[term].contains(level));
        let neighbours =
            |&level: &usize| self.meeting(level).map(|(other, _)| other).filter(within);
        let (mut seen, mut links) = (BTreeSet::<usize>::new(), Vec::new());
        for first in self.terms[pair[0]].clone() {
            if !seen.contains(&first) {
                let component: Vec<usize> = bfs_reach(first, neighbours).collect();
                seen.extend(&component);
                links.push(pair.map(|term| {
                    let own = component.iter().filter(|level| self.terms[term].contains(level));
                    (term, own.copied().collect())
                }));
            }
        }
        links
    }

    /// A column of Z'Z: the levels that share cells with this one, itself included, and how many.
    pub fn meeting(&self, level: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        std::iter::once((level, self.sizes[level])).chain(self.overlaps[level].iter().copied())
    }

    /// The number of levels of all terms.
    pub fn levels(&self) -> usize {
        self.sizes.len()
    }
}

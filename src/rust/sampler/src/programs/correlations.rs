//! The correlations of the genes' residuals, and the sparse, non-negative directions in them.
//!
//! The diagonal is left out throughout, so that no gene can make a program alone.

use super::estimate::Estimate;
use crate::cells::programs::{unpack_products, Watched};
use crate::cells::Reply;
use crate::numerics::matrix::Matrix;
use crate::numerics::simd::Instructions;
use crate::{vectorised, Result};

/// The most genes whose correlations are found.
const MOST_WATCHED: usize = 3000;

/// The most of a gene's sum of squared residuals that one cell may give.
const LARGEST_SHARE: f64 = 0.04;

/// Added to a gene's sum of squared residuals: one that is all but never counted has no correlations.
const LEAST_SQUARES: f32 = 10.0;

/// A direction has at most so many genes. Each is above chance by `LEAST_Z` sds, and has at least
/// `LEAST_WEIGHT` times the weight of the third.
const MOST_GENES: usize = 30;
const LEAST_Z: f32 = 2.5;
const LEAST_WEIGHT: f32 = 0.3;

/// The genes with the most variance beyond that of Poisson counts, and the `listed` ones.
pub fn watched(estimate: &Estimate, listed: impl Iterator<Item = usize>) -> Watched {
    let excess = |j: usize| estimate.dispersion[j] * estimate.information[j];
    let mut genes: Vec<usize> = (0..estimate.dispersion.len()).collect();
    genes.sort_by(|&a, &b| excess(b).total_cmp(&excess(a)));
    genes.truncate(MOST_WATCHED);
    genes.extend(listed);
    genes.sort_unstable();
    genes.dedup();
    let limit = |&j: &usize| (1.0 + LARGEST_SHARE * estimate.information[j]).sqrt() as f32;
    Watched { limits: genes.iter().map(limit).collect(), genes }
}

/// A unit vector v over the watched genes.
#[derive(Default)]
pub struct Direction {
    /// The entries above zero, the largest first.
    pub weights: Vec<(usize, f32)>,
    /// Cv and v'Cv.
    pub image: Vec<f32>,
    pub value: f32,
}

/// C. Its genes are numbered among the watched ones.
pub struct Correlations {
    pub genes: Vec<usize>,
    matrix: Matrix<f32>,
    /// One over the root of each gene's sum of squared residuals.
    pub scales: Vec<f32>,
    /// The sd of a correlation between independent genes that all cells express.
    noise: f32,
    /// For each gene, the sum of its squared correlations above chance.
    pub strength: Vec<f32>,
    /// Each gene's sum of squared residuals in each group of like cells, and last the group's size.
    by_group: Matrix,
    instructions: Instructions,
}

impl Correlations {
    pub fn new(reply: Reply, genes: Vec<usize>, instructions: Instructions) -> Result<Self> {
        let m = genes.len();
        let mut matrix = unpack_products(&reply.single_sums, m);
        let scales: Vec<_> =
            (0..m).map(|j| (matrix[(j, j)] + LEAST_SQUARES).sqrt().recip()).collect();
        for (j, own) in scales.iter().enumerate() {
            matrix.col_mut(j).iter_mut().zip(&scales).for_each(|(x, scale)| *x *= scale * own);
            matrix[(j, j)] = 0.0;
        }
        let by_group = Matrix::new(m + 1, reply.sums.len() / (m + 1), reply.sums)?;
        let noise = by_group.row(m).iter().sum::<f64>().sqrt().recip() as f32;
        let strength = vec![0.0; m];
        let mut new = Self { genes, matrix, scales, noise, strength, by_group, instructions };
        (0..m).for_each(|j| new.weigh(j));
        Ok(new)
    }

    /// The numbers of those of the model's `genes` that are watched.
    pub fn locate(&self, genes: &[usize]) -> Vec<usize> {
        genes.iter().filter_map(|gene| self.genes.binary_search(gene).ok()).collect()
    }

    pub fn column(&self, gene: usize) -> &[f32] {
        self.matrix.col(gene)
    }

    fn weigh(&mut self, j: usize) {
        let (chance, column) = (2.0 * self.noise, self.matrix.col(j));
        self.strength[j] = vectorised!(self.instructions, |_| {
            let mut sums = [0.0; 16];
            for part in column.chunks(16) {
                for (sum, x) in sums.iter_mut().zip(part) {
                    let excess = if *x > chance { x - chance } else { 0.0 };
                    *sum += excess * excess;
                }
            }
            sums.iter().sum()
        });
    }

    /// The direction with these weights, once they are scaled.
    pub fn direction(&self, mut weights: Vec<(usize, f32)>) -> Direction {
        let length = weights.iter().map(|entry| entry.1 * entry.1).sum::<f32>().sqrt();
        let mut image = vec![0.0; self.genes.len()];
        vectorised!(self.instructions, |_| for (j, weight) in &mut weights {
            *weight /= length;
            image.iter_mut().zip(self.matrix.col(*j)).for_each(|(sum, x)| *sum += *weight * x);
        });
        let value = weights.iter().map(|&(j, weight)| weight * image[j]).sum();
        Direction { weights, image, value }
    }

    /// A step of the truncated power method: the direction of an image's leading entries, none heavier
    /// than the third. It is empty if fewer than three are above chance.
    pub fn follow(&self, image: impl Iterator<Item = (usize, f32)>) -> Direction {
        let mut kept: Vec<_> = image.filter(|entry| entry.1 > LEAST_Z * self.noise).collect();
        kept.sort_by(|a, b| b.1.total_cmp(&a.1));
        kept.truncate(MOST_GENES);
        let third = kept.get(2).map_or(f32::INFINITY, |entry| entry.1);
        kept.retain(|entry| entry.1 > LEAST_WEIGHT * third);
        self.direction(kept.into_iter().map(|(j, x)| (j, x.min(third))).collect())
    }

    /// So many steps from a direction, among all genes.
    pub fn settle(&self, from: Direction, steps: usize) -> Direction {
        (0..steps).fold(from, |direction, _| self.follow(direction.image.into_iter().enumerate()))
    }

    /// Takes out the factor that a direction's genes share, where it is positive. What it lowers is
    /// left, to be found as a program of the other cells.
    pub fn deflate(&mut self, Direction { weights, image, value }: &Direction) {
        let fourths: f32 = weights.iter().map(|entry| entry.1.powi(4)).sum();
        let scale = ((1.0 - fourths) / value).sqrt();
        let mut loadings: Vec<f32> =
            image.iter().map(|&x| if x > 2.0 * self.noise { x * scale } else { 0.0 }).collect();
        weights.iter().for_each(|&(j, weight)| loadings[j] /= 1.0 - weight * weight);
        for (j, &own) in loadings.iter().enumerate().filter(|entry| *entry.1 > 0.0) {
            let column = self.matrix.col_mut(j);
            vectorised!(self.instructions, |_| {
                column.iter_mut().zip(&loadings).for_each(|(x, other)| *x -= own * other)
            });
            column[j] = 0.0;
            self.weigh(j);
        }
    }

    /// About the largest v'Cv that independent genes give, if v's are chosen `among` so many, in the
    /// best of `tries` searches. It is larger for genes that few cells express.
    pub fn by_chance(&self, direction: &Direction, among: usize, tries: usize) -> f32 {
        let mut variance = 0.0;
        for group in (0..self.by_group.cols()).map(|group| self.by_group.col(group)) {
            let part = |&(j, v): &(usize, f32)| f64::from(v * self.scales[j]).powi(2) * group[j];
            let parts = direction.weights.iter().map(part);
            let (total, squares) = parts.fold((0.0, 0.0), |sums, x| (sums.0 + x, sums.1 + x * x));
            variance += (total * total - squares) / group[self.genes.len()].max(1.0);
        }
        let m = direction.weights.len().max(1) as f32;
        let choice = m * (1.0 + (among as f32 / m).max(1.0).ln());
        2.0 * (choice.sqrt() + (tries as f32).ln().sqrt())
            * (variance.sqrt() as f32).max(self.noise)
    }
}

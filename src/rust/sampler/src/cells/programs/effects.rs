//! The sums that give each gene's covariate effects and random intercepts.

use std::collections::BTreeMap;

use super::tiles::for_each_tile;
use super::Parameters;
use crate::cells::block::Block;
use crate::cells::Reply;
use crate::numerics::matrix::{multiply_add, product, Matrix};
use crate::numerics::simd::symmetric::{outer_products, packed_length};
use crate::numerics::simd::Instructions;
use crate::vectorised;

/// Sums over cells, with g the slope and w the expected curvature of an entry.
pub struct EffectSums {
    /// Σ g x, and then Σ w xx' packed, with a row for each gene.
    pub by_gene: Matrix<f32>,
    /// X'X.
    pub gram: Matrix,
    /// For the cells that share their level of every random term: Σ g, Σ w and each Σ w x for the
    /// genes, and then the same for one more with no g and weights of 1.
    pub by_stratum: BTreeMap<Vec<u32>, Vec<f32>>,
}

impl EffectSums {
    pub fn read(reply: Reply, genes: usize, terms: usize) -> crate::Result<Self> {
        let by_gene = Matrix::new(genes, terms + packed_length(terms), reply.single_sums)?;
        Ok(Self {
            by_gene,
            gram: Matrix::new(terms, terms, reply.sums)?,
            by_stratum: reply.by_stratum,
        })
    }
}

pub(super) fn sums(block: &mut Block, parameters: &Parameters, set: Instructions) -> Reply {
    let (p, d) = (parameters.genes, block.counts.covariates.rows());
    let mut by_gene = Matrix::zeros(p, d + packed_length(d));
    let mut by_stratum = BTreeMap::new();
    for_each_tile(block, parameters, |block, tile| {
        parameters.evaluate_expected(block, tile, set);
        let x = Matrix::from_view(block.counts.covariates.columns(tile.cells.clone()).transpose());
        let (slopes, gram) = by_gene.view_mut().split_at_col_mut(d);
        multiply_add(slopes, tile.slope(), x.view());
        multiply_add(gram, tile.curvature(), outer_products(&x).view());
        if block.counts.groups.rows() == 0 {
            return;
        }
        vectorised!(set, |_| for (i, cell) in tile.cells.clone().enumerate() {
            let sums: &mut Vec<f32> = by_stratum
                .entry(block.counts.groups.col(cell).to_vec())
                .or_insert_with(|| vec![0.0; (p + 1) * (2 + d)]);
            let (genes, unweighted) = sums.split_at_mut(p * (2 + d));
            let [slopes, weights] = tile.column(i);
            for (part, sums) in genes.chunks_exact_mut(p).enumerate() {
                let values = if part == 0 { slopes } else { weights };
                let factor = if part < 2 { 1.0 } else { x[(i, part - 2)] };
                sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
                unweighted[part] += if part == 0 { 0.0 } else { factor };
            }
        });
    });
    let x = block.counts.covariates.map(f64::from);
    let sums = product(x.view(), x.view().transpose()).into_values();
    Reply { sums, single_sums: by_gene.into_values(), by_stratum, ..Reply::default() }
}

//! The pathways, which guide the genes that a factor includes.

use std::collections::BTreeMap;

use crate::numerics::sparse::SparseColumns;
use crate::{require, Result};

/// w_B, with genes grouped by their row of it. Most genes share theirs with many others.
#[derive(Clone)]
pub struct Pathways {
    /// The number of columns of w_B, of which the first is the intercept.
    pub features: usize,
    pub groups: Vec<GeneGroup>,
    /// The same matrix by columns.
    pub members: Vec<Members>,
}

/// Each value of a feature other than zero, with the genes that have it.
pub type Members = Vec<(f64, Vec<usize>)>;

#[derive(Clone)]
pub struct GeneGroup {
    pub genes: Vec<usize>,
    /// The features that are not zero, in order, with their values.
    pub row: Vec<(usize, f64)>,
}

impl GeneGroup {
    /// w_B'γ.
    pub fn predictor(&self, effects: &[f64]) -> f64 {
        self.row.iter().map(|&(feature, value)| value * effects[feature]).sum()
    }
}

impl Pathways {
    /// Sets each gene's entry of `values` to a function of its w_B'γ, for these `effects` γ.
    pub fn fill<T: Copy>(&self, values: &mut [T], effects: &[f64], of: impl Fn(f64) -> T) {
        for group in &self.groups {
            let value = of(group.predictor(effects));
            group.genes.iter().for_each(|&j| values[j] = value);
        }
    }

    /// From a matrix of genes by features.
    pub fn new(matrix: SparseColumns) -> Result<Self> {
        let features = matrix.checked_cols()?;
        let ones = || matrix.col(0).filter(|&(_, value)| value == 1.0).count();
        require(features > 0 && ones() == matrix.rows, "the pathways have no intercept")?;
        let mut rows = vec![Vec::new(); matrix.rows];
        let mut members = Vec::new();
        for feature in 0..features {
            let mut genes_by_value: BTreeMap<u64, Vec<usize>> = BTreeMap::new();
            for (gene, value) in matrix.col(feature) {
                rows[gene].push((feature, value.to_bits()));
                genes_by_value.entry(value.to_bits()).or_default().push(gene);
            }
            let values = genes_by_value.into_iter();
            members.push(values.map(|(bits, genes)| (f64::from_bits(bits), genes)).collect());
        }
        let mut genes_by_row: BTreeMap<_, Vec<usize>> = BTreeMap::new();
        for (gene, row) in rows.into_iter().enumerate() {
            genes_by_row.entry(row).or_default().push(gene);
        }
        let groups = genes_by_row.into_iter().map(|(row, genes)| GeneGroup {
            genes,
            row: row.into_iter().map(|(feature, bits)| (feature, f64::from_bits(bits))).collect(),
        });
        Ok(Self { features, groups: groups.collect(), members })
    }
}

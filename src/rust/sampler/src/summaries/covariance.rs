//! Posterior means of Ω = ΛΛ' + Σ and of its partial correlations.

use crate::cells::{covariance_root, standardised};
use crate::gibbs::draw::DrawRef;
use crate::numerics::machine::chunks;
use crate::numerics::matrix::{multiply_add, product, Matrix};
use crate::{Machine, Result};

/// The draws in one matrix product.
const BATCH: usize = 16;

/// The columns of the result in one parallel task.
const STRIP: usize = 128;

/// The mean of Ω between two lists of genes.
pub fn covariance(
    draws: &[DrawRef],
    rows: &[usize],
    cols: &[usize],
    machine: &Machine,
) -> Result<Matrix> {
    let root = |draw: &DrawRef| Ok(Matrix::from_view(draw.loading_matrix()).map(f64::from));
    let mut mean = mean_outer_product(draws, rows, cols, machine, root)?;
    for (entry, gene) in diagonal(rows, cols) {
        mean[entry] += draws.iter().map(|draw| f64::from(draw.noise_variance[gene])).sum::<f64>()
            / draws.len() as f64;
    }
    Ok(mean)
}

/// The mean partial correlations between two lists of genes, given all genes.
pub fn partial_correlations(
    draws: &[DrawRef],
    rows: &[usize],
    cols: &[usize],
    machine: &Machine,
) -> Result<Matrix> {
    let mut mean = mean_outer_product(draws, rows, cols, machine, partial_root)?;
    diagonal(rows, cols).for_each(|(entry, _)| mean[entry] = 1.0);
    Ok(mean)
}

/// By Woodbury, Σ^½ Ω⁻¹ Σ^½ = I − UU' with U = L Q^−½, L = Σ^−½ Λ and Q = I + L'L. Scaled to a unit
/// diagonal, the rows of U have the partial correlations as their inner products.
fn partial_root(draw: &DrawRef) -> Result<Matrix> {
    let noise_variance: Vec<f64> = draw.noise_variance.iter().map(|&v| v.into()).collect();
    let loadings = Matrix::from_view(draw.loading_matrix()).map(f64::from);
    let scaled = standardised(&loadings, 0..draw.candidates(), &noise_variance);
    let u = product(scaled.view(), covariance_root(&scaled)?.view());
    let scales: Vec<f64> =
        u.view().row_iter().map(|row| (1.0 - row.squared_norm_l2()).sqrt().recip()).collect();
    Ok(u.scale_rows(&scales))
}

/// The entries whose row and column are the same gene, with that gene.
fn diagonal<'a>(
    rows: &'a [usize],
    cols: &'a [usize],
) -> impl Iterator<Item = ((usize, usize), usize)> + 'a {
    let entries = (0..cols.len()).flat_map(|b| (0..rows.len()).map(move |a| (a, b)));
    entries.filter(|&(a, b)| rows[a] == cols[b]).map(|(a, b)| ((a, b), rows[a]))
}

/// The mean over draws of `root` times its transpose.
fn mean_outer_product(
    draws: &[DrawRef],
    rows: &[usize],
    cols: &[usize],
    machine: &Machine,
    root: impl Fn(&DrawRef) -> Result<Matrix> + Sync + Send,
) -> Result<Matrix> {
    let mut total = Matrix::zeros(rows.len(), cols.len());
    for batch in draws.chunks(BATCH) {
        let roots = machine.map(batch, &root).into_iter().collect::<Result<Vec<_>>>()?;
        let columns: Vec<&[f64]> =
            roots.iter().flat_map(|root| (0..root.cols()).map(|h| root.col(h))).collect();
        let gather = |genes: &[usize]| {
            Matrix::from_fn(genes.len(), columns.len(), |i, h| columns[h][genes[i]])
        };
        let left = gather(rows);
        let strips =
            total.values_mut().chunks_mut(STRIP * rows.len().max(1)).zip(chunks(cols.len(), STRIP));
        machine.map(strips, |(values, strip)| {
            let out = faer::MatMut::from_column_major_slice_mut(values, rows.len(), strip.len());
            multiply_add(out, left.view(), gather(&cols[strip]).view().transpose());
        });
    }
    total.values_mut().iter_mut().for_each(|x| *x /= draws.len() as f64);
    Ok(total)
}

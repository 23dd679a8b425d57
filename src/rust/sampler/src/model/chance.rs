//! What chance alone gives a factor. Both engines add and drop factors by these rules.

use crate::numerics::matrix::dot;

/// The largest eigenvalue of the correlation matrix of independent genes: the edge of Marchenko and
/// Pastur, and two Tracy-Widom scales.
pub fn noise_edge(cells: usize, genes: usize) -> f64 {
    let (n, p) = ((cells as f64).sqrt(), (genes as f64).sqrt());
    (n + p) * (n + p + 2.0 * (1.0 / n + 1.0 / p).cbrt()) / cells as f64
}

/// About the largest correlation that a gene has with any of the others, when all are independent:
/// the largest of p squared z-scores is about 2 log p.
pub fn chance_correlation(cells: usize, genes: usize) -> f64 {
    ((2.0 * (genes as f64).ln() + 4.0) / cells as f64).sqrt()
}

/// Whether a factor explains no more correlation than chance does, as one on a single gene. `ratios`
/// has each gene's variance from the factor over that from its noise. It must beat chance by the
/// factor `margin`.
pub fn is_chance(ratios: &[f64], cells: usize, margin: f64) -> bool {
    let (p, total) = (ratios.len() as f64, ratios.iter().sum::<f64>());
    // What the factor adds to the log likelihood, over genes that are independent.
    let gain = cells as f64 / 2.0 * (ratios.iter().map(|r| r.ln_1p()).sum::<f64>() - total.ln_1p());
    // A dense factor at the limit of detection gains about p/4, and one on few genes gains what the
    // choice of those genes affords.
    let breadth = total * total / dot(ratios, ratios).max(f64::MIN_POSITIVE);
    gain < (margin * (p / 4.0).min(breadth * p.ln() / 2.0)).max(4.0 * p.ln())
}

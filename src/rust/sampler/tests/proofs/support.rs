//! Exact references in double precision, and small data sets.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use cosin_sampler::cells::{Counts, Layout};
use cosin_sampler::numerics::matrix::Matrix;
use cosin_sampler::numerics::simd::Instructions;
use cosin_sampler::numerics::sparse::SparseColumns;
use cosin_sampler::Machine;

use crate::prior::World;

/// ln Φ(−x), by the asymptotic series where erfc underflows.
pub fn log_tail(x: f64) -> f64 {
    if x < 30.0 {
        return (libm::erfc(x * FRAC_1_SQRT_2) / 2.0).ln();
    }
    let r = 1.0 / (x * x);
    let series = 1.0 - r * (1.0 - 3.0 * r * (1.0 - 5.0 * r * (1.0 - 7.0 * r)));
    -x * x / 2.0 - (x * (2.0 * PI).sqrt()).ln() + series.ln()
}

/// ln(Φ(upper) − Φ(lower)).
pub fn log_between(lower: f64, upper: f64) -> f64 {
    if lower + upper < 0.0 {
        return log_between(-upper, -lower);
    }
    log_tail(lower) + (-(log_tail(upper) - log_tail(lower)).exp_m1()).ln()
}

/// √n times the Kolmogorov-Smirnov distance from the uniform. It exceeds 2.5 once in 130,000.
pub fn distance_from_uniform(mut values: Vec<f64>) -> f64 {
    assert!(!values.is_empty());
    assert!(values.iter().all(|value| (0.0..=1.0 + 1e-6).contains(value)));
    values.sort_unstable_by(f64::total_cmp);
    let n = values.len() as f64;
    let gaps = values.iter().zip(0..).map(|(u, i)| (u - (f64::from(i) + 0.5) / n).abs() + 0.5 / n);
    gaps.fold(0.0, f64::max) * n.sqrt()
}

/// The mean, and its standard error for independent values.
pub fn mean_and_error(values: &[f64]) -> (f64, f64) {
    let n = values.len() as f64;
    let mean = values.iter().sum::<f64>() / n;
    (mean, (values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / (n * (n - 1.0))).sqrt())
}

pub fn machine(threads: usize) -> Machine {
    Machine::new(threads, Instructions::widest()).unwrap()
}

/// Lends some columns of a dense matrix as a sparse one.
pub fn with_sparse<T>(
    dense: &Matrix,
    columns: std::ops::Range<usize>,
    work: impl FnOnce(SparseColumns) -> T,
) -> T {
    let (mut starts, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
    for j in columns {
        for (&value, i) in dense.col(j).iter().zip(0..).filter(|entry| *entry.0 != 0.0) {
            indices.push(i);
            values.push(value);
        }
        starts.push(values.len() as i32);
    }
    work(SparseColumns { rows: dense.rows(), starts: &starts, indices: &indices, values: &values })
}

/// Some `cells` of counts (genes by cells), with the world's covariates and levels.
pub fn store(
    y: &Matrix,
    world: &World,
    cells: std::ops::Range<usize>,
    block_size: usize,
    y_max: f64,
) -> Counts {
    let mut counts = Counts::new(Layout { cells: y.cols(), block_size }, cells.start, y_max);
    let x = Matrix::from_view(world.x.view().subrows(cells.start, cells.len()));
    let levels = Matrix::from_view(world.levels.columns(cells.clone()));
    with_sparse(y, cells, |y| counts.append(y, &x, &levels)).unwrap();
    counts
}

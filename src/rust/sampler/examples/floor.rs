//! This processor's floor for a cell pass: its three matrix products and its random bits alone.
//!
//! Arguments: genes, terms and columns. Prints the nanoseconds an entry of each, the least of many
//! tries on a tile that stays in cache.

use std::hint::black_box;
use std::time::Instant;

use cosin_sampler::numerics::matrix::{multiply, Matrix};
use cosin_sampler::numerics::simd::{padded, Instructions, Lanes, Uniforms};
use cosin_sampler::{vectorised, Streams};

const CELLS: usize = 64;

fn nanoseconds(entries: usize, mut work: impl FnMut()) -> f64 {
    let once = |_| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64()
    };
    (0..2000).map(once).fold(f64::INFINITY, f64::min) * 1e9 / entries as f64
}

fn main() {
    let sizes: Vec<usize> = std::env::args().filter_map(|argument| argument.parse().ok()).collect();
    let [p, d, k] = sizes[..] else { return eprintln!("Give the genes, terms and columns.") };
    let ones = |rows: usize, cols: usize| Matrix::from_fn(rows, cols, |_, _| 1.0f32);
    let (coefficients, predictors, weights) = (ones(p, d + k), ones(d + k, CELLS), ones(k, p));
    let (mut z, mut scores, mut cross) = (ones(p, CELLS), ones(k, CELLS), ones(p, d + k));
    let products = nanoseconds(p * CELLS, || {
        multiply(z.view_mut(), coefficients.view(), predictors.view());
        multiply(scores.view_mut(), weights.view(), z.view());
        multiply(cross.view_mut(), z.view(), predictors.view().transpose());
        black_box((&scores, &cross));
    });

    let (rng, mut values) = (&mut Streams::new(1).generator(), vec![0.0; padded(p * CELLS)]);
    let instructions = Instructions::widest();
    let bits = nanoseconds(p * CELLS, || {
        vectorised!(instructions, |simd| {
            let mut uniforms = Uniforms::new(simd, rng);
            for out in values.chunks_exact_mut(Lanes::width(simd)) {
                uniforms.draw().store(out);
            }
        });
        black_box(&values);
    });
    println!("{products} {bits}");
}

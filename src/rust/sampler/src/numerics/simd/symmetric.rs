//! Many small symmetric matrices, as a row of packed entries for each.
//!
//! Each holds its lower triangle by rows. With one matrix in each row of a [`Matrix`], a weighted
//! sum of them is a matrix product, and a column holds the same entry of each, as a [`Batch`] does.

use super::batch::{keep_lane_wise, row, Batch};
use crate::numerics::matrix::Matrix;

/// The number of entries of a packed matrix of this size.
#[inline(always)]
pub fn packed_length(size: usize) -> usize {
    size * (size + 1) / 2
}

/// Where an entry of either triangle lies.
#[inline(always)]
pub fn place(a: usize, b: usize) -> usize {
    packed_length(a.max(b)) + a.min(b)
}

/// The outer product of each row with itself.
pub fn outer_products(rows: &Matrix<f32>) -> Matrix<f32> {
    let mut products = Matrix::zeros(rows.rows(), packed_length(rows.cols()));
    for a in 0..rows.cols() {
        for b in 0..=a {
            let pairs = rows.col(a).iter().zip(rows.col(b));
            products.col_mut(place(a, b)).iter_mut().zip(pairs).for_each(|(p, (x, y))| *p = x * y);
        }
    }
    products
}

/// The full matrix of these packed entries.
pub fn unpack(packed: &[f64], size: usize) -> Matrix {
    Matrix::from_fn(size, size, |a, b| packed[place(a, b)])
}

/// Turns what [`super::batch::factorise`] left of a matrix into its inverse.
#[inline(always)]
pub fn invert(system: &mut [Batch], size: usize) {
    // L⁻¹, a row at a time.
    let mut own = vec![Batch::ZERO; size];
    for a in 0..size {
        let (above, rest) = system.split_at_mut(row(a).start);
        own[..a].fill(Batch::ZERO);
        for b in 0..a {
            add_multiple(&mut own, &above[row(b)], rest[b]);
        }
        let scale = Batch::ZERO - rest[a];
        for (entry, &sum) in rest[..a].iter_mut().zip(&own) {
            *entry = sum * scale;
            keep_lane_wise();
        }
    }
    // L⁻ᵀL⁻¹, whose row a needs only the rows from a on.
    for a in 0..size {
        own[..=a].fill(Batch::ZERO);
        for b in a..size {
            let below = &system[row(b)];
            add_multiple(&mut own[..=a], below, below[a]);
        }
        system[row(a)].copy_from_slice(&own[..=a]);
    }
}

/// `to += weight * from`, over the shorter of the two.
#[inline(always)]
pub fn add_multiple(to: &mut [Batch], from: &[Batch], weight: Batch) {
    for (to, &from) in to.iter_mut().zip(from) {
        *to = *to + from * weight;
        keep_lane_wise();
    }
}

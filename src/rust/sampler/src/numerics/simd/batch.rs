//! Many small linear systems at once, one in each lane, in double precision.

use std::ops::{Add, Mul, Range, Sub};

pub const LANES: usize = 16;

/// One number of each system. The compiler turns its loops into vector instructions.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Batch(pub [f64; LANES]);

impl Batch {
    pub const ZERO: Self = Self([0.0; LANES]);

    /// Lanes past the end of `values` repeat the first.
    #[inline(always)]
    pub fn load(values: &[f64]) -> Self {
        values.first_chunk().copied().map_or_else(
            || Self(std::array::from_fn(|i| *values.get(i).unwrap_or(&values[0]))),
            Self,
        )
    }

    /// Lanes past the end of `values` are zero.
    #[inline(always)]
    pub fn load_single(values: &[f32]) -> Self {
        let mut batch = Self::ZERO;
        batch.0.iter_mut().zip(values).for_each(|(lane, &x)| *lane = x.into());
        batch
    }

    /// Writes as many lanes as `values` has room for.
    #[inline(always)]
    pub fn store_single(self, values: &mut [f32]) {
        values.iter_mut().zip(self.0).for_each(|(x, lane)| *x = lane as f32);
    }

    #[inline(always)]
    pub fn map(mut self, function: impl Fn(f64) -> f64) -> Self {
        for i in 0..LANES {
            self.0[i] = function(self.0[i]);
        }
        self
    }

    /// This, less the inner product of `a` and `b`.
    #[inline(always)]
    fn less_dot(mut self, a: &[Self], b: &[Self]) -> Self {
        for (&a, &b) in a.iter().zip(b) {
            self = self - a * b;
        }
        self
    }
}

macro_rules! lane_wise {
    ($trait:ident, $method:ident) => {
        impl $trait for Batch {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for i in 0..LANES {
                    self.0[i] = self.0[i].$method(other.0[i]);
                }
                self
            }
        }
    };
}
lane_wise!(Add, add);
lane_wise!(Sub, sub);
lane_wise!(Mul, mul);

impl Mul<f64> for Batch {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self.map(|x| x * factor)
    }
}

/// Goes in a loop that writes a batch in each turn. With AVX-512 the compiler would otherwise put
/// several turns in a vector, by gathers and scatters, which is ten times slower than by lanes.
#[inline(always)]
pub fn keep_lane_wise() {
    std::hint::black_box(());
}

/// Where row `a` lies in a lower triangle that is packed by rows.
#[inline(always)]
pub fn row(a: usize) -> Range<usize> {
    a * (a + 1) / 2..(a + 1) * (a + 2) / 2
}

/// Cholesky's L, in place, with the reciprocals of its diagonal.
#[inline(always)]
pub fn factorise(system: &mut [Batch], size: usize) {
    for a in 0..size {
        let (above, rest) = system.split_at_mut(row(a).start);
        let (own, diagonal) = rest.split_at_mut(a);
        solve_lower(above, own);
        diagonal[0] = diagonal[0].less_dot(own, own).map(|x| 1.0 / x.sqrt());
    }
}

/// x ← L⁻¹x.
#[inline(always)]
pub fn solve_lower(system: &[Batch], x: &mut [Batch]) {
    for a in 0..x.len() {
        let row = &system[row(a)];
        x[a] = x[a].less_dot(&x[..a], row) * row[a];
    }
}

/// x ← L'⁻¹x.
#[inline(always)]
pub fn solve_upper(system: &[Batch], x: &mut [Batch]) {
    for a in (0..x.len()).rev() {
        let row = &system[row(a)];
        let solved = x[a] * row[a];
        x[a] = solved;
        for (x, &entry) in x[..a].iter_mut().zip(row) {
            *x = *x - entry * solved;
            keep_lane_wise();
        }
    }
}

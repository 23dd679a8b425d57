//! The truncated normal, with unit variance.
//!
//! Two vector kernels do nearly all the work in single precision: inversion for zero counts, and
//! rejection for the rest. Each hands what it cannot do exactly to a scalar sampler in double
//! precision, which is exact for any interval.

use pulp::Simd;

use super::{exponential, normal, uniform};
use crate::simd::{normal_cdf, normal_quantile, padded, Instructions, Lanes, Uniforms};
use crate::streams::Generator;
use crate::vectorised;

/// A standard normal between `lower` and `upper`, either of which may be infinite (Robert 1995).
pub fn truncated_normal(lower: f64, upper: f64, rng: &mut Generator) -> f64 {
    if lower + upper < 0.0 {
        return -truncated_normal(-upper, -lower, rng);
    }
    let width = upper - lower;
    if width.is_nan() || width <= 0.0 {
        return lower;
    }
    let mode = lower.max(0.0);
    let rate = (mode + mode.hypot(2.0)) / 2.0;
    loop {
        if width * rate < 2.0 {
            let x = lower + width * uniform(rng);
            if 2.0 * exponential(rng) >= (x - mode) * (x + mode) {
                return x;
            }
        } else if lower < 0.0 {
            let x = normal(rng);
            if lower <= x && x < upper {
                return x;
            }
        } else {
            let excess = exponential(rng) / rate;
            if excess < width && 2.0 * exponential(rng) >= (excess - 1.0 / rate).powi(2) {
                return lower + excess;
            }
        }
    }
}

/// The probability at each end of a distribution that inversion leaves to the scalar sampler, so
/// that the grain of a 23-bit uniform cuts off no tail.
const END: f32 = 1.0 / 8192.0;

/// The largest mean for which inversion is used.
const LARGEST_MEAN: f32 = 5.0;

/// Replaces each mean m by a draw of N(m, 1) below zero. The length must be [`padded`].
pub fn draw_negative(means: &mut [f32], instructions: Instructions, rng: &mut Generator) {
    vectorised!(instructions, |simd| invert(simd, means, rng));
}

#[inline(always)]
fn invert<S: Simd>(simd: S, means: &mut [f32], rng: &mut Generator) {
    let mut uniforms = Uniforms::new(simd, rng);
    for values in means.chunks_exact_mut(Lanes::width(simd)) {
        let (mean, u) = (Lanes::load(simd, values), uniforms.draw());
        let inner = u.max(u.all(END)).min(u.all(1.0 - END));
        let z = (mean + normal_quantile(inner * normal_cdf(-mean))).min(u.all(0.0));
        z.store(values);
        let margin = (u.all(0.5 - END) - (u - 0.5).abs()).min(u.all(LARGEST_MEAN) - mean);
        if margin.least() < 0.0 {
            let mut inputs = [[0.0; 64]; 2];
            mean.store(&mut inputs[0]);
            u.store(&mut inputs[1]);
            finish_ends(values, &inputs[0], &inputs[1], rng);
        }
    }
}

/// Redraws the lanes beyond inversion. One whose uniform fell in an end holds that end's quantile.
#[cold]
fn finish_ends(values: &mut [f32], means: &[f32], uniforms: &[f32], rng: &mut Generator) {
    for ((z, &mean), &u) in values.iter_mut().zip(means).zip(uniforms) {
        let (lower, upper) = match (mean > LARGEST_MEAN, u < END, u > 1.0 - END) {
            (true, _, _) => (f32::NEG_INFINITY, 0.0),
            (_, true, _) => (f32::NEG_INFINITY, *z),
            (_, _, true) => (*z, 0.0),
            _ => continue,
        };
        let mean = f64::from(mean);
        *z =
            (mean + truncated_normal(f64::from(lower) - mean, f64::from(upper) - mean, rng)) as f32;
    }
}

/// A batch of bounded intervals of the standard normal.
#[derive(Default)]
pub struct Intervals {
    all: Batch,
    /// Those still without a draw, and their places among all.
    rest: Batch,
    waiting: Vec<u32>,
}

impl Intervals {
    /// Starts a batch, and returns its lower ends and widths to be filled.
    pub fn reset(&mut self, length: usize) -> (&mut [f32], &mut [f32]) {
        self.all.reset(length)
    }

    /// Draws from each interval. The draws are distances from the lower ends, and so keep their
    /// precision however narrow an interval is.
    pub fn draw(&mut self, instructions: Instructions, rng: &mut Generator) -> &[f32] {
        let Self { all, rest, waiting } = self;
        vectorised!(instructions, |simd| all.propose(simd, rng));
        let (length, offsets) = (all.length, &mut all.offsets[..all.length]);
        waiting.resize(waiting.len().max(length), 0);
        let waiting = waiting.as_mut_slice();
        // The rejected are listed without a branch, which could not be predicted.
        let mut left = 0;
        for (offset, i) in offsets.iter().zip(0..) {
            waiting[left] = i;
            left += usize::from(offset.is_sign_negative());
        }

        // Once a round gains little, what remains is wide or steep, and suits another proposal.
        let mut before = length;
        while left > 8 && 10 * left < 9 * before {
            let (lower, width) = rest.reset(left);
            for ((lower, width), &i) in lower.iter_mut().zip(width).zip(&*waiting) {
                (*lower, *width) = (all.lower[i as usize], all.width[i as usize]);
            }
            vectorised!(instructions, |simd| rest.propose(simd, rng));
            before = std::mem::take(&mut left);
            for (place, &offset) in rest.offsets[..before].iter().enumerate() {
                let i = waiting[place];
                (offsets[i as usize], waiting[left]) = (offset, i);
                left += usize::from(offset.is_sign_negative());
            }
        }
        for i in waiting[..left].iter().map(|&i| i as usize) {
            let (lower, width) = (f64::from(all.lower[i]), f64::from(all.width[i]));
            offsets[i] = (truncated_normal(lower, lower + width, rng) - lower) as f32;
        }
        offsets
    }
}

#[derive(Default)]
struct Batch {
    length: usize,
    lower: Vec<f32>,
    width: Vec<f32>,
    offsets: Vec<f32>,
}

impl Batch {
    fn reset(&mut self, length: usize) -> (&mut [f32], &mut [f32]) {
        self.length = length;
        for buffer in [&mut self.lower, &mut self.width, &mut self.offsets] {
            buffer.resize(buffer.len().max(padded(length)), 1.0);
        }
        (&mut self.lower[..length], &mut self.width[..length])
    }

    /// One round of rejection from a uniform proposal. A rejected offset is negative.
    #[inline(always)]
    fn propose<S: Simd>(&mut self, simd: S, rng: &mut Generator) {
        let (mut uniforms, step) = (Uniforms::new(simd, rng), Lanes::width(simd));
        let intervals = self.lower.chunks_exact(step).zip(self.width.chunks_exact(step));
        let offsets = self.offsets[..self.length.next_multiple_of(step)].chunks_exact_mut(step);
        for ((lower, width), out) in intervals.zip(offsets) {
            let (lower, width) = (Lanes::load(simd, lower), Lanes::load(simd, width));
            let offset = width * uniforms.draw();
            let mode = (-lower).max(lower.all(0.0)).min(width);
            let density = ((mode - offset) * (offset + mode).mul_add(lower.all(0.5), lower)).exp();
            uniforms.draw().below(density).select(offset, lower.all(-1.0)).store(out);
        }
    }
}

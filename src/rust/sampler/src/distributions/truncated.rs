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
    length: usize,
    lower: Vec<f32>,
    width: Vec<f32>,
    waiting: Vec<u32>,
    trial: Vec<f32>,
    offsets: Vec<f32>,
}

impl Intervals {
    /// Starts a batch, and returns its lower ends and widths to be filled.
    pub fn reset(&mut self, length: usize) -> (&mut [f32], &mut [f32]) {
        self.length = length;
        for buffer in [&mut self.lower, &mut self.width, &mut self.trial, &mut self.offsets] {
            buffer.resize(padded(length), 1.0);
        }
        (&mut self.lower[..length], &mut self.width[..length])
    }

    /// Draws from each interval, which uses the batch up. The draws are distances from the lower
    /// ends, and so keep their precision however narrow an interval is.
    pub fn draw(&mut self, instructions: Instructions, rng: &mut Generator) -> &[f32] {
        self.waiting.clear();
        self.waiting.extend(0..self.length as u32);
        let mut left = self.length;
        while left > 0 {
            let before = left;
            vectorised!(instructions, |simd| self.propose(simd, left, rng));
            left = self.keep_accepted(left);
            // What remains is mostly wide or steep, where a uniform proposal does badly.
            if left < 4 || 10 * left > 9 * before {
                break;
            }
        }
        for i in 0..left {
            let (lower, width) = (f64::from(self.lower[i]), f64::from(self.width[i]));
            let x = truncated_normal(lower, lower + width, rng);
            self.offsets[self.waiting[i] as usize] = (x - lower) as f32;
        }
        &self.offsets[..self.length]
    }

    /// One round of rejection from a uniform proposal. A rejected trial is negative.
    #[inline(always)]
    fn propose<S: Simd>(&mut self, simd: S, count: usize, rng: &mut Generator) {
        let mut uniforms = Uniforms::new(simd, rng);
        for i in (0..count).step_by(Lanes::width(simd)) {
            let lower = Lanes::load(simd, &self.lower[i..]);
            let width = Lanes::load(simd, &self.width[i..]);
            let offset = width * uniforms.draw();
            let mode = (-lower).max(lower.all(0.0)).min(width);
            let density = ((mode - offset) * (offset + mode).mul_add(lower.all(0.5), lower)).exp();
            uniforms
                .draw()
                .below(density)
                .select(offset, lower.all(-1.0))
                .store(&mut self.trial[i..]);
        }
    }

    /// Records the accepted trials, and moves the other intervals to the front without a branch.
    fn keep_accepted(&mut self, count: usize) -> usize {
        let (lower, width) = (&mut self.lower[..count], &mut self.width[..count]);
        let waiting = &mut self.waiting[..count];
        let mut left = 0;
        for (i, &trial) in self.trial[..count].iter().enumerate() {
            self.offsets[waiting[i] as usize] = trial;
            (lower[left], width[left], waiting[left]) = (lower[i], width[i], waiting[i]);
            left += usize::from(trial.is_sign_negative());
        }
        left
    }
}

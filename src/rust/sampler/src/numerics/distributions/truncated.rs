//! The truncated normal, with unit variance.
//!
//! Vector kernels do nearly all the work in single precision, by inversion. They hand the far
//! tails to a scalar sampler in double precision, which is exact for any interval.

use pulp::Simd;

use super::{exponential, normal, uniform};
use crate::numerics::simd::{
    normal_cdf, normal_quantile, normal_tail, Instructions, Lanes, Uniforms,
};
use crate::{vectorised, Generator};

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

/// The furthest that an interval may lie from the mean for inversion.
const FURTHEST: f32 = 5.0;

/// An interval is narrow if its width times (1 + its reach from the mean) is below this. The two
/// values of Φ then cancel, and a density that is linear is within 1e-5 of the true distribution.
const NARROW: f32 = 1.0 / 32.0;

/// Replaces each mean m by a draw of N(m, 1) between its bounds, which may be infinite. The lengths
/// must be [`padded`](crate::numerics::simd::padded).
pub fn draw_between(
    means: &mut [f32],
    [lower, upper]: [&[f32]; 2],
    instructions: Instructions,
    rng: &mut Generator,
) {
    vectorised!(instructions, |simd| {
        let (mut uniforms, step) = (Uniforms::new(simd, rng), Lanes::width(simd));
        let bounds = lower.chunks_exact(step).zip(upper.chunks_exact(step));
        for (values, (lower, upper)) in means.chunks_exact_mut(step).zip(bounds) {
            let (mean, u) = (Lanes::load(simd, values), uniforms.draw());
            let (z, gap) =
                quantile(inner(u), mean, Lanes::load(simd, lower), Lanes::load(simd, upper));
            z.store(values);
            check_ends(values, [lower, upper], [mean, u, gap], rng);
        }
    });
}

/// [`draw_between`] −∞ and 0, the bounds of a zero count, which need only one value of Φ.
pub fn draw_negative(means: &mut [f32], instructions: Instructions, rng: &mut Generator) {
    vectorised!(instructions, |simd| {
        let mut uniforms = Uniforms::new(simd, rng);
        for values in means.chunks_exact_mut(Lanes::width(simd)) {
            let (mean, u) = (Lanes::load(simd, values), uniforms.draw());
            (mean + normal_quantile(inner(u) * normal_cdf(-mean))).min(u.all(0.0)).store(values);
            check_ends(values, [&[f32::NEG_INFINITY; 64], &[0.0; 64]], [mean, u, mean], rng);
        }
    });
}

#[inline(always)]
fn inner<S: Simd>(u: Lanes<S>) -> Lanes<S> {
    u.max(u.all(END)).min(u.all(1.0 - END))
}

/// The quantile `u` of N(mean, 1) between the bounds, and how far they lie to one side of the mean.
#[inline(always)]
fn quantile<S: Simd>(
    u: Lanes<S>,
    mean: Lanes<S>,
    lower: Lanes<S>,
    upper: Lanes<S>,
) -> (Lanes<S>, Lanes<S>) {
    // Φ is precise on the left, so an interval that lies more to the right is mirrored.
    let (left, right, rest) = (mean - lower, upper - mean, u.all(1.0) - u);
    let (mirrored, reach, near) = (left.below(right), left.max(right), left.min(right));
    let (start, end) = (normal_tail(reach), normal_cdf(near));
    let x = normal_quantile(mirrored.select(rest, u).mul_add(end - start, start));
    let inverted = mean + mirrored.select(-x, x);

    let width = upper - lower;
    let tilt = (left - right) * width * 0.25;
    let linear = (u * width).mul_add(rest.mul_add(tilt, u.all(1.0)), lower);
    let z = width.mul_add(reach, width).below(u.all(NARROW)).select(linear, inverted);
    (z.max(lower).min(upper), -near)
}

/// Calls [`finish_ends`] if any lane needs it. `gap` is how far the bounds lie from the mean.
#[inline(always)]
fn check_ends<S: Simd>(
    values: &mut [f32],
    bounds: [&[f32]; 2],
    [mean, u, gap]: [Lanes<S>; 3],
    rng: &mut Generator,
) {
    if (u.all(0.5 - END) - (u - 0.5).abs()).min(u.all(FURTHEST) - gap).least() < 0.0 {
        let mut inputs = [[0.0; 64]; 2];
        mean.store(&mut inputs[0]);
        u.store(&mut inputs[1]);
        finish_ends(values, bounds, &inputs, rng);
    }
}

/// Redraws the lanes beyond inversion. One whose uniform fell in an end holds that end's quantile.
#[cold]
fn finish_ends(
    values: &mut [f32],
    [lower, upper]: [&[f32]; 2],
    [means, uniforms]: &[[f32; 64]; 2],
    rng: &mut Generator,
) {
    for (i, z) in values.iter_mut().enumerate() {
        let far = (lower[i] - means[i]).max(means[i] - upper[i]) > FURTHEST;
        let bounds = match (far, uniforms[i] < END, uniforms[i] > 1.0 - END) {
            (true, _, _) => [lower[i], upper[i]],
            (_, true, _) => [lower[i], *z],
            (_, _, true) => [*z, upper[i]],
            _ => continue,
        };
        let (mean, [from, to]) = (f64::from(means[i]), bounds.map(f64::from));
        *z = (mean + truncated_normal(from - mean, to - mean, rng)) as f32;
    }
}

//! The standard normal's distribution function and its inverse, in vector lanes.

use std::f32::consts::{LN_2, LOG2_E};

use pulp::Simd;

use super::Lanes;

/// Minimax fit of Φ(−x) e^(x²/2) / t in t = 4/(4 + x), for all x ≥ 0, to a relative 4e-8.
const MILLS: [f32; 10] = [
    0.099735565,
    0.09973643,
    0.09346636,
    0.0816031,
    0.0589752,
    0.063698955,
    -0.031717245,
    0.0955968,
    -0.08087715,
    0.019781971,
];

/// Minimax fit of −Φ⁻¹(q)/r in r = √(−ln q) − √(ln 2), for q in [1e-14, ½], to 1.2e-7.
const QUANTILE_NUMERATOR: [f32; 4] = [2.0869048, 3.2278647, 1.3685586, 0.15390576];
const QUANTILE_DENOMINATOR: [f32; 4] = [1.0, 1.7787129, 0.8805194, 0.10875484];

const LN_ROOT_TWO_PI: f32 = 0.9189385;

/// Φ(−x) e^(x²/2) for x ≥ 0, which does not underflow.
#[inline(always)]
pub(super) fn scaled_tail<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let t = x.all(4.0) / (x + 4.0);
    t.polynomial(&MILLS) * t
}

/// Φ(−x) for x ≥ 0, with a small relative error up to 9.
#[inline(always)]
pub fn normal_tail<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    scaled_tail(x) * (x * x * (-0.5 * LOG2_E)).exp2()
}

/// Φ(x), with a small relative error down to x = −9.
#[inline(always)]
pub fn normal_cdf<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let tail = normal_tail(x.abs());
    x.below(x.all(0.0)).select(tail, x.all(1.0) - tail)
}

/// Φ⁻¹(q), for q from 1e-14 to just below 1.
#[inline(always)]
pub fn normal_quantile<S: Simd>(q: Lanes<S>) -> Lanes<S> {
    let r = (-q.min(q.all(1.0) - q).ln()).sqrt() - LN_2.sqrt();
    let size = r * r.polynomial(&QUANTILE_NUMERATOR) / r.polynomial(&QUANTILE_DENOMINATOR);
    q.below(q.all(0.5)).select(-size, size)
}

/// ln Φ(x), for any x.
#[inline(always)]
pub fn log_normal_cdf<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let (scaled, exponent) = (scaled_tail(x.abs()), x * x * -0.5);
    let left = x.below(x.all(0.0));
    left.select(scaled, x.all(1.0) - scaled * exponent.exp()).ln()
        + left.select(exponent, x.all(0.0))
}

/// ln(Φ(lower + width) − Φ(lower)), also for narrow intervals and far in the tails.
#[inline(always)]
pub fn log_normal_between<S: Simd>(lower: Lanes<S>, width: Lanes<S>) -> Lanes<S> {
    let (zero, one) = (lower.all(0.0), lower.all(1.0));
    // By symmetry, let the interval's middle be on the right.
    let near = lower.max(-(lower + width));
    let middle = near + width * 0.5;
    let (near_tail, far_tail) = (scaled_tail(near.abs()), scaled_tail(near + width));
    let (exponent, fall) = (near * near * -0.5, (-width * middle).exp());

    let astride = near.below(zero);
    let mass = astride.select(
        one - exponent.exp() * far_tail.mul_add(fall, near_tail),
        near_tail - far_tail * fall,
    );
    let exponent = astride.select(zero, exponent);

    // Where that difference cancels, expand the density about the middle.
    let narrow = (width * (middle + 1.0)).below(lower.all(0.25));
    let series = width * (width * width * (middle * middle - 1.0) * (1.0 / 24.0) + 1.0);
    narrow.select(series, mass).ln()
        + narrow.select(middle * middle * -0.5 - LN_ROOT_TWO_PI, exponent)
}

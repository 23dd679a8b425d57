//! Derivatives of one count's log likelihood, ℓ = ln(Φ(b) − Φ(a)), in vector lanes.
//!
//! a and b are the bounds of z less its mean, over σ. The derivatives are taken at δ = θ = 0 of
//! ℓ((1 + θ)a − δ, (1 + θ)b − δ): δ moves the standardised mean, and θ scales 1/σ. In these
//! coordinates ℓ is concave (Olsen 1978).

use pulp::Simd;

use super::special::scaled_tail;
use super::Lanes;

const INVERSE_ROOT_TWO_PI: f32 = 0.3989423;

/// Beyond this many standard deviations, a bound cuts off no probability that matters.
const UNBOUNDED: f32 = 12.0;

/// Beyond this, the second derivatives cancel in single precision, and their limits are closer.
const FAR: f32 = 25.0;

/// Below this standardised mean a zero is certain, to 1e-9, and its derivatives are taken as 0.
const CERTAIN_ZERO: f32 = -6.0;

/// The first derivatives, and minus the second.
pub struct Derivatives<S: Simd> {
    /// ∂ℓ/∂δ.
    pub slope: Lanes<S>,
    /// −∂²ℓ/∂δ², which lies between 0 and 1.
    pub curvature: Lanes<S>,
    /// ∂ℓ/∂θ.
    pub scale_slope: Lanes<S>,
    /// −∂²ℓ/∂θ².
    pub scale_curvature: Lanes<S>,
    /// −∂²ℓ/∂δ∂θ.
    pub cross_curvature: Lanes<S>,
}

/// For a zero count, whose standardised mean is normal with this `mean` and `variance`.
///
/// With no variance they are those of ℓ = ln Φ(−mean). Otherwise the slope and curvature are their
/// averages over the mean, to first order in the variance: one step of expectation propagation,
/// which stays bounded however large the variance is. That matters for the genes that mark a few
/// cells, as the slope is far from linear where their other cells lie.
#[inline(always)]
pub fn zero_derivatives<S: Simd>(mean: Lanes<S>, variance: Lanes<S>) -> Derivatives<S> {
    let (zero, one) = (mean.all(0.0), mean.all(1.0));
    let narrowing = one / (variance + 1.0);
    let shrink = narrowing.sqrt();
    let unclamped = mean * shrink;
    let x = unclamped.max(mean.all(CERTAIN_ZERO));

    // The inverse Mills ratio φ(x)/Φ(−x), and its first two derivatives.
    let (tail, left) = (scaled_tail(x.abs()), x.below(zero));
    let density = (x * x * -0.5).exp();
    let ratio =
        left.select(density, one) * INVERSE_ROOT_TWO_PI / left.select(one - density * tail, tail);
    let ratio = unclamped.below(mean.all(CERTAIN_ZERO)).select(zero, ratio);
    let near = x.below(mean.all(FAR));
    let first = near.select(ratio * (ratio - x), one);
    let second = near.select(first * (ratio + ratio - x) - ratio, zero);

    let share = variance * narrowing;
    let slope = ratio * shrink / (share * first - 1.0);
    let first = (first - slope * share * second / shrink).min(one).max(zero);
    let curvature = first * narrowing / (one - share * first);
    Derivatives {
        slope,
        curvature,
        scale_slope: slope * mean,
        scale_curvature: curvature * mean * mean,
        cross_curvature: curvature * mean,
    }
}

/// For a count above zero, whose z lies from `lower` to `lower + width`, standardised.
#[inline(always)]
pub fn interval_derivatives<S: Simd>(lower: Lanes<S>, width: Lanes<S>) -> Derivatives<S> {
    let (zero, one) = (lower.all(0.0), lower.all(1.0));
    // By symmetry, let the interval's middle be on the right.
    let mirrored = lower.below(-(lower + width));
    let a = lower.max(-(lower + width)).max(lower.all(-UNBOUNDED));
    let width = width.min((-a).max(zero) + UNBOUNDED);
    let (b, middle) = (a + width, a + width * 0.5);

    // The truncated density at a and at b.
    let (near_tail, far_tail) = (scaled_tail(a.abs()), scaled_tail(b));
    let (density, fall) = ((a * a * -0.5).exp(), (-width * middle).exp());
    let astride = a.below(zero);
    let mass = astride
        .select(one - density * far_tail.mul_add(fall, near_tail), near_tail - far_tail * fall);
    let at_a = astride.select(density, one) * INVERSE_ROOT_TWO_PI / mass.max(lower.all(1e-12));
    let at_b = at_a.max(lower.all(1e-12)) * fall;

    let slope = at_a - at_b;
    let scale_slope = width * at_b - a * slope;
    let curvature = slope.mul_add(slope, scale_slope);
    let cross = slope * (scale_slope + a * a) - middle * width * at_b * 2.0;
    let cubes = width * (b * b + a * (a + b));
    let scale_curvature = scale_slope * scale_slope - a * a * a * slope + cubes * at_b;

    // Where those differences cancel, z is all but known, and its small variance is the first
    // correction to the derivatives of a normal density.
    let narrow = (width * (middle + 1.0)).below(lower.all(0.4));
    let variance = narrow.select(width * width * (1.0 / 12.0), zero);
    let slope = narrow.select(middle * (one - variance), slope);
    let exact = narrow.select(lower.all(FAR), a).below(lower.all(FAR));
    let square = slope * slope;
    let cross = exact.select(cross, slope * (variance * 2.0 - 1.0));
    Derivatives {
        slope: mirrored.select(-slope, slope),
        curvature: exact.select(curvature.max(zero).min(one), one - variance),
        scale_slope: narrow.select(one - variance - square, scale_slope),
        scale_curvature: exact
            .select(scale_curvature.max(zero), square * (one - variance * 4.0) + variance + 1.0),
        cross_curvature: mirrored.select(-cross, cross),
    }
}

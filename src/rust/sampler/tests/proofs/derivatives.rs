//! The derivatives of a count's log likelihood, against finite differences in double precision.

use cosin_sampler::numerics::simd::{interval_derivatives, zero_derivatives, Instructions, Lanes};
use cosin_sampler::vectorised;

use crate::support::log_between;

/// The slope, curvature, scale slope, scale curvature and cross curvature of ℓ between these bounds.
fn by_differences(lower: f64, upper: f64) -> [f64; 5] {
    let nearest = lower.abs().min(upper.abs());
    // Steps that move the nearer bound by about a hundredth.
    let (h, t) = (1e-2, 1e-2 / (1.0 + nearest).max(upper.min(lower + 5.0).abs().min(5.0)));
    let at =
        |i: f64, j: f64| log_between((1.0 + j * t) * lower - i * h, (1.0 + j * t) * upper - i * h);
    let corners = at(1.0, 1.0) - at(1.0, -1.0) - at(-1.0, 1.0) + at(-1.0, -1.0);
    [
        (at(1.0, 0.0) - at(-1.0, 0.0)) / (2.0 * h),
        (2.0 * at(0.0, 0.0) - at(1.0, 0.0) - at(-1.0, 0.0)) / (h * h),
        (at(0.0, 1.0) - at(0.0, -1.0)) / (2.0 * t),
        (2.0 * at(0.0, 0.0) - at(0.0, 1.0) - at(0.0, -1.0)) / (t * t),
        -corners / (4.0 * h * t),
    ]
}

/// For a zero if `width` is `None`, with `first` as its mean and no variance.
fn found(first: f64, width: Option<f64>, variance: f64, instructions: Instructions) -> [f64; 5] {
    vectorised!(instructions, |simd| {
        let first = Lanes::splat(simd, first as f32);
        let d = match width {
            Some(width) => interval_derivatives(first, first.all(width as f32)),
            None => zero_derivatives(first, first.all(variance as f32)),
        };
        [d.slope, d.curvature, d.scale_slope, d.scale_curvature, d.cross_curvature]
            .map(|lanes| lanes.least().into())
    })
}

/// The slopes decide the estimates. The curvatures set only the steps' lengths and the intervals.
fn check(found: [f64; 5], exact: [f64; 5], case: &str) {
    let tolerances = [3e-4, 5e-3, 1e-3, 1e-2, 5e-3];
    for ((found, exact), tolerance) in found.into_iter().zip(exact).zip(tolerances) {
        assert!(
            (found - exact).abs() < tolerance * (1.0 + exact.abs()),
            "{case}: {found} for {exact}"
        );
    }
}

const PLACES: [f64; 16] =
    [0.0, 0.1, 0.5, 1.0, 2.0, 3.0, 4.5, 5.9, 7.0, 11.0, 13.0, 20.0, 24.9, 26.0, 60.0, 300.0];

#[test]
fn the_derivatives_of_a_zero_hold_far_into_both_tails() {
    for (name, instructions) in Instructions::available() {
        for mean in PLACES.iter().flat_map(|&x| [x, -x]) {
            let exact = by_differences(f64::NEG_INFINITY, -mean);
            check(found(mean, None, 0.0, instructions), exact, &format!("{name}, mean {mean}"));
        }
    }
}

#[test]
fn the_derivatives_of_a_count_hold_for_any_interval() {
    for (name, instructions) in Instructions::available() {
        for lower in PLACES.iter().flat_map(|&x| [x, -x]) {
            // From a count of thousands to a censored one.
            for width in [1e-3, 0.01, 0.05, 0.2, 0.39, 0.7, 2.0, 7.0, 30.0, 1e4] {
                let (exact, case) =
                    (by_differences(lower, lower + width), format!("{name}, {lower} + {width}"));
                check(found(lower, Some(width), 0.0, instructions), exact, &case);
            }
            // Narrower still, they are those of the normal density.
            let exact = [lower, 1.0, 1.0 - lower * lower, 1.0 + lower * lower, -lower];
            check(found(lower, Some(1e-8), 0.0, instructions), exact, &format!("{name}, {lower}"));
        }
    }
}

#[test]
fn a_variance_averages_the_slope_and_curvature_of_a_zero() {
    let variance: f64 = 0.1;
    let nodes: Vec<f64> = (-50..=50).map(|i| f64::from(i) / 10.0).collect();
    let total: f64 = nodes.iter().map(|x| (-x * x / 2.0).exp()).sum();
    for part in 0..2 {
        let (mut with, mut without) = (0.0f64, 0.0f64);
        for mean in (-8..8).map(|i| f64::from(i) / 2.0) {
            let at = |x: f64| by_differences(f64::NEG_INFINITY, -mean - x * variance.sqrt())[part];
            let exact = nodes.iter().map(|&x| at(x) * (-x * x / 2.0).exp()).sum::<f64>() / total;
            let error = (found(mean, None, variance, Instructions::widest())[part] - exact).abs();
            // The larger of a number and NaN is the number.
            assert!(error.is_finite(), "at mean {mean}");
            with = with.max(error);
            without = without.max((at(0.0) - exact).abs());
        }
        assert!(with < 0.25 * without, "errors of {with} and {without}");
    }
}

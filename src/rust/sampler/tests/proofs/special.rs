//! The vector functions against double precision, on each instruction set.

use cosin_sampler::numerics::simd::{
    log_normal_between, log_normal_cdf, normal_cdf, normal_quantile, Instructions, Lanes,
};
use cosin_sampler::vectorised;

use crate::support::{log_between, log_tail};

/// Asserts that a vector function is within `$tolerance` of `$exact` over a grid.
macro_rules! check {
    (|$x:ident| $vector:expr, $exact:expr, $grid:expr, $tolerance:expr) => {
        for (name, instructions) in Instructions::available() {
            for point in $grid {
                let found = f64::from(vectorised!(instructions, |simd| {
                    let $x = Lanes::splat(simd, point);
                    $vector.least()
                }));
                let $x = f64::from(point);
                assert!(
                    (found - $exact).abs() <= $tolerance,
                    "{name}: {found} for {} at {point}",
                    $exact
                );
            }
        }
    };
}

fn grid(from: f32, to: f32) -> impl Iterator<Item = f32> {
    (0..=4000).map(move |i| from + (to - from) * i as f32 / 4000.0)
}

#[test]
fn exp_and_ln_are_accurate() {
    check!(|x| x.exp(), x.exp(), grid(-40.0, 80.0), x.exp() * (3e-7 + 1e-7 * x.abs()));
    check!(|x| x.ln(), x.ln(), grid(-60.0, 60.0).map(f32::exp), 2e-7 * (1.0 + x.ln().abs()));
}

#[test]
fn the_normal_cdf_is_accurate_in_its_tail() {
    let exact = |x: f64| log_tail(-x).exp();
    check!(|x| normal_cdf(x), exact(x), grid(-9.0, 9.0), exact(x) * (7e-7 + 1e-7 * x * x));
    check!(|x| log_normal_cdf(x), log_tail(-x), grid(-60.0, 20.0), 6e-7 * (1.0 - log_tail(-x)));
}

#[test]
fn the_normal_quantile_is_accurate() {
    let exact = |q: f64| {
        let halve = |(low, high): (f64, f64), _| {
            let middle = (low + high) / 2.0;
            if log_tail(-middle) < q.ln() {
                (middle, high)
            } else {
                (low, middle)
            }
        };
        (0..40).fold((-10.0, 10.0), halve).0
    };
    let probabilities = || grid(-30.0, -1.0).map(f32::exp).chain(grid(0.3, 0.9999));
    check!(|q| normal_quantile(q), exact(q), probabilities(), 5e-7 * (1.0 + exact(q).abs()));
}

#[test]
fn interval_probabilities_are_accurate() {
    for width in [1e-7f32, 1e-3, 0.02, 0.2, 0.3, 2.0, 30.0, 1e4] {
        let exact = |x: f64| log_between(x, x + f64::from(width));
        check!(
            |x| log_normal_between(x, x.all(width)),
            exact(x),
            grid(-45.0, 45.0),
            5e-6 * (1.0 - exact(x))
        );
    }
}

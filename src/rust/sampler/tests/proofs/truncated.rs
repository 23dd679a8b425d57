//! The truncated normal against its exact distribution, on each instruction set.

use cosin_sampler::distributions::{draw_negative, truncated_normal, Intervals};
use cosin_sampler::simd::Instructions;
use cosin_sampler::Streams;

use crate::support::{distance_from_uniform, log_between, log_tail};

const DRAWS: usize = 1 << 16;
const LOWER_ENDS: [f32; 11] = [-40.0, -12.0, -5.0, -1.0, -0.01, 0.0, 0.5, 2.5, 6.0, 15.0, 40.0];

/// From a count of 10⁷ at σ = 3 to a censored one.
const WIDTHS: [f32; 8] = [3e-8, 1e-7, 1e-4, 0.03, 0.7, 3.0, 70.0, 1e4];

fn cdf_between(lower: f64, upper: f64, x: f64) -> f64 {
    (log_between(lower, x) - log_between(lower, upper)).exp()
}

#[test]
fn zeros_are_exact_out_to_40_sd() {
    for (name, instructions) in Instructions::available() {
        let rng = &mut Streams::new(1).generator();
        let means = [-40.0, -9.0, -3.0, -1.0, 0.0, 0.7, 3.0, 4.99, 5.01, 12.0, 40.0];
        // Mixed, so that every vector has lanes for the scalar sampler.
        let mut z: Vec<f32> = means.into_iter().cycle().take(4 * DRAWS * means.len()).collect();
        draw_negative(&mut z, instructions, rng);
        for (i, mean) in means.map(f64::from).into_iter().enumerate() {
            let cdf = |&z: &f32| (log_tail(mean - f64::from(z)) - log_tail(mean)).exp();
            let distance =
                distance_from_uniform(z[i..].iter().step_by(means.len()).map(cdf).collect());
            assert!(distance < 2.5, "{name}: distance {distance} at mean {mean}");
        }
    }
}

/// The ends that inversion hands over are too rare for a test of the whole distribution to see.
#[test]
fn the_ends_of_zeros_have_the_right_mass_and_shape() {
    const END: f64 = 2e-4;
    for (name, instructions) in Instructions::available() {
        let rng = &mut Streams::new(2).generator();
        for mean in [-8.0, 1.0] {
            let mut z = vec![mean as f32; 1 << 24];
            draw_negative(&mut z, instructions, rng);
            let bounds = if mean < 0.0 { mean - 3.4..mean + 3.4 } else { -3.0..-0.001 };
            let outer = z.iter().map(|&z| f64::from(z)).filter(|z| !bounds.contains(z));
            let cdf: Vec<f64> =
                outer.map(|z| (log_tail(mean - z) - log_tail(mean)).exp()).collect();
            for end in [|u: &f64| *u, |u: &f64| 1.0 - u] {
                let shares: Vec<f64> =
                    cdf.iter().map(|u| end(u) / END).filter(|&u| u < 1.0).collect();
                let expected = END * z.len() as f64;
                assert!(
                    (shares.len() as f64 - expected).abs() < 4.5 * expected.sqrt(),
                    "{name} at {mean}"
                );
                assert!(distance_from_uniform(shares) < 2.5, "{name} at {mean}");
            }
        }
    }
}

#[test]
fn intervals_are_exact_however_narrow_or_far() {
    for (name, instructions) in Instructions::available() {
        let (rng, mut intervals) = (&mut Streams::new(3).generator(), Intervals::default());
        for width in WIDTHS {
            let (lowers, widths) = intervals.reset(DRAWS * LOWER_ENDS.len());
            lowers
                .iter_mut()
                .zip(LOWER_ENDS.into_iter().cycle())
                .for_each(|(slot, lower)| *slot = lower);
            widths.fill(width);
            let offsets = intervals.draw(instructions, rng);
            for (i, lower) in LOWER_ENDS.map(f64::from).into_iter().enumerate() {
                let cdf = |&offset: &f32| {
                    cdf_between(lower, lower + f64::from(width), lower + f64::from(offset))
                };
                let distance = distance_from_uniform(
                    offsets[i..].iter().step_by(LOWER_ENDS.len()).map(cdf).collect(),
                );
                assert!(distance < 2.5, "{name}: distance {distance} from {lower}, {width} wide");
            }
        }
    }
}

#[test]
fn the_scalar_sampler_is_exact() {
    let rng = &mut Streams::new(4).generator();
    for lower in LOWER_ENDS.map(f64::from) {
        for upper in WIDTHS.map(|width| lower + f64::from(width)).into_iter().chain([f64::INFINITY])
        {
            let cdf =
                (0..DRAWS).map(|_| cdf_between(lower, upper, truncated_normal(lower, upper, rng)));
            let distance = distance_from_uniform(cdf.collect());
            assert!(distance < 2.5, "distance {distance} on {lower} to {upper}");
        }
    }
}

#[test]
fn numbers_that_are_not_finite_end_without_a_hang() {
    let rng = &mut Streams::new(5).generator();
    assert!(truncated_normal(f64::NAN, 1.0, rng).is_nan());
    assert_eq!(truncated_normal(f64::INFINITY, f64::INFINITY, rng), f64::INFINITY);
    assert_eq!(truncated_normal(1e300, f64::INFINITY, rng), 1e300);
}

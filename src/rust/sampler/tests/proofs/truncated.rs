//! The truncated normal against its exact distribution, on each instruction set.

use cosin_sampler::numerics::distributions::{draw_between, draw_negative, truncated_normal};
use cosin_sampler::numerics::simd::Instructions;
use cosin_sampler::{Generator, Streams};

use crate::support::{distance_from_uniform, log_between, log_tail};

const ZERO: [f32; 2] = [f32::NEG_INFINITY, 0.0];
const DRAWS: usize = 1 << 16;
const LOWER_ENDS: [f32; 11] = [-40.0, -12.0, -5.0, -1.0, -0.01, 0.0, 0.5, 2.5, 6.0, 15.0, 40.0];

/// From a count of 10⁷ at σ = 3 to a censored one.
const WIDTHS: [f32; 8] = [3e-8, 1e-7, 1e-4, 0.03, 0.7, 3.0, 70.0, 1e4];

fn cdf_between(lower: f64, upper: f64, x: f64) -> f64 {
    (log_between(lower, x) - log_between(lower, upper)).exp()
}

/// Draws about each mean, all within the same bounds.
fn draw(z: &mut [f32], bounds: [f32; 2], instructions: Instructions, rng: &mut Generator) {
    let [lower, upper] = bounds.map(|bound| vec![bound; 1024]);
    z.chunks_mut(1024).for_each(|z| draw_between(z, [&lower, &upper], instructions, rng));
}

type Kernel = fn(&mut [f32], Instructions, &mut Generator);

/// Both kernels that draw zeros, on each instruction set.
fn ways_to_draw_zeros() -> impl Iterator<Item = (String, Kernel, Instructions)> {
    let kernels: [(&str, Kernel); 2] =
        [("dense", |z, set, rng| draw(z, ZERO, set, rng)), ("sparse", draw_negative)];
    Instructions::available().into_iter().flat_map(move |(name, set)| {
        kernels.map(|(kind, kernel)| (format!("{kind} {name}"), kernel, set))
    })
}

#[test]
fn zeros_are_exact_out_to_40_sd() {
    for (name, draw_zeros, instructions) in ways_to_draw_zeros() {
        let rng = &mut Streams::new(1).generator();
        let means = [-40.0, -9.0, -3.0, -1.0, 0.0, 0.7, 3.0, 4.99, 5.01, 12.0, 40.0];
        // Mixed, so that every vector has lanes for the scalar sampler.
        let mut z: Vec<f32> = means.into_iter().cycle().take(4 * DRAWS * means.len()).collect();
        draw_zeros(&mut z, instructions, rng);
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
    for (name, draw_zeros, instructions) in ways_to_draw_zeros() {
        let rng = &mut Streams::new(2).generator();
        for mean in [-8.0, 1.0] {
            let mut z = vec![mean as f32; 1 << 24];
            draw_zeros(&mut z, instructions, rng);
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
        let rng = &mut Streams::new(3).generator();
        for width in WIDTHS {
            // With the lower bound at zero, a draw is its distance from it, in full precision.
            let mut offsets = LOWER_ENDS.map(|lower| -lower).repeat(DRAWS);
            draw(&mut offsets, [0.0, width], instructions, rng);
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

/// The kernel changes its method at a distance and at a width, and mirrors half of the intervals.
/// Many draws on either side of each change show a bias of a thousandth.
#[test]
fn intervals_are_exact_where_the_method_changes() {
    let cases = [
        [-0.01, 0.02],
        [-0.02, 0.012],
        [2.0, 2.0103],
        [-2.0105, -2.0],
        [4.99, 4.996],
        [5.01, 5.5],
        [-0.3, 0.4],
        [1.0, f32::INFINITY],
        [f32::NEG_INFINITY, f32::INFINITY],
    ];
    let rng = &mut Streams::new(6).generator();
    for bounds in cases {
        let mut z = vec![0.0; 1 << 22];
        draw(&mut z, bounds, Instructions::widest(), rng);
        let [lower, upper] = bounds.map(|bound| f64::from(bound).clamp(-50.0, 50.0));
        let cdf = z.iter().map(|&z| cdf_between(lower, upper, z.into()));
        let distance = distance_from_uniform(cdf.collect());
        assert!(distance < 2.5, "distance {distance} on {bounds:?}");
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

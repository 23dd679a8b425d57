//! PG(1, c) against its exact moments and Laplace transform.

use cosin_sampler::numerics::distributions::PolyaGamma;
use cosin_sampler::Streams;

use crate::support::mean_and_error;

#[test]
fn moments_are_exact() {
    let rng = &mut Streams::new(1).generator();
    for c in [0.0f64, 0.3, -1.0, 3.1, 3.2, 8.0, -30.0, 200.0] {
        let sampler = PolyaGamma::new(c);
        let draws: Vec<f64> = (0..2_000_000).map(|_| sampler.draw(rng)).collect();
        let (mean, variance) = if c == 0.0 {
            (0.25, 1.0 / 24.0)
        } else {
            (
                (c / 2.0).tanh() / (2.0 * c),
                (c.sinh() - c) / (4.0 * c.powi(3) * (c / 2.0).cosh().powi(2)),
            )
        };
        let laplace = (c / 2.0).cosh() / (c * c / 4.0 + 5.0).sqrt().cosh();
        let check = |name: &str, function: &dyn Fn(f64) -> f64, exact: f64| {
            let (found, error) =
                mean_and_error(&draws.iter().map(|&x| function(x)).collect::<Vec<_>>());
            assert!((found - exact).abs() < 4.5 * error, "{name} at {c}: {found} for {exact}");
        };
        check("mean", &|x| x, mean);
        check("variance", &|x| (x - mean).powi(2), variance);
        check("Laplace transform", &|x| (-10.0 * x).exp(), laplace);
    }
}

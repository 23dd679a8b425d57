//! PG(1, c), by the alternating series method (Polson, Scott and Windle 2013).

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, PI};

use super::{exponential, normal, uniform};
use crate::Generator;

/// Where the proposal changes from an inverse Gaussian to an exponential.
const JOIN: f64 = 0.64;

/// Draws J*(1, |c|/2), a quarter of which is PG(1, c).
pub struct PolyaGamma {
    tilt: f64,
    tail_rate: f64,
    tail_share: f64,
}

impl PolyaGamma {
    pub fn new(c: f64) -> Self {
        let tilt = c.abs() / 2.0;
        let tail_rate = PI * PI / 8.0 + tilt * tilt / 2.0;
        let cdf = |x: f64| libm::erfc(-x * FRAC_1_SQRT_2 / JOIN.sqrt()) / 2.0;
        // Both masses times e^tilt. Past a tilt of 40 the tail's is below 1e-200.
        let z = tilt.min(40.0);
        let head = 2.0 * (cdf(JOIN * z - 1.0) + (2.0 * z).exp() * cdf(-JOIN * z - 1.0));
        let tail = FRAC_PI_2 / tail_rate * (z - tail_rate * JOIN).exp();
        Self { tilt, tail_rate, tail_share: tail / (head + tail) }
    }

    pub fn draw(&self, rng: &mut Generator) -> f64 {
        if !self.tilt.is_finite() {
            return f64::NAN;
        }
        loop {
            let x = if uniform(rng) < self.tail_share {
                JOIN + exponential(rng) / self.tail_rate
            } else {
                self.head(rng)
            };
            if under_series(x, uniform(rng)) {
                return x / 4.0;
            }
        }
    }

    /// The inverse Gaussian with mean 1/tilt and shape 1, below [`JOIN`].
    fn head(&self, rng: &mut Generator) -> f64 {
        loop {
            if self.tilt < 1.0 / JOIN {
                // The Lévy distribution by way of a normal tail, thinned by the tilt.
                let e = exponential(rng);
                let x = JOIN / (1.0 + JOIN * e).powi(2);
                if 2.0 * exponential(rng) >= JOIN * e * e + self.tilt * self.tilt * x {
                    return x;
                }
            } else {
                let (mean, y) = (1.0 / self.tilt, normal(rng).powi(2) / self.tilt);
                let root = 1.0 + y / 2.0 + (y + y * y / 4.0).sqrt();
                let x = if uniform(rng) * (1.0 + root) < root { mean / root } else { mean * root };
                if x < JOIN {
                    return x;
                }
            }
        }
    }
}

/// Whether `u` lies under the density over its envelope, Σ (−1)ⁿ (2n + 1) e^(−n(n + 1) rate).
fn under_series(x: f64, u: f64) -> bool {
    // The second term is never above 0.006.
    if u < 0.994 {
        return true;
    }
    let rate = if x > JOIN { PI * PI * x / 2.0 } else { 2.0 / x };
    let term = |n: f64| (2.0 * n + 1.0) * (-n * (n + 1.0) * rate).exp();
    // The fifth is below 1e-26.
    u < 1.0 - term(1.0) + term(2.0) - term(3.0)
}

//! The posterior of a number that is zero or else exponential, given a normal likelihood.

use pulp::Simd;

use super::special::scaled_tail;
use super::Lanes;

const ROOT_TWO_PI: f32 = 2.5066283;

/// Below minus this, the moments of a truncated normal cancel, and a continued fraction gives them.
const FAR: f32 = 6.0;

pub struct Moments<S: Simd> {
    /// The probability of being above zero.
    pub active: Lanes<S>,
    pub mean: Lanes<S>,
    pub variance: Lanes<S>,
}

/// For the likelihood exp(linear x − precision x²/2), and a prior with these log odds of being above
/// zero and this `rate`. Above zero the posterior is a truncated normal.
#[inline(always)]
pub fn point_exponential<S: Simd>(
    linear: Lanes<S>,
    precision: Lanes<S>,
    log_odds: Lanes<S>,
    rate: Lanes<S>,
) -> Moments<S> {
    let (zero, one) = (linear.all(0.0), linear.all(1.0));
    let sd = one / precision.sqrt();
    let t = (linear - rate) * sd;
    let (tail, left) = (scaled_tail(t.abs()), t.below(zero));
    let exponent = left.select(zero, t * t * 0.5);
    let density = (-exponent).exp();
    // Φ(t)/φ(t), less the factor e^exponent.
    let mills = left.select(tail, one - density * tail) * ROOT_TWO_PI;
    let odds = log_odds + (rate * sd * mills).ln() + exponent;
    let active = one / ((-odds).min(one * 30.0).exp() + 1.0);

    let hazard = density / mills;
    let x = (-t).max(one * FAR);
    let rest =
        one * 2.0 / (x + one * 3.0 / (x + one * 4.0 / (x + one * 5.0 / (x + one * 6.0 / x))));
    let far = t.below(one * -FAR);
    let mean = far.select(one / (x + rest), t + hazard);
    let variance = far.select(mean * (rest - mean), one - hazard * mean).max(zero);
    Moments {
        active,
        mean: active * mean * sd,
        variance: active * (variance + (one - active) * mean * mean) * sd * sd,
    }
}

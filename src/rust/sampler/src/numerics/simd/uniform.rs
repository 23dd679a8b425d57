//! Uniform numbers in vector lanes: one xoshiro128+ generator (Blackman and Vigna) in each.

use pulp::Simd;
use rand::Rng;

use super::lanes::{each_register, Lanes};

pub struct Uniforms<S: Simd> {
    simd: S,
    state: [S::u32s; 4],
}

impl<S: Simd> Uniforms<S> {
    /// Seeds every lane from `source`.
    #[inline(always)]
    pub fn new(simd: S, source: &mut impl Rng) -> Self {
        let mut state = [simd.splat_u32s(0); 4];
        source.fill_bytes(bytemuck::cast_slice_mut(&mut state));
        Self { simd, state }
    }

    /// The midpoints of 2²³ equal parts of (0, 1), from each generator's top bits, its best.
    #[inline(always)]
    pub fn draw(&mut self) -> Lanes<S> {
        let s = self.simd;
        let registers = each_register!(|_r| {
            let mantissa = s.wrapping_dyn_shr_u32s(self.bits(), s.splat_u32s(9));
            s.transmute_f32s_u32s(s.or_u32s(mantissa, s.splat_u32s(1f32.to_bits())))
        });
        Lanes { simd: s, registers } - (1.0 - f32::EPSILON / 2.0)
    }

    #[inline(always)]
    fn bits(&mut self) -> S::u32s {
        let (s, [a, b, c, d]) = (self.simd, self.state);
        let (c_mixed, d_mixed) = (s.xor_u32s(c, a), s.xor_u32s(d, b));
        self.state = [
            s.xor_u32s(a, d_mixed),
            s.xor_u32s(b, c_mixed),
            s.xor_u32s(c_mixed, s.wrapping_dyn_shl_u32s(b, s.splat_u32s(9))),
            s.or_u32s(
                s.wrapping_dyn_shl_u32s(d_mixed, s.splat_u32s(11)),
                s.wrapping_dyn_shr_u32s(d_mixed, s.splat_u32s(21)),
            ),
        ];
        s.add_u32s(a, d)
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_xoshiro::Xoshiro128Plus;

    use super::*;
    use crate::Streams;

    #[test]
    fn a_lane_is_the_reference_generator() {
        let mut lane = Uniforms::new(pulp::Scalar, &mut Streams::new(1).generator());
        let mut reference = Xoshiro128Plus::from_seed(bytemuck::cast(lane.state));
        for _ in 0..1000 {
            assert_eq!(lane.bits(), reference.next_u32());
        }
    }
}

//! A vector of `f32` with ordinary operators, so that kernels read as formulas.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};
use std::ops::{Add, Div, Mul, Neg, Sub};

use pulp::Simd;

/// Registers worked on side by side, to hide the latency of long polynomials.
pub(super) const REGISTERS: usize = 4;

/// The length that a buffer needs to hold `length` values in whole [`Lanes`] of any width.
pub fn padded(length: usize) -> usize {
    length.next_multiple_of(16 * REGISTERS)
}

/// Builds the array of registers whose element `$r` is `$value`.
macro_rules! each_register {
    (|$r:ident| $value:expr) => {
        [
            {
                let $r = 0;
                $value
            },
            {
                let $r = 1;
                $value
            },
            {
                let $r = 2;
                $value
            },
            {
                let $r = 3;
                $value
            },
        ]
    };
}
pub(super) use each_register;

#[derive(Clone, Copy)]
pub struct Lanes<S: Simd> {
    pub(super) simd: S,
    pub(super) registers: [S::f32s; REGISTERS],
}

/// The outcome of a comparison in each lane.
#[derive(Clone, Copy)]
pub struct Mask<S: Simd>([S::m32s; REGISTERS]);

impl<S: Simd> Mask<S> {
    #[inline(always)]
    pub fn select(self, yes: Lanes<S>, no: Lanes<S>) -> Lanes<S> {
        yes.with(each_register!(|r| yes.simd.select_f32s(
            self.0[r],
            yes.registers[r],
            no.registers[r]
        )))
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd> $trait for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(each_register!(|r| self
                    .simd
                    .$instruction(self.registers[r], other.registers[r])))
            }
        }

        impl<S: Simd> $trait<f32> for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                self.$method(self.all(other))
            }
        }
    };
}
operator!(Add, add, add_f32s);
operator!(Sub, sub, sub_f32s);
operator!(Mul, mul, mul_f32s);
operator!(Div, div, div_f32s);

impl<S: Simd> Neg for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        let sign = self.simd.splat_f32s(-0.0);
        self.with(each_register!(|r| self.simd.xor_f32s(self.registers[r], sign)))
    }
}

/// Minimax fit of 2^x on [−½, ½], to a relative 8e-8.
const EXP2: [f32; 6] = [1.0000001, 0.69314694, 0.2402212, 0.05550713, 0.009675541, 0.0013276471];

/// Minimax fit of ln(1 + x)/x for 1 + x in [√½, √2]; the logarithm is then within 7e-8.
const LOG1P: [f32; 8] = [
    0.9999999,
    -0.5000049,
    0.33335832,
    -0.24965654,
    0.19880134,
    -0.1727574,
    0.1636838,
    -0.102112964,
];

/// 1.5 × 2²³: added to a small number, it rounds it and leaves the integer in the low bits.
const ROUNDER: f32 = 12_582_912.0;

impl<S: Simd> Lanes<S> {
    const WIDTH: usize = REGISTERS * S::F32_LANES;

    /// The number of values in a vector.
    #[inline(always)]
    pub fn width(_: S) -> usize {
        Self::WIDTH
    }

    #[inline(always)]
    pub fn splat(simd: S, value: f32) -> Self {
        Self { simd, registers: [simd.splat_f32s(value); REGISTERS] }
    }

    /// Reads the vector at the start of `values`.
    #[inline(always)]
    pub fn load(simd: S, values: &[f32]) -> Self {
        let registers = bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..Self::WIDTH]));
        Self { simd, registers }
    }

    /// Writes the vector at the start of `values`.
    #[inline(always)]
    pub fn store(self, values: &mut [f32]) {
        values[..Self::WIDTH].copy_from_slice(bytemuck::cast_slice(&self.registers));
    }

    /// Adds the vector to the one at the start of `values`.
    #[inline(always)]
    pub fn add_to(self, values: &mut [f32]) {
        (Self::load(self.simd, values) + self).store(values);
    }

    /// A vector like this one with `value` in every lane.
    #[inline(always)]
    pub fn all(self, value: f32) -> Self {
        Self::splat(self.simd, value)
    }

    #[inline(always)]
    fn with(self, registers: [S::f32s; REGISTERS]) -> Self {
        Self { simd: self.simd, registers }
    }

    /// `self * b + c`.
    #[inline(always)]
    pub fn mul_add(self, b: Self, c: Self) -> Self {
        let (a, b, c) = (self.registers, b.registers, c.registers);
        self.with(each_register!(|r| self.simd.mul_add_e_f32s(a[r], b[r], c[r])))
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        self.with(each_register!(|r| self.simd.min_f32s(self.registers[r], other.registers[r])))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.with(each_register!(|r| self.simd.max_f32s(self.registers[r], other.registers[r])))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        // pulp's own is not always inlined, and then loses its vector instructions.
        let unsigned = self.simd.splat_f32s(f32::from_bits(u32::MAX >> 1));
        self.with(each_register!(|r| self.simd.and_f32s(self.registers[r], unsigned)))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.with(each_register!(|r| self.simd.sqrt_f32s(self.registers[r])))
    }

    #[inline(always)]
    pub fn below(self, other: Self) -> Mask<S> {
        Mask(each_register!(|r| self.simd.less_than_f32s(self.registers[r], other.registers[r])))
    }

    /// The sum over lanes.
    #[inline(always)]
    pub fn sum(self) -> f64 {
        let (s, [a, b, c, d]) = (self.simd, self.registers);
        s.reduce_sum_f32s(s.add_f32s(s.add_f32s(a, b), s.add_f32s(c, d))).into()
    }

    /// The least value of any lane.
    #[inline(always)]
    pub fn least(self) -> f32 {
        let (s, [a, b, c, d]) = (self.simd, self.registers);
        s.reduce_min_f32s(s.min_f32s(s.min_f32s(a, b), s.min_f32s(c, d)))
    }

    /// The polynomial with these coefficients, the constant first.
    #[inline(always)]
    pub fn polynomial<const N: usize>(self, coefficients: &[f32; N]) -> Self {
        let mut value = self.all(coefficients[N - 1]);
        // Given the coefficients, the compiler unrolls the loop and takes one register at a time, so
        // that each step waits for the last.
        for &coefficient in std::hint::black_box(&coefficients[..N - 1]).iter().rev() {
            value = value.mul_add(self, self.all(coefficient));
        }
        value
    }

    /// e^x for x up to 88.
    #[inline(always)]
    pub fn exp(self) -> Self {
        (self * LOG2_E).exp2()
    }

    /// 2^x. It stops falling at 2⁻⁶⁰, so that products stay clear of the slow subnormal numbers.
    #[inline(always)]
    pub fn exp2(self) -> Self {
        let s = self.simd;
        let power = self.max(self.all(-60.0));
        let rounded = power + (ROUNDER + 127.0);
        let fraction = power - (rounded - (ROUNDER + 127.0));
        let whole = self.with(each_register!(|r| {
            let bits = s.transmute_u32s_f32s(rounded.registers[r]);
            s.transmute_f32s_u32s(s.wrapping_dyn_shl_u32s(bits, s.splat_u32s(23)))
        }));
        fraction.polynomial(&EXP2) * whole
    }

    /// The natural logarithm of a positive, normal number.
    #[inline(always)]
    pub fn ln(self) -> Self {
        let s = self.simd;
        let root_half = FRAC_1_SQRT_2.to_bits();
        let offset = s.splat_u32s(1f32.to_bits() - root_half);
        let bits = each_register!(|r| s.add_u32s(s.transmute_u32s_f32s(self.registers[r]), offset));
        let exponent = self.with(each_register!(|r| {
            let biased = s.wrapping_dyn_shr_u32s(bits[r], s.splat_u32s(23));
            s.transmute_f32s_u32s(s.or_u32s(biased, s.splat_u32s(ROUNDER.to_bits())))
        })) - (ROUNDER + 127.0);
        let x = self.with(each_register!(|r| {
            let mantissa = s.and_u32s(bits[r], s.splat_u32s((1 << 23) - 1));
            s.transmute_f32s_u32s(s.add_u32s(mantissa, s.splat_u32s(root_half)))
        })) - 1.0;
        x.polynomial(&LOG1P).mul_add(x, exponent * LN_2)
    }
}

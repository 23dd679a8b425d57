//! Vector arithmetic, with the instruction set chosen at run time.

pub mod batch;
mod derivatives;
mod lanes;
mod point_exponential;
mod special;
pub mod symmetric;
mod uniform;

pub use derivatives::{interval_derivatives, zero_derivatives, Derivatives};
pub use lanes::{padded, Lanes};
pub use point_exponential::point_exponential;
pub use special::{log_normal_between, log_normal_cdf, normal_cdf, normal_quantile, normal_tail};
pub use uniform::Uniforms;

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub enum Instructions {
    Scalar,
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(all(target_arch = "x86_64", feature = "avx512"))]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
}

impl Instructions {
    /// Those of this processor with their names, the widest last.
    pub fn available() -> Vec<(&'static str, Self)> {
        let candidates = [
            ("scalar", Some(Self::Scalar)),
            #[cfg(target_arch = "x86_64")]
            ("avx2", pulp::x86::V3::try_new().map(Self::Avx2)),
            #[cfg(all(target_arch = "x86_64", feature = "avx512"))]
            ("avx512", pulp::x86::V4::try_new().map(Self::Avx512)),
            #[cfg(target_arch = "aarch64")]
            ("neon", pulp::aarch64::Neon::try_new().map(Self::Neon)),
        ];
        candidates.into_iter().filter_map(|(name, found)| Some((name, found?))).collect()
    }

    pub fn widest() -> Self {
        Self::available().last().map_or(Self::Scalar, |found| found.1)
    }
}

/// The bound makes the closure `FnOnce`. Any other kind is called through a shim that is not
/// inlined, and runs twenty times slower.
#[inline(always)]
pub fn run_with<R>(set: impl pulp::Simd, body: impl FnOnce() -> R) -> R {
    set.vectorize(body)
}

/// Compiles `$body` once for each instruction set, and runs the one asked for.
///
/// Only code that is inlined into the body gets the instructions, so whatever it calls in a hot
/// loop must be `#[inline(always)]`. Plain loops in it are vectorised by the compiler.
#[macro_export]
macro_rules! vectorised {
    ($instructions:expr, |$simd:pat_param| $body:expr) => {
        match $instructions {
            $crate::numerics::simd::Instructions::Scalar => {
                $crate::vectorised!(@with pulp::Scalar, $simd, $body)
            }
            #[cfg(target_arch = "x86_64")]
            $crate::numerics::simd::Instructions::Avx2(set) => $crate::vectorised!(@with set, $simd, $body),
            #[cfg(all(target_arch = "x86_64", feature = "avx512"))]
            $crate::numerics::simd::Instructions::Avx512(set) => $crate::vectorised!(@with set, $simd, $body),
            #[cfg(target_arch = "aarch64")]
            $crate::numerics::simd::Instructions::Neon(set) => $crate::vectorised!(@with set, $simd, $body),
        }
    };
    (@with $set:expr, $simd:pat_param, $body:expr) => {
        $crate::numerics::simd::run_with($set, #[inline(always)] || {
            let $simd = $set;
            $body
        })
    };
}

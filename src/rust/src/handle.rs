//! Rust objects that R holds for the length of a call, and can free without waiting for its
//! garbage collector. They do not survive `saveRDS()`, so no fit contains one.

use std::any::Any;

use cosin_sampler::numerics::simd::Instructions;
use cosin_sampler::{Machine, Result};
use extendr_api::prelude::*;

use crate::convert::{expected, size};
use crate::guard;

pub struct Handle(ExternalPtr<Option<Box<dyn Any>>>);

impl Handle {
    pub fn wrap(value: impl Any) -> Robj {
        ExternalPtr::<Option<Box<dyn Any>>>::new(Some(Box::new(value))).into()
    }

    pub fn open(object: &Robj) -> Result<Self> {
        expected(ExternalPtr::try_from(object).ok(), "a handle").map(Self)
    }

    pub fn get<T: Any>(&mut self) -> Result<&mut T> {
        expected(self.0.as_deref_mut().and_then(|value| value.downcast_mut()), "a live handle")
    }
}

#[extendr]
fn rust_release(handle: Robj) -> Robj {
    guard(|| Handle::open(&handle).map(|mut handle| *handle.0 = None))
}

/// The names of this processor's instruction sets, the widest last.
#[extendr]
fn rust_instructions() -> Vec<&'static str> {
    Instructions::available().into_iter().map(|(name, _)| name).collect()
}

#[extendr]
fn rust_machine(threads: Robj, instructions: Robj) -> Robj {
    guard(|| {
        let found = Instructions::available()
            .into_iter()
            .find(|(name, _)| Some(*name) == instructions.as_str());
        Machine::new(size(&threads)?, expected(found, "an instruction set")?.1).map(Handle::wrap)
    })
}

extendr_module! {
    mod handle;
    fn rust_release;
    fn rust_instructions;
    fn rust_machine;
}

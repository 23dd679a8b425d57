//! The R bindings of the sampler: the only Rust that knows R.
//!
//! Every entry point takes plain `Robj`s and runs inside [`guard`], so that no conversion error and
//! no panic passes through extendr's own error path, where a `%` in a message can crash R.

mod cells;
mod chains;
mod chunk;
mod convert;
mod disk;
mod draws;
mod fast;
mod handle;
mod programs;
mod scan;
mod summaries;
mod table;
mod text;

use std::panic::{catch_unwind, AssertUnwindSafe};

use cosin_sampler::Error;
use extendr_api::prelude::*;

/// Returns a failure as data, of class `sccosin_failure`, for R to raise.
fn guard<T: Into<Robj>>(work: impl FnOnce() -> cosin_sampler::Result<T>) -> Robj {
    let (kind, message) = match catch_unwind(AssertUnwindSafe(|| work().map(Into::into))) {
        Ok(Ok(value)) => return value,
        Ok(Err(error @ Error::Numerical(_))) => ("numerical", error.to_string()),
        Ok(Err(error @ Error::Threads(_))) => ("threads", error.to_string()),
        Ok(Err(error)) => ("internal", error.to_string()),
        Err(panic) => {
            let text = panic.downcast_ref::<&str>().map(|text| text.to_string());
            ("internal", text.or(panic.downcast_ref::<String>().cloned()).unwrap_or_default())
        }
    };
    let mut failure: Robj = list!(kind = kind, message = message).into();
    // Setting a class on a fresh list cannot fail.
    let _ = failure.set_class(["sccosin_failure"]);
    failure
}

extendr_module! {
    mod sccosin;
    use cells;
    use chains;
    use chunk;
    use disk;
    use draws;
    use fast;
    use handle;
    use programs;
    use scan;
    use summaries;
    use table;
    use text;
}

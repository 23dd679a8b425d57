//! What R cannot ask of the file system.

use extendr_api::prelude::*;

/// Waits until a file is on the disk, so that it outlasts a power cut. Returns whether that worked:
/// some network file systems refuse, and then the file is still safe from a killed process.
#[extendr]
fn rust_flush(path: Robj) -> bool {
    let flush = |path: &str| std::fs::OpenOptions::new().write(true).open(path)?.sync_all();
    path.as_str().is_some_and(|path| flush(path).is_ok())
}

extendr_module! {
    mod disk;
    fn rust_flush;
}

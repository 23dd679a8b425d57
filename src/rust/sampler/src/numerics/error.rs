//! What can go wrong, in words that can be shown to a user.

/// A failure of the sampler.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Arguments whose sizes or values do not fit together.
    #[error("invalid input: {0}")]
    Invalid(String),
    /// The arithmetic broke down, as extreme priors can make it.
    #[error("the {0} are no longer finite numbers")]
    Numerical(&'static str),
    /// The operating system refused a thread.
    #[error("could not start threads: {0}")]
    Threads(#[from] rayon::ThreadPoolBuildError),
    /// Cells held elsewhere did not answer.
    #[error("the workers did not answer: {0}")]
    Unreachable(String),
}

/// The result of anything that can fail with an [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Fails with [`Error::Invalid`] unless `holds`.
pub fn require(holds: bool, problem: &str) -> Result<()> {
    holds.then_some(()).ok_or_else(|| Error::Invalid(problem.into()))
}

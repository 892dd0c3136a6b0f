//! The HTTP service that solves masked problems.

#[allow(dead_code)]
mod options;

use std::process::ExitCode;

pub use options::{ServeOptions, WorkerOptions};

/// Why the service could not start, or had to stop.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ServiceError(String);

/// Serves until SIGTERM or SIGINT.
pub fn serve(_options: ServeOptions) -> Result<(), ServiceError> {
    Err(ServiceError("this build has no service".into()))
}

/// Solves a broker's jobs until SIGTERM or SIGINT.
pub fn worker(_options: WorkerOptions) -> Result<(), ServiceError> {
    Err(ServiceError("this build has no worker".into()))
}

/// The body of the hidden command `solve-child`.
pub fn solve_in_child() -> ExitCode {
    ExitCode::FAILURE
}

//! Why a command ended without a report, and the exit codes of every ending.

use std::{fmt::Display, path::Path};

/// How the process ends. Scripts rely on these numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Success = 0,
    NotSolved = 1,
    BadInput = 2,
    Rejected = 3,
    Server = 4,
    /// What a shell reports for a process that SIGINT ended.
    Interrupted = 130,
}

/// A message for standard error, and the exit code that goes with it.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    pub exit: Exit,
    message: String,
}

impl Failure {
    /// Something that the user gave cannot be used.
    pub fn input(cause: impl Display) -> Self {
        Self {
            exit: Exit::BadInput,
            message: cause.to_string(),
        }
    }

    /// The server could not be reached, refused the job, or broke the protocol.
    pub fn server(cause: impl Display) -> Self {
        Self {
            exit: Exit::Server,
            message: cause.to_string(),
        }
    }
}

/// Names the file that an error is about.
pub trait InFile<T> {
    fn in_file(self, path: &Path) -> Result<T, Failure>;
}

impl<T, E: Display> InFile<T> for Result<T, E> {
    fn in_file(self, path: &Path) -> Result<T, Failure> {
        self.map_err(|cause| Failure::input(format!("{}: {cause}", path.display())))
    }
}

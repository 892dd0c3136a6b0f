//! Why a command ended without a report, and the exit codes of every ending.

use std::{fmt::Display, path::Path, process::ExitCode};

use veilopt_client::check::Verdict;
use veilopt_remote::{Error as RemoteError, Reason};

/// How the process ends. Scripts rely on these numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Success = 0,
    NotSolved = 1,
    BadInput = 2,
    Rejected = 3,
    Server = 4,
    NotSent = 5,
    /// What a shell reports for a process that SIGINT ended.
    Interrupted = 130,
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        Self::from(exit as u8)
    }
}

impl From<Verdict> for Exit {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Solved => Self::Success,
            Verdict::Rejected => Self::Rejected,
            _ => Self::NotSolved,
        }
    }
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
}

impl From<RemoteError> for Failure {
    fn from(error: RemoteError) -> Self {
        let exit = match error.reason {
            Reason::Options => Exit::BadInput,
            Reason::NotSent => Exit::NotSent,
            Reason::Cancelled => Exit::Interrupted,
            _ => Exit::Server,
        };
        let message = error.message;
        Self { exit, message }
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

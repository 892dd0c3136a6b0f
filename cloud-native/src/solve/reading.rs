//! Reading a job that may be encrypted, and saying what is wrong with it without quoting it.

use std::io::{self, Read};

use veilopt_encryption::{self as encryption, JobSecret};
use veilopt_shared::wire::{Job, WireError};

#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    /// Not the job's fault.
    #[error(transparent)]
    Machine(#[from] io::Error),
    #[error("{0}")]
    Invalid(String),
}

impl From<encryption::Error> for ReadError {
    fn from(error: encryption::Error) -> Self {
        match error {
            encryption::Error::Io(error) => Self::Machine(error),
            _ => Self::Invalid(error.to_string()),
        }
    }
}

impl From<WireError> for ReadError {
    fn from(error: WireError) -> Self {
        match error {
            WireError::Io(error) => encryption::Error::from(error).into(),
            _ => Self::Invalid(error.to_string()),
        }
    }
}

pub fn read_encrypted(secret: &JobSecret, job: impl Read) -> Result<Job, ReadError> {
    Job::read(secret.decrypt_job(job)?).map_err(|error| match error {
        WireError::Io(_) | WireError::UnknownVersion { .. } => error.into(),
        // The others may give a count or a bound, and would be sent in the clear.
        _ => ReadError::Invalid(
            "what was encrypted is not a valid job; `veilopt run` on the device says why".into(),
        ),
    })
}

//! The secret that a mask is drawn from, and what is kept of it to undo that mask.

mod file;
mod fingerprint;
mod job_key;
pub(crate) mod kind;
mod records;
mod stream;
mod substitution;

use std::{io, path::PathBuf};

use veilopt_shared::wire::WireError;
use zeroize::Zeroizing;

pub(crate) use fingerprint::fingerprint;
pub use job_key::JobKey;
pub(crate) use records::Contents;
pub(crate) use stream::Stream;
pub(crate) use substitution::Substitution;

/// The secret behind one job. It is wiped when dropped. Use a fresh one for every job.
pub struct Key {
    secret: Zeroizing<[u8; 32]>,
}

impl Key {
    /// Draws a key from the operating system or the browser.
    pub fn generate() -> Result<Self, KeyError> {
        let mut secret = Zeroizing::new([0; 32]);
        getrandom::fill(&mut *secret).map_err(|e| KeyError::NoRandomness(e.to_string()))?;
        Ok(Self { secret })
    }

    /// A key from known bytes, to reproduce a job. It gives the same job on every target.
    pub fn from_secret(secret: [u8; 32]) -> Self {
        Self {
            secret: Zeroizing::new(secret),
        }
    }

    /// The key of a solve's job of this number, where the job never leaves the device.
    pub(crate) fn from_seed(seed: u64, job: u32) -> Self {
        let mut secret = [0; 32];
        secret[..8].copy_from_slice(&seed.to_le_bytes());
        secret[8..12].copy_from_slice(&job.to_le_bytes());
        Self::from_secret(secret)
    }

    pub(crate) fn stream(&self) -> Stream {
        Stream::new(&self.secret)
    }
}

/// Why a key could not be made, stored or opened.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum KeyError {
    /// The system gave no random bytes.
    #[error("this device gave no random numbers for a key: {0}")]
    NoRandomness(String),
    /// The bytes are not a key file that this build reads.
    #[error(transparent)]
    Format(#[from] WireError),
    /// The key file is locked, and no passphrase was given.
    #[error("this key is locked with a passphrase, and none was given")]
    NeedsPassphrase,
    /// The passphrase does not open the key file.
    #[error("the passphrase does not open this key")]
    WrongPassphrase,
    /// A file is in the way.
    #[error("{} already exists, and an answer may still need it", .0.display())]
    Exists(PathBuf),
    /// The file could not be read or written.
    #[error(transparent)]
    Io(#[from] io::Error),
}

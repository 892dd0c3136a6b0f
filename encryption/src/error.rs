//! What can be wrong with a ciphertext. No message holds a secret or any of the contents.

use std::io;

use crate::keys::PublicKey;

/// Why something could not be encrypted or decrypted.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The magic number is missing.
    #[error("this is not an encrypted {0}: it does not begin with that format's magic number")]
    NotEncrypted(&'static str),
    /// The format's version is one that this build does not know.
    #[error("this encrypted {name} has format version {found}, and this veilopt reads version 1")]
    UnknownVersion {
        /// `job`, `answer` or `message`.
        name: &'static str,
        /// The version in the bytes.
        found: u32,
    },
    /// No identity at hand belongs to the job's public key.
    #[error("the job is encrypted to the key {0}, and the solver does not have that key")]
    WrongKey(PublicKey),
    /// A point of small order, with which anyone could work out the secret.
    #[error("the key is not one that `veilopt keygen` makes, and would protect nothing")]
    WeakKey,
    /// The bytes end where more must follow.
    #[error("the encrypted {0} is cut short")]
    Truncated(&'static str),
    /// A chunk failed its authentication, which cannot tell these causes apart.
    #[error(
        "the encrypted {0} cannot be decrypted: it was changed, cut short or made for another key"
    )]
    Damaged(&'static str),
    /// The source of the bytes failed.
    #[error(transparent)]
    Io(io::Error),
}

/// A reader can only fail with an `io::Error`, so ours travel inside one.
impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Io(error) => error,
            ours => Self::new(io::ErrorKind::InvalidData, ours),
        }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(Self::Io)
    }
}

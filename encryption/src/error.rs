//! What can be wrong with a ciphertext or a key. No message holds a secret or any of the contents.

use std::io;

use crate::PublicKey;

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

/// Why a text or a stored secret is not the key that was wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum KeyError {
    /// It has another form altogether.
    #[error("this is not a solver's public key, which begins with `veilopt1`")]
    NotPublic,
    /// It has another form altogether.
    #[error("this is not a solver's private key, which `veilopt keygen` writes")]
    NotPrivate,
    /// It has another form altogether.
    #[error("this is not the secret of an encrypted job")]
    NotSecret,
    /// The two halves of the pair were mixed up.
    #[error("this is a private key, which must stay with the solver; give its public key")]
    PrivateForPublic,
    /// The two halves of the pair were mixed up.
    #[error("this is a public key; give the file that `veilopt keygen` wrote")]
    PublicForPrivate,
    /// The checksum does not hold.
    #[error("the key has a wrong or missing character; copy it again")]
    Mistyped,
    /// A later release made it.
    #[error("the key has format version {0}, and this veilopt reads version 1")]
    UnknownVersion(u8),
}

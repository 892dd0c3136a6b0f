//! Encrypts a job to its solver, and the answer back to the device. `docs/formats.md` has the layout.
//!
//! HPKE (RFC 9180) gives the device and the solver a fresh [`JobSecret`]. The job and its answer
//! each travel under a key derived from it, as AES-256-GCM in the STREAM construction.
//!
//! ```
//! use std::io::Read;
//! use veilopt_encryption::{Envelope, Identity};
//!
//! let identity = Identity::generate();
//!
//! let (envelope, secret) = Envelope::to(identity.public_key())?;
//! let mut sent = Vec::new();
//! secret.encrypt_job(&envelope, &b"job"[..]).read_to_end(&mut sent)?;
//!
//! let solvers = Envelope::read(&sent[..])?.open(&[identity])?;
//! let mut job = Vec::new();
//! solvers.decrypt_job(&sent[..])?.read_to_end(&mut job)?;
//! assert_eq!(job, b"job");
//!
//! let returned = solvers.encrypt_answer(b"answer");
//! assert_eq!(secret.decrypt_answer(&returned)?, b"answer");
//! # Ok::<(), veilopt_encryption::Error>(())
//! ```
//!
//! Whatever makes a key or a salt panics if the system has no random numbers.
//!
//! This crate serves veilopt's own clients and service, and any release may change its items.

mod envelope;
mod error;
mod format;
mod keys;
mod secret;
mod stream;

pub use envelope::Envelope;
pub use error::Error;
pub use format::{
    CHUNK_BYTES, MAGIC_BYTES, encrypted_answer_length, encrypted_job_length, is_encrypted_job,
};
pub use keys::{Identity, KeyError, PublicKey};
pub use secret::JobSecret;
pub use stream::{Cipher, Decrypting, Encrypting, PART_BYTES};

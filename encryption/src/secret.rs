//! The secret that one job's device and its solver share, and all that is done with it.

use std::io::Read;

use base64::{Engine, engine::general_purpose::STANDARD};
use zeroize::Zeroizing;

use crate::{
    error::Error,
    format::{ANSWER, Format, JOB, MESSAGE},
    keys::KeyError,
    stream::{Cipher, Decrypting, Encrypting},
};

/// The first byte of a stored secret.
const VERSION: u8 = 1;

/// Opens one job and its answer, and nothing else. It has no `Debug`, and is wiped on drop.
#[derive(Clone)]
pub struct JobSecret(pub(crate) Zeroizing<[u8; 32]>);

impl JobSecret {
    /// The plain job, from the first byte of the encrypted one. It is whole only if it is read to
    /// its end without an error, which converts to an [`Error`].
    pub fn decrypt_job<R: Read>(&self, mut job: R) -> Result<Decrypting<R>, Error> {
        let cipher = Cipher::derive(&self.0, JOB.read_header(&mut job)?, &[]);
        Ok(Decrypting::new(&cipher, JOB.name, job))
    }

    /// Encrypts the job's answer.
    pub fn encrypt_answer(&self, answer: &[u8]) -> Vec<u8> {
        self.encrypt(ANSWER, &[], answer)
    }

    /// Decrypts the job's answer. Success shows that it came from the holder of the solver's key.
    pub fn decrypt_answer(&self, encrypted: &[u8]) -> Result<Vec<u8>, Error> {
        self.decrypt(ANSWER, &[], encrypted)
    }

    /// Encrypts a message about the job, so that it opens only in the same `context`.
    pub fn seal(&self, context: &[u8], message: &[u8]) -> Vec<u8> {
        self.encrypt(MESSAGE, context, message)
    }

    /// Opens what [`JobSecret::seal`] made in this context.
    pub fn unseal(&self, context: &[u8], sealed: &[u8]) -> Result<Vec<u8>, Error> {
        self.decrypt(MESSAGE, context, sealed)
    }

    /// An iteration's objective, infeasibility and optimality, as text of a fixed length.
    pub fn seal_figures(&self, iteration: u64, figures: [f64; 3]) -> String {
        let bytes = figures.map(f64::to_le_bytes);
        STANDARD.encode(self.seal(&progress_context(iteration), bytes.as_flattened()))
    }

    /// Opens what [`JobSecret::seal_figures`] made for this iteration.
    pub fn unseal_figures(&self, iteration: u64, sealed: &str) -> Option<[f64; 3]> {
        let sealed = STANDARD.decode(sealed).ok()?;
        let bytes = self.unseal(&progress_context(iteration), &sealed).ok()?;
        Some(bytes.as_chunks().0.first_chunk()?.map(f64::from_le_bytes))
    }

    fn encrypt(&self, format: Format, context: &[u8], plain: &[u8]) -> Vec<u8> {
        let cipher = Cipher::derive(&self.0, format.fresh_header(&[]), context);
        let mut encrypted = Vec::new();
        let done = Encrypting::new(cipher, plain).read_to_end(&mut encrypted);
        done.expect("reading from memory cannot fail");
        encrypted
    }

    fn decrypt(&self, format: Format, context: &[u8], mut bytes: &[u8]) -> Result<Vec<u8>, Error> {
        let cipher = Cipher::derive(&self.0, format.read_header(&mut bytes)?, context);
        let mut plain = Vec::with_capacity(bytes.len());
        Decrypting::new(&cipher, format.name, bytes).read_to_end(&mut plain)?;
        Ok(plain)
    }

    /// The secret as it is stored while its answer is awaited.
    pub fn to_bytes(&self) -> Zeroizing<Vec<u8>> {
        Zeroizing::new([&[VERSION], &self.0[..]].concat())
    }

    /// Reads what [`JobSecret::to_bytes`] wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, KeyError> {
        match bytes.split_first() {
            Some((&VERSION, secret)) => {
                let secret = secret.try_into().map_err(|_| KeyError::NotSecret)?;
                Ok(Self(Zeroizing::new(secret)))
            }
            Some((&later, _)) => Err(KeyError::UnknownVersion(later)),
            None => Err(KeyError::NotSecret),
        }
    }
}

fn progress_context(iteration: u64) -> Vec<u8> {
    format!("progress {iteration}").into_bytes()
}

//! The header that comes before the chunks: a signature, a job's envelope, and a salt.

use std::io::{self, Read};

use crate::error::Error;

/// How many bytes [`is_encrypted_job`] needs.
pub const MAGIC_BYTES: usize = 8;

/// The plain bytes in every chunk but the last, which has fewer, and may have none.
pub const CHUNK_BYTES: usize = 256 << 10;

pub(crate) const TAG_BYTES: usize = 16;
const VERSION: u32 = 1;
const SIGNATURE_BYTES: usize = MAGIC_BYTES + size_of::<u32>();
const SALT_BYTES: usize = 32;

/// The solver's public key, then HPKE's encapsulated key.
pub(crate) const ENVELOPE_BYTES: usize = 64;

#[derive(Clone, Copy)]
pub(crate) struct Format {
    pub name: &'static str,
    magic: &'static [u8; MAGIC_BYTES],
    envelope_bytes: usize,
}

pub(crate) const JOB: Format = Format {
    name: "job",
    magic: b"VEILEJB\0",
    envelope_bytes: ENVELOPE_BYTES,
};

pub(crate) const ANSWER: Format = Format {
    name: "answer",
    magic: b"VEILEAN\0",
    envelope_bytes: 0,
};

pub(crate) const MESSAGE: Format = Format {
    name: "message",
    magic: b"VEILEMS\0",
    envelope_bytes: 0,
};

pub(crate) struct Header(pub Vec<u8>);

impl Header {
    pub fn envelope(&self) -> &[u8] {
        &self.0[SIGNATURE_BYTES..self.0.len() - SALT_BYTES]
    }

    pub fn salt(&self) -> &[u8] {
        &self.0[self.0.len() - SALT_BYTES..]
    }
}

impl Format {
    fn header_bytes(self) -> usize {
        SIGNATURE_BYTES + self.envelope_bytes + SALT_BYTES
    }

    /// An upload can be repeated, and a job solved twice. The salt gives each its own key.
    pub fn fresh_header(self, envelope: &[u8]) -> Header {
        let salt = random::<SALT_BYTES>();
        Header([self.magic, &VERSION.to_le_bytes()[..], envelope, &salt].concat())
    }

    /// Reads no further than the header's end.
    pub fn read_header(self, source: &mut impl Read) -> Result<Header, Error> {
        let mut header = Vec::new();
        fill_to(SIGNATURE_BYTES, &mut header, source)?;
        let version = header.strip_prefix(self.magic);
        let version = version.ok_or(Error::NotEncrypted(self.name))?.try_into();
        let name = self.name;
        match version.map(u32::from_le_bytes) {
            Ok(VERSION) => fill_to(self.header_bytes(), &mut header, source)?,
            Ok(found) => return Err(Error::UnknownVersion { name, found }),
            Err(_) => {}
        }
        if header.len() < self.header_bytes() {
            return Err(Error::Truncated(name));
        }
        Ok(Header(header))
    }
}

/// Reads until `buffer` has this length, or `source` ends.
pub(crate) fn fill_to(
    length: usize,
    buffer: &mut Vec<u8>,
    source: &mut dyn Read,
) -> io::Result<()> {
    let missing = (length - buffer.len()) as u64;
    source.take(missing).read_to_end(buffer).map(drop)
}

pub(crate) fn encrypted_length(plain: u64) -> u64 {
    plain.saturating_add((plain / CHUNK_BYTES as u64 + 1) * TAG_BYTES as u64)
}

/// Whether a job that begins with these bytes is encrypted.
pub fn is_encrypted_job(front: &[u8]) -> bool {
    front.starts_with(JOB.magic)
}

/// The length that a job of this length has once it is encrypted.
pub fn encrypted_job_length(plain: u64) -> u64 {
    encrypted_length(plain).saturating_add(JOB.header_bytes() as u64)
}

/// The length that an answer of this length has once it is encrypted.
pub fn encrypted_answer_length(plain: u64) -> u64 {
    encrypted_length(plain).saturating_add(ANSWER.header_bytes() as u64)
}

fn random<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).expect("the system has random numbers");
    bytes
}

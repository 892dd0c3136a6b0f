//! The chunks of a job or an answer: AES-256-GCM in the STREAM construction (Hoang, Reyhanitabar,
//! Rogaway and Vizár, 2015). A chunk's nonce holds its place and whether it is the last, so none
//! can be moved, dropped or added. AES-GCM is the one cipher that a browser runs natively.

use std::io::{self, BufRead, Read};

use aead_stream::{DecryptorBE32, EncryptorBE32};
use aes_gcm::{AeadInOut, Aes256Gcm, KeyInit};
use hkdf::Hkdf;
use sha2::Sha256;
use zeroize::Zeroizing;

use crate::{
    error::Error,
    format::{CHUNK_BYTES, Header, TAG_BYTES, encrypted_length, fill_to},
};

/// The plain bytes in every part of an upload but the last, which has fewer, and may have none.
pub const PART_BYTES: usize = CHUNKS_IN_A_PART * CHUNK_BYTES;

const CHUNKS_IN_A_PART: usize = 32;
const KEY_BYTES: usize = 32;
const NONCE_PREFIX_BYTES: usize = 7;

/// The key and the nonces of one pass over one job or answer. Never use one for a second pass.
pub struct Cipher {
    header: Header,
    key_and_prefix: Zeroizing<[u8; KEY_BYTES + NONCE_PREFIX_BYTES]>,
}

impl Cipher {
    /// The whole header goes into the key, so no byte of it can be changed either. So does the
    /// `context`, which is not sent.
    pub(crate) fn derive(secret: &[u8; 32], header: Header, context: &[u8]) -> Self {
        let mut key_and_prefix = Zeroizing::new([0; _]);
        Hkdf::<Sha256>::new(Some(header.salt()), secret)
            .expand_multi_info(&[&header.0, context], &mut *key_and_prefix)
            .expect("HKDF can give 39 bytes");
        Self {
            header,
            key_and_prefix,
        }
    }

    /// The bytes that go before the chunks of the part at `index`, from 0.
    pub fn front(&self, index: u32) -> &[u8] {
        if index == 0 { &self.header.0 } else { &[] }
    }

    /// The key of AES-256-GCM. Each chunk is followed by its 16-byte tag, and has no additional data.
    pub fn key(&self) -> &[u8; KEY_BYTES] {
        self.key_and_prefix.first_chunk().expect("it is there")
    }

    fn prefix(&self) -> &[u8; NONCE_PREFIX_BYTES] {
        self.key_and_prefix.last_chunk().expect("it is there")
    }

    /// The chunks of the part at `index`, each with its nonce, for an AES-GCM of the caller's own.
    pub fn chunks<'a>(&self, index: u32, part: &'a [u8]) -> Vec<([u8; 12], &'a [u8])> {
        let (whole, rest) = part.as_chunks::<CHUNK_BYTES>();
        let last = (part.len() < PART_BYTES).then_some(rest);
        let chunks = whole.iter().map(|chunk| &chunk[..]).chain(last);
        let with_nonce = |(place, chunk): (u32, &'a [u8])| {
            let mut nonce = [u8::from(chunk.len() < CHUNK_BYTES); 12];
            nonce[..NONCE_PREFIX_BYTES].copy_from_slice(self.prefix());
            nonce[NONCE_PREFIX_BYTES..11].copy_from_slice(&place.to_be_bytes());
            (nonce, chunk)
        };
        let first = index * CHUNKS_IN_A_PART as u32;
        (first..).zip(chunks).map(with_nonce).collect()
    }

    /// The part at `index`, encrypted. A job's parts, end to end, are the encrypted job.
    pub fn encrypt_part(&self, index: u32, part: &[u8]) -> Vec<u8> {
        let (aes, mut bytes) = (
            Aes256Gcm::new(self.key().into()),
            self.front(index).to_vec(),
        );
        bytes.reserve(encrypted_length(part.len() as u64) as usize);
        for (nonce, chunk) in self.chunks(index, part) {
            let start = bytes.len();
            bytes.extend_from_slice(chunk);
            let tag = aes.encrypt_inout_detached(&nonce.into(), &[], (&mut bytes[start..]).into());
            bytes.extend_from_slice(&tag.expect("a chunk is short enough"));
        }
        bytes
    }
}

/// Where a stream stands. One that has failed must never look as if it had ended.
enum State<T> {
    Going(T),
    Ended,
    Failed,
}

impl<T> State<T> {
    /// Leaves `Failed` behind, for the caller to replace once its chunk is ready.
    fn take(&mut self) -> io::Result<Option<T>> {
        match std::mem::replace(self, Self::Failed) {
            Self::Going(stream) => Ok(Some(stream)),
            Self::Ended => Ok(None),
            Self::Failed => Err(io::Error::other("the stream has already failed")),
        }
    }
}

/// The chunk that is being handed out.
struct Chunk {
    bytes: Vec<u8>,
    consumed: usize,
}

impl Chunk {
    /// Once this chunk is used up, `refill` makes the next. If it fails, none of that is shown.
    fn rest(&mut self, refill: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> io::Result<&[u8]> {
        if self.consumed >= self.bytes.len() {
            self.bytes.clear();
            self.consumed = 0;
            refill(&mut self.bytes).inspect_err(|_| self.bytes.clear())?;
        }
        Ok(&self.bytes[self.consumed..])
    }
}

/// Reads as the encryption of its source, header first.
pub struct Encrypting<R> {
    source: R,
    state: State<EncryptorBE32<Aes256Gcm>>,
    chunk: Chunk,
}

impl<R> Encrypting<R> {
    pub(crate) fn new(cipher: Cipher, source: R) -> Self {
        let stream = EncryptorBE32::new(cipher.key().into(), cipher.prefix().into());
        Self {
            source,
            state: State::Going(stream),
            chunk: Chunk {
                bytes: cipher.header.0,
                consumed: 0,
            },
        }
    }
}

/// Not generic in `source`, so that the cipher is compiled once, here.
fn encrypt_next(
    state: &mut State<EncryptorBE32<Aes256Gcm>>,
    source: &mut dyn Read,
    chunk: &mut Vec<u8>,
) -> io::Result<()> {
    let too_long = |_| io::Error::other("there is too much to encrypt");
    *state = match state.take()? {
        None => State::Ended,
        Some(mut stream) => {
            fill_to(CHUNK_BYTES, chunk, source)?;
            if chunk.len() < CHUNK_BYTES {
                stream.encrypt_last_in_place(&[], chunk).map_err(too_long)?;
                State::Ended
            } else {
                stream.encrypt_next_in_place(&[], chunk).map_err(too_long)?;
                State::Going(stream)
            }
        }
    };
    Ok(())
}

/// Reads as the plain bytes of its source. Each chunk is authenticated before any of it is shown.
pub struct Decrypting<R> {
    source: R,
    name: &'static str,
    state: State<DecryptorBE32<Aes256Gcm>>,
    chunk: Chunk,
}

impl<R> Decrypting<R> {
    pub(crate) fn new(cipher: &Cipher, name: &'static str, source: R) -> Self {
        let stream = DecryptorBE32::new(cipher.key().into(), cipher.prefix().into());
        Self {
            source,
            name,
            state: State::Going(stream),
            chunk: Chunk {
                bytes: Vec::new(),
                consumed: 0,
            },
        }
    }
}

fn decrypt_next(
    state: &mut State<DecryptorBE32<Aes256Gcm>>,
    name: &'static str,
    source: &mut dyn Read,
    chunk: &mut Vec<u8>,
) -> io::Result<()> {
    let damaged = |_| Error::Damaged(name);
    *state = match state.take()? {
        None => State::Ended,
        Some(mut stream) => {
            fill_to(CHUNK_BYTES + TAG_BYTES, chunk, source)?;
            if chunk.len() < TAG_BYTES {
                return Err(Error::Truncated(name).into());
            } else if chunk.len() < CHUNK_BYTES + TAG_BYTES {
                stream.decrypt_last_in_place(&[], chunk).map_err(damaged)?;
                State::Ended
            } else {
                stream.decrypt_next_in_place(&[], chunk).map_err(damaged)?;
                State::Going(stream)
            }
        }
    };
    Ok(())
}

impl<R: Read> BufRead for Encrypting<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.chunk
            .rest(|chunk| encrypt_next(&mut self.state, &mut self.source, chunk))
    }

    fn consume(&mut self, count: usize) {
        self.chunk.consumed += count;
    }
}

impl<R: Read> BufRead for Decrypting<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.chunk
            .rest(|chunk| decrypt_next(&mut self.state, self.name, &mut self.source, chunk))
    }

    fn consume(&mut self, count: usize) {
        self.chunk.consumed += count;
    }
}

impl<R: Read> Read for Encrypting<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, buffer)
    }
}

impl<R: Read> Read for Decrypting<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, buffer)
    }
}

fn read_buffered(source: &mut impl BufRead, buffer: &mut [u8]) -> io::Result<usize> {
    let count = source.fill_buf()?.read(buffer)?;
    source.consume(count);
    Ok(count)
}

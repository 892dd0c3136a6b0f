//! A key once it has been used: all that unmasking one job's answer needs.
//!
//! It holds the substitution itself rather than the secret that it was drawn from, so that it goes
//! on working when a later release masks differently. `docs/formats.md` has the layout.

use veilopt_shared::wire::{Format, WireError};
use zeroize::Zeroizing;

use super::{
    KeyError,
    kind::Mask,
    records::{Contents, Version1, Version2, Version3},
};

pub(super) const KEY: Format = Format {
    name: "key",
    magic: *b"VEILKEY\0",
    version: 3,
};

/// The byte after the signature says how the rest is stored.
pub(super) const OPEN: u8 = 0;
pub(super) const LOCKED: u8 = 1;

/// Undoes the mask of one job of one model. It is as secret as the model, and wiped when dropped.
pub struct JobKey(pub(crate) Contents);

impl JobKey {
    /// The mask that the job was made with.
    pub fn mask(&self) -> Mask {
        self.0.mask
    }

    /// The tolerance that the job asked for.
    pub fn tolerance(&self) -> f64 {
        self.0.settings.tolerance
    }

    /// The contents of a key file without a passphrase.
    pub fn to_bytes(&self) -> Zeroizing<Vec<u8>> {
        // Room for all of it at once: a vector that grows leaves copies behind.
        let room = 256 + self.0.substitution.stored_size() + self.0.coordinates.stored_size();
        let mut bytes = Zeroizing::new(Vec::with_capacity(room));
        bytes.extend(front(OPEN));
        let record = Version3::from(&self.0);
        let written = postcard::to_io(&record, &mut *bytes).map(drop);
        record.wipe();
        written.expect("plain data can always be written to memory");
        let checksum = checksum(&bytes);
        bytes.extend(checksum);
        bytes
    }

    /// Reads the contents of a key file without a passphrase.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, KeyError> {
        let (version, OPEN, body) = split_front(bytes)? else {
            return Err(KeyError::NeedsPassphrase);
        };
        let read: postcard::Result<(Contents, _)> = match version {
            1 => postcard::take_from_bytes::<Version1>(body)
                .map(|(record, rest)| (record.into(), rest)),
            2 => postcard::take_from_bytes::<Version2>(body)
                .map(|(record, rest)| (record.into(), rest)),
            _ => postcard::take_from_bytes::<Version3>(body)
                .map(|(record, rest)| (record.into(), rest)),
        };
        match read {
            Ok((contents, rest))
                if rest == checksum(&bytes[..bytes.len() - rest.len()]) && contents.is_valid() =>
            {
                Ok(Self(contents))
            }
            Ok(_) => Err(damaged("it does not match its checksum")),
            Err(postcard::Error::DeserializeUnexpectedEnd) => {
                Err(WireError::Truncated("the key").into())
            }
            Err(error) => Err(damaged(error)),
        }
    }
}

impl Contents {
    fn is_valid(&self) -> bool {
        self.settings.validate().is_ok() && self.substitution.is_valid()
    }
}

/// Without it, a damaged key would look like a server that cheats.
fn checksum(bytes: &[u8]) -> [u8; 4] {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    crc.sum().to_le_bytes()
}

pub(super) fn front(storage: u8) -> Vec<u8> {
    [KEY.signature(KEY.version), vec![storage]].concat()
}

pub(super) fn split_front(mut bytes: &[u8]) -> Result<(u32, u8, &[u8]), KeyError> {
    let version = match KEY.read_signature(&mut bytes)? {
        known @ 1..=3 => known,
        newer => return Err(KEY.unknown_version(newer).into()),
    };
    match bytes {
        [storage @ (OPEN | LOCKED), body @ ..] => Ok((version, *storage, body)),
        [] => Err(WireError::Truncated("the key").into()),
        _ => Err(damaged("it is neither open nor locked")),
    }
}

pub(super) fn damaged(cause: impl ToString) -> KeyError {
    KeyError::Format(WireError::Malformed {
        part: "the key",
        cause: cause.to_string(),
    })
}

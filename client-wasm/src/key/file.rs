//! Key files: readable by their owner alone, never overwritten unasked, and locked on request.

#![cfg(all(feature = "passphrase", not(target_arch = "wasm32")))]

use std::{
    fs,
    io::{ErrorKind, Write},
    path::Path,
};

use age::{DecryptError, scrypt};
use zeroize::Zeroizing;

use super::{
    JobKey, KeyError,
    job_key::{KEY, LOCKED, damaged, front, split_front},
};

/// scrypt's cost, as a power of two: 128 MB and a few tenths of a second. It is fixed so that a
/// slow device can open what a fast one locked.
const WORK_FACTOR: u8 = 17;

/// A file that asks for more than this, 1 GB, is refused.
const LARGEST_WORK_FACTOR: u8 = 20;

impl JobKey {
    /// Whether a file that begins with these bytes is a key file, of any version.
    pub fn is_key_file(front: &[u8]) -> bool {
        front.starts_with(&KEY.magic)
    }

    /// Writes a key file with mode 0600. An existing file is replaced only if `overwrite` is set,
    /// and then whole or not at all.
    pub fn write(
        &self,
        path: &Path,
        passphrase: Option<&str>,
        overwrite: bool,
    ) -> Result<(), KeyError> {
        let bytes = match passphrase {
            Some(passphrase) => self.locked(passphrase)?,
            None => self.to_bytes(),
        };
        if !overwrite {
            return create_private(path, &bytes);
        }
        let mut draft = path.as_os_str().to_owned();
        draft.push(format!(
            ".{:016x}",
            u128::from_le_bytes(self.0.tag.0) as u64
        ));
        create_private(draft.as_ref(), &bytes)?;
        fs::rename(&draft, path).inspect_err(|_| drop(fs::remove_file(&draft)))?;
        Ok(())
    }

    /// Reads a key file. The passphrase is needed only if the file is locked.
    pub fn read(path: &Path, passphrase: Option<&str>) -> Result<Self, KeyError> {
        let bytes = Zeroizing::new(fs::read(path)?);
        let ((_, LOCKED, body), Some(passphrase)) = (split_front(&bytes)?, passphrase) else {
            return Self::from_bytes(&bytes);
        };
        let mut identity = scrypt::Identity::new(passphrase.into());
        identity.set_max_work_factor(LARGEST_WORK_FACTOR);
        match age::decrypt(&identity, body) {
            Ok(opened) => Self::from_bytes(&Zeroizing::new(opened)),
            Err(DecryptError::DecryptionFailed | DecryptError::NoMatchingKeys) => {
                Err(KeyError::WrongPassphrase)
            }
            Err(error) => Err(damaged(error)),
        }
    }

    fn locked(&self, passphrase: &str) -> Result<Zeroizing<Vec<u8>>, KeyError> {
        let mut recipient = scrypt::Recipient::new(passphrase.into());
        recipient.set_work_factor(WORK_FACTOR);
        let body = age::encrypt(&recipient, &self.to_bytes()).map_err(std::io::Error::other)?;
        Ok(Zeroizing::new([front(LOCKED), body].concat()))
    }
}

fn create_private(path: &Path, bytes: &[u8]) -> Result<(), KeyError> {
    let mut options = fs::File::options();
    options.write(true).create_new(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let mut file = options.open(path).map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => KeyError::Exists(path.to_owned()),
        _ => error.into(),
    })?;
    let written = file.write_all(bytes).and_then(|()| file.sync_all());
    Ok(written.inspect_err(|_| drop(fs::remove_file(path)))?)
}

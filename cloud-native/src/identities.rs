//! The solver's private keys, read once at the start.

use std::{
    fs::{self, DirBuilder},
    io::{self, ErrorKind, Write},
    os::unix::fs::DirBuilderExt,
    path::{Path, PathBuf},
};

use etcetera::BaseStrategy;
use tempfile::NamedTempFile;
use tracing::info;
use veilopt_encryption::Identity;
use zeroize::Zeroizing;

use crate::error::ServiceError;

const REMEDY: &str = "give --identity, with a key from `veilopt keygen -o FILE`";

/// Every key in the files, in order, or without files this user's own key, which is made if need
/// be. The first is the one that clients are offered.
pub fn load(files: &[PathBuf], data_dir: Option<&Path>) -> Result<Vec<Identity>, ServiceError> {
    let files = match files {
        [] => &[own_key(data_dir)?],
        files => files,
    };
    let mut identities = Vec::new();
    for file in files {
        let action = format!("read an identity from {}", file.display());
        let text = fs::read_to_string(file).map_err(ServiceError::cannot(&action))?;
        let read = Identity::from_file(&Zeroizing::new(text));
        for identity in read.map_err(ServiceError::cannot(&action))? {
            info!(solver_key = %identity.public_key(), file = %file.display(), "identity read");
            identities.push(identity);
        }
    }
    Ok(identities)
}

fn own_key(data_dir: Option<&Path>) -> Result<PathBuf, ServiceError> {
    let folders = etcetera::choose_base_strategy()
        .map_err(|fault| ServiceError(format!("{fault}, so no key can be kept; {REMEDY}")))?;
    let folder = (folders.state_dir().unwrap_or_else(|| folders.data_dir())).join("veilopt");
    let file = folder.join("solver.key");
    let cannot = |cause: &dyn std::fmt::Display| {
        ServiceError(format!(
            "cannot keep a key in {}: {cause}; {REMEDY}",
            file.display()
        ))
    };
    let made = DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(&folder);
    let real = made
        .and_then(|()| folder.canonicalize())
        .map_err(|fault| cannot(&fault))?;
    let data_dir = data_dir.and_then(|data_dir| data_dir.canonicalize().ok());
    if data_dir.is_some_and(|data_dir| real.starts_with(data_dir)) {
        return Err(cannot(
            &"that is inside the data folder, whose backups could then be read",
        ));
    }
    if !file.exists() {
        create(&folder, &file).map_err(|fault| cannot(&fault))?;
    }
    Ok(file)
}

/// Of several services that start at once, one makes the key and all use it.
fn create(folder: &Path, file: &Path) -> io::Result<()> {
    let mut draft = NamedTempFile::new_in(folder)?;
    draft.write_all(Identity::generate().to_file().as_bytes())?;
    draft.as_file().sync_all()?;
    match draft.persist_noclobber(file) {
        Err(fault) if fault.error.kind() != ErrorKind::AlreadyExists => Err(fault.error),
        _ => fs::File::open(folder)?.sync_all(),
    }
}

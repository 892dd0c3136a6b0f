//! Writing results without losing what was there.

use std::{
    fmt::Display,
    fs::{self, File},
    io::{BufWriter, Read, Write},
    path::{Path, PathBuf},
};

use tempfile::TempPath;
use veilopt_client::key::JobKey;
use veilopt_encryption::Identity;

use crate::failure::{Failure, InFile};

/// Refuses an output that would replace one of the command's other files.
pub fn keep_apart<'a>(
    output: &Path,
    others: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<(), Failure> {
    let target = resolve(output);
    if others.into_iter().any(|other| resolve(other) == target) {
        return Err("this command uses that file for something else; choose another name")
            .in_file(output);
    }
    Ok(())
}

/// Every kind of key file shows what it is within this many bytes.
const FRONT_BYTES: u64 = 16 << 10;

const IS_A_KEY: &str = "the file holds a key, which would be lost; choose another name";

fn front_of(path: &Path) -> Vec<u8> {
    let mut front = Vec::new();
    if path.is_file() {
        let _ = File::open(path).and_then(|file| file.take(FRONT_BYTES).read_to_end(&mut front));
    }
    front
}

/// Refuses to replace a private key of the service's: its solver's, or its certificate's.
pub fn spare_solver_key(path: &Path) -> Result<(), Failure> {
    let text = String::from_utf8_lossy(&front_of(path)).into_owned();
    let is_pem = |line: &str| line.starts_with("-----BEGIN ") && line.contains("PRIVATE KEY");
    match text
        .lines()
        .any(|line| is_pem(line) || Identity::from_file(line).is_ok())
    {
        true => Err(IS_A_KEY).in_file(path),
        false => Ok(()),
    }
}

fn spare_any_key(path: &Path) -> Result<(), Failure> {
    match JobKey::is_key_file(&front_of(path)) {
        true => Err(IS_A_KEY).in_file(path),
        false => spare_solver_key(path),
    }
}

/// The path without links or dots, whether or not the file exists yet.
fn resolve(path: &Path) -> PathBuf {
    let in_folder = || {
        let absolute = std::path::absolute(path).ok()?;
        Some(
            absolute
                .parent()?
                .canonicalize()
                .ok()?
                .join(absolute.file_name()?),
        )
    };
    path.canonicalize()
        .ok()
        .or_else(in_folder)
        .unwrap_or_else(|| path.to_owned())
}

/// A file that appears whole or not at all. It never replaces a key, and takes over the permissions
/// of what it does replace.
pub struct Output {
    path: PathBuf,
    writer: BufWriter<File>,
    /// None for a pipe or a device, which is written in place.
    draft: Option<TempPath>,
}

impl Output {
    pub fn create(path: &Path) -> Result<Self, Failure> {
        let (file, draft) = if fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
            (File::create(path).in_file(path)?, None)
        } else {
            spare_any_key(path)?;
            let target = resolve(path);
            let folder = target.parent().unwrap_or(&target);
            let draft = match fs::metadata(&target) {
                // It is private until then, so that nobody can open it early.
                Ok(old) => tempfile::NamedTempFile::new_in(folder).and_then(|draft| {
                    take_over_access(draft.as_file(), &old)?;
                    Ok(draft)
                }),
                Err(_) => tempfile::Builder::new().make_in(folder, |name| File::create_new(name)),
            };
            let (file, draft) = draft.in_file(path)?.into_parts();
            (file, Some(draft))
        };
        Ok(Self {
            path: path.to_owned(),
            writer: BufWriter::new(file),
            draft,
        })
    }

    /// Finds a bad path before long work, and leaves nothing behind.
    pub fn probe(path: &Path) -> Result<(), Failure> {
        let is_stream = fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir());
        if is_stream {
            Ok(())
        } else {
            Self::create(path).map(drop)
        }
    }

    pub fn fill<T, E: Display>(
        &mut self,
        write: impl FnOnce(&mut BufWriter<File>) -> Result<T, E>,
    ) -> Result<(), Failure> {
        write(&mut self.writer).in_file(&self.path)?;
        self.writer.flush().in_file(&self.path)
    }

    pub fn keep(self) -> Result<(), Failure> {
        match self.draft {
            Some(draft) => draft.persist(resolve(&self.path)).in_file(&self.path),
            None => Ok(()),
        }
    }
}

fn take_over_access(draft: &File, old: &fs::Metadata) -> std::io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only root can give a file away, and only a member can give it to a group.
        let _ = fchown(draft, None, Some(old.gid()));
        let _ = fchown(draft, Some(old.uid()), None);
    }
    draft.set_permissions(old.permissions())
}

pub fn write<T, E: Display>(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<File>) -> Result<T, E>,
) -> Result<(), Failure> {
    let mut output = Output::create(path)?;
    output.fill(write)?;
    output.keep()
}

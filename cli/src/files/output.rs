//! Writing results without losing what was there.

use std::{
    fmt::Display,
    fs::{self, File},
    io::{BufWriter, Write},
    path::{Path, PathBuf},
};

use tempfile::TempPath;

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

/// A file that appears whole or not at all.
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
            let target = resolve(path);
            let folder = target.parent().unwrap_or(&target);
            let draft = tempfile::Builder::new().make_in(folder, |name| File::create_new(name));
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

pub fn write<T, E: Display>(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<File>) -> Result<T, E>,
) -> Result<(), Failure> {
    let mut output = Output::create(path)?;
    output.fill(write)?;
    output.keep()
}

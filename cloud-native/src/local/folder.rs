//! The files of a store: jobs that wait, answers, and uploads on their way in.

use std::{
    env,
    fs::{self, DirBuilder, File, TryLockError},
    io,
    os::unix::fs::{DirBuilderExt, MetadataExt},
    path::{Path, PathBuf},
    thread,
    time::Duration,
};

use tempfile::TempDir;
use tokio_util::io::ReaderStream;
use tracing::info;

use crate::store::{Download, Key, Staged, blocking};

const FILES: &str = "files";
const LOCK: &str = "lock";
const TEMPORARY_PREFIX: &str = "veilopt-store-";
const STAGED_PREFIX: &str = "staged-";

/// What a file holds, which is also its extension.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Job,
    Answer,
    Part,
}

impl Kind {
    const ALL: [Self; 3] = [Self::Job, Self::Answer, Self::Part];

    fn extension(self) -> &'static str {
        match self {
            Self::Job => "job",
            Self::Answer => "answer",
            Self::Part => "part",
        }
    }
}

pub struct Folder {
    files: PathBuf,
    home: Home,
}

enum Home {
    Temporary {
        _removed_on_drop: TempDir,
        _lock: File,
    },
    Durable {
        _lock: File,
    },
}

impl Folder {
    pub fn temporary() -> io::Result<Self> {
        let root = TempDir::with_prefix(TEMPORARY_PREFIX)?;
        let lock = File::open(root.path())?;
        lock.lock()?;
        Ok(Self {
            files: private_folder(root.path())?,
            home: Home::Temporary {
                _removed_on_drop: root,
                _lock: lock,
            },
        })
    }

    /// Takes `root` for this process alone, and clears what interrupted uploads left there.
    pub fn durable(root: &Path) -> io::Result<Self> {
        DirBuilder::new().recursive(true).mode(0o700).create(root)?;
        let home = Home::Durable {
            _lock: lock(&root.join(LOCK))?,
        };
        let files = private_folder(root)?;
        for entry in fs::read_dir(&files)? {
            let entry = entry?;
            if entry
                .file_name()
                .to_string_lossy()
                .starts_with(STAGED_PREFIX)
            {
                fs::remove_file(entry.path())?;
            }
        }
        Ok(Self { files, home })
    }

    /// The folder whose entries must reach the disk before a record names them.
    pub fn files(&self) -> &Path {
        &self.files
    }

    pub fn path(&self, key: Key, kind: Kind) -> PathBuf {
        self.files.join(format!("{key}.{}", kind.extension()))
    }

    pub fn stage(&self) -> io::Result<Staged> {
        let named = tempfile::NamedTempFile::with_prefix_in(STAGED_PREFIX, &self.files)?;
        let (file, path) = named.into_parts();
        let path = Some(path);
        Ok(Staged { file, path })
    }

    /// Gives a staged file its name, once its contents are on the disk.
    pub async fn keep(&self, staged: Staged, key: Key, kind: Kind) -> io::Result<()> {
        let (name, is_durable) = (self.path(key, kind), self.is_durable());
        blocking(move || {
            if is_durable {
                staged.file.sync_data()?;
            }
            let path = staged.path.expect("this folder's staged files have names");
            Ok(path.persist(name)?)
        })
        .await
    }

    pub async fn download(&self, key: Key, kind: Kind) -> io::Result<Option<Download>> {
        let path = self.path(key, kind);
        blocking(move || {
            let Some(file) = unless_missing(File::open(path))? else {
                return Ok(None);
            };
            let length = file.metadata()?.len();
            let block = (length as usize).clamp(1, Download::BLOCK);
            let blocks = ReaderStream::with_capacity(tokio::fs::File::from_std(file), block);
            let blocks = Box::pin(blocks);
            Ok(Some(Download { length, blocks }))
        })
        .await
    }

    pub async fn remove(&self, key: Key, kind: Kind) -> io::Result<()> {
        unless_missing(tokio::fs::remove_file(self.path(key, kind)).await).map(drop)
    }

    /// The stored files. Anything else in the folder is not ours, and is left alone.
    pub fn list(&self) -> io::Result<Vec<(Key, Kind)>> {
        let recognise = |name: &str| {
            let (key, extension) = name.split_once('.')?;
            let kind = Kind::ALL.into_iter().find(|k| k.extension() == extension)?;
            Some((key.parse().ok()?, kind))
        };
        let mut files = Vec::new();
        for entry in fs::read_dir(&self.files)? {
            files.extend(entry?.file_name().to_str().and_then(recognise));
        }
        Ok(files)
    }

    /// Removes parts of uploads that nobody has completed in `age`.
    pub fn remove_parts_older_than(&self, age: Duration) -> io::Result<()> {
        for (key, kind) in self.list()? {
            let path = self.path(key, kind);
            let written = || path.metadata().ok()?.modified().ok()?.elapsed().ok();
            if kind == Kind::Part && written().is_some_and(|ago| ago > age) {
                unless_missing(fs::remove_file(path))?;
            }
        }
        Ok(())
    }

    fn is_durable(&self) -> bool {
        matches!(self.home, Home::Durable { .. })
    }
}

/// Removes the temporary stores of this user's services that were killed. A live one holds a lock on
/// its folder, from before it has anything in it.
pub fn sweep_temporary() {
    let sweep = |entry: fs::DirEntry| {
        let (path, found) = (entry.path(), entry.metadata().ok()?);
        let is_ours = entry.file_name().to_str()?.starts_with(TEMPORARY_PREFIX)
            && found.is_dir()
            && found.uid() == rustix::process::geteuid().as_raw()
            && path.join(FILES).is_dir()
            // An operator may have given a data folder such a name.
            && !path.join(LOCK).exists();
        let folder = File::open(is_ours.then_some(&path)?).ok()?;
        folder.try_lock().ok()?;
        fs::remove_dir_all(&path).ok()
    };
    let entries = fs::read_dir(env::temp_dir())
        .into_iter()
        .flatten()
        .flatten();
    for () in entries.filter_map(sweep) {
        info!("the temporary folder of a service that was killed was erased");
    }
}

fn private_folder(root: &Path) -> io::Result<PathBuf> {
    let files = root.join(FILES);
    let mut builder = DirBuilder::new();
    builder.recursive(true).mode(0o700).create(&files)?;
    Ok(files)
}

/// Waits a little, since a service that was just killed may not have let go yet.
fn lock(path: &Path) -> io::Result<File> {
    let file = File::create(path)?;
    for _ in 0..40 {
        match file.try_lock() {
            Ok(()) => return Ok(file),
            Err(TryLockError::WouldBlock) => thread::sleep(Duration::from_millis(50)),
            Err(TryLockError::Error(error)) => return Err(error),
        }
    }
    Err(io::Error::other("another veilopt serve is using it"))
}

fn unless_missing<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

//! The file in which this user's known servers are kept.

use std::{
    fmt::Display,
    fs::{self, OpenOptions},
    io::{ErrorKind, Write},
    path::{Path, PathBuf},
};

use etcetera::BaseStrategy;
use tempfile::NamedTempFile;
use veilopt_client::sending::{Address, Error, KnownServer, KnownServers, Reason};

fn path() -> Result<PathBuf, Error> {
    let folders = etcetera::choose_base_strategy().map_err(|fault| {
        let message = format!("{fault}, so there is nowhere to remember a server's key; set HOME");
        Error::new(Reason::Options, message)
    })?;
    Ok(folders.config_dir().join("veilopt").join("known_servers"))
}

fn in_file(path: &Path, fault: impl Display) -> Error {
    Error::new(Reason::Options, format!("{}: {fault}", path.display()))
}

/// Every known server.
pub fn read() -> Result<KnownServers, Error> {
    let path = path()?;
    match fs::read_to_string(&path) {
        Ok(text) => KnownServers::read(&text).map_err(|fault| in_file(&path, fault)),
        Err(fault) if matches!(fault.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(KnownServers::default())
        }
        Err(fault) => Err(in_file(&path, fault)),
    }
}

/// Adds a server at first contact. It appends, so that clients that run at once lose no line.
pub(crate) fn add(server: &KnownServer) -> Result<(), Error> {
    let path = path()?;
    let append = || {
        fs::create_dir_all(folder_of(&path))?;
        let mut file = OpenOptions::new().append(true).create(true).open(&path)?;
        // An editor may have left the last line without its end.
        let is_ended = fs::read(&path)?.last().is_none_or(|&last| last == b'\n');
        file.write_all(format!("{}{server}", if is_ended { "" } else { "\n" }).as_bytes())
    };
    append().map_err(|fault| {
        let remedy = "Pin the solver's key, or set XDG_CONFIG_HOME to a folder that can be written";
        in_file(
            &path,
            format!("the server's key cannot be remembered: {fault}. {remedy}"),
        )
    })
}

/// Replaces what is known of a server, or forgets it. Returns what was known.
pub fn replace(address: &Address, new: Option<KnownServer>) -> Result<Option<KnownServer>, Error> {
    let (path, mut known) = (path()?, read()?);
    let old = known.find(address).cloned();
    known.0.retain(|server| Some(server) != old.as_ref());
    known.0.extend(new);
    // A file that is a link stays one.
    let path = path.canonicalize().unwrap_or(path);
    let write = || {
        fs::create_dir_all(folder_of(&path))?;
        let mut draft = NamedTempFile::new_in(folder_of(&path))?;
        draft.write_all(known.to_string().as_bytes())?;
        std::io::Result::Ok(draft.persist(&path)?)
    };
    write().map_err(|fault| in_file(&path, fault))?;
    Ok(old)
}

fn folder_of(path: &Path) -> &Path {
    path.parent().expect("the file is in a folder")
}

//! Real processes to test against, a plain client for them, and jobs to send.

mod client;
mod deployment;
pub mod jobs;
mod process;
mod tap;

use std::{
    fs,
    path::Path,
    process::Command,
    thread::sleep,
    time::{Duration, Instant},
};

use tempfile::TempDir;

pub use client::Client;
pub use deployment::{BackEnd, Broker, Deployment, Server};
pub use process::{Process, assert_exits, client_in, is_alive, run_job, signal, veilopt};
pub use tap::Tap;

/// Long enough for a very busy machine. Nothing that works waits this long.
pub const PATIENCE: Duration = Duration::from_secs(90);

#[track_caller]
pub fn wait_for<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(began.elapsed() < PATIENCE, "gave up waiting for {what}");
        sleep(Duration::from_millis(20));
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    wait_for(what, || holds().then_some(()));
}

/// All the files under `path`, one after another.
pub fn contents(path: &Path) -> Vec<u8> {
    match fs::read_dir(path) {
        Ok(entries) => (entries.flatten())
            .flat_map(|entry| contents(&entry.path()))
            .collect(),
        Err(_) => fs::read(path).unwrap_or_default(),
    }
}

pub fn holds(haystack: &[u8], needle: &[u8]) -> bool {
    memchr::memmem::find(haystack, needle).is_some()
}

/// Runs each function as two tests, one on each back end.
#[macro_export]
macro_rules! on_both_back_ends {
    ($($name:ident,)*) => {
        mod local {
            $(#[test] fn $name() { super::$name(super::BackEnd::Local) })*
        }
        mod nats {
            $(#[test] fn $name() { super::$name(super::BackEnd::Nats) })*
        }
    };
}

/// A folder with the contents of an archive in `tests/service/frozen`.
pub fn thaw(archive: &str) -> TempDir {
    let frozen = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/service/frozen");
    let (mut tar, folder) = (Command::new("tar"), TempDir::new().unwrap());
    tar.arg("-xzf").arg(frozen.join(archive));
    assert!(tar.arg("-C").arg(folder.path()).status().unwrap().success());
    folder
}

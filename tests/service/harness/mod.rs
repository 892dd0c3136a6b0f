//! Real processes to test against, a plain client for them, and jobs to send.

mod client;
mod deployment;
pub mod jobs;
mod process;

use std::{
    thread::sleep,
    time::{Duration, Instant},
};

pub use client::Client;
pub use deployment::{BackEnd, Broker, Deployment, Server};
pub use process::{Process, is_alive, signal, veilopt};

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

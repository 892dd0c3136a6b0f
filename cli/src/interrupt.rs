//! Ctrl-C. The first asks the work in hand to wind up, if there is any. Otherwise it ends the process.

use std::sync::{
    Mutex, MutexGuard, Once, PoisonError,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use crate::failure::Exit;

/// What each listener would tell the user. The first is shown.
static NOTICES: Mutex<Vec<&str>> = Mutex::new(Vec::new());
static HAS_COME: AtomicBool = AtomicBool::new(false);

/// Listens for Ctrl-C, until it is dropped.
pub struct Interrupt(&'static str);

impl Interrupt {
    pub fn listen(what_follows: &'static str) -> Self {
        static HANDLER: Once = Once::new();
        notices().push(what_follows);
        // Without a handler, Ctrl-C still ends the process.
        HANDLER.call_once(|| drop(ctrlc::set_handler(handle)));
        Self(what_follows)
    }
}

impl Drop for Interrupt {
    fn drop(&mut self) {
        notices().retain(|notice| *notice != self.0);
    }
}

pub fn has_come() -> bool {
    HAS_COME.load(Relaxed)
}

fn notices() -> MutexGuard<'static, Vec<&'static str>> {
    NOTICES.lock().unwrap_or_else(PoisonError::into_inner)
}

fn handle() {
    match notices().first() {
        Some(notice) if !HAS_COME.swap(true, Relaxed) => {
            eprintln!("\n{notice} Press Ctrl-C again to quit at once.");
        }
        _ => std::process::exit(Exit::Interrupted as i32),
    }
}

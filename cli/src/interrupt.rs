//! Ctrl-C. It ends the process, after whatever the work in hand has asked to happen first.

use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use crate::failure::Exit;

/// What follows an action.
pub enum Then {
    /// The process ends.
    Exit,
    /// The work winds up by itself. A second Ctrl-C ends the process.
    Continue,
}

type Action = Box<dyn FnOnce() -> Then + Send>;

static ACTION: Mutex<Option<Action>> = Mutex::new(None);

/// Withdraws its action when dropped. If the action is running, that waits for it.
pub struct OnInterrupt(());

impl OnInterrupt {
    pub fn new(action: impl FnOnce() -> Then + Send + 'static) -> Self {
        static HANDLER: Once = Once::new();
        *pending() = Some(Box::new(action));
        // Without a handler, Ctrl-C still ends the process.
        HANDLER.call_once(|| drop(ctrlc::set_handler(handle)));
        Self(())
    }
}

impl Drop for OnInterrupt {
    fn drop(&mut self) {
        *pending() = None;
    }
}

fn pending() -> MutexGuard<'static, Option<Action>> {
    ACTION.lock().unwrap_or_else(PoisonError::into_inner)
}

fn handle() {
    let mut pending = pending();
    if let Then::Exit = pending.take().map_or(Then::Exit, |action| action()) {
        std::process::exit(Exit::Interrupted as i32);
    }
}

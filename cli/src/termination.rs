//! SIGTERM and SIGHUP. While a server holds a job, they wait for it to be erased.

pub use platform::{has_come, obey, postpone};

#[cfg(unix)]
mod platform {
    use std::sync::{
        Arc, LazyLock, Once,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    };

    use signal_hook::{
        consts::{SIGHUP, SIGTERM},
        flag, low_level,
    };

    static ENDS_AT_ONCE: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

    /// The signal that has come, or 0.
    static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

    pub fn postpone(is_postponed: bool) {
        static HANDLERS: Once = Once::new();
        ENDS_AT_ONCE.store(!is_postponed, SeqCst);
        HANDLERS.call_once(|| {
            for signal in [SIGTERM, SIGHUP]
                .into_iter()
                .filter(|&signal| !is_ignored(signal))
            {
                // Without its handlers, a signal still ends the process.
                let _ = flag::register_conditional_default(signal, ENDS_AT_ONCE.clone())
                    .and_then(|_| flag::register_usize(signal, SIGNAL.clone(), signal as usize));
            }
        });
    }

    pub fn has_come() -> bool {
        SIGNAL.load(SeqCst) != 0
    }

    /// Ends the process as a signal that was postponed would have.
    pub fn obey() {
        if has_come() {
            let _ = low_level::emulate_default_handler(SIGNAL.load(SeqCst) as i32);
        }
    }

    /// As under `nohup`, whose job must outlive its terminal.
    #[allow(
        unsafe_code,
        reason = "no library asks this without changing the signal's action"
    )]
    fn is_ignored(signal: i32) -> bool {
        // SAFETY: all zeros are a valid `sigaction`, and with no new action the call only fills it in.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut action) == 0
                && action.sa_sigaction == libc::SIG_IGN
        }
    }
}

#[cfg(not(unix))]
mod platform {
    pub fn postpone(_: bool) {}

    pub fn has_come() -> bool {
        false
    }

    pub fn obey() {}
}

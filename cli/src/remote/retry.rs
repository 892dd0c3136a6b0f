//! Repeating a request that failed for a reason that may pass.

use std::{
    thread,
    time::{Duration, Instant},
};

const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);

/// Why one request failed.
#[derive(Debug)]
pub enum Setback {
    /// Nothing listens at the address.
    Absent(String),
    /// The connection ended or stalled before the reply did.
    Broken(String),
    /// The server cannot do it now, and may have said for how long.
    Busy(String, Option<Duration>),
    /// Asking again would not help.
    Final(String),
}

/// How long to keep trying.
#[derive(Clone, Copy)]
pub struct Patience {
    /// While no server has been seen, when the address is probably wrong.
    pub for_absence: Duration,
    /// Once one has, when it is probably restarting.
    pub for_outage: Duration,
}

impl Patience {
    /// For a server that has answered before.
    pub fn once_seen(self) -> Self {
        Self {
            for_absence: self.for_outage,
            ..self
        }
    }
}

/// Pauses that double, with jitter so that clients do not return in step.
pub struct BackOff(Duration);

impl BackOff {
    pub fn new() -> Self {
        Self(FIRST_PAUSE)
    }

    pub fn next_pause(&mut self) -> Duration {
        let pause = self.0.mul_f64(0.5 + 0.5 * fastrand::f64());
        self.0 = LONGEST_PAUSE.min(2 * self.0);
        pause
    }
}

/// Calls `attempt` until it works or patience, counted from its first failure, runs out.
pub fn retry<T>(
    patience: Patience,
    mut attempt: impl FnMut() -> Result<T, Setback>,
) -> Result<T, String> {
    let mut back_off = BackOff::new();
    let mut allowed = patience.for_absence;
    let mut first_failure = None;
    loop {
        let (cause, asked) = match attempt() {
            Ok(value) => return Ok(value),
            Err(Setback::Final(cause)) => return Err(cause),
            Err(Setback::Absent(cause)) => (cause, None),
            Err(Setback::Broken(cause)) => {
                allowed = patience.for_outage;
                (cause, None)
            }
            Err(Setback::Busy(cause, asked)) => {
                allowed = patience.for_outage;
                (cause, asked)
            }
        };
        let waited = first_failure.get_or_insert_with(Instant::now).elapsed();
        let pause = back_off.next_pause().max(asked.unwrap_or_default());
        if waited.saturating_add(pause) > allowed {
            return Err(cause);
        }
        thread::sleep(pause);
    }
}

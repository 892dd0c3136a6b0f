//! The clock, the count of iterations in each phase, and reports to the observer.

use std::{
    cell::{Cell, RefCell},
    ops::ControlFlow,
};

use veilopt_shared::{Phase, PhaseShare, Progress};
use web_time::Instant;

use crate::algebra::Interrupt;

/// Seconds of silence after which the observer hears the last report again, and so can cancel.
const HEARTBEAT: f64 = 0.1;

/// Seconds that a stopped solve may spend on making its last point feasible.
const GRACE: f64 = 0.6;

pub struct Monitor<'a> {
    observer: &'a dyn Fn(&Progress) -> ControlFlow<()>,
    started: Instant,
    time_limit: f64,
    /// Until this time, work goes on although the solve is over.
    grace: Cell<Option<f64>>,
    is_in_grace: Cell<bool>,
    cancelled: Cell<bool>,
    last: Cell<Progress>,
    /// The current phase, and when it began.
    phase: Cell<(Phase, f64)>,
    shares: RefCell<Vec<PhaseShare>>,
}

impl<'a> Monitor<'a> {
    pub fn new(
        observer: &'a dyn Fn(&Progress) -> ControlFlow<()>,
        started: Instant,
        time_limit: Option<f64>,
    ) -> Self {
        let nothing_yet = Progress {
            phase: Phase::Presolve,
            iteration: 0,
            objective: 0.0,
            infeasibility: 0.0,
            optimality: 0.0,
            seconds: 0.0,
        };
        Self {
            observer,
            started,
            time_limit: time_limit.unwrap_or(f64::INFINITY),
            grace: Cell::new(None),
            is_in_grace: Cell::new(false),
            cancelled: Cell::new(false),
            last: Cell::new(nothing_yet),
            phase: Cell::new((Phase::Presolve, 0.0)),
            shares: RefCell::default(),
        }
    }

    /// A monitor for another thread's part of the same solve. Only its own work is counted.
    pub fn helping(
        observer: &'a dyn Fn(&Progress) -> ControlFlow<()>,
        started: Instant,
        time_limit: Option<f64>,
    ) -> Self {
        let this = Self::new(observer, started, time_limit);
        this.phase.set((Phase::Presolve, this.seconds()));
        this
    }

    pub fn started(&self) -> Instant {
        self.started
    }

    pub fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    pub fn iteration_count(&self) -> u64 {
        self.last.get().iteration
    }

    /// Adds to a phase's work.
    pub fn absorb(&self, work: PhaseShare) {
        let mut shares = self.shares.borrow_mut();
        match shares.iter_mut().find(|share| share.phase == work.phase) {
            Some(share) => {
                share.iterations += work.iterations;
                share.seconds += work.seconds;
            }
            None => shares.push(work),
        }
    }

    pub fn enter(&self, phase: Phase) {
        let now = self.seconds();
        let (phase, began) = self.phase.replace((phase, now));
        self.absorb(PhaseShare {
            phase,
            iterations: 0,
            seconds: now - began,
        });
    }

    pub fn iteration(&self, objective: f64, infeasibility: f64, optimality: f64) {
        self.iterations(1, objective, infeasibility, optimality);
    }

    pub fn iterations(&self, count: u64, objective: f64, infeasibility: f64, optimality: f64) {
        let phase = self.phase.get().0;
        self.absorb(PhaseShare {
            phase,
            iterations: count,
            seconds: 0.0,
        });
        let (iteration, seconds) = (self.last.get().iteration + count, self.seconds());
        self.tell(Progress {
            phase,
            iteration,
            objective,
            infeasibility,
            optimality,
            seconds,
        });
    }

    fn tell(&self, progress: Progress) {
        if (self.observer)(&progress).is_break() {
            self.cancelled.set(true);
        }
        self.last.set(Progress {
            seconds: self.seconds(),
            ..progress
        });
    }

    /// Does `work` although the solve is over, for a moment that begins at the first call.
    pub fn in_grace<T>(&self, work: impl FnOnce() -> T) -> T {
        let end = self.seconds().min(self.time_limit) + GRACE;
        self.grace.set(Some(self.grace.get().unwrap_or(end)));
        self.is_in_grace.set(true);
        let outcome = work();
        self.is_in_grace.set(false);
        outcome
    }

    /// Whether the solve must end now.
    pub fn is_over(&self) -> bool {
        let (seconds, last) = (self.seconds(), self.last.get());
        if let (true, Some(end)) = (self.is_in_grace.get(), self.grace.get()) {
            return seconds >= end;
        }
        if seconds > last.seconds + HEARTBEAT && !self.cancelled.get() {
            self.tell(Progress { seconds, ..last });
        }
        self.cancelled.get() || seconds >= self.time_limit
    }

    pub fn into_shares(self) -> Vec<PhaseShare> {
        self.enter(Phase::Presolve);
        self.shares.into_inner()
    }
}

impl Interrupt for Monitor<'_> {
    fn is_requested(&self) -> bool {
        self.is_over()
    }
}

//! The limits of a search, and what it tells the observer while it runs.

use std::{
    cell::{Cell, Ref, RefCell},
    ops::ControlFlow,
    sync::atomic::{AtomicBool, Ordering},
};

use serde::{Deserialize, Serialize};
use veilopt_shared::{Answer, Candidate, Phase, PhaseShare, Progress, Search, Status};

use super::Task;
use crate::monitor::Monitor;

/// Seconds between reports.
const REPORT_EVERY: f64 = 0.02;

/// An interim answer is made for each better plan, and at least this often for the bound's sake.
const INTERIM_EVERY: f64 = 0.25;

pub const STOPPED: &str = "the search was stopped";

pub type Observer<'a> = &'a dyn Fn(&Progress) -> ControlFlow<()>;

#[derive(Clone, Serialize, Deserialize)]
pub struct Plan {
    pub objective: f64,
    pub candidate: Candidate,
}

pub struct Watch<'a> {
    task: &'a Task<'a>,
    /// Only the leader has one.
    observer: Option<Observer<'a>>,
    /// Shared by the threads of one machine.
    pub is_stopped: &'a AtomicBool,
    next_report: Cell<f64>,
    /// When the last interim answer was made, and its objective.
    interim: Cell<(f64, f64)>,
    best: RefCell<Option<Plan>>,
    pub bound: Cell<f64>,
    pub nodes: Cell<u64>,
    pub iterations: Cell<u64>,
}

impl<'a> Watch<'a> {
    pub fn new(task: &'a Task, observer: Option<Observer<'a>>, is_stopped: &'a AtomicBool) -> Self {
        Self {
            task,
            observer,
            is_stopped,
            next_report: Cell::new(0.0),
            interim: Cell::new((0.0, f64::INFINITY)),
            best: RefCell::default(),
            bound: Cell::new(f64::NEG_INFINITY),
            nodes: Cell::new(0),
            iterations: Cell::new(0),
        }
    }

    pub fn best(&self) -> Ref<'_, Option<Plan>> {
        self.best.borrow()
    }

    pub fn best_objective(&self) -> f64 {
        self.best()
            .as_ref()
            .map_or(f64::INFINITY, |best| best.objective)
    }

    /// Keeps a plan, if it is the best so far.
    pub fn keep(&self, plan: Plan) {
        if plan.objective < self.best_objective() {
            self.best.replace(Some(plan));
        }
    }

    pub fn count_iterations(&self, count: u64) {
        self.iterations.set(self.iterations.get() + count);
    }

    /// Runs pivots under a monitor that asks this watch.
    pub fn monitored<T>(&self, run: impl FnOnce(&Monitor) -> T) -> T {
        run(&Monitor::new(&|_| self.wish(), self.task.began, None))
    }

    pub fn wish(&self) -> ControlFlow<()> {
        match self.should_stop() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }

    pub fn should_stop(&self) -> bool {
        if let Some(observer) = self.observer {
            let (settings, seconds) = (
                &self.task.job.settings,
                self.task.began.elapsed().as_secs_f64(),
            );
            if seconds >= self.next_report.get() && self.report(observer, seconds).is_break()
                || settings.time_limit.is_some_and(|limit| seconds > limit)
                || settings
                    .iteration_limit
                    .is_some_and(|most| self.iterations.get() > most)
            {
                self.is_stopped.store(true, Ordering::Relaxed);
            }
        }
        self.is_stopped.load(Ordering::Relaxed)
    }

    /// The progress has the nodes as its iterations, the best plan as its objective, and that plan's
    /// distance from the bound as its optimality. Without convexity there is no bound.
    fn report(&self, observer: Observer, seconds: f64) -> ControlFlow<()> {
        self.next_report.set(seconds + REPORT_EVERY);
        let ((made, objective), best) = (self.interim.get(), self.best_objective());
        if let Some(listener) = self.task.company.interim
            && (best < objective
                || best.is_finite() && seconds > made + INTERIM_EVERY.min(made / 8.0))
        {
            self.interim.set((seconds, best));
            let _ = listener.send(self.answer(Answer::bare(Status::Limit, STOPPED), Vec::new()));
        }
        observer(&Progress {
            phase: if best.is_finite() {
                Phase::Optimality
            } else {
                Phase::Feasibility
            },
            iteration: self.nodes.get(),
            objective: self.task.sign * best,
            infeasibility: 0.0,
            optimality: match self.task.gives_bound() {
                true => best - self.proved_bound(),
                false => f64::NAN,
            },
            seconds,
        })
    }

    /// The bound, raised to the least objective that a plan can have under it.
    fn proved_bound(&self) -> f64 {
        let (best, step, bound) = (
            self.best_objective(),
            self.task.integers.objective_step,
            self.bound.get(),
        );
        let rounded = best - step * ((best - bound) / step + 1e-6).floor();
        if rounded.is_finite() {
            rounded.max(bound)
        } else {
            bound
        }
        .min(best)
    }

    /// Adds what the search has found to a verdict.
    pub fn answer(&self, verdict: Answer, proof: Vec<u8>) -> Answer {
        let (task, bound) = (self.task, self.proved_bound());
        let seconds = task.began.elapsed().as_secs_f64();
        Answer {
            candidate: self.best().as_ref().map(|best| best.candidate.clone()),
            search: Some(Search {
                nodes: self.nodes.get(),
                bound: (task.gives_bound() && bound.is_finite()).then_some(task.sign * bound),
                proof,
            }),
            seconds,
            phases: vec![PhaseShare {
                phase: Phase::Optimality,
                iterations: self.iterations.get(),
                seconds,
            }],
            ..verdict
        }
    }
}

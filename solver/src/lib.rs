//! A solver for nonlinear programs, built around the generalised reduced gradient method.
//!
//! `program` presolves and scales a problem. `reduced`, `interior_point`, `active_set`, `simplex`
//! and `least_squares` are the methods, and `driver` puts them in order. `docs/solver.md` describes
//! them.

mod active_set;
mod algebra;
mod branch;
mod certificate;
mod crew;
mod driver;
mod finding;
mod interior_point;
mod least_squares;
mod monitor;
mod multistart;
mod optimality;
mod program;
mod random;
mod record_low;
mod reduced;
mod saturation;
mod simplex;
mod solver;
mod warm_start;

use std::{ops::ControlFlow, sync::mpsc::Sender};

use veilopt_shared::{
    Answer, Problem, Progress, Settings,
    wire::{Job, MaskedAnswer},
};

#[doc(hidden)]
pub use crew::{Crew, Link};
#[doc(hidden)]
pub use solver::{Solution, Solver, Start};
pub use warm_start::WarmStart;

/// The helpers and the listener of a solve.
#[doc(hidden)]
#[derive(Clone, Copy, Default)]
pub struct Company<'a> {
    /// Helpers for a search or a multistart.
    pub crew: Option<&'a Crew>,
    /// Hears, just before the observer does, what a search would answer if it were stopped now.
    pub interim: Option<&'a Sender<Answer>>,
}

/// Solves a job on this machine, within the limits of its settings.
pub fn solve_job(job: &Job) -> MaskedAnswer {
    solve_observed(job, &mut |_| ControlFlow::Continue(()))
}

/// The same with an `observer`, as [`Solver::solve`] takes one.
#[doc(hidden)]
pub fn solve_observed(
    job: &Job,
    observer: &mut dyn FnMut(&Progress) -> ControlFlow<()>,
) -> MaskedAnswer {
    solve_in(Company::default(), job, observer)
}

/// The same with helpers on other machines.
#[doc(hidden)]
pub fn solve_in(
    company: Company,
    job: &Job,
    observer: &mut dyn FnMut(&Progress) -> ControlFlow<()>,
) -> MaskedAnswer {
    let warm = job.warm_start.clone().map(WarmStart::from);
    let start = warm.as_ref().map_or(Start::Cold, Start::Warm);
    let answer = match job.integers {
        Some(integers) => branch::search(job, integers, company, observer),
        None => {
            Solver::new(&job.problem, &job.settings)
                .helped_by(company.crew)
                .solve(start, observer)
                .answer
        }
    };
    MaskedAnswer {
        tag: job.tag,
        answer,
    }
}

/// Helps another machine's solve of the same job, until the link is closed.
#[doc(hidden)]
pub fn assist(job: &Job, link: &Link) {
    match job.integers {
        Some(integers) => branch::assist(job, integers, link),
        None => Solver::new(&job.problem, &job.settings).assist(link),
    }
}

/// Solves a valid problem once, from its own start.
#[doc(hidden)]
pub fn solve(
    problem: &Problem,
    settings: &Settings,
    observer: &mut dyn FnMut(&Progress) -> ControlFlow<()>,
) -> Answer {
    Solver::new(problem, settings)
        .solve(Start::Cold, observer)
        .answer
}

//! A generalised reduced gradient solver for nonlinear programs.
//!
//! `program` presolves and scales a problem, `estimate` guesses its active set, and `reduced` is
//! the method itself. `route` puts them in order, and `docs/solver.md` describes them.

mod algebra;
mod certificate;
mod conclusion;
mod estimate;
mod monitor;
mod multistart;
mod program;
mod random;
mod reduced;
mod route;

use std::ops::ControlFlow;

use veilopt_shared::{Answer, Problem, Progress, Settings, Status};
use web_time::Instant;

use algebra::Threads;
use monitor::Monitor;
use program::{Standard, lifting};

#[macro_export]
#[doc(hidden)]
macro_rules! trace { ($($t:tt)*) => { if *$crate::TRACE { eprintln!($($t)*) } } }
fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).map_or(default, |v| v.parse().unwrap())
}
static TRACE: std::sync::LazyLock<bool> =
    std::sync::LazyLock::new(|| std::env::var_os("GRG_TRACE").is_some());

/// Solves a valid problem. `observer` is called on this thread after each iteration, and can stop
/// the solve, which then ends with [`Status::Limit`].
pub fn solve(
    problem: &Problem,
    settings: &Settings,
    observer: &mut dyn FnMut(&Progress) -> ControlFlow<()>,
) -> Answer {
    let started = Instant::now();
    let mut monitor = Monitor::new(observer, started, settings.time_limit);
    let lifted = lifting::lift(problem);
    let mut answer = run(
        lifted.as_ref().unwrap_or(problem),
        problem.variables.len(),
        settings,
        started,
        &mut monitor,
    );
    lifting::lower(&mut answer, problem);
    if settings.certify_convexity && answer.status == Status::Solved {
        answer.certificate = certificate::convexity(problem, Threads::up_to(settings.threads));
    }
    Answer {
        phases: monitor.into_shares(),
        seconds: started.elapsed().as_secs_f64(),
        ..answer
    }
}

/// The variables past the first `own` name sums.
fn run(
    problem: &Problem,
    own: usize,
    settings: &Settings,
    started: Instant,
    monitor: &mut Monitor,
) -> Answer {
    if let Some(answer) = conclusion::crossed_bounds(problem) {
        return answer;
    }
    let mut program = Standard::new(
        problem,
        problem.variables.len() - own,
        Threads::up_to(settings.threads),
    );
    let Some(start) = program.scaled_start() else {
        return Answer::bare(
            Status::Failed,
            "no point was found at which every function and its gradient is defined",
        );
    };
    let mut findings = multistart::solve_all(&mut program, &start, settings, started, monitor);
    findings.remove(0).into_answer(findings, monitor.is_over())
}

//! A generalised reduced gradient solver for nonlinear programs.

use std::ops::ControlFlow;

use veilopt_shared::{Answer, Problem, Progress, Settings, Status};

/// Solves a valid problem. `observer` is called on this thread after each iteration, and can stop
/// the solve, which then ends with [`Status::Limit`].
pub fn solve(
    _problem: &Problem,
    _settings: &Settings,
    _observer: &mut dyn FnMut(&Progress) -> ControlFlow<()>,
) -> Answer {
    Answer::bare(Status::Failed, "this build has no solver")
}

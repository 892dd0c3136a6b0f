//! The cloud's part of the trip, in this process or on a server.

use std::{fs::File, io::BufReader, ops::ControlFlow, path::Path};

use veilopt_client::{
    check::Report,
    export::phase_shares,
    protocol::{self, TripError},
};
use veilopt_remote::{Error, GiveUp, Reason, Server, Spelling, Task};
use veilopt_shared::{
    PhaseShare,
    wire::{Job, MaskedAnswer},
};

use crate::{
    failure::{Failure, InFile},
    interrupt::{self, Interrupt},
    options::Placement,
    progress::Display,
    terminal::Terminal,
};

pub const FLAGS: Spelling = Spelling {
    device: "--where device",
    allow_leaks: "--allow-leaks",
    solver_key: "--solver-key",
    token: "VEILOPT_TOKEN",
    ca_cert: "--ca-cert",
};

const FLAGS_OF_RUN: Spelling = Spelling {
    device: "--server ''",
    ..FLAGS
};

pub fn solve(task: Task, verbose: bool, spelling: &Spelling) -> Result<Report, Failure> {
    let on_device = |give_up: GiveUp| solve_here(task, verbose, give_up);
    let report = veilopt_remote::solve(task, &Terminal::new(verbose), on_device);
    let report = report.map_err(|error| advised(error, task.server, spelling))?;
    log_phases(&report.phases, verbose);
    Ok(report)
}

pub fn solve_file(path: &Path, placement: &Placement) -> Result<MaskedAnswer, Failure> {
    let (file, verbose) = (File::open(path).in_file(path)?, placement.verbose);
    let solved = match placement.server()? {
        Some(server) => (server
            .solve_file(&file, &Terminal::new(verbose))
            .in_file(path)?)
        .map_err(|error| advised(error, Some(&server), &FLAGS_OF_RUN))?,
        None => {
            let job = Job::read(BufReader::new(file)).in_file(path)?;
            run_solver(&job, None, verbose, &mut || false).expect("it was not told to give up")
        }
    };
    log_phases(&solved.answer.phases, verbose);
    Ok(solved)
}

pub fn advised(error: Error, server: Option<&Server>, spelling: &Spelling) -> Failure {
    match server {
        Some(server) => error
            .advised(&server.address().to_string(), spelling)
            .into(),
        None => error.into(),
    }
}

#[derive(Debug, thiserror::Error)]
#[error("the server has taken the job")]
struct GivenUp;

fn solve_here(task: Task, verbose: bool, give_up: GiveUp) -> Result<Option<Report>, Error> {
    let report =
        protocol::solve_on_device_watched(task.model, task.mask, task.settings, |job, units| {
            run_solver(job, units, verbose, give_up).ok_or(GivenUp)
        });
    match report {
        Err(TripError::Cloud(GivenUp)) => Ok(None),
        report => report
            .map(Some)
            .map_err(|fault| Error::new(Reason::Options, fault)),
    }
}

/// Ctrl-C acts as a time limit, so that the best feasible point is not lost. `give_up` is not asked
/// after it, since that must send nothing.
fn run_solver(
    job: &Job,
    units: Option<protocol::SearchUnits>,
    verbose: bool,
    give_up: GiveUp,
) -> Option<MaskedAnswer> {
    let _listening = Interrupt::listen("Stopping after this iteration.");
    let (display, mut gave_up) = (Display::new(verbose), false);
    display.stage("solving");
    let answer = veilopt_grg::solve_observed(job, &mut |progress| {
        display.iteration(progress, units);
        gave_up = gave_up || (!interrupt::has_come() && give_up());
        match gave_up || interrupt::has_come() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    });
    (!gave_up).then_some(answer)
}

fn log_phases(phases: &[PhaseShare], verbose: bool) {
    if verbose && !phases.is_empty() {
        eprintln!("{}", phase_shares(phases));
    }
}

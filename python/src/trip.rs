//! A model's trip, with the interpreter's lock released and its signals heard.

use std::{
    cell::{Cell, OnceCell},
    ops::ControlFlow,
    path::PathBuf,
    time::{Duration, Instant},
};

use pyo3::prelude::*;
use veilopt_client::{
    MaskedAnswer, Method, Settings,
    check::{Report, Verdict},
    mask::Mask,
    model::Model,
    protocol::{self, TripError},
};
use veilopt_remote::{Error, GiveUp, Halt, Observer, Reason, Server, Spelling, Task, yes_or_no};
use veilopt_shared::wire::Job;

use crate::{NotSentError, ServerError, value_error};

/// Each look takes the lock, for which a busy Python thread makes the solver wait 5 ms.
const BETWEEN_LOOKS: Duration = Duration::from_millis(100);

/// With more nodes than this, masking takes as long as solving.
const LONG_TAPE: usize = 20_000;

const KEYWORDS: Spelling = Spelling {
    device: "leave out server=",
    allow_leaks: "allow_leaks=True",
    solver_key: "solver_key=",
    token: "token=, or VEILOPT_TOKEN",
    ca_cert: "ca_cert=",
};

/// Runs Python's signal handlers now and then, and keeps what one of them raises.
#[derive(Default)]
pub struct Signals {
    last_look: Cell<Option<Instant>>,
    raised: OnceCell<PyErr>,
}

impl Signals {
    pub fn is_interrupted(&self) -> bool {
        if self
            .last_look
            .get()
            .is_none_or(|then| then.elapsed() > BETWEEN_LOOKS)
        {
            if let Err(error) = Python::attach(|py| py.check_signals()) {
                self.raised.get_or_init(|| error);
            }
            self.last_look.set(Some(Instant::now()));
        }
        self.raised.get().is_some()
    }

    pub fn raise(self) -> PyResult<()> {
        self.raised.into_inner().map_or(Ok(()), Err)
    }
}

impl Observer for Signals {
    fn halt(&self) -> Option<Halt> {
        self.is_interrupted().then_some(Halt::Cancel)
    }
}

/// `veilopt.Options`, with every key present.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Options {
    server: Option<String>,
    r#where: Option<String>,
    allow_leaks: String,
    token: Option<String>,
    solver_key: Option<String>,
    ca_cert: Option<PathBuf>,
    mask: Option<String>,
    method: String,
    tol: Option<f64>,
    time_limit: Option<f64>,
    max_iter: Option<u64>,
    starts: Option<u32>,
    gap: Option<f64>,
    proof: Option<bool>,
    threads: Option<u32>,
    search: Option<String>,
    seed: Option<u64>,
}

impl Options {
    fn settings(&self) -> PyResult<Settings> {
        let mut settings = Settings::default();
        settings.method = serde_json::from_value::<Method>(self.method.as_str().into())
            .map_err(|cause| value_error(format!("method: {cause}")))?;
        settings.tolerance = self.tol.unwrap_or(settings.tolerance);
        settings.time_limit = self.time_limit;
        settings.iteration_limit = self.max_iter;
        settings.gap = self.gap.unwrap_or(settings.gap);
        settings.proof = self.proof.unwrap_or(settings.proof);
        settings.starts = self.starts.unwrap_or(settings.starts);
        settings.threads = self.threads;
        settings.seed = self.seed.unwrap_or(settings.seed);
        if let Some(search) = self.search.as_deref() {
            settings.search = serde_json::from_value(search.into())
                .map_err(|cause| value_error(format!("search: {cause}")))?;
        }
        Ok(settings)
    }

    fn server(self) -> PyResult<Option<Server>> {
        let Some(address) = self
            .server
            .filter(|_| self.r#where.as_deref() != Some("device"))
        else {
            return Ok(None);
        };
        let pinned = self.solver_key.map(|key| key.parse()).transpose();
        let access = veilopt_remote::Options {
            token: self.token,
            ca_cert: self.ca_cert,
            solver_key: pinned.map_err(|fault| value_error(format!("solver_key: {fault}")))?,
            retry_for: None,
            allow_leaks: yes_or_no(&self.allow_leaks)
                .map_err(|fault| value_error(format!("allow_leaks: {fault}")))?,
        };
        Server::new(&address, &access)
            .map(Some)
            .map_err(value_error)
    }
}

pub fn solve(py: Python, model: &Model, options: Options) -> PyResult<Report> {
    let chosen = options.mask.as_deref().map(str::parse).transpose();
    let (chosen, settings) = (chosen.map_err(value_error)?, options.settings()?);
    let choice = serde_json::from_value(options.r#where.as_deref().into());
    let choice = choice.map_err(|cause| value_error(format!("where: {cause}")))?;
    let server = options.server()?;
    let task = Task {
        model,
        mask: chosen.unwrap_or(Mask::Standard),
        settings,
        choice,
        server: server.as_ref(),
    };
    py.detach(|| {
        let signals = Signals::default();
        let on_device = |give_up: GiveUp| solve_here(task, chosen, &signals, give_up);
        let report = veilopt_remote::solve(task, &signals, on_device);
        if let (Some(raised), Some(_), Err(fate)) = (signals.raised.get(), task.server, &report) {
            Python::attach(|py| raised.add_note(py, fate.to_string()))?;
        }
        signals.raise()?;
        report.map_err(|error| as_exception(error, task.server))
    })
}

fn as_exception(mut error: Error, server: Option<&Server>) -> PyErr {
    if let Some(server) = server {
        error = error.advised(&server.address().to_string(), &KEYWORDS);
    }
    match error.reason {
        Reason::Options => value_error(error),
        Reason::NotSent => NotSentError::new_err(error.message),
        _ => ServerError::new_err(error.message),
    }
}

/// `None` once `give_up` has said so.
fn solve_here(
    Task {
        model, settings, ..
    }: Task,
    chosen: Option<Mask>,
    signals: &Signals,
    give_up: GiveUp,
) -> Result<Option<Report>, Error> {
    let is_large_fit = model.problem().tape.len() > LONG_TAPE && !model.needs_search();
    let mut travel = |mask: Mask, settings: Settings| {
        protocol::solve_on_device(model, mask, settings, |job| {
            std::thread::scope(|scope| {
                if is_large_fit && settings.threads != Some(1) {
                    scope.spawn(|| model.prepare_check());
                }
                run_solver(job, signals, give_up)
            })
        })
    };
    let mut attempts = || {
        if chosen.is_some() || !is_large_fit {
            return travel(chosen.unwrap_or(Mask::Standard), settings);
        }
        // Nothing is sent, so only the mask's scales could be of use, and they seldom are.
        let (plain, mut rest) = (travel(Mask::None, settings)?, settings);
        rest.time_limit = settings.time_limit.map(|limit| limit - plain.seconds.solve);
        let is_final = plain.certified || matches!(plain.status, Verdict::Solved | Verdict::Limit);
        match is_final || rest.validate().is_err() {
            true => Ok(plain),
            false => travel(Mask::Standard, rest),
        }
    };
    match attempts() {
        Ok(report) => Ok(Some(report)),
        Err(TripError::Cloud(Stopped::GivenUp)) => Ok(None),
        Err(TripError::Cloud(Stopped::Interrupted)) => {
            Err(Error::new(Reason::Cancelled, "the solve was interrupted"))
        }
        Err(other) => Err(Error::new(Reason::Options, other)),
    }
}

#[derive(Debug, thiserror::Error)]
#[error("the solve on this device was stopped")]
enum Stopped {
    GivenUp,
    Interrupted,
}

fn run_solver(job: &Job, signals: &Signals, give_up: GiveUp) -> Result<MaskedAnswer, Stopped> {
    let mut stopped = None;
    let answer = veilopt_grg::solve_observed(job, &mut |_| {
        if signals.is_interrupted() {
            stopped = Some(Stopped::Interrupted);
        } else if give_up() {
            stopped = Some(Stopped::GivenUp);
        }
        stopped
            .as_ref()
            .map_or(ControlFlow::Continue(()), |_| ControlFlow::Break(()))
    });
    stopped.map_or(Ok(answer), Err)
}

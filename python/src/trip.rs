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
    check::{Location, Report, Verdict},
    mask::{Mask, Outbound},
    model::Model,
    protocol::{self, TripError},
};
use veilopt_remote::{Error, Event, Observer, Server, Upload};

use crate::{ServerError, value_error};

/// Each look takes the lock, for which a busy Python thread makes the solver wait 5 ms.
const BETWEEN_LOOKS: Duration = Duration::from_millis(100);

/// With more nodes than this, masking takes as long as solving.
const LONG_TAPE: usize = 20_000;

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
    fn observe(&mut self, _: Event) {}

    fn is_cancelled(&mut self) -> bool {
        self.is_interrupted()
    }
}

/// `veilopt.Options`, with every key present.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Options {
    server: Option<String>,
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
        Ok(settings)
    }

    fn server(self) -> PyResult<Option<Server>> {
        let Some(address) = self.server else {
            return Ok(None);
        };
        let mut access = veilopt_remote::Options::default();
        let pinned = self.solver_key.map(|key| key.parse()).transpose();
        access.solver_key = pinned.map_err(|fault| value_error(format!("solver_key: {fault}")))?;
        (access.token, access.ca_cert) = (self.token, self.ca_cert);
        Server::new(&address, &access)
            .map(Some)
            .map_err(value_error)
    }
}

pub fn solve(py: Python, model: &Model, options: Options) -> PyResult<Report> {
    let chosen = options.mask.as_deref().map(str::parse).transpose();
    let (chosen, settings) = (chosen.map_err(value_error)?, options.settings()?);
    let server = options.server()?;
    let is_large_fit = model.problem().tape.len() > LONG_TAPE && model.integers().is_empty();
    let travel = |mask: Mask, settings: Settings| {
        let cloud = |job: Outbound| {
            std::thread::scope(|scope| {
                if is_large_fit && settings.threads != Some(1) {
                    scope.spawn(|| model.prepare_check());
                }
                match &server {
                    Some(server) => solve_there(server, job),
                    None => solve_here(&job),
                }
            })
        };
        protocol::outsource(model, mask, settings, cloud).map_err(|error| match error {
            TripError::Cloud(error) => error,
            other => value_error(other),
        })
    };
    let mut report = py.detach(|| {
        if chosen.is_some() || server.is_some() || !is_large_fit {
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
    })?;
    report.solved_at(server.map_or(Location::Device, |_| Location::Server));
    Ok(report)
}

fn solve_here(job: &Outbound) -> PyResult<MaskedAnswer> {
    let signals = Signals::default();
    let answer =
        veilopt_grg::solve_observed(&job.to_job(), &mut |_| match signals.is_interrupted() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        });
    signals.raise().map(|()| answer)
}

fn solve_there(server: &Server, job: Outbound) -> PyResult<MaskedAnswer> {
    let mut signals = Signals::default();
    let answer = server.solve(&Upload::masked(job), &mut signals);
    if let (Some(raised), Err(fate @ Error::Cancelled { .. })) = (signals.raised.get(), &answer) {
        Python::attach(|py| raised.add_note(py, fate.to_string()))?;
    }
    signals.raise()?;
    answer.map_err(|error| ServerError::new_err(error.to_string()))
}

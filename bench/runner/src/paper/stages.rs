//! The parts of the dense benchmark. Each runs in a process of its own, so that its peak memory is
//! its own and is given back before the next begins.

use std::{
    io::{self, BufRead, BufReader, Write},
    ops::ControlFlow,
    process::{Child, Stdio},
    time::{Duration, Instant},
};

use anyhow::Result;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use veilopt_client::{
    mask::{Mask, Outbound},
    model::Model,
    protocol,
};
use veilopt_instances::Recipe;
use veilopt_shared::{
    Answer, Problem, Settings, Status,
    wire::{Job, MaskedAnswer},
};

use super::figures::{Accuracy, Direct, Trip, Work};
use crate::{
    Outcome, files,
    process::{ourselves, output_of, own_peak_bytes},
};

#[derive(Serialize, Deserialize)]
pub enum Stage {
    /// Solves the unmasked problem.
    Original(Recipe, Settings),
    /// Takes the problem through the protocol, with a `Cloud` stage as its solver.
    Client(Recipe, Settings, Mask),
    /// Reads a job on standard input, and writes a line of [`Work`] and then the answer.
    Cloud,
    /// Solves the unmasked problem with Ipopt, in this Python.
    Ipopt(Recipe, std::path::PathBuf),
}

impl Stage {
    /// Runs this stage in a new process, and returns what it printed.
    pub fn run<T: DeserializeOwned>(&self) -> Result<T> {
        let output = output_of(self.spawn()?)?;
        serde_json::from_slice(&output).map_err(Into::into)
    }

    fn spawn(&self) -> Result<Child> {
        let stage = serde_json::to_string(self)?;
        let mut command = ourselves()?;
        command
            .args(["bench", "paper-stage", &stage])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        command.spawn().map_err(Into::into)
    }
}

/// The new process's side of [`Stage::run`].
pub fn perform_stage(stage: &str) -> Result<Outcome> {
    match serde_json::from_str(stage)? {
        Stage::Original(recipe, settings) => files::print_json(&original(&recipe, &settings)),
        Stage::Client(recipe, settings, mask) => {
            files::print_json(&client(&recipe, settings, mask)?)
        }
        Stage::Cloud => cloud(),
        Stage::Ipopt(recipe, python) => files::print_json(&super::ipopt::solve(&recipe, &python)?),
    }?;
    Ok(Outcome::AllRight)
}

fn timed_solve(problem: &Problem, settings: &Settings) -> (Answer, Work) {
    let began = Instant::now();
    let answer = veilopt_grg::solve(problem, settings, &mut |_| ControlFlow::Continue(()));
    let work = Work {
        seconds: began.elapsed().as_secs_f64(),
        iterations: answer.iterations(),
        peak_bytes: own_peak_bytes(),
        phases: answer.phases.clone(),
    };
    (answer, work)
}

fn original(recipe: &Recipe, settings: &Settings) -> Direct {
    let (problem, planted) = recipe.generate();
    let (answer, solver) = timed_solve(&problem, settings);
    let point = answer
        .candidate
        .map(|candidate| candidate.point)
        .unwrap_or_default();
    Direct {
        solver,
        accuracy: Accuracy::new(answer.status == Status::Solved, &point, &problem, &planted),
    }
}

fn cloud() -> Result<()> {
    let job = Job::read(BufReader::new(io::stdin().lock()))?;
    let (answer, work) = timed_solve(&job.problem, &job.settings);
    files::print_json(&work)?;
    let bytes = MaskedAnswer {
        tag: job.tag,
        answer,
    }
    .to_bytes();
    io::stdout().write_all(&bytes).map_err(Into::into)
}

fn client(recipe: &Recipe, settings: Settings, mask: Mask) -> Result<Trip> {
    let (problem, planted) = recipe.generate();
    let model = Model::from_problem(problem)?;
    let mut link = Link::default();
    let began = Instant::now();
    let report = protocol::outsource(&model, mask, settings, |job| link.exchange(job))?;
    let client_seconds = (began.elapsed() - link.waited).as_secs_f64();
    let point: Vec<f64> = report
        .variables
        .iter()
        .map(|variable| variable.value)
        .collect();
    Ok(Trip {
        client_seconds,
        client_peak_bytes: own_peak_bytes(),
        job_bytes: link.sent,
        answer_bytes: link.received,
        solver: link.solver,
        accuracy: Accuracy::new(report.check.passed, &point, model.problem(), &planted),
        message: report.message,
    })
}

/// The client's pipe to a solver process. Its totals include a resubmitted job.
#[derive(Default)]
struct Link {
    /// Time in the pipe and in the solver, which is not the client's work.
    waited: Duration,
    sent: u64,
    received: u64,
    solver: Work,
}

impl Link {
    fn exchange(&mut self, job: Outbound) -> io::Result<MaskedAnswer> {
        let mut cloud = self
            .wait_for(|| Stage::Cloud.spawn())
            .map_err(io::Error::other)?;
        let mut pipe = cloud.stdin.take().expect("the input is piped");
        let mut bytes = job.bytes();
        while let block @ [_, ..] = bytes.fill_buf()? {
            self.wait_for(|| pipe.write_all(block))?;
            let length = block.len();
            self.sent += length as u64;
            bytes.consume(length);
        }
        drop(pipe);
        let output = self.wait_for(|| output_of(cloud))?;

        let (mut line, mut answer) = (String::new(), output.as_slice());
        answer.read_line(&mut line)?;
        let work: Work = serde_json::from_str(&line)?;
        self.received += answer.len() as u64;
        self.solver.seconds += work.seconds;
        self.solver.iterations += work.iterations;
        self.solver.peak_bytes = self.solver.peak_bytes.max(work.peak_bytes);
        self.solver.phases.extend(work.phases);
        MaskedAnswer::from_bytes(answer).map_err(io::Error::other)
    }

    fn wait_for<T>(&mut self, other_side: impl FnOnce() -> T) -> T {
        let began = Instant::now();
        let result = other_side();
        self.waited += began.elapsed();
        result
    }
}

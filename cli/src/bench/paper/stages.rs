//! The parts of the dense benchmark. Each runs in a process of its own, so that its peak memory is
//! its own and is given back before the next begins.

use std::{
    io::{self, BufRead, BufReader, Write},
    ops::ControlFlow,
    process::{Child, Stdio},
    time::{Duration, Instant},
};

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use veilopt_client::{
    mask::{Mask, MaskedProblem},
    model::Model,
    protocol,
};
use veilopt_instances::{Planted, Recipe};
use veilopt_shared::{
    Answer, Evaluator, PhaseShare, Problem, Settings, Status,
    wire::{Job, MaskedAnswer},
};

use crate::{
    bench::process::{ourselves, own_peak_bytes},
    failure::{Exit, Failure},
    files,
};

/// An answer is the planted optimum if its objective agrees to the check's tolerance, and its point
/// to this. Variables are near 1 in size, and the objective is flat to first order at an optimum.
const SAME_POINT: f64 = 1e-4;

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

/// What a solver spent.
#[derive(Default, Serialize, Deserialize)]
pub struct Work {
    pub seconds: f64,
    pub iterations: u64,
    pub peak_bytes: Option<u64>,
    pub phases: Vec<PhaseShare>,
}

/// How an answer compares with the planted optimum.
#[derive(Serialize, Deserialize)]
pub struct Accuracy {
    /// For a trip, the check's verdict; otherwise the solver's own word.
    pub solved: bool,
    pub objective_error: Option<f64>,
    pub distance: Option<f64>,
}

impl Accuracy {
    pub fn new(solved: bool, point: &[f64], problem: &Problem, planted: &Planted) -> Self {
        let usable = point.len() == planted.point.len() && point.iter().all(|x| x.is_finite());
        let excess = || Evaluator::new(problem, point).objective() - planted.objective;
        let gaps = point.iter().zip(&planted.point).map(|(x, y)| (x - y).abs());
        Self {
            solved,
            objective_error: usable.then(|| excess() / planted.objective.abs().max(1.0)),
            distance: usable.then(|| gaps.fold(0.0, f64::max)),
        }
    }

    pub fn is_planted(&self) -> bool {
        self.solved
            && self
                .objective_error
                .is_some_and(|error| error.abs() <= Settings::default().tolerance)
            && self.distance.is_some_and(|distance| distance <= SAME_POINT)
    }
}

/// A solve with no mask.
#[derive(Serialize, Deserialize)]
pub struct Direct {
    pub solver: Work,
    pub accuracy: Accuracy,
}

/// A solve through the mask and the check.
#[derive(Serialize, Deserialize)]
pub struct Trip {
    /// Key, mask, encode, decode, unmask and check.
    pub client_seconds: f64,
    pub client_peak_bytes: Option<u64>,
    pub job_bytes: u64,
    pub answer_bytes: u64,
    pub solver: Work,
    pub accuracy: Accuracy,
    pub message: String,
}

impl Stage {
    /// Runs this stage in a new process, and returns what it printed.
    pub fn run<T: DeserializeOwned>(&self) -> Result<T, Failure> {
        let output = output_of(self.spawn()?).map_err(Failure::input)?;
        serde_json::from_slice(&output).map_err(Failure::input)
    }

    fn spawn(&self) -> Result<Child, Failure> {
        let stage = serde_json::to_string(self).map_err(Failure::input)?;
        let mut command = ourselves()?;
        command
            .args(["bench", "paper-stage", &stage])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        command.spawn().map_err(Failure::input)
    }
}

/// The new process's side of [`Stage::run`].
pub fn perform_stage(stage: &str) -> Result<Exit, Failure> {
    match serde_json::from_str(stage).map_err(Failure::input)? {
        Stage::Original(recipe, settings) => files::print_json(&original(&recipe, &settings)),
        Stage::Client(recipe, settings, mask) => {
            files::print_json(&client(&recipe, settings, mask)?)
        }
        Stage::Cloud => cloud(),
        Stage::Ipopt(recipe, python) => files::print_json(&super::ipopt::solve(&recipe, &python)?),
    }?;
    Ok(Exit::Success)
}

pub fn output_of(child: Child) -> io::Result<Vec<u8>> {
    let output = child.wait_with_output()?;
    if output.status.success() {
        Ok(output.stdout)
    } else {
        Err(io::Error::other(format!(
            "a part of the benchmark ended with {}",
            output.status
        )))
    }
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

fn cloud() -> Result<(), Failure> {
    let job = Job::read(BufReader::new(io::stdin().lock())).map_err(Failure::input)?;
    let (answer, work) = timed_solve(&job.problem, &job.settings);
    files::print_json(&work)?;
    let bytes = MaskedAnswer {
        tag: job.tag,
        answer,
    }
    .to_bytes();
    io::stdout().write_all(&bytes).map_err(Failure::input)
}

fn client(recipe: &Recipe, settings: Settings, mask: Mask) -> Result<Trip, Failure> {
    let (problem, planted) = recipe.generate();
    let model = Model::from_problem(problem).map_err(Failure::input)?;
    let mut link = Link::default();
    let began = Instant::now();
    let report = protocol::solve(&model, mask, settings, |job| link.exchange(job))
        .map_err(Failure::input)?;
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
    fn exchange(&mut self, job: &MaskedProblem) -> io::Result<MaskedAnswer> {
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

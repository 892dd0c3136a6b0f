//! The `veilopt` command. It wires the client, the solver and the service together.
//!
//! It is a library only so that the Python package can hold the command too.

mod ampl;
mod commands;
mod destination;
mod failure;
mod files;
mod interrupt;
mod options;
mod progress;
#[cfg(feature = "service")]
mod service;
mod solver;
mod solver_options;
mod terminal;
mod termination;
mod warm_start;

use std::{
    ffi::OsString,
    io::{self, Write},
    process::ExitCode,
};

use clap::{CommandFactory, Parser, Subcommand};
use commands::{
    leaks::Leaks, mask::MaskToFile, run::Run, solve::Solve, trust::Trust, unmask::Unmask,
};
use failure::{Exit, Failure};
use veilopt_client::export::printable_lines;

/// Solve a nonlinear program on a server that you need not trust.
///
/// The model is masked on this device, and the answer is checked here. A mask is not encryption:
/// `veilopt leaks` says what shows through.
#[derive(Parser)]
#[command(
    name = "veilopt",
    version,
    after_help = "\
Examples:
  veilopt solve plan.mod plan.dat
  veilopt solve plan.mod prices.csv --server https://solver.example.org
  veilopt leaks plan.mod plan.dat
  veilopt serve --port 8080
  veilopt plan.nl -AMPL tol=1e-8      as a solver for AMPL, Pyomo or JuMP

Exit codes:
  0  solved and checked, or the command did its job
  1  infeasible, unbounded, limit or failed
  2  bad input or usage
  3  rejected: the solver said solved, and the check did not pass
  4  the server could not be reached, or refused the job
  5  the job was not sent, as nobody had agreed to what it shows"
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Mask a model, solve it here or on a server, and check the answer
    Solve(Solve),
    /// Write a fresh key and the masked problem
    Mask(MaskToFile),
    /// Solve a job: the cloud's part, which needs no model and no key
    Run(Run),
    /// Unmask an answer, check it against the model, and report
    Unmask(Unmask),
    /// Say what a curious server would learn
    Leaks(Leaks),
    /// Record a server as your own, so that jobs go to it without a question
    Trust(Trust),
    #[cfg(feature = "service")]
    #[command(flatten)]
    Service(service::Service),
    /// Measure speed, memory and robustness, beside a peer
    #[cfg(feature = "bench")]
    #[command(subcommand)]
    Bench(veilopt_bench::Bench),
    /// Print a completion script for a shell
    #[command(after_help = "\
Examples:
  veilopt completions bash > ~/.local/share/bash-completion/completions/veilopt
  veilopt completions fish > ~/.config/fish/completions/veilopt.fish")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Runs the command with these arguments.
#[doc(hidden)]
pub fn run(words: &[OsString]) -> ExitCode {
    let line = [&["veilopt".into()], words].concat();
    let is_command =
        |word: &OsString| word == "help" || Arguments::command().find_subcommand(word).is_some();
    let outcome = match ampl::Call::parse(words, is_command) {
        Some(call) => call.execute(),
        None => match Arguments::parse_from(line).command {
            Command::Solve(command) => command.execute(),
            Command::Mask(command) => command.execute(),
            Command::Run(command) => command.execute(),
            Command::Unmask(command) => command.execute(),
            Command::Leaks(command) => command.execute(),
            Command::Trust(command) => command.execute(),
            #[cfg(feature = "service")]
            Command::Service(command) => return command.execute().unwrap_or_else(report),
            #[cfg(feature = "bench")]
            Command::Bench(command) => bench(command),
            Command::Completions { shell } => print_completions(shell),
        },
    };
    let code = outcome.map_or_else(report, ExitCode::from);
    termination::obey();
    code
}

#[cfg(feature = "bench")]
fn bench(command: veilopt_bench::Bench) -> Result<Exit, Failure> {
    match command.execute() {
        Ok(veilopt_bench::Outcome::AllRight) => Ok(Exit::Success),
        Ok(veilopt_bench::Outcome::SomeWrong) => Ok(Exit::NotSolved),
        Err(error) => Err(Failure::input(format!("{error:#}"))),
    }
}

fn report(failure: Failure) -> ExitCode {
    // Names from the user's files may hold control codes, and the terminal may have hung up.
    let message = printable_lines(&failure.to_string());
    let _ = writeln!(io::stderr(), "error: {message}");
    failure.exit.into()
}

fn print_completions(shell: clap_complete::Shell) -> Result<Exit, Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "veilopt", &mut script);
    files::print(String::from_utf8_lossy(&script))?;
    Ok(Exit::Success)
}

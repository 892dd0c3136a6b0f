//! `veilopt run`: from a job file to an answer file.

use std::{io::Write, path::PathBuf};

use veilopt_client::export::printable;
use veilopt_shared::Status;

use crate::{
    failure::{Exit, Failure},
    files::{self, Output},
    options::Placement,
    solver,
};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  veilopt run plan.job -o plan.answer
  veilopt run plan.job -o plan.answer --server https://solver.example.org --allow-leaks")]
pub struct Run {
    /// A .job file from `veilopt mask`
    job: PathBuf,
    /// Where to write the answer
    #[arg(short, long, value_name = "ANSWER")]
    output: PathBuf,
    #[command(flatten)]
    placement: Placement,
}

impl Run {
    pub fn execute(self) -> Result<Exit, Failure> {
        files::keep_apart(&self.output, [&self.job])?;
        Output::probe(&self.output)?;
        let solved = solver::solve_file(&self.job, &self.placement)?;
        files::write(&self.output, |out| out.write_all(&solved.to_bytes()))?;

        let answer = solved.answer;
        let mut verdict = answer.status.to_string();
        if !answer.message.is_empty() {
            verdict = format!("{verdict} ({})", printable(&answer.message));
        }
        eprintln!("The solver says: {verdict}. `veilopt unmask` checks that.");
        Ok(if answer.status == Status::Solved {
            Exit::Success
        } else {
            Exit::NotSolved
        })
    }
}

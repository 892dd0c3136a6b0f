//! How `solve` and `unmask` hand over a checked answer.

use std::{
    io::{IsTerminal, Write, stdout},
    path::PathBuf,
};

use veilopt_client::{
    check::{Report, Verdict},
    export,
};

use crate::{
    failure::{Exit, Failure, InFile},
    files::{self, Output},
};

/// More lines than this would scroll the summary off a terminal.
const ROWS_ON_A_TERMINAL: usize = 50;

#[derive(clap::Args)]
pub struct Reporting {
    /// Print the report as one JSON object
    #[arg(long)]
    json: bool,
    /// Also save the report as a .csv or .xlsx file
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
}

impl Reporting {
    /// Finds a bad report path before the work is done.
    pub fn prepare<'a>(
        &self,
        inputs: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Result<(), Failure> {
        let Some(path) = &self.report else {
            return Ok(());
        };
        if !matches!(files::extension(path).as_str(), "csv" | "xlsx") {
            return Err("a report's name must end in .csv or .xlsx").in_file(path);
        }
        files::keep_apart(path, inputs)?;
        Output::probe(path)
    }

    pub fn deliver(&self, report: &Report) -> Result<Exit, Failure> {
        if self.json {
            files::print_json(report)?;
        } else {
            let most_rows = if stdout().is_terminal() {
                ROWS_ON_A_TERMINAL
            } else {
                usize::MAX
            };
            files::print(export::text(report, most_rows))?;
        }
        if let Some(path) = &self.report {
            let bytes = match files::extension(path).as_str() {
                "xlsx" => export::xlsx(report).in_file(path)?,
                _ => export::csv(report),
            };
            files::write(path, |out| out.write_all(&bytes))?;
        }
        Ok(match report.status {
            Verdict::Solved => Exit::Success,
            Verdict::Rejected => Exit::Rejected,
            _ => Exit::NotSolved,
        })
    }
}

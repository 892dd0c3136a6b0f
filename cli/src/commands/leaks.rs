//! `veilopt leaks`: what a mask hides of one model, and what it does not.

use veilopt_client::leaks::leaks;

use super::{open_model, solve::TripOptions};
use crate::{
    failure::{Exit, Failure},
    files,
    options::ModelFiles,
};

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  veilopt leaks portfolio.mod prices.csv\n  veilopt leaks plan.lp --mask paper --json"
)]
pub struct Leaks {
    #[command(flatten)]
    files: ModelFiles,
    /// Print the report as one JSON object
    #[arg(long)]
    json: bool,
    /// Exit with 5 if a leak is named, as a solve on a server would
    #[arg(long)]
    fail: bool,
    #[command(
        flatten,
        next_help_heading = "As for `solve`, though only the mask matters here"
    )]
    trip: TripOptions,
}

impl Leaks {
    pub fn execute(self) -> Result<Exit, Failure> {
        let (model, _) = open_model(&self.files)?;
        let report = leaks(&model, self.trip.choice.mask);
        if self.json {
            files::print_json(&report)?;
        } else {
            files::print(format_args!("{}\n", report.to_string().trim_end()))?;
        }
        Ok(match self.fail && !report.warnings.is_empty() {
            true => Exit::NotSent,
            false => Exit::Success,
        })
    }
}

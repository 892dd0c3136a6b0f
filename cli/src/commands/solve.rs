//! `veilopt solve`: the whole trip.

use veilopt_client::{check::Report, model::Model};
use veilopt_remote::{Spelling, Task};

use super::{open_model, reporting::Reporting};
use crate::{
    destination::Destination,
    failure::{Exit, Failure},
    options::{MaskChoice, ModelFiles, Placement, SolverOptions},
    solver,
    warm_start::WarmStart,
};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  veilopt solve plan.mod plan.dat
  veilopt solve portfolio.mod prices.csv --report weights.xlsx
  veilopt solve plan.xlsx --write-back solved.xlsx
  veilopt solve design.nl --starts 20 --time-limit 60 --json
  VEILOPT_TOKEN=secret veilopt solve plan.lp --server https://solver.example.org")]
pub struct Solve {
    #[command(flatten)]
    files: ModelFiles,
    #[command(flatten)]
    trip: TripOptions,
    #[command(flatten)]
    reporting: Reporting,
}

impl Solve {
    pub fn execute(self) -> Result<Exit, Failure> {
        self.reporting.prepare(&self.files, &[])?;
        let (_, report) = self.trip.travel(&self.files, &solver::FLAGS)?;
        self.reporting.deliver(&self.files, &report)
    }
}

/// All that decides a trip. The AMPL protocol takes the same options.
#[derive(clap::Args)]
pub struct TripOptions {
    #[command(flatten)]
    pub choice: MaskChoice,
    #[command(flatten)]
    solver: SolverOptions,
    #[command(flatten)]
    warm_start: WarmStart,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    placement: Placement,
}

impl TripOptions {
    /// Reads, masks, solves, unmasks and checks.
    pub fn travel(
        &self,
        files: &ModelFiles,
        spelling: &Spelling,
    ) -> Result<(Model, Report), Failure> {
        let settings = self.solver.settings()?;
        let server = self.destination.server(&self.placement)?;
        let (model, read_seconds) = open_model(files)?;
        let model = self.warm_start.apply(model)?;
        let task = Task {
            model: &model,
            mask: self.choice.mask,
            settings,
            choice: self.destination.choice(),
            server: server.as_ref(),
        };
        let mut report = solver::solve(task, self.placement.verbose, spelling)?;
        report.seconds.read = read_seconds;
        Ok((model, report))
    }
}

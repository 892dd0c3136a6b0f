//! `veilopt unmask`: from an answer file and its key to a checked report.

use std::path::{Path, PathBuf};

use veilopt_client::{
    key::{JobKey, KeyError},
    protocol::{conclude, conclude_sol},
};
use veilopt_shared::{Settings, wire::MaskedAnswer};

use super::{open_model, passphrase, reporting::Reporting};
use crate::{
    failure::{Exit, Failure, InFile},
    files,
    options::{ModelFiles, ReadChoice},
};

#[derive(clap::Args)]
#[command(
    override_usage = "veilopt unmask [OPTIONS] --key <KEY> <MODEL> [DATA]... <ANSWER>",
    after_help = "\
Examples:
  veilopt unmask plan.mod plan.dat plan.answer --key plan.key
  veilopt unmask plan.mod plan.dat job.sol --key plan.key --json"
)]
pub struct Unmask {
    /// The model that was masked
    model: PathBuf,
    /// Its data files, and last the answer: from `veilopt run`, the service, or another solver's .sol
    #[arg(value_name = "ANSWER", required = true)]
    data_and_answer: Vec<PathBuf>,
    /// The key that `veilopt mask` wrote. A passphrase comes from VEILOPT_PASSPHRASE or the terminal
    #[arg(long)]
    key: PathBuf,
    /// The relative tolerance of the check [default: the job's]
    #[arg(long, value_name = "T")]
    tol: Option<f64>,
    #[command(flatten)]
    choice: ReadChoice,
    #[command(flatten)]
    reporting: Reporting,
}

impl Unmask {
    pub fn execute(self) -> Result<Exit, Failure> {
        let (answer, data) = self
            .data_and_answer
            .split_last()
            .expect("clap requires an answer");
        if let Some(tolerance) = self.tol {
            let mut settings = Settings::default();
            settings.tolerance = tolerance;
            settings.validate().map_err(Failure::input)?;
        }
        let model_files = ModelFiles {
            model: self.model.clone(),
            data: data.to_vec(),
            choice: self.choice.clone(),
        };
        self.reporting.prepare(&model_files, &[answer, &self.key])?;
        let key = read_key(&self.key)?;
        let (model, read_seconds) = open_model(&model_files)?;
        let bytes = files::read_bytes(answer)?;
        let concluded = match MaskedAnswer::from_bytes(&bytes) {
            Err(_) if files::extension(answer) == "sol" => {
                conclude_sol(&model, &key, &bytes, self.tol)
            }
            decoded => conclude(&model, &key, decoded.in_file(answer)?, self.tol),
        };
        let mut report = concluded.map_err(|cause| {
            Failure::input(format!(
                "{} with the key {}: {cause}",
                answer.display(),
                self.key.display()
            ))
        })?;
        report.seconds.read = read_seconds;
        self.reporting.deliver(&model_files, &report)
    }
}

fn read_key(path: &Path) -> Result<JobKey, Failure> {
    match JobKey::read(path, passphrase::from_environment().as_deref()) {
        Err(KeyError::NeedsPassphrase) => {
            JobKey::read(path, Some(&passphrase::ask("Passphrase: ")?))
        }
        read => read,
    }
    .in_file(path)
}

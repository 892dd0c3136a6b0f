//! `veilopt mask`: a fresh key and a masked problem, as files.

use std::{
    io,
    path::{Path, PathBuf},
};

use veilopt_client::{
    key::{Key, KeyError},
    leaks::leaks,
    mask::{MaskedProblem, mask},
};

use super::{open_model, passphrase};
use crate::{
    failure::{Exit, Failure, InFile},
    files::{self, Output},
    options::{MaskChoice, ModelFiles, SolverOptions},
    warm_start::WarmStart,
};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  veilopt mask plan.mod plan.dat --key plan.key -o plan.job
  veilopt mask plan.mod plan.dat --key plan.key -o job.nl --passphrase")]
pub struct MaskToFile {
    #[command(flatten)]
    files: ModelFiles,
    /// Where to write the key. Keep it: the answer cannot be read without it
    #[arg(long)]
    key: PathBuf,
    /// Where to write the masked problem: .job for veilopt, or .nl or .mps for another solver
    #[arg(short, long, value_name = "JOB")]
    output: PathBuf,
    /// Ask for a passphrase to lock the key with. Setting VEILOPT_PASSPHRASE locks it too
    #[arg(long)]
    passphrase: bool,
    /// Replace the key file if it exists. The old key's answers can then no longer be read
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    choice: MaskChoice,
    #[command(flatten)]
    solver: SolverOptions,
    #[command(flatten)]
    warm_start: WarmStart,
}

impl MaskToFile {
    pub fn execute(self) -> Result<Exit, Failure> {
        let format = JobFormat::of(&self.output)?;
        let settings = self.solver.settings()?;
        files::keep_apart(&self.key, self.files.paths())?;
        files::keep_apart(&self.output, self.files.paths().chain([&self.key]))?;
        files::spare_solver_key(&self.key)?;
        let (model, _) = open_model(&self.files)?;
        let model = self.warm_start.apply(model)?;
        let passphrase = match passphrase::from_environment() {
            None if self.passphrase => Some(passphrase::ask_for_new()?),
            given => given,
        };

        let key = Key::generate().map_err(Failure::input)?;
        let masked = mask(&model, &key, self.choice.mask, settings);
        // The job takes its place last, so that a failure leaves an older job with its own key.
        let job = format.draft(&masked, &self.output)?;
        match masked.job_key().write(&self.key, passphrase.as_deref(), self.force) {
            Err(KeyError::Exists(_)) => {
                Err("the file exists, and may be an earlier job's key; choose another name, or give --force")
                    .in_file(&self.key)
            }
            written => written.in_file(&self.key),
        }?;
        job.keep()?;
        eprintln!("{}", leaks(&model, self.choice.mask).summary);
        Ok(Exit::Success)
    }
}

#[derive(Clone, Copy)]
pub enum JobFormat {
    Wire,
    Nl,
    Mps,
}

impl JobFormat {
    pub fn of(path: &Path) -> Result<Self, Failure> {
        match files::extension(path).as_str() {
            "job" => Ok(Self::Wire),
            "nl" => Ok(Self::Nl),
            "mps" => Ok(Self::Mps),
            _ => Err("a job's name must end in .job, .nl or .mps").in_file(path),
        }
    }

    pub fn draft(self, masked: &MaskedProblem, path: &Path) -> Result<Output, Failure> {
        let mut output = Output::create(path)?;
        match self {
            Self::Wire => output.fill(|out| io::copy(&mut masked.bytes(), out)),
            Self::Nl => output.fill(|out| masked.write_nl(out)),
            Self::Mps => output.fill(|out| masked.write_mps(out)),
        }?;
        Ok(output)
    }
}

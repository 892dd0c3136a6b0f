//! Groups of command-line options that several commands share.

use std::path::{Path, PathBuf};

use clap::Args;

pub use crate::solver_options::{MaskChoice, SolverOptions};

#[derive(Args)]
pub struct ModelFiles {
    /// A .mod, .nl, .mps, .qps or .lp file, gzipped or not; or a .xlsx or .xlsm workbook with a Solver model
    pub model: PathBuf,
    /// .dat, .csv or .xlsx files that fill the model's sets and parameters
    pub data: Vec<PathBuf>,
    #[command(flatten)]
    pub choice: ReadChoice,
}

#[derive(Args, Clone, Default)]
pub struct ReadChoice {
    /// The sheet whose Solver model is read [default: the one that the workbook opens on]
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
    /// The encoding of files that are not UTF-8, such as windows-1250 [default: guessed]
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
}

impl ModelFiles {
    pub fn alone(model: &Path) -> Self {
        Self {
            model: model.to_owned(),
            data: Vec::new(),
            choice: ReadChoice::default(),
        }
    }

    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> + Clone {
        self.data.iter().chain([&self.model])
    }
}

/// Where the solver runs, and how much of its work is shown.
#[derive(Args)]
pub struct Placement {
    /// Solve on this server, with the token in VEILOPT_TOKEN. Without one, solve in this process
    #[arg(long, value_name = "URL", env = "VEILOPT_SERVER")]
    pub server: Option<String>,
    /// Trust the certificate authorities in this PEM file, in place of the public ones
    #[arg(long, value_name = "FILE", env = "VEILOPT_CA_CERT")]
    pub ca_cert: Option<PathBuf>,
    /// Encrypt the job to this public key of the solver's, or send nothing
    #[arg(
        long,
        value_name = "PUBLIC_KEY",
        env = "VEILOPT_SOLVER_KEY",
        hide_env_values = true
    )]
    pub solver_key: Option<String>,
    /// How long to retry a server that is away or busy [default: 120, or 3 if it never answered]
    #[arg(long, value_name = "SECONDS")]
    pub retry_for: Option<u32>,
    /// Log each iteration, and each phase's share of the time, to standard error
    #[arg(long)]
    pub verbose: bool,
}

/// A secret from the environment, which unlike an argument is not shown to other users.
pub fn secret(variable: &str) -> Option<String> {
    std::env::var(variable)
        .ok()
        .filter(|value| !value.is_empty())
}

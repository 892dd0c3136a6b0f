//! Groups of command-line options that several commands share.

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use clap::Args;
use veilopt_remote::{Options, PublicKey, Server};

use crate::failure::Failure;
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
    /// Agree that this job may go to the server, whatever `veilopt leaks` says of it
    #[arg(
        long,
        env = "VEILOPT_ALLOW_LEAKS",
        value_name = "1|0",
        value_parser = veilopt_remote::yes_or_no,
        num_args = 0..=1,
        require_equals = true,
        default_missing_value = "1"
    )]
    pub allow_leaks: Option<bool>,
    #[command(flatten)]
    pub access: ServerAccess,
    /// Log each iteration, and each phase's share of the time, to standard error
    #[arg(long)]
    pub verbose: bool,
}

impl Placement {
    pub fn server(&self) -> Result<Option<Server>, Failure> {
        let address = self.server.as_deref().filter(|address| !address.is_empty());
        let open = |address| self.access.open(address, self.allow_leaks == Some(true));
        address.map(open).transpose()
    }
}

/// How to reach a server, and know it for the right one.
#[derive(Args)]
pub struct ServerAccess {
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
}

impl ServerAccess {
    pub fn open(&self, address: &str, allow_leaks: bool) -> Result<Server, Failure> {
        let options = Options {
            token: secret("VEILOPT_TOKEN"),
            ca_cert: self.ca_cert.clone(),
            solver_key: self.solver_key.as_deref().map(pinned).transpose()?,
            retry_for: (self.retry_for).map(|seconds| Duration::from_secs(seconds.into())),
            allow_leaks,
        };
        Ok(Server::new(address, &options)?)
    }
}

/// An empty key is an error too: `--solver-key "$(cat missing)"` must not mean any key. The text is
/// not shown, as it may be the private key.
fn pinned(text: &str) -> Result<PublicKey, Failure> {
    let name = "--solver-key or VEILOPT_SOLVER_KEY";
    text.parse()
        .map_err(|fault| Failure::input(format!("{name}: {fault}")))
}

/// A secret from the environment, which unlike an argument is not shown to other users.
pub fn secret(variable: &str) -> Option<String> {
    std::env::var(variable)
        .ok()
        .filter(|value| !value.is_empty())
}

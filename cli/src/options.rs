//! Groups of command-line options that several commands share.

use std::path::PathBuf;

use clap::{
    Args,
    builder::{PossibleValue, PossibleValuesParser, TypedValueParser},
};
use veilopt_client::mask::Mask;
use veilopt_shared::Settings;

use crate::failure::Failure;

#[derive(Args)]
pub struct ModelFiles {
    /// A .mod, .nl, .mps, .qps or .lp file, gzipped or not
    pub model: PathBuf,
    /// .dat, .csv or .xlsx files that fill the model's sets and parameters
    pub data: Vec<PathBuf>,
}

#[derive(Args)]
pub struct MaskChoice {
    /// How to mask the problem
    #[arg(long, default_value = "standard", value_parser = mask_names())]
    pub mask: Mask,
}

fn mask_names() -> impl TypedValueParser<Value = Mask> {
    let names = [
        PossibleValue::new("standard").help("Removes names, order, units, signs and origin"),
        PossibleValue::new("paper").help("The weaker mask of Li, Du and Li, for comparison"),
        PossibleValue::new("none").help("Removes only the names"),
    ];
    PossibleValuesParser::new(names).try_map(|name| name.parse::<Mask>())
}

#[derive(Args)]
pub struct SolverOptions {
    /// The relative tolerance that the answer is checked to [default: 1e-6]
    #[arg(long, value_name = "T")]
    tol: Option<f64>,
    /// Stop after this long, and report the best feasible point so far
    #[arg(long, value_name = "SECONDS")]
    time_limit: Option<f64>,
    /// Try this many start points, and report the best optimum [default: 1]
    #[arg(long, value_name = "K")]
    starts: Option<u32>,
    /// The most threads that the solver may use [default: all]
    #[arg(long, value_name = "N")]
    threads: Option<u32>,
    /// Ask for a proof that a large quadratic objective is convex, to earn the claim "global"
    #[arg(long)]
    certify_convexity: bool,
}

impl SolverOptions {
    pub fn settings(&self) -> Result<Settings, Failure> {
        let mut settings = Settings::default();
        settings.tolerance = self.tol.unwrap_or(settings.tolerance);
        settings.time_limit = self.time_limit;
        settings.starts = self.starts.unwrap_or(settings.starts);
        settings.threads = self.threads;
        settings.certify_convexity = self.certify_convexity;
        settings.validate().map_err(Failure::input)?;
        Ok(settings)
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

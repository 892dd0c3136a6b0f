//! The command-line options that decide what goes into a job: its mask and its settings.

use clap::{
    Args,
    builder::{PossibleValue, PossibleValuesParser, TypedValueParser},
};
use veilopt_client::mask::Mask;
use veilopt_shared::{Method, SearchMode, Settings};

use crate::failure::Failure;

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

fn method_names() -> impl TypedValueParser<Value = Method> {
    let names = [
        PossibleValue::new("auto").help("Whichever suits the problem, and others if that fails"),
        PossibleValue::new("grg").help("The generalised reduced gradient method alone"),
        PossibleValue::new("interior-point").help("The interior-point method alone"),
    ];
    PossibleValuesParser::new(names).map(|name| match name.as_str() {
        "grg" => Method::Grg,
        "interior-point" => Method::InteriorPoint,
        _ => Method::Auto,
    })
}

fn search_names() -> impl TypedValueParser<Value = SearchMode> {
    let names = [
        PossibleValue::new("local").help("From the start to the nearest optimum"),
        PossibleValue::new("quick")
            .help("The same, and then about a second of global search, unless the model is large"),
        PossibleValue::new("global")
            .help("A global search, until the gap is closed or a limit is reached"),
    ];
    PossibleValuesParser::new(names).map(|name| match name.as_str() {
        "local" => SearchMode::Local,
        "global" => SearchMode::Global,
        _ => SearchMode::Quick,
    })
}

#[derive(Args)]
pub struct SolverOptions {
    /// Which method to run
    #[arg(long, default_value = "auto", value_parser = method_names())]
    method: Method,
    /// How far to look for the best optimum of a nonconvex model
    #[arg(long, default_value = "quick", value_parser = search_names())]
    search: SearchMode,
    /// Vary a solve on this device, which is otherwise the same every time
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The relative tolerance that the answer is checked to [default: 1e-6]
    #[arg(long, value_name = "T")]
    tol: Option<f64>,
    /// Stop after this long, and report the best feasible point so far
    #[arg(long, value_name = "SECONDS")]
    time_limit: Option<f64>,
    /// Stop after this many iterations, of all phases together
    #[arg(long, value_name = "N")]
    max_iter: Option<u64>,
    /// Try this many start points, and report the best optimum [default: 1]
    #[arg(long, value_name = "K")]
    starts: Option<u32>,
    /// End a search once no point can be better by this share [default: 1e-4]
    #[arg(long, value_name = "G")]
    gap: Option<f64>,
    /// Ask for no proof of a search, which then cannot earn the claim "global"
    #[arg(long)]
    no_proof: bool,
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
        (settings.method, settings.search, settings.seed) = (self.method, self.search, self.seed);
        settings.tolerance = self.tol.unwrap_or(settings.tolerance);
        settings.time_limit = self.time_limit;
        settings.iteration_limit = self.max_iter;
        settings.starts = self.starts.unwrap_or(settings.starts);
        settings.gap = self.gap.unwrap_or(settings.gap);
        settings.proof = !self.no_proof;
        settings.threads = self.threads;
        settings.certify_convexity = self.certify_convexity;
        settings.validate().map_err(Failure::input)?;
        Ok(settings)
    }
}

//! What a user may ask of the solver. It travels with the job.

use serde::{Deserialize, Serialize};

/// How to solve a problem. Start from the default, and set the fields that should differ.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Settings {
    /// The relative tolerance that the answer will be checked to; the solver aims well below it.
    /// The default is 1e-6.
    pub tolerance: f64,
    /// Seconds of wall time after which the best point so far is returned. No limit by default.
    pub time_limit: Option<f64>,
    /// How many start points to try. The first is the problem's own, and the default is 1.
    pub starts: u32,
    /// The most threads to use. All of the machine's by default.
    pub threads: Option<u32>,
    /// Whether to return a factor that shows the quadratic matrix to be convex. Off by default.
    pub certify_convexity: bool,
    /// Which method to run. By default the solver chooses.
    #[serde(default)]
    pub method: Method,
    /// Iterations, of all phases together, after which the best point so far is returned. No limit
    /// by default.
    #[serde(default)]
    pub iteration_limit: Option<u64>,
    /// A search ends once no point can be better by more than this share of the objective.
    /// The default is 1e-4.
    #[serde(default = "default_gap")]
    pub gap: f64,
    /// Whether the search returns a proof, which earns the claim `global`. On by default.
    #[serde(default = "default_proof")]
    pub proof: bool,
    /// How far to look beyond the nearest optimum of a nonconvex model.
    #[serde(default)]
    pub search: SearchMode,
    /// Varies a solve on the device, which is otherwise the same every time. It is never sent.
    #[serde(default)]
    pub seed: u64,
}

/// How far to look beyond the nearest optimum. A convex model's integer variables are always
/// searched to the end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SearchMode {
    /// From the start to the nearest optimum.
    Local,
    /// The same, and then about a second of global search, unless the model is large.
    #[default]
    Quick,
    /// A global search, until the gap is closed or a limit is reached.
    Global,
}

fn default_gap() -> f64 {
    1e-4
}

fn default_proof() -> bool {
    true
}

/// The method that a user may ask for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// Whichever suits the problem, and others if that fails.
    #[default]
    Auto,
    /// The generalised reduced gradient method alone.
    Grg,
    /// The interior-point method alone.
    InteriorPoint,
}

/// A setting outside its range.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{name} must be {expected}")]
#[non_exhaustive]
pub struct InvalidSetting {
    /// The setting, in words.
    pub name: &'static str,
    /// Its range, in words.
    pub expected: &'static str,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tolerance: 1e-6,
            time_limit: None,
            starts: 1,
            threads: None,
            certify_convexity: false,
            method: Method::Auto,
            iteration_limit: None,
            gap: default_gap(),
            proof: default_proof(),
            search: SearchMode::default(),
            seed: 0,
        }
    }
}

impl Settings {
    /// Checks every setting's range.
    pub fn validate(&self) -> Result<(), InvalidSetting> {
        let refuse = |name, expected| Err(InvalidSetting { name, expected });
        if !(self.tolerance > 0.0 && self.tolerance < 1.0) {
            return refuse("the tolerance", "above 0 and below 1");
        }
        if !(0.0..1.0).contains(&self.gap) {
            return refuse("the gap", "at least 0 and below 1");
        }
        if self.time_limit.is_some_and(|t| !t.is_finite() || t <= 0.0) {
            return refuse("the time limit", "a positive number of seconds");
        }
        if !(1..=10_000).contains(&self.starts) {
            return refuse("the number of starts", "from 1 to 10000");
        }
        if self.threads.is_some_and(|t| !(1..=1024).contains(&t)) {
            return refuse("the number of threads", "from 1 to 1024");
        }
        Ok(())
    }
}

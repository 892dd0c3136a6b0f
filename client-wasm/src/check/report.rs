//! What the user is told, in the model's own names, order, units and sense.

use std::fmt;

use serde::{Deserialize, Serialize};
use veilopt_shared::{Algorithm, PhaseShare};

use super::null_if_not_finite;
use crate::leaks::Receipt;

/// The result of a solve. Every value in it was computed on the device, from the model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The outcome.
    pub status: Verdict,
    /// What the device has established about a solved point.
    pub claim: Option<Claim>,
    /// The outcome in a plain sentence or two.
    pub message: String,
    /// What the user should know before relying on the verdict, a sentence each.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// The objective at the reported point.
    pub objective: Option<f64>,
    /// A value that no feasible point's objective is better than. It comes with the claim `global`,
    /// and as the solver's word from a search.
    pub bound: Option<f64>,
    /// How far the objective lies from that bound, as a share of the objective's size.
    pub gap: Option<f64>,
    /// Whether the device has itself proved the bound.
    #[serde(default)]
    pub bound_checked: bool,
    /// The box that the proof behind `global`, `bound` or `certified` covers, unless it covers every
    /// point: each variable that had to be given a limit.
    pub within: Option<Vec<Limit>>,
    /// Empty when no point came back, or when a rejected one is not even feasible.
    pub variables: Vec<VariableReport>,
    /// Empty when `variables` is.
    pub constraints: Vec<RowReport>,
    /// How near the point is to feasible and optimal.
    pub check: CheckReport,
    /// Whether the device has proved an `infeasible` or `unbounded` status.
    pub certified: bool,
    /// Under `failed`, `infeasible` or `unbounded` if the solver said so and nothing here refutes it.
    pub suspected: Option<Verdict>,
    /// The names of the constraints, or variables, that conflict. Under `failed`, those that the
    /// solver could not meet.
    pub conflicts: Vec<String>,
    /// How many different optima passed the check.
    pub optima: usize,
    /// Where the solver ran, if the caller has said so. JSON has it as `where`.
    #[serde(rename = "where")]
    pub location: Option<Location>,
    /// Why it ran there, in a sentence. JSON has it as `where_reason`.
    #[serde(rename = "where_reason")]
    pub location_reason: Option<String>,
    /// What left the device, if anything did.
    pub sent: Option<Receipt>,
    /// The algorithm that finished, by the solver's own account.
    pub method: Option<Algorithm>,
    /// The solver's iterations, by its own count.
    pub iterations: u64,
    /// The nodes of its search, by its own count.
    pub nodes: Option<u64>,
    /// The length of the search's proof as it travelled.
    pub proof_bytes: Option<usize>,
    /// Where the iterations went, by its own count.
    pub phases: Vec<PhaseShare>,
    /// How many jobs it took: one, and one more for a second attempt or for a global search.
    pub submissions: u32,
    /// Where the time went.
    pub seconds: Seconds,
}

/// The range of one variable that a proof covers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Limit {
    /// Its name in the model.
    pub name: String,
    /// Its least value.
    #[serde(with = "null_if_not_finite::lower")]
    pub lower: f64,
    /// Its greatest value.
    #[serde(with = "null_if_not_finite::upper")]
    pub upper: f64,
}

/// A constraint or a variable, and how far it lies outside its bounds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Violation {
    /// Its name in the model.
    pub name: String,
    /// In its own units, and 0 if it holds exactly.
    #[serde(with = "null_if_not_finite::nan")]
    pub violation: f64,
}

/// Where a solver ran.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Location {
    /// On another machine.
    Server,
    /// Beside the model.
    Device,
}

/// The outcome of a solve.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// The point passed the check.
    Solved,
    /// The device has proved that no point is feasible.
    Infeasible,
    /// The device has proved that the objective improves without end.
    Unbounded,
    /// Time or iterations ran out.
    Limit,
    /// The solver gave up, or said what it could not prove; see [`Report::suspected`].
    Failed,
    /// The solver said solved, and the check did not pass.
    Rejected,
}

/// What kind of optimum a solved point has been shown to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Claim {
    /// Also, [`Report::bound`] holds over the whole feasible set, and the objective meets it.
    Global,
    /// Also, the objective clearly curves upward along the active constraints.
    Local,
    /// It is feasible, and the device looked for a better point nearby and found none.
    Stationary,
    /// For a model with integer variables: they are whole numbers, the rows hold, and the continuous
    /// variables are at an optimum. That no other plan is better is the solver's word.
    Feasible,
}

/// One variable at the reported point.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct VariableReport {
    /// Its name in the model.
    pub name: String,
    /// Its value.
    pub value: f64,
    /// The change of the optimal objective per unit rise of the bound that it is on. It is NaN,
    /// and null in JSON, where it was not computed.
    #[serde(with = "null_if_not_finite::nan")]
    pub reduced_cost: f64,
    /// Its lower bound.
    #[serde(with = "null_if_not_finite::lower")]
    pub lower: f64,
    /// Its upper bound.
    #[serde(with = "null_if_not_finite::upper")]
    pub upper: f64,
    /// In a solved linear model, the values of its cost for which the point stays optimal.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cost_range: Option<Range>,
    /// In a least-squares fit on which no bound or constraint binds, its standard error.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub std_error: Option<f64>,
}

/// The least and the greatest value. JSON has them as a pair, with null for no limit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Range(
    #[serde(with = "null_if_not_finite::lower")] pub f64,
    #[serde(with = "null_if_not_finite::upper")] pub f64,
);

/// One constraint at the reported point.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RowReport {
    /// Its name in the model.
    pub name: String,
    /// The value of its body.
    #[serde(with = "null_if_not_finite::nan")]
    pub value: f64,
    /// The change of the optimal objective per unit rise of its bound. It is NaN, and null in JSON,
    /// where it was not computed.
    #[serde(deserialize_with = "null_if_not_finite::nan::deserialize")]
    pub dual: f64,
    /// Its lower bound.
    #[serde(with = "null_if_not_finite::lower")]
    pub lower: f64,
    /// Its upper bound.
    #[serde(with = "null_if_not_finite::upper")]
    pub upper: f64,
    /// The distance to the nearer bound, negative when the constraint is violated.
    #[serde(with = "null_if_not_finite::nan")]
    pub slack: f64,
    /// Whether it is on a bound, to within rounding.
    pub binding: bool,
    /// In a solved linear model, the values of its nearer bound for which `dual` holds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rhs_range: Option<Range>,
}

/// The check's two figures. Both are relative, and pass when they are at most the tolerance.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CheckReport {
    /// Whether the point was accepted as an optimum.
    pub passed: bool,
    /// Whether there is a point, and it is feasible.
    pub feasible: bool,
    /// The largest violation beyond rounding, beside the least change that matters in its constraint.
    pub feasibility: Option<f64>,
    /// The first-order gain that may be left, beside the size of the objective.
    pub optimality: Option<f64>,
    /// What both were compared with.
    pub tolerance: f64,
    /// The constraint that the point meets least well.
    pub worst: Option<Violation>,
}

/// Wall time by stage.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Seconds {
    /// Reading the model; for the caller to fill in.
    pub read: f64,
    /// Making the key and choosing the mask.
    pub mask: f64,
    /// The solver, by its own clock.
    pub solve: f64,
    /// Unmasking.
    pub unmask: f64,
    /// The check.
    pub check: f64,
}

impl Claim {
    /// What the claim means, in a sentence.
    pub fn meaning(self) -> &'static str {
        match self {
            Self::Global => {
                "No feasible point is better: this device proved a bound that the objective meets."
            }
            Self::Feasible => {
                "The plan is feasible, and its continuous variables are optimal for its whole numbers."
            }
            Self::Local => "No nearby feasible point is better; a better one may lie further off.",
            Self::Stationary => {
                "The point is feasible, and no better one was found nearby; that there is none was \
                 not shown."
            }
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Solved => "solved",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::Limit => "limit",
            Self::Failed => "failed",
            Self::Rejected => "rejected",
        })
    }
}

impl fmt::Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Global => "global",
            Self::Local => "local",
            Self::Feasible => "feasible",
            Self::Stationary => "stationary",
        })
    }
}

impl Report {
    /// Records where the solver ran. Only a server's answer can have been tampered with.
    pub fn solved_at(&mut self, location: Location) {
        let is_news = self.location.replace(location).is_none();
        if is_news && (location, self.status) == (Location::Server, Verdict::Rejected) {
            self.message += " The server may have altered the answer.";
        }
    }
}

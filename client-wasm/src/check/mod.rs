//! Checks an untrusted answer against the user's own model.
//!
//! It believes nothing that the server says: not the status, not the objective. No number that
//! the server chooses can loosen a test, and no verdict depends on the model's units.
//! `docs/check.md` has the tests and what they prove.
//!
//! | Module | Its job |
//! |---|---|
//! | `verdict` | Where to begin: weighs the solver's status against what the rest finds |
//! | `examination` | Takes a point into the reformulated problem, and the result back |
//! | `subject`, `point` | That problem with its scales; values, gradients and linear systems at a point |
//! | `optimum` | The KKT conditions, the dual bound, and the search for a better point |
//! | `proofs`, `certificate`, `integers` | Farkas's lemma, rays, convexity, and a search's tree |
//! | `ranging`, `standard_errors`, `fragile` | What the report adds to a verdict |
//!
//! Three measures recur. A variable's *reach* is the larger of its value and its canonical size. A
//! function's *swing* is `Σⱼ |∂f/∂xⱼ| · reachⱼ`. A sum's *parts* are the magnitudes of its terms added
//! up, against which its cancellation is judged. *Prices* are Lagrange multipliers.

mod certificate;
mod examination;
mod fragile;
mod integers;
mod layout;
mod optimum;
mod point;
mod proofs;
mod ranging;
mod report;
mod standard_errors;
mod subject;
mod verdict;
mod wording;

pub use report::{
    CheckReport, Claim, Location, Range, Report, RowReport, Seconds, VariableReport, Verdict,
    Violation,
};
pub(crate) use verdict::check_and_advise;

use crate::{model::Model, unmask::Unmasked};

/// Checks an answer to a relative `tolerance`, and reports it under the model's names.
pub fn check(model: &Model, answer: Unmasked, tolerance: f64) -> Report {
    check_and_advise(model, answer, tolerance).0
}

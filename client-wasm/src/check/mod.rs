//! Checks an untrusted answer against the user's own model.
//!
//! It believes nothing that the server says: not the status, not the objective. The code here only
//! proposes and refuses. Feasibility, bounds, infeasibility and rays are concluded by `veilopt-kernel`.
//! `docs/check.md` has the claims.
//!
//! | Module | Its job |
//! |---|---|
//! | `verdict`, `search` | Weigh the solver's status against what the rest finds, for one point and for a search |
//! | `examination` | Takes a point into the reformulated problem, and the result back |
//! | `subject`, `point` | That problem with its scales; values, gradients, linear systems and repair at a point |
//! | `optimum` | The KKT conditions, polishing, and the search for a better point nearby |
//! | `bound`, `proofs` | Put multipliers, Farkas weights and rays to the kernel |
//! | `jumps` | Takes the report on a problem with binaries for jumps back to the formulas as written |
//! | `states` | The same for a problem with variables for the steps of a running balance |
//! | `ranging`, `standard_errors`, `fragile` | What the report adds to a verdict |
//!
//! The tests use a trust region with the *radius* `max(|xⱼ|, canonical size)`, in which a function's
//! first-order *variation* is `Σⱼ |∂f/∂xⱼ| · radiusⱼ`. Cancellation in `Σ tₖ` is judged against its
//! *parts*, `Σ |tₖ|`. *Prices* are Lagrange multipliers, and the *posed* problem is the reformulated
//! one.

mod bound;
mod examination;
mod fragile;
mod jumps;
mod null_if_not_finite;
mod optimum;
mod point;
mod proofs;
mod ranging;
mod report;
mod reporting;
mod search;
mod standard_errors;
mod states;
mod subject;
mod verdict;
mod wording;

pub(crate) use jumps::with_bound_of;
pub use report::{
    CheckReport, Claim, Limit, Location, Range, Report, RowReport, Seconds, VariableReport,
    Verdict, Violation,
};

use veilopt_shared::Candidate;

use crate::{
    mask::Attempt,
    model::Model,
    reformulate::Approach,
    unmask::{Prices, Proposal, Unmasked},
};

/// Checks an answer to a relative `tolerance`, and reports it under the model's names.
pub fn check(model: &Model, answer: Unmasked, tolerance: f64) -> Report {
    check_and_advise(model, answer, tolerance).0
}

/// Checks the optimum of another solver, which was given the model as it is.
#[doc(hidden)]
pub fn check_optimum(model: &Model, optimum: &Candidate, tolerance: f64) -> Report {
    let proposal = Proposal {
        point: optimum.point.iter().map(|&x| x.into()).collect(),
        prices: Prices::of_own_rows(&optimum.multipliers),
    };
    check(model, Unmasked::proposing(proposal), tolerance)
}

/// The report, and a second attempt if one could do better.
pub(crate) fn check_and_advise(
    written: &Model,
    mut unmasked: Unmasked,
    tolerance: f64,
) -> (Report, Option<Attempt>) {
    let stated = written.with_states().filter(|_| unmasked.has_states);
    let model = stated.unwrap_or(written);
    let search = unmasked.answer.search.as_ref();
    let (nodes, proof_bytes) = (
        search.map(|own| own.nodes),
        search.map(|own| own.proof.len()),
    );
    let lifted = (unmasked.jumps).and_then(|key| Some((key, model.lifted(key.is_second)?)));
    let searched = lifted.map_or(model, |(_, lifted)| &lifted.1);
    let (mut report, mut attempt) = match (unmasked.fault, unmasked.search.take()) {
        (Some(fault), _) => (
            Report::without_point(Verdict::Rejected, wording::unusable(fault), tolerance),
            None,
        ),
        (None, Some(key)) => (search::check(searched, &mut unmasked, key, tolerance), None),
        (None, None) => {
            let judgement = verdict::check_continuous(searched, &mut unmasked, tolerance, None);
            (judgement.report, judgement.attempt)
        }
    };
    if let Some((key, (jumps, _))) = lifted {
        attempt = jumps::conclude(model, jumps, key.settings, &mut report).or(attempt);
    } else if model.integers().is_empty() {
        ranging::add_ranges(model.problem(), &mut report);
        standard_errors::add_standard_errors(model.problem(), &mut report);
    }
    if stated.is_some() {
        states::conclude(written, &mut report);
    }
    if let Some(limits) = &report.within {
        report.message = format!("{} {}", report.message, wording::within(limits));
    }
    let answer = &unmasked.answer;
    report.warnings = [written.written.notices(), &fragile::fragile_rows(model)].concat();
    report.warnings.extend(jumps::warning(model, &report));
    (report.method, report.iterations) = (answer.algorithm, answer.iterations());
    (report.nodes, report.proof_bytes) = (nodes, proof_bytes.filter(|&bytes| bytes > 0));
    report.phases.clone_from(&answer.phases);
    report.seconds.solve = answer.seconds;
    let seconds = report.phases.iter_mut().map(|share| &mut share.seconds);
    for seconds in seconds.chain([&mut report.seconds.solve]) {
        *seconds = if seconds.is_finite() {
            seconds.max(0.0)
        } else {
            0.0
        };
    }
    (report, attempt)
}

/// The values, the rows and `check.feasible` for a point of the model, which is not moved. The status
/// is `failed`, for the caller to replace.
fn given(model: &Model, x: &[f64], tolerance: f64) -> Report {
    let values: Vec<f64> = model.integers().iter().map(|&j| x[j as usize]).collect();
    let fixed = Model::new(model.written.with_integers_fixed(&values));
    let examiner = examination::Examiner::new(
        (&fixed, Some(model)),
        fixed.formulation(Approach::Cautious),
        None,
        tolerance,
    );
    let mut report = Report::without_point(Verdict::Failed, String::new(), tolerance);
    report.show(model, &examiner.as_given(x));
    report
}

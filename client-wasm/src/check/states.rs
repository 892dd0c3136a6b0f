//! The verdict on a model that was solved with state variables. Each step of that problem may miss
//! by its rounding, and the misses add up, so the point is judged again by the formulas as written.

use veilopt_kernel::Feasible;

use super::{Report, Verdict, point::Point, subject::is_large, wording};
use crate::{model::Model, numerics::Wide};

/// A row may miss by this share of the tolerance times all that it adds up.
const ACCUMULATED: f64 = 1e-5;

/// Turns the report on the problem with states into one on the model.
pub(super) fn conclude(model: &Model, report: &mut Report) {
    let problem = model.evaluable();
    let (n, m, tolerance) = (
        problem.variables.len(),
        problem.rows.len(),
        report.check.tolerance,
    );
    if report.status == Verdict::Infeasible {
        let own: rustc_hash::FxHashSet<_> = (0..m).map(|i| model.row_name(i)).collect();
        let whole = wording::infeasible(&report.conflicts);
        report.conflicts.retain(|name| own.contains(name.as_str()));
        report.message = report
            .message
            .replace(&whole, &wording::infeasible(&report.conflicts));
    }
    if report.variables.is_empty() {
        return;
    }
    let largest = (report.variables.iter()).fold(0.0, |most, own| own.value.abs().max(most));
    report.variables.truncate(n);
    report.constraints.truncate(m);
    let x = report
        .variables
        .iter()
        .map(|variable| Wide::from(variable.value));
    let point = Point::at(problem, is_large(problem), x.collect());
    let mut allowed = Vec::with_capacity(m);
    for (i, row) in report.constraints.iter_mut().enumerate() {
        // An unstable simulation adds up far more than its own values.
        let accumulated = (ACCUMULATED * point.rows[i].magnitude).min(largest.max(row.value.abs()));
        allowed.push(tolerance * accumulated - row.slack.min(0.0));
        (row.value, row.slack) = (point.rows[i].value.high + 0.0, -point.violation(i) + 0.0);
        // Where a total was only bounded by its variable, that variable may lie on the bound alone.
        row.binding &= row.slack <= tolerance * point.rows[i].magnitude;
    }
    let (sign, own) = (problem.sense.sign(), point.objective.value.high);
    let solved = report.objective.map_or(f64::NAN, |solved| sign * solved);
    report.objective = own.is_finite().then_some(sign * own + 0.0);
    let is_kept = own - solved
        <= tolerance
            * solved
                .abs()
                .max(ACCUMULATED * point.objective.magnitude.min(largest));
    let was_feasible = report.check.feasible;
    report.check.feasible &=
        Feasible::check(problem, model.integers(), &point.rounded, &allowed).is_ok();
    if let Some(bound) = &mut report.bound {
        *bound = sign * (sign * *bound).min(own) + 0.0;
    }
    if was_feasible && report.status == Verdict::Solved && !(report.check.feasible && is_kept) {
        let message = "The steps of the simulation were solved, but it is so unstable that the rounding of \
            the variables leads it elsewhere. Make its states variables, with a constraint for each step.";
        *report = report.clone().unsolved(Verdict::Failed, message.to_owned());
        report.gap = None;
    }
}

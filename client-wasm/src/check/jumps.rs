//! The verdict on a model with jumps. The answer is checked on the problem that was searched. Then
//! its point is moved inside its piece, and judged by the formulas as the user wrote them.

use veilopt_shared::{BinaryOp, Node, Problem, Row, Settings, numbers::Interval};

use super::{Claim, Limit, Report, Verdict, given};
use crate::{
    analysis::{implied_box, term_sizes},
    mask::Attempt,
    model::Model,
    reformulate::{
        Approach,
        jumps::{Jumps, Margins},
    },
};

/// From the least move to the greatest, for open and for closed edges.
const MARGINS: [(f64, f64); 4] = [(0.0, 0.0), (1e-11, 0.0), (1e-11, 1e-13), (1e-8, 1e-10)];

/// Spreadsheets differ on whether two numbers within this share of each other are equal.
const TOO_CLOSE: f64 = 1e-14;

/// A point that is feasible in the model as it was written.
struct Judged {
    report: Report,
    /// What its objective has lost beside that of the searched problem.
    loss: f64,
    /// The jump at whose open edge it lies.
    edge: Option<String>,
}

/// Turns the report on the searched problem into one on the model. Advises a second attempt if the
/// point was lost on the way, or too much of its objective.
pub(super) fn conclude(
    model: &Model,
    jumps: &Jumps,
    settings: Settings,
    report: &mut Report,
) -> Option<Attempt> {
    if !jumps.is_relaxation {
        withdraw_bound(report);
    }
    let (Some(searched), true) = (report.objective, report.check.feasible) else {
        without_point(model, jumps, report);
        return None;
    };
    let again = || {
        (jumps.has_alternative)
            .then(|| Attempt::first(model.searched(true), settings.search, false))
    };
    let negligible = 0.1
        * report.check.tolerance
        * searched
            .abs()
            .max(least_objective_term(model.searched(false)));
    let Some(point) = best_inside(model, jumps, report, negligible) else {
        without_point(model, jumps, report);
        if report.status != Verdict::Limit {
            report.status = Verdict::Failed;
        }
        report.message =
            "The best plan that was found lies on a threshold or within a rounding, and \
            does not meet the constraints as they are written."
                .to_owned();
        return again();
    };
    show(model, &point, report);
    let is_kept = point.loss <= negligible;
    let is_near = is_kept
        || report
            .gap
            .is_some_and(|gap| gap <= settings.gap.max(report.check.tolerance));
    if report.status == Verdict::Solved && !(is_near && jumps.is_relaxation) {
        report.claim = Some(Claim::Feasible);
        report.message =
            "The plan is feasible by the formulas as they are written. A better one may \
            lie at a threshold or within a rounding."
                .to_owned();
    }
    if let Some(edge) = point.edge.filter(|_| is_kept && point.loss > 0.0) {
        report.message += &format!(
            " The optimum is only approached: {edge} jumps there, and the point lies just inside."
        );
    }
    hold_to_limits(model, jumps, report);
    again().filter(|_| !is_near && report.status == Verdict::Solved)
}

/// For a jump that no binary stands for.
pub(super) fn warning(model: &Model, report: &Report) -> Option<String> {
    let name = model
        .kept_jump()
        .filter(|_| report.claim != Some(Claim::Global) && !report.certified)?;
    Some(format!(
        "{name} jumps as the variables change, and a better answer may lie beyond a jump"
    ))
}

/// A second attempt on shrunk pieces has no bound of its own, and the first one's holds for it too.
pub(crate) fn with_bound_of(model: &Model, first: &Report, mut second: Report, gap: f64) -> Report {
    let is_open =
        second.status == Verdict::Solved && second.bound.is_none() && model.lifted(true).is_some();
    if let (true, true, Some(bound), Some(objective)) =
        (is_open, first.bound_checked, first.bound, second.objective)
    {
        (second.bound, second.bound_checked) = (Some(bound), true);
        second.gap = Some(relative_gap(model, objective, bound));
        second.within.clone_from(&first.within);
        if second.gap <= Some(gap.max(second.check.tolerance)) {
            (second.claim, second.message) =
                (Some(Claim::Global), Claim::Global.meaning().to_owned());
        }
        if let Some(limits) = &second.within {
            second.message += &format!(" {}", super::wording::within(limits));
        }
    }
    second
}

fn least_objective_term(model: &Model) -> f64 {
    let (sizes, posed) = (
        model.sizes(),
        model.formulation(Approach::Speculative).problem(),
    );
    let terms = term_sizes(&posed.objective, &sizes.variables, &sizes.terms);
    terms
        .filter(|term| term.is_normal())
        .reduce(f64::min)
        .unwrap_or(0.0)
}

/// The least move that loses nothing, or else the one that loses least.
fn best_inside(model: &Model, jumps: &Jumps, report: &Report, negligible: f64) -> Option<Judged> {
    let (problem, sign) = (model.problem(), model.problem().sense.sign());
    let lifted: Vec<_> = report
        .variables
        .iter()
        .map(|variable| variable.value)
        .collect();
    let mut best = None::<Judged>;
    for (open, closed) in MARGINS {
        let Some((moved, edge)) = jumps.inside(&lifted, Margins { open, closed }) else {
            continue;
        };
        let x = &moved[..problem.variables.len()];
        let (decided, is_clear) = with_jumps_decided(model, x);
        let own = given(&decided, x, report.check.tolerance);
        let Some(objective) = own.objective.filter(|_| own.check.feasible) else {
            continue;
        };
        let point = Judged {
            loss: sign * (objective - report.objective?),
            report: own,
            edge,
        };
        if point.loss <= negligible && is_clear {
            return Some(point);
        }
        if best
            .as_ref()
            .is_none_or(|best| point.loss < best.loss - negligible)
        {
            best = Some(point);
        }
    }
    best
}

/// The model with each comparison and rounding replaced by its value at a point. The user's program
/// decides them in doubles, where the check's further digits could come down on the other side.
/// Also whether no comparison is so close that programs could differ on it.
fn with_jumps_decided(model: &Model, x: &[f64]) -> (Model, bool) {
    use BinaryOp::{Equal, Less, LessOrEqual, NotEqual, Remainder};
    let (allowance, mut is_clear) = (model.written.comparison_allowance(), true);
    let (mut values, mut tape) = (Vec::<f64>::new(), model.problem().tape.clone());
    for node in &mut tape {
        let value = match *node {
            Node::Binary(op @ (Less | LessOrEqual | Equal | NotEqual), a, b) => {
                let (a, b) = (values[a as usize], values[b as usize]);
                let is_within = |share: f64| (a - b).abs() <= share * a.abs();
                is_clear &= a == b || !is_within(TOO_CLOSE);
                op.apply(if is_within(allowance) { b } else { a }, b)
            }
            _ => node.value(x, &values),
        };
        let is_step =
            node.jumps() && !matches!(node, Node::If { .. } | Node::Binary(Remainder, ..));
        if is_step && value.is_finite() {
            *node = Node::Constant(value);
        }
        values.push(value);
    }
    (Model::new(model.written.with_tape(tape)), is_clear)
}

/// The values are those of the moved point. The prices are those within its piece.
fn show(model: &Model, point: &Judged, report: &mut Report) {
    let (own, sign) = (&point.report, model.problem().sense.sign());
    let (mut variables, mut constraints) = (own.variables.clone(), own.constraints.clone());
    for (shown, searched) in variables.iter_mut().zip(&report.variables) {
        shown.reduced_cost = searched.reduced_cost;
    }
    for (shown, searched) in constraints.iter_mut().zip(&report.constraints) {
        shown.dual = searched.dual;
    }
    (report.variables, report.constraints) = (variables, constraints);
    (report.objective, report.check.feasibility) = (own.objective, own.check.feasibility);
    report.check.worst.clone_from(&own.check.worst);
    if let (Some(objective), Some(bound), true) = (own.objective, report.bound, point.loss != 0.0) {
        let bound = sign * (sign * bound).min(sign * objective) + 0.0;
        (report.bound, report.gap) = (Some(bound), Some(relative_gap(model, objective, bound)));
    }
}

fn relative_gap(model: &Model, objective: f64, bound: f64) -> f64 {
    match model.problem().sense.sign() * (objective - bound) {
        ..=0.0 => 0.0,
        gap => gap / objective.abs().max(bound.abs()),
    }
}

fn withdraw_bound(report: &mut Report) {
    (
        report.bound,
        report.gap,
        report.bound_checked,
        report.within,
    ) = (None, None, false, None);
}

/// What is proved of the searched problem holds for the model only if that has all of its points,
/// and a ray of it may cross a jump.
fn without_point(model: &Model, jumps: &Jumps, report: &mut Report) {
    (
        report.claim,
        report.objective,
        report.gap,
        report.check.worst,
    ) = (None, None, None, None);
    (report.variables, report.constraints, report.optima) = (Vec::new(), Vec::new(), 0);
    (report.check.passed, report.check.feasible) = (false, false);
    report.conflicts.dedup();
    if !jumps.is_relaxation && report.status == Verdict::Infeasible {
        (report.status, report.certified) = (Verdict::Failed, false);
        report.message = "No plan was found that keeps clear of the thresholds.".to_owned();
    } else if report.status == Verdict::Unbounded && jumps.has_alternative {
        (report.status, report.certified) = (Verdict::Failed, false);
        report.suspected = Some(Verdict::Unbounded);
        report.message = "Apart from its jumps, the objective improves without end.".to_owned();
    } else if report.certified || report.bound_checked {
        name_limits(model, jumps, report);
    }
}

fn name_limits(model: &Model, jumps: &Jumps, report: &mut Report) {
    for &(j, range) in &jumps.limits {
        report.within.get_or_insert_default().push(Limit {
            name: model.variable_name(j).into_owned(),
            lower: range.low.max(model.problem().variables[j].lower),
            upper: range.high.min(model.problem().variables[j].upper),
        });
    }
}

/// The limits that gave the big Ms cost nothing if every point that is as good lies within them.
fn hold_to_limits(model: &Model, jumps: &Jumps, report: &mut Report) {
    let Some(objective) = report.objective.filter(|_| !jumps.limits.is_empty()) else {
        return;
    };
    let (mut problem, sign): (Problem, _) = (model.problem().clone(), model.problem().sense.sign());
    if problem.quadratic.is_empty() {
        let as_good = Interval::at_most(sign * objective) * sign;
        problem.rows.push(Row {
            lower: as_good.low,
            upper: as_good.high,
            body: problem.objective.clone(),
        });
    }
    let holds = |ranges: Vec<Interval>| {
        jumps
            .limits
            .iter()
            .all(|&(j, limit)| ranges[j].meet(limit) == ranges[j])
    };
    if implied_box(&problem, model.integers()).is_some_and(holds) {
        return;
    }
    let is_far = |&&(j, limit): &&(usize, Interval)| {
        report.variables[j].value.abs() >= 0.9 * limit.magnitude()
    };
    match jumps.limits.iter().find(is_far) {
        Some(&(j, _)) => {
            withdraw_bound(report);
            (report.status, report.claim, report.optima) = (Verdict::Failed, None, 0);
            (report.suspected, report.check.passed) = (Some(Verdict::Unbounded), false);
            report.message = format!(
                "`{}` ran to the limit that it was given at a jump, for want of a bound. If the model is not unbounded, give it one.",
                model.variable_name(j)
            );
        }
        None if report.bound_checked => name_limits(model, jumps, report),
        None => {}
    }
}

//! The report's message. It speaks of the solver, which may have run anywhere.

use veilopt_shared::{Answer, Status};

use super::{Claim, Limit, Report, examination::Examination, optimum::Flaw, subject::Subject};
use crate::{analysis::variables_under, model::Model};

/// The solver's own words are quoted up to this many characters, and this many names are listed.
const LONGEST_QUOTE: usize = 300;
pub const MOST_NAMES: usize = 8;

pub const NO_POINT: &str = "it has no point, or a number that is not finite";
pub const SEARCH_PROVED: &str = "No feasible point is better by more than the gap: this device checked the proof of the whole search.";

/// The names of those of these rows that the user wrote.
pub fn row_names(model: &Model, rows: &[usize]) -> Vec<String> {
    rows.iter()
        .filter(|&&i| i < model.problem().rows.len())
        .map(|&i| model.row_name(i).into())
        .collect()
}

pub fn within(limits: &[Limit]) -> String {
    const MOST_LIMITS: usize = 3;
    let show = |limit: &Limit| match (limit.lower.is_finite(), limit.upper.is_finite()) {
        (true, true) => format!(
            "`{}` from {} to {}",
            limit.name,
            inward(limit.lower, 1.0),
            inward(limit.upper, -1.0)
        ),
        (true, false) => format!("`{}` from {}", limit.name, inward(limit.lower, 1.0)),
        _ => format!("`{}` up to {}", limit.name, inward(limit.upper, -1.0)),
    };
    format!(
        "As a bound is missing, the proof covers only the points with {}.",
        listing(&Vec::from_iter(limits.iter().map(show)), MOST_LIMITS)
    )
}

/// A limit in as few digits as move it only a little, and only in this direction.
fn inward(value: f64, direction: f64) -> String {
    let text = |value: f64| {
        if value == 0.0 || (1e-3..1e6).contains(&value.abs()) {
            format!("{value}")
        } else {
            format!("{value:e}")
        }
    };
    let short = |value: f64| format!("{value:.3e}").parse().unwrap_or(value);
    text(if direction * (short(value) - value) >= 0.0 {
        short(value)
    } else {
        short(value + 1e-3 * direction * value.abs())
    })
}

/// How far a point can be from the best, after a search that left a gap.
pub fn how_near(report: &Report, is_quick: bool) -> String {
    let near = match report.gap.filter(|_| report.bound_checked) {
        Some(gap) if gap < 1.0 => format!(
            "It is within {}% of the best possible, as this device checked.",
            (gap * 1e5).ceil() / 1e3
        ),
        Some(_) => "The search has not closed the gap to its bound.".into(),
        None => "The search found no bound on the objective.".into(),
    };
    if is_quick {
        near + " That search was a quick one, and a global search goes on."
    } else {
        near
    }
}

/// Names the variables of nonlinear terms that have no finite range.
pub fn missing_bounds(model: &Model, subject: &Subject) -> String {
    let mut open = variables_under(
        &subject.shape.tape,
        (0..subject.shape.tape.len() as u32).collect(),
    );
    open.retain(|&j| j < model.problem().variables.len() && !subject.implied[j].is_bounded());
    open.sort_unstable();
    open.dedup();
    let names: Vec<String> = open
        .into_iter()
        .map(|j| format!("`{}`", model.variable_name(j)))
        .collect();
    match names.is_empty() {
        true => String::new(),
        false => format!(
            " A proof may need bounds on {}.",
            listing(&names, MOST_NAMES)
        ),
    }
}

pub fn listing(names: &[String], most: usize) -> String {
    let listed = names[..names.len().min(most)].join(", ");
    match names.len().saturating_sub(most) {
        0 => listed,
        more => format!("{listed} and {more} more"),
    }
}

pub fn solved(claim: Option<Claim>, optima: usize) -> String {
    let meaning = claim.map_or("", Claim::meaning);
    match optima > 1 && claim != Some(Claim::Global) {
        true => format!("{meaning} It is the best of {optima} different optima that were met."),
        false => meaning.to_owned(),
    }
}

pub fn unusable(fault: &str) -> String {
    format!("The answer was rejected: {fault}.")
}

/// Why no solver could do better, where the cause lies in the model or its start.
pub fn cause_in_the_model(model: &Model, point: &Examination) -> Option<String> {
    let name = |j: usize| match j < point.x.len() {
        true => format!("`{}`", model.variable_name(j)),
        false => "a term".to_owned(),
    };
    Some(match *point.outcome.as_ref().err()? {
        Flaw::Plateau(j)
        | Flaw::Beaten {
            plateau: Some(j), ..
        } => format!(
            "The solver stopped on a plateau: {} acts only through terms such as exp that have underflowed \
             or saturated, so no slope shows the way. Change the start to values nearer the answer.",
            name(j)
        ),
        Flaw::Endless(j) => format!(
            "No optimum was found: the objective keeps improving, however slowly, as {} runs away. A bound \
             or a constraint may be missing.",
            name(j)
        ),
        Flaw::BeyondDoubles(j) => format!(
            "The optimum cannot be written in double precision: {} would lose the digits that matter. \
             Subtract a typical value from data that lies far from zero, such as dates, or use other units.",
            j.map_or("its values".to_owned(), |j| format!(
                "the terms of {}",
                name(j)
            ))
        ),
        Flaw::Dependent(j) => format!(
            "No optimum could be verified: in double precision, the data of {} cannot be told from a \
             combination of the other variables'. Subtract a typical value from data that lies far from \
             zero, or drop that term.",
            name(j)
        ),
        Flaw::Beaten { .. } | Flaw::Undefined => return None,
        ref flaw => {
            let term = model.kink_near(&point.x, &point.radius);
            let term = term.or_else(|| matches!(flaw, Flaw::Kink).then(|| "a term".into()))?;
            format!(
                "No optimum could be verified: the solver stopped where {term} has a kink or a jump, and \
                 so no slope. Smooth that term, write it with further variables and inequalities, or \
                 change the start."
            )
        }
    })
}

pub fn rejected(model: &Model, point: &Examination) -> String {
    let sign = model.problem().sense.sign();
    let finding = match (&point.outcome, point.worst, &point.best) {
        (Err(Flaw::Undefined), ..) => model
            .domain_error(&point.x)
            .unwrap_or_else(|| "the model overflows at its point".into()),
        (Err(Flaw::Infeasible), Some((place, by)), _) if by > 0.0 => match place {
            Ok(i) => format!("its point violates `{}` by {by:.3e}", model.row_name(i)),
            Err(j) => format!(
                "its point has `{}` outside its bounds by {by:.3e}",
                model.variable_name(j)
            ),
        },
        (Err(Flaw::Infeasible), ..) => "its point is not feasible".into(),
        (Err(Flaw::Beaten { .. }), _, Some((_, better))) => format!(
            "its point has the objective {:.6e}, and this device found {:.6e} by going on from there",
            sign * point.objective,
            sign * better
        ),
        _ => "its point is feasible, but does not meet the conditions for an optimum".into(),
    };
    format!(
        "The solver said solved, and that could not be verified: {finding}. If the model is degenerate or badly scaled, change the start or the units."
    )
}

fn naming(message: String, label: &str, rows: &[String]) -> String {
    match rows {
        [] => message,
        _ => format!("{message} {label}: {}.", listing(rows, MOST_NAMES)),
    }
}

pub fn infeasible(conflicts: &[String]) -> String {
    naming(
        "The model is infeasible, as was proved on this device.".into(),
        "In conflict",
        conflicts,
    )
}

/// What follows the rows of a search's conflict.
pub fn conflict_size(rows: usize, is_irreducible: bool) -> &'static str {
    match is_irreducible {
        _ if rows == 1 => "",
        true => " The solver found that without any one of these, the others can be met.",
        false => " This list could not be shrunk further, so some of it may be harmless.",
    }
}

pub fn not_infeasible(is_refuted: bool, violated: &[String]) -> String {
    let finding = match is_refuted {
        true => "this device found a feasible point",
        false => {
            "it found no feasible point, and gave no proof that there is none. Another start may find one"
        }
    };
    naming(
        format!("The solver called the model infeasible, and that is unverified: {finding}."),
        "Violated at its last point",
        violated,
    )
}

pub fn unbounded() -> String {
    "The objective improves without end, as was proved on this device. A bound or a constraint may be missing.".into()
}

pub fn not_unbounded(has_floor: bool) -> String {
    let finding = match has_floor {
        true => "the objective has a limit that it cannot pass. The model may be badly scaled",
        false => "it gave no proof that holds. A bound or a constraint may be missing",
    };
    format!("The solver called the model unbounded, and that is unverified: {finding}.")
}

/// That the solver stopped short, in its own words too.
fn account(answer: &Answer) -> String {
    let has_failed = answer.status != Status::Limit;
    let mut message = String::from(if has_failed {
        "The solver failed"
    } else {
        "The solver stopped at a limit"
    });
    let words = answer
        .message
        .chars()
        .map(|c| if c.is_control() { ' ' } else { c });
    let quote: String = words.take(LONGEST_QUOTE).collect();
    if !quote.trim().is_empty() {
        message += &format!(", saying \"{}\"", quote.trim());
    }
    message
}

pub fn search_stopped(answer: &Answer, has_plan: bool) -> String {
    let finding = match has_plan {
        true => "Its best plan is feasible, and was not shown to be optimal",
        false => "It gave no feasible plan",
    };
    format!("{}. {finding}.", account(answer))
}

pub fn stopped(model: &Model, answer: &Answer, point: Option<&Examination>) -> String {
    let (message, has_failed) = (account(answer), answer.status == Status::Failed);
    let is_undefined =
        point.is_none_or(|point| point.outcome.as_ref().err() == Some(&Flaw::Undefined));
    let x = point.map_or_else(|| model.problem().clipped_start(), |point| point.x.clone());
    let finding = match (point, model.domain_error(&x).filter(|_| is_undefined)) {
        (Some(_), Some(cause)) => format!("At its last point, {cause}"),
        (None, Some(cause)) if has_failed => format!("At the start, {cause}"),
        (None, _) => "It gave no point".into(),
        (Some(point), None) if point.feasible.is_some() => {
            "Its best point is feasible, and was not shown to be optimal".into()
        }
        (Some(_), None) => "Its last point is not feasible".into(),
    };
    let advice = if has_failed && !model.problem().terms.is_empty() {
        " It may help to change the start."
    } else {
        ""
    };
    format!("{message}. {finding}.{advice}")
}

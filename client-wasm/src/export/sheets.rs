//! A report as tables of cells, which every format lays out in its own way.

use crate::check::Report;

#[derive(Clone, Copy)]
pub enum Cell<'r> {
    Text(&'r str),
    /// Always finite.
    Number(f64),
    Empty,
}

impl From<f64> for Cell<'_> {
    fn from(value: f64) -> Self {
        if value.is_finite() {
            Self::Number(value)
        } else {
            Self::Empty
        }
    }
}

pub const VARIABLE_HEADINGS: [&str; 5] = ["variable", "value", "lower", "upper", "reduced cost"];

pub fn variables(report: &Report) -> impl ExactSizeIterator<Item = [Cell<'_>; 5]> {
    report.variables.iter().map(|variable| {
        [
            Cell::Text(&variable.name),
            variable.value.into(),
            variable.lower.into(),
            variable.upper.into(),
            variable.reduced_cost.into(),
        ]
    })
}

pub const CONSTRAINT_HEADINGS: [&str; 7] = [
    "constraint",
    "value",
    "lower",
    "upper",
    "slack",
    "binding",
    "shadow price",
];

pub fn constraints(report: &Report) -> impl ExactSizeIterator<Item = [Cell<'_>; 7]> {
    report.constraints.iter().map(|row| {
        [
            Cell::Text(&row.name),
            row.value.into(),
            row.lower.into(),
            row.upper.into(),
            // What is left of a binding row's slack is rounding.
            if row.binding { 0.0 } else { row.slack }.into(),
            Cell::Text(if row.binding { "yes" } else { "no" }),
            row.dual.into(),
        ]
    })
}

pub const RANGE_HEADINGS: [&str; 4] = ["name", "what can move", "from", "to"];

/// A linear model's sensitivity report.
pub fn ranges(report: &Report) -> Vec<[Cell<'_>; 4]> {
    let costs = report
        .variables
        .iter()
        .map(|v| (&v.name, "cost", v.cost_range));
    let sides = report
        .constraints
        .iter()
        .map(|row| (&row.name, "right side", row.rhs_range));
    let ranged = costs.chain(sides).filter_map(|(name, what, range)| {
        Some([
            Cell::Text(name),
            Cell::Text(what),
            range?.0.into(),
            range?.1.into(),
        ])
    });
    ranged.collect()
}

/// At a point that is not feasible, the objective would only mislead.
pub fn objective(report: &Report) -> Option<f64> {
    report.objective.filter(|_| report.check.feasible)
}

/// The verdict in words, each with its label.
pub fn verdict(report: &Report) -> Vec<(&'static str, String)> {
    let mut lines = vec![("status", report.status.to_string())];
    lines.extend(report.claim.map(|claim| ("claim", claim.to_string())));
    lines.push(("message", report.message.clone()));
    lines.extend(report.warnings.iter().map(|text| ("warning", text.clone())));
    lines.extend(
        report
            .conflicts
            .iter()
            .map(|name| ("conflict", name.clone())),
    );
    lines.extend(report.sent.as_ref().map(|sent| ("sent", sent.to_string())));
    lines
}

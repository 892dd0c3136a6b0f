//! The report as plain text.

use super::{
    sheets::{self, CONSTRAINT_HEADINGS, Cell, VARIABLE_HEADINGS},
    words::{phase_shares, printable, rounded},
};
use crate::check::Report;

/// A few more than the default tolerance vouches for.
const DIGITS: usize = 9;

/// One very long name should not push every number off the screen.
const WIDEST_COLUMN: usize = 60;

/// The tables, cut off after `most_rows` rows each, and then the verdict.
pub fn text(report: &Report, most_rows: usize) -> String {
    let mut text = table(VARIABLE_HEADINGS, sheets::variables(report), most_rows);
    let errors = report
        .variables
        .iter()
        .filter_map(|v| Some([Cell::Text(&v.name), v.std_error?.into()]));
    text += &table(
        ["parameter", "standard error"],
        Vec::from_iter(errors).into_iter(),
        most_rows,
    );
    text += &table(CONSTRAINT_HEADINGS, sheets::constraints(report), most_rows);
    for (label, value) in summary(report) {
        text += &format!("{label:<10} {}\n", printable(&value));
    }
    text
}

/// The ranges of a linear model's costs and right sides, or nothing.
pub fn sensitivity(report: &Report, most_rows: usize) -> String {
    table(
        sheets::RANGE_HEADINGS,
        sheets::ranges(report).into_iter(),
        most_rows,
    )
}

fn table<'r, const N: usize>(
    headings: [&str; N],
    rows: impl ExactSizeIterator<Item = [Cell<'r>; N]>,
    most_rows: usize,
) -> String {
    let count = rows.len();
    if count == 0 {
        return String::new();
    }
    let show = |cell| match cell {
        Cell::Text(text) => printable(text),
        Cell::Number(value) => rounded(value, DIGITS),
        Cell::Empty => "-".into(),
    };
    let mut lines = vec![headings.map(str::to_owned)];
    lines.extend(rows.take(most_rows).map(|row| row.map(show)));
    let widths: [usize; N] = std::array::from_fn(|column| {
        let lengths = lines.iter().map(|line| line[column].chars().count());
        lengths.fold(0, usize::max).min(WIDEST_COLUMN)
    });

    let mut text = String::new();
    for line in &lines {
        text += &format!("{:<1$}", line[0], widths[0]);
        for (cell, width) in line.iter().zip(widths).skip(1) {
            text += &format!("  {cell:>width$}");
        }
        text.push('\n');
    }
    if count > most_rows {
        text += &format!(
            "and {} more; a saved report has them all\n",
            count - most_rows
        );
    }
    text + "\n"
}

fn summary(report: &Report) -> Vec<(&'static str, String)> {
    let mut lines = sheets::verdict(report);
    lines.extend(
        sheets::objective(report).map(|objective| ("objective", rounded(objective, DIGITS))),
    );
    if let (Some(bound), Some(gap)) = (report.bound, report.gap) {
        lines.push((
            "bound",
            format!(
                "{}, a relative gap of {}{}",
                rounded(bound, DIGITS),
                rounded(gap, 2),
                if report.bound_checked {
                    ""
                } else {
                    ", by the solver's word"
                }
            ),
        ));
    }
    let check = &report.check;
    let errors = [
        ("feasibility", check.feasibility),
        ("optimality", check.optimality.filter(|_| check.feasible)),
    ];
    let errors = errors
        .map(|(name, error)| error.map(|error| format!("{name} error {}, ", rounded(error, 2))));
    let errors: String = errors.into_iter().flatten().collect();
    if !errors.is_empty() {
        lines.push(("check", format!("{errors}tolerance {:e}", check.tolerance)));
    }
    if let Some(worst) = report
        .check
        .worst
        .as_ref()
        .filter(|worst| worst.violation > 0.0)
    {
        lines.push((
            "worst",
            format!("`{}` misses by {}", worst.name, rounded(worst.violation, 3)),
        ));
    }
    if report.optima > 1 {
        lines.push((
            "optima",
            format!(
                "{} different ones were met, and this is the best",
                report.optima
            ),
        ));
    }
    lines.extend(
        report
            .location_reason
            .clone()
            .map(|reason| ("where", reason)),
    );
    lines.extend(report.method.map(|method| ("method", method.to_string())));
    lines.extend(report.nodes.map(|nodes| ("nodes", nodes.to_string())));
    if report.nodes.is_some() {
        let (seconds, iterations) = (report.seconds.solve, report.iterations);
        lines.push(("solver", format!("{seconds:.3} s, {iterations} iterations")));
    } else if !report.phases.is_empty() {
        lines.push((
            "solver",
            format!(
                "{:.3} s: {}",
                report.seconds.solve,
                phase_shares(&report.phases)
            ),
        ));
    }
    lines
}

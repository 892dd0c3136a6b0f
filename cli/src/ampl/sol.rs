//! A checked report as an AMPL `.sol` file.

use std::{
    collections::HashSet,
    fmt::Display,
    io::{self, Write},
};

use veilopt_client::{
    check::{Report, RowReport, VariableReport, Verdict},
    export::printable,
    model::Model,
};

/// A suffix's kind is what it is on, plus `REAL` unless its values are whole.
const ON_VARIABLES: u8 = 0;
const ON_CONSTRAINTS: u8 = 1;
const ON_OBJECTIVES: u8 = 2;
const ON_PROBLEM: u8 = 3;
const REAL: u8 = 4;

/// The value of the suffix `iis` that AMPL shows as `mem`.
const MEMBER: u8 = 4;

/// One line, as a blank one would end the message.
pub fn message(report: &Report) -> String {
    let sent = report.sent.as_ref().map(|sent| format!(" {sent}"));
    printable(&format!(
        "veilopt {}: {}. {}{}",
        env!("CARGO_PKG_VERSION"),
        report.status,
        report.message,
        sent.unwrap_or_default()
    ))
}

pub fn write(model: &Model, report: &Report, out: &mut impl Write) -> io::Result<()> {
    let problem = model.problem();
    writeln!(out, "{}\n\nOptions", message(report))?;
    let (options, bound_tolerance) = (model.nl_options(), model.nl_bound_tolerance());
    // A count that is two too high announces the bound tolerance.
    writeln!(
        out,
        "{}",
        options.len() + if bound_tolerance.is_some() { 2 } else { 0 }
    )?;
    options
        .iter()
        .try_for_each(|option| writeln!(out, "{option}"))?;
    let (variables, constraints) = values(model, report);
    let constraints = &constraints[..constraints.len().min(model.algebraic_rows())];
    writeln!(out, "{}\n{}", model.algebraic_rows(), constraints.len())?;
    writeln!(out, "{}\n{}", problem.variables.len(), variables.len())?;

    let duals = constraints.iter().map(|row| finite_or_zero(row.dual));
    let primals = variables.iter().map(|variable| variable.value);
    for number in bound_tolerance.into_iter().chain(duals).chain(primals) {
        writeln!(out, "{number:e}")?;
    }
    Ok(())
}

/// Clients load whatever values there are. So a point that is not feasible is left out where it
/// would pass for the best plan so far, or might give an integer variable a fraction.
fn values<'r>(model: &Model, report: &'r Report) -> (&'r [VariableReport], &'r [RowReport]) {
    let could_mislead = report.status == Verdict::Limit || !model.integers().is_empty();
    match could_mislead && !report.check.feasible {
        true => (&[], &[]),
        false => (&report.variables, &report.constraints),
    }
}

/// What may follow the values: the verdict's code, the multipliers of the bounds, and what was proved.
pub fn write_suffixes(model: &Model, report: &Report, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "objno 0 {}", code(report))?;
    let (problem, real) = (model.problem(), |value: f64| format!("{value:e}"));

    let variables = values(model, report).0.iter();
    let costs = variables.map(|variable| (variable, finite_or_zero(variable.reduced_cost)));
    let all = costs.clone().map(|(_, cost)| Some(real(cost)));
    suffix(out, "rc", REAL + ON_VARIABLES, all)?;
    // JuMP looks for the multipliers of bounds under Ipopt's names alone.
    for (name, is_lower) in [("ipopt_zL_out", true), ("ipopt_zU_out", false)] {
        let side = problem.sense.sign() * if is_lower { 1.0 } else { -1.0 };
        let on_side = costs.clone().map(|(variable, cost)| {
            let bound = if is_lower {
                variable.lower
            } else {
                variable.upper
            };
            (bound.is_finite()).then_some(real(if side * cost > 0.0 { cost } else { 0.0 }))
        });
        suffix(out, name, REAL + ON_VARIABLES, on_side)?;
    }

    let conflicts: HashSet<&str> = report.conflicts.iter().map(String::as_str).collect();
    let member = |name: &str| conflicts.contains(name).then_some(MEMBER);
    let variables = (0..problem.variables.len()).map(|j| member(&model.variable_name(j)));
    suffix(out, "iis", ON_VARIABLES, variables)?;
    let rows = (0..model.algebraic_rows()).map(|i| member(&model.row_name(i)));
    suffix(out, "iis", ON_CONSTRAINTS, rows)?;
    suffix(
        out,
        "certified",
        ON_PROBLEM,
        [report.certified.then_some(1)],
    )?;
    for (name, value) in [("bestbound", report.bound), ("relmipgap", report.gap)] {
        suffix(out, name, REAL + ON_OBJECTIVES, [value.map(real)])?;
    }
    Ok(())
}

/// AMPL's `solve_result_num`. Clients read 100 to 199 as solved, so a rejected answer never goes there.
fn code(report: &Report) -> u32 {
    match report.status {
        Verdict::Solved => 0,
        Verdict::Infeasible => 200,
        Verdict::Unbounded => 300,
        Verdict::Limit if report.check.feasible => 400,
        Verdict::Limit => 470,
        // Ipopt gives these two codes without a proof, and scripts count on them.
        Verdict::Failed if report.suspected == Some(Verdict::Infeasible) => 200,
        Verdict::Failed if report.suspected == Some(Verdict::Unbounded) => 300,
        _ => 500,
    }
}

/// The format has no way to say that one multiplier is undefined.
fn finite_or_zero(multiplier: f64) -> f64 {
    if multiplier.is_finite() {
        multiplier
    } else {
        0.0
    }
}

fn suffix(
    out: &mut impl Write,
    name: &str,
    kind: u8,
    values: impl IntoIterator<Item = Option<impl Display>>,
) -> io::Result<()> {
    let indexed = values.into_iter().enumerate();
    let entries: Vec<_> = indexed
        .filter_map(|(index, value)| Some((index, value?)))
        .collect();
    if entries.is_empty() {
        return Ok(());
    }
    let (count, length) = (entries.len(), name.len() + 1);
    writeln!(out, "suffix {kind} {count} {length} 0 0\n{name}")?;
    entries
        .iter()
        .try_for_each(|(index, value)| writeln!(out, "{index} {value}"))
}

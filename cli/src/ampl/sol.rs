//! A checked report as an AMPL `.sol` file.

use std::io::{self, Write};

use veilopt_client::{
    check::{Report, VariableReport, Verdict},
    export::printable,
    model::Model,
};

/// A suffix's kind: on variables, with real values.
const REAL_ON_VARIABLES: u8 = 4;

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
    writeln!(out, "{}\n{}", problem.rows.len(), report.constraints.len())?;
    writeln!(
        out,
        "{}\n{}",
        problem.variables.len(),
        report.variables.len()
    )?;

    let duals = report
        .constraints
        .iter()
        .map(|row| finite_or_zero(row.dual));
    let primals = report.variables.iter().map(|variable| variable.value);
    for number in bound_tolerance.into_iter().chain(duals).chain(primals) {
        writeln!(out, "{number:e}")?;
    }
    Ok(())
}

/// What may follow the values: the verdict's code, and the multipliers of the bounds.
pub fn write_suffixes(model: &Model, report: &Report, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "objno 0 {}", code(report.status))?;

    // JuMP looks for the multipliers of bounds under Ipopt's names alone.
    let sign = model.problem().sense.sign();
    let cost = |variable: &VariableReport| finite_or_zero(variable.reduced_cost);
    let on_side = |side: f64, bound: f64, cost: f64| {
        bound
            .is_finite()
            .then_some(if side * cost > 0.0 { cost } else { 0.0 })
    };
    suffix(out, "rc", report, |variable| Some(cost(variable)))?;
    suffix(out, "ipopt_zL_out", report, |variable| {
        on_side(sign, variable.lower, cost(variable))
    })?;
    suffix(out, "ipopt_zU_out", report, |variable| {
        on_side(-sign, variable.upper, cost(variable))
    })
}

/// Clients read 100 to 199 as solved, so a rejected answer never goes there.
fn code(verdict: Verdict) -> u32 {
    match verdict {
        Verdict::Solved => 0,
        Verdict::Infeasible => 200,
        Verdict::Unbounded => 300,
        Verdict::Limit => 400,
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
    report: &Report,
    value: impl Fn(&VariableReport) -> Option<f64>,
) -> io::Result<()> {
    let indexed = report.variables.iter().enumerate();
    let entries: Vec<_> = indexed
        .filter_map(|(index, variable)| Some((index, value(variable)?)))
        .collect();
    if entries.is_empty() {
        return Ok(());
    }
    writeln!(
        out,
        "suffix {REAL_ON_VARIABLES} {} {} 0 0\n{name}",
        entries.len(),
        name.len() + 1
    )?;
    entries
        .iter()
        .try_for_each(|(index, value)| writeln!(out, "{index} {value:e}"))
}

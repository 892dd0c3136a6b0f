//! The peers on linear and quadratic programs: HiGHS and PIQP, in the user's Python.

use std::{path::Path, process::Command};

use anyhow::{Result, bail};
use serde_json::{Value, json};
use veilopt_shared::{Coefficients, Problem};

use crate::{contender::Run, files, process::measure};

const SCRIPT: &str = include_str!("../../peers/matrix.py");
/// Time past the limit for Python to start and to read the problem.
const GRACE_SECONDS: f64 = 5.0;

fn triplets<'a>(rows: impl Iterator<Item = &'a Coefficients>) -> Vec<(usize, usize, f64)> {
    let of_row = |(i, row): (usize, &'a Coefficients)| row.entries().map(move |(j, a)| (i, j, a));
    rows.enumerate().flat_map(of_row).collect()
}

/// Infinite bounds become `null`.
fn as_json(problem: &Problem, integers: &[u32]) -> Value {
    let (rows, mut costs) = (problem.rows.iter(), vec![0.0; problem.variables.len()]);
    problem.objective.linear.add_to(1.0, &mut costs);
    let limits = rows
        .clone()
        .map(|row| [row.lower, row.upper].map(|b| b - row.body.constant));
    json!({
        "sign": problem.sense.sign(),
        "constant": problem.objective.constant,
        "costs": costs,
        "integers": integers,
        "quadratic": triplets(problem.quadratic.iter()),
        "matrix": triplets(rows.map(|row| &row.body.linear)),
        "bounds": Vec::from_iter(problem.variables.iter().map(|v| [v.lower, v.upper])),
        "limits": Vec::from_iter(limits),
    })
}

/// `None` unless the rows are linear, and the objective linear or, without integers, quadratic.
pub fn run(
    python: &Path,
    problem: &Problem,
    integers: &[u32],
    time_limit: u32,
) -> Result<Option<Run>> {
    if !problem.terms.is_empty() || !(integers.is_empty() || problem.quadratic.is_empty()) {
        return Ok(None);
    }
    let file = tempfile::NamedTempFile::new()?;
    files::write(file.path(), |out| {
        serde_json::to_writer(out, &as_json(problem, integers))
    })?;
    let mut command = Command::new(python);
    command.args(["-c", SCRIPT]).arg(file.path());
    let finished = measure(&mut command, f64::from(time_limit) + GRACE_SECONDS)?;
    let mut run = match serde_json::from_str(&finished.output) {
        Ok(run) => run,
        Err(_) if finished.killed => Run::without_result(&finished, "killed"),
        Err(_) => bail!("{}: {}", python.display(), finished.errors.trim()),
    };
    run.seconds = run.solver_seconds.unwrap_or(finished.seconds);
    Ok(Some(run))
}

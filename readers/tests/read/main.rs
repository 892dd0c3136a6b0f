//! The readers, through `read`.

#![cfg(not(target_arch = "wasm32"))]

mod ampl;
mod ampl_data;
mod ampl_errors;
mod column_wise;
mod compiled;
mod encodings;
mod extras;
mod forms;
mod fuzz;
mod gaps_and_dates;
mod lp;
mod mistakes;
mod mps;
mod nl;
mod notices;
mod oversized;
mod pasted;
mod scale;
#[cfg(feature = "spreadsheets")]
mod solver_models;
mod tables;
#[cfg(feature = "spreadsheets")]
mod workbooks;
mod written_tables;

use veilopt_readers::{Instance, ReadError, ReadOptions, Source};
use veilopt_shared::Evaluator;

const INF: f64 = f64::INFINITY;

/// The first file is the model.
fn read_files(files: &[(&str, &[u8])]) -> Result<Instance, ReadError> {
    read_choosing(files, |options| options.locale = Some("en"))
}

fn read_choosing<'a>(
    files: &[(&str, &[u8])],
    choose: impl FnOnce(&mut ReadOptions<'a>),
) -> Result<Instance, ReadError> {
    let mut options = ReadOptions::default();
    choose(&mut options);
    let sources: Vec<_> = files
        .iter()
        .map(|&(name, bytes)| Source { name, bytes })
        .collect();
    veilopt_readers::read_with(sources[0], &sources[1..], &options)
}

#[track_caller]
fn read(name: &str, text: impl AsRef<[u8]>) -> Instance {
    match read_files(&[(name, text.as_ref())]) {
        Ok(model) => model,
        Err(error) => panic!("{}", error.render()),
    }
}

#[track_caller]
fn refusal(name: &str, text: impl AsRef<[u8]>) -> ReadError {
    read_files(&[(name, text.as_ref())]).expect_err("the file should be refused")
}

#[track_caller]
fn assert_says(message: impl ToString, expected: &str) {
    let message = message.to_string();
    assert!(
        message.contains(expected),
        "`{expected}` is not in: {message}"
    );
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    let is_close = found == expected || (found - expected).abs() <= 1e-12 * expected.abs().max(1.0);
    assert!(is_close, "found {found}, expected {expected}");
}

fn objective_at(model: &Instance, point: &[f64]) -> f64 {
    Evaluator::new(model.problem(), point).objective()
}

/// Each row's lower bound, value and upper bound.
fn rows_at(model: &Instance, point: &[f64]) -> Vec<(f64, f64, f64)> {
    let values = Evaluator::new(model.problem(), point).row_values();
    let rows = model.problem().rows.iter().zip(values);
    rows.map(|(row, value)| (row.lower, value, row.upper))
        .collect()
}

fn bounds(model: &Instance) -> Vec<(f64, f64)> {
    model
        .problem()
        .variables
        .iter()
        .map(|v| (v.lower, v.upper))
        .collect()
}

fn starts(model: &Instance) -> Vec<f64> {
    model.problem().variables.iter().map(|v| v.start).collect()
}

fn variable_names(model: &Instance) -> Vec<String> {
    (0..model.problem().variables.len())
        .map(|j| model.variable_name(j).into())
        .collect()
}

fn row_names(model: &Instance) -> Vec<String> {
    (0..model.problem().rows.len())
        .map(|i| model.row_name(i).into())
        .collect()
}

/// Each variable with its start, as in `x[1]=2 x[2]=0`.
fn listing(model: &Instance) -> String {
    let variables = variable_names(model).into_iter().zip(starts(model));
    variables
        .map(|(name, start)| format!("{name}={start}"))
        .collect::<Vec<_>>()
        .join(" ")
}

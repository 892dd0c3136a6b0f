//! Masks and the check, with the real solver as an honest server and as a forger.

mod certificates;
mod claims;
mod curious;
mod errata;
mod forgeries;
mod guarantee;
mod honest;
mod integers;
mod keys;
mod kinks;
mod leaks;
mod other_solvers;
mod protocol;
mod records;
mod states;
mod stopping;

use std::convert::Infallible;

use veilopt_client::{
    check::{Report, check},
    key::Key,
    mask::{Mask, MaskedProblem, mask},
    model::Model,
    read::{Source, read_model},
};
use veilopt_shared::{
    Answer, Candidate, Settings, Status,
    wire::{Job, JobSource, MaskedAnswer},
};

const MASKS: [Mask; 3] = [Mask::Standard, Mask::Paper, Mask::None];
const TOLERANCE: f64 = 1e-6;

fn read(name: &str, bytes: &[u8]) -> Model {
    read_model(Source { name, bytes }, &[]).unwrap_or_else(|error| panic!("{}", error.render()))
}

fn model(text: &str) -> Model {
    read("test.mod", text.as_bytes())
}

fn masked(model: &Model, with: Mask, seed: u8) -> MaskedProblem<'_> {
    let key = Key::from_secret([seed; 32]);
    mask(model, &key, with, Settings::default())
}

/// What a server receives, by way of the bytes.
fn received(job: &MaskedProblem) -> Job {
    Job::read(job.bytes()).unwrap()
}

fn solved(job: &Job) -> Answer {
    veilopt_grg::solve_job(job).answer
}

fn honest_cloud(job: &Job) -> Result<MaskedAnswer, Infallible> {
    Ok(veilopt_grg::solve_job(job))
}

fn judged(model: &Model, job: &MaskedProblem, answer: Answer) -> Report {
    let tag = job.header().tag;
    check(model, job.unmask(MaskedAnswer { tag, answer }), TOLERANCE)
}

/// One honest trip, with no second attempt.
fn trip(model: &Model, with: Mask, seed: u8) -> Report {
    let job = masked(model, with, seed);
    judged(model, &job, solved(&received(&job)))
}

/// The report on an answer that is given in the model's own terms.
fn told(model: &Model, answer: Answer) -> Report {
    judged(model, &masked(model, Mask::None, 0), answer)
}

fn answer(status: Status, point: &[f64], multipliers: &[f64]) -> Answer {
    Answer {
        candidate: Some(Candidate {
            point: point.to_vec(),
            multipliers: multipliers.to_vec(),
        }),
        ..Answer::bare(status, "")
    }
}

fn values(report: &Report) -> Vec<f64> {
    report.variables.iter().map(|v| v.value).collect()
}

fn sorted(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len(), "{found:?} for {expected:?}");
    for (a, b) in found.iter().zip(expected) {
        let is_near = a == b || (a - b).abs() <= tolerance * b.abs().max(1.0);
        assert!(is_near, "{a} for {b}, in {found:?}");
    }
}

fn between(rng: &mut fastrand::Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * rng.f64()
}

/// From 10⁻⁶ to 10⁶.
fn any_unit(rng: &mut fastrand::Rng) -> f64 {
    10f64.powf(between(rng, -6.0, 6.0))
}

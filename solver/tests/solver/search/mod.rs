//! Searches over whole numbers. The kernel judges every plan and every proof.

mod generated;
mod kinds;

use std::ops::ControlFlow;

use veilopt_kernel::{Advice, Feasible, Prover};
use veilopt_shared::{
    Answer, Certificate, Integers, Problem, Settings, Status,
    numbers::Interval,
    wire::{Job, JobTag, proof},
};

const GAP: f64 = 1e-4;
const ABSOLUTE_GAP: f64 = 1e-6;

/// A convex problem whose last `count` variables are integer, for one thread.
fn job(problem: Problem, count: usize) -> Job {
    let mut settings = Settings::default();
    settings.threads = Some(1);
    Job {
        tag: JobTag([0; 16]),
        settings,
        problem,
        warm_start: None,
        integers: Some(Integers {
            count: count as u32,
            objective_step: 0.0,
            is_convex: true,
            objective_constant: 0.0,
            absolute_gap: ABSOLUTE_GAP,
        }),
    }
}

fn search(job: &Job) -> Answer {
    veilopt_grg::solve_observed(job, &mut |_| ControlFlow::Continue(())).answer
}

fn integers(job: &Job) -> Vec<u32> {
    let n = job.problem.variables.len() as u32;
    (n - job.integers.unwrap().count..n).collect()
}

/// The objective of the answer's plan, which must be feasible. It is infinite if there is none.
fn plan(job: &Job, answer: &Answer) -> f64 {
    let tolerances = vec![1e-7; job.problem.rows.len()];
    answer.candidate.as_ref().map_or(f64::INFINITY, |own| {
        let plan = Feasible::check(&job.problem, &integers(job), &own.point, &tolerances);
        plan.expect("a feasible plan").objective().high
    })
}

/// The bound that the kernel draws from the answer's proof.
fn proved(job: &Job, answer: &Answer) -> f64 {
    let mut prover = Prover::new(&job.problem, &integers(job), f64::INFINITY, Advice::USUAL);
    prover.offer_limits(vec![
        Interval::around(0.0, 1e6);
        job.problem.variables.len()
    ]);
    for step in proof::decode(&answer.search.as_ref().unwrap().proof) {
        assert!(prover.apply(&step));
    }
    prover.finish(0.0).value()
}

/// The least objective, as the kernel confirms it: infinite with no plan, and −∞ with a ray.
fn optimum(job: &Job) -> f64 {
    let answer = search(job);
    let objective = plan(job, &answer);
    if let Some(Certificate::Unbounded { ray }) = &answer.certificate {
        assert!(answer.status == Status::Unbounded && objective.is_finite());
        assert!(falls_for_ever(&job.problem, ray), "{ray:?}");
        return f64::NEG_INFINITY;
    }
    let expected = if objective.is_finite() {
        Status::Solved
    } else {
        Status::Infeasible
    };
    assert_eq!(answer.status, expected, "{}", answer.message);
    let bound = proved(job, &answer);
    assert!(
        bound == objective || is_near(bound, objective),
        "{bound} is no bound for {objective}"
    );
    objective
}

fn falls_for_ever(problem: &Problem, ray: &[f64]) -> bool {
    let allows = |lower: f64, upper: f64, slope: f64| {
        (slope > -1e-9 || lower.is_infinite()) && (slope < 1e-9 || upper.is_infinite())
    };
    problem.objective.linear.dot(ray) < 0.0
        && problem
            .variables
            .iter()
            .zip(ray)
            .all(|(own, &slope)| allows(own.lower, own.upper, slope))
        && problem
            .rows
            .iter()
            .all(|row| allows(row.lower, row.upper, row.body.linear.dot(ray)))
}

fn is_near(found: f64, expected: f64) -> bool {
    found == expected
        || expected.is_finite()
            && (found - expected).abs() <= (GAP * expected.abs()).max(ABSOLUTE_GAP)
}

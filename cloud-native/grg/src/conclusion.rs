//! Turns what the solver found into an answer about the user's problem.

use veilopt_shared::{Answer, Candidate, Certificate, Problem, Status};

use crate::{
    algebra::vector::{max_norm, scaled, stepped},
    program::Standard,
    reduced::{Ending, Outcome},
    route::Finding,
};

/// Multipliers of phase 1 are at most 1; those below this are rounding error.
const NO_CONFLICT: f64 = 1e-11;

/// The answer to a problem in which a lower bound lies above its upper bound.
pub fn crossed_bounds(problem: &Problem) -> Option<Answer> {
    let crossed = problem.variables.iter().any(|v| v.lower > v.upper)
        || problem.rows.iter().any(|r| r.lower > r.upper);
    crossed.then(|| Answer {
        candidate: Some(Candidate {
            point: problem.clipped_start(),
            multipliers: vec![0.0; problem.rows.len()],
        }),
        ..Answer::bare(
            Status::Infeasible,
            "a lower bound lies above its upper bound",
        )
    })
}

/// `findings` come best first.
pub fn answer(program: &mut Standard, findings: Vec<Finding>, out_of_time: bool) -> Answer {
    let mut findings = findings.into_iter();
    match findings.next() {
        Some(Finding::Feasible(best)) => {
            let others = findings.filter_map(|finding| match finding {
                Finding::Feasible(other) if other.ending == Ending::Optimal => {
                    Some(program.candidate(&other.point))
                }
                _ => None,
            });
            Answer {
                others: others.collect(),
                ..feasible(program, &best, out_of_time)
            }
        }
        Some(Finding::Infeasible(least, _)) => {
            let y: Vec<f64> = least
                .y
                .iter()
                .map(|&y| if y.abs() > NO_CONFLICT { y } else { 0.0 })
                .collect();
            let weights = program.user_multipliers(&least.x, &y, 0.0);
            Answer {
                candidate: Some(Candidate {
                    point: program.user_point(&least.x),
                    multipliers: vec![0.0; weights.len()],
                }),
                certificate: Some(Certificate::Infeasible { weights }),
                ..Answer::bare(
                    Status::Infeasible,
                    "the rows' violation has a positive minimum",
                )
            }
        }
        _ if out_of_time => {
            Answer::bare(Status::Limit, "stopped before a feasible point was found")
        }
        _ => Answer::bare(
            Status::Failed,
            "no feasible point was found, and no conflict either",
        ),
    }
}

fn feasible(program: &mut Standard, outcome: &Outcome, out_of_time: bool) -> Answer {
    let answer = match &outcome.ending {
        Ending::Optimal => Answer::bare(Status::Solved, ""),
        Ending::Unbounded(ray) => {
            let ray = stepped(
                &program.user_point(ray),
                -1.0,
                &program.user_point(&vec![0.0; ray.len()]),
            );
            Answer {
                certificate: Some(Certificate::Unbounded {
                    ray: scaled(max_norm(&ray).recip(), &ray),
                }),
                ..Answer::bare(Status::Unbounded, "the objective improves without end")
            }
        }
        _ if out_of_time => {
            Answer::bare(Status::Limit, "stopped at the best feasible point so far")
        }
        Ending::Interrupted => Answer::bare(
            Status::Limit,
            "iterations ran out at the best feasible point so far",
        ),
        Ending::Stalled => Answer::bare(
            Status::Failed,
            "no step improves on a feasible point that does not meet the optimality conditions",
        ),
    };
    Answer {
        candidate: Some(program.candidate(&outcome.point)),
        ..answer
    }
}

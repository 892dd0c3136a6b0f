//! Turns what the solver found into an answer about the user's problem.

use serde::{Deserialize, Serialize};
use veilopt_shared::{Answer, Candidate, Certificate, Problem, Status};

use crate::{
    algebra::vector::{max_norm, scaled},
    finding::{Finding, Kind, Rank, Shortfall},
    program::{PrimalDual, Standard},
    simplex::Place,
};

/// The answer to a problem in which a lower bound lies above its upper bound.
pub fn crossed_bounds(problem: &Problem) -> Option<Answer> {
    let crossed = problem.variables.iter().any(|v| v.lower > v.upper)
        || problem.rows.iter().any(|r| r.lower > r.upper);
    crossed.then(|| {
        at_start(
            problem,
            Status::Infeasible,
            "a lower bound lies above its upper bound",
        )
    })
}

/// The answer to a problem that cannot be evaluated. The start lets the client name the cause.
pub fn undefined(problem: &Problem) -> Answer {
    at_start(
        problem,
        Status::Failed,
        "no point was found at which every function and its gradient is defined",
    )
}

pub fn too_large() -> Answer {
    let message = "the second derivatives are too many to hold: give the widest sums and products variables of their own";
    Answer::bare(Status::Failed, message)
}

fn at_start(problem: &Problem, status: Status, message: &str) -> Answer {
    Answer {
        candidate: Some(Candidate {
            point: problem.clipped_start(),
            multipliers: vec![0.0; problem.rows.len()],
        }),
        ..Answer::bare(status, message)
    }
}

/// A finding in the user's terms, so that findings under different scales can be compared.
#[derive(Serialize, Deserialize)]
pub struct Conclusion {
    pub rank: Rank,
    answer: Answer,
    pub basis: Option<Vec<Place>>,
}

impl Conclusion {
    pub fn new(program: &mut Standard, finding: Finding) -> Self {
        let mut rank = finding.rank();
        if rank.kind != Kind::Infeasible {
            rank.value = program.unscaled_objective(rank.value);
        }
        Self {
            rank,
            answer: answer(program, finding),
            basis: None,
        }
    }

    pub fn improve(&mut self, other: Self) {
        if other.rank.beats(self.rank) {
            *self = other;
        }
    }

    pub fn candidate(&self) -> Option<&Candidate> {
        self.answer.candidate.as_ref()
    }

    pub fn point(&self) -> Option<&[f64]> {
        self.answer
            .candidate
            .as_ref()
            .map(|candidate| &candidate.point[..])
    }

    pub fn optimum(&self) -> Option<&Candidate> {
        self.answer
            .candidate
            .as_ref()
            .filter(|_| self.rank.kind == Kind::Optimal)
    }

    /// The answer, with the optima among `others`.
    pub fn into_answer(self, others: Vec<Self>, out_of_time: bool) -> Answer {
        let optima = others
            .into_iter()
            .filter(|other| other.rank.kind == Kind::Optimal);
        let answer = Answer {
            others: optima.filter_map(|other| other.answer.candidate).collect(),
            ..self.answer
        };
        let message = match self.rank.kind {
            Kind::Feasible if out_of_time => "stopped at the best feasible point so far",
            Kind::Nothing if out_of_time => "stopped before a feasible point was found",
            _ => return answer,
        };
        Answer {
            status: Status::Limit,
            message: message.into(),
            ..answer
        }
    }
}

fn answer(program: &mut Standard, finding: Finding) -> Answer {
    let (answer, candidate) = match finding {
        Finding::Unbounded { x, ray } => {
            let ray = program.user_direction(&ray);
            let ray = scaled(max_norm(&ray).recip(), &ray);
            let mut answer = Answer::bare(Status::Unbounded, "the objective improves without end");
            answer.certificate = Some(Certificate::Unbounded { ray });
            (answer, unpriced(program, &x))
        }
        Finding::Optimal { at, algorithm, .. } => {
            let mut answer = Answer::bare(Status::Solved, "");
            answer.algorithm = Some(algorithm);
            (answer, program.candidate(&at))
        }
        Finding::Feasible { at, cause, .. } => {
            let message = match cause {
                Shortfall::Interrupted => "the iterations stayed feasible, but did not converge",
                Shortfall::Rounding => "rounding hides whether this feasible point is optimal",
                Shortfall::Stalled => {
                    "no step improves on this feasible point, but no multipliers show it to be optimal"
                }
            };
            (
                Answer::bare(Status::Failed, message),
                program.candidate(&at),
            )
        }
        Finding::Infeasible(PrimalDual { x, y }) => {
            let weights = program.user_multipliers(&x, &y, 0.0);
            let mut answer = Answer::bare(
                Status::Infeasible,
                "the rows' violation has a positive minimum",
            );
            answer.certificate = Some(Certificate::Infeasible { weights });
            (answer, unpriced(program, &x))
        }
        Finding::Nothing => {
            return Answer::bare(
                Status::Failed,
                "no feasible point was found, and no conflict either",
            );
        }
    };
    Answer {
        candidate: Some(candidate),
        ..answer
    }
}

fn unpriced(program: &Standard, x: &[f64]) -> Candidate {
    Candidate {
        point: program.user_point(x),
        multipliers: vec![0.0; program.problem().rows.len()],
    }
}

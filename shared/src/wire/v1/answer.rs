//! The one record of an answer.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::{
    Algorithm,
    wire::{JobTag, MaskedAnswer},
};

#[derive(Serialize, Deserialize)]
pub struct Answer<'a> {
    tag: [u8; 16],
    status: Status,
    /// Up to version 2, that of a solved answer names the algorithm that finished.
    message: Cow<'a, str>,
    candidate: Option<Candidate<'a>>,
    others: Vec<Candidate<'a>>,
    certificate: Option<Certificate<'a>>,
    seconds: f64,
    phases: Vec<(Phase, u64, f64)>,
}

impl<'a> From<&'a MaskedAnswer> for Answer<'a> {
    fn from(MaskedAnswer { tag, answer }: &'a MaskedAnswer) -> Self {
        let share = |s: &crate::PhaseShare| (s.phase.into(), s.iterations, s.seconds);
        Self {
            tag: tag.0,
            status: answer.status.into(),
            message: answer.message.as_str().into(),
            candidate: answer.candidate.as_ref().map(Into::into),
            others: answer.others.iter().map(Into::into).collect(),
            certificate: answer.certificate.as_ref().map(Into::into),
            seconds: answer.seconds,
            phases: answer.phases.iter().map(share).collect(),
        }
    }
}

impl From<Answer<'_>> for MaskedAnswer {
    fn from(stored: Answer) -> Self {
        let share = |(phase, iterations, seconds): (Phase, _, _)| crate::PhaseShare {
            phase: phase.into(),
            iterations,
            seconds,
        };
        let algorithm = Algorithm::named(&stored.message);
        let answer = crate::Answer {
            status: stored.status.into(),
            message: algorithm.map_or(stored.message.into_owned(), |_| String::new()),
            algorithm,
            candidate: stored.candidate.map(Into::into),
            others: stored.others.into_iter().map(Into::into).collect(),
            certificate: stored.certificate.map(Into::into),
            search: None,
            seconds: stored.seconds,
            phases: stored.phases.into_iter().map(share).collect(),
        };
        Self {
            tag: JobTag(stored.tag),
            answer,
        }
    }
}

frozen_enum!(Status: Solved Infeasible Unbounded Limit Failed);

frozen_enum!(Phase: Presolve Estimate Feasibility Optimality);

#[derive(Serialize, Deserialize)]
struct Candidate<'a> {
    point: Cow<'a, [f64]>,
    multipliers: Cow<'a, [f64]>,
}

impl<'a> From<&'a crate::Candidate> for Candidate<'a> {
    fn from(live: &'a crate::Candidate) -> Self {
        Self {
            point: (&live.point).into(),
            multipliers: (&live.multipliers).into(),
        }
    }
}

impl From<Candidate<'_>> for crate::Candidate {
    fn from(stored: Candidate) -> Self {
        Self {
            point: stored.point.into_owned(),
            multipliers: stored.multipliers.into_owned(),
        }
    }
}

#[derive(Serialize, Deserialize)]
enum Certificate<'a> {
    Infeasible(Cow<'a, [f64]>),
    Unbounded(Cow<'a, [f64]>),
    Convex(Cow<'a, [f64]>),
}

impl<'a> From<&'a crate::Certificate> for Certificate<'a> {
    fn from(live: &'a crate::Certificate) -> Self {
        match live {
            crate::Certificate::Infeasible { weights } => Self::Infeasible(weights.into()),
            crate::Certificate::Unbounded { ray } => Self::Unbounded(ray.into()),
            crate::Certificate::Convex { factor } => Self::Convex(factor.into()),
        }
    }
}

impl From<Certificate<'_>> for crate::Certificate {
    fn from(stored: Certificate) -> Self {
        match stored {
            Certificate::Infeasible(weights) => Self::Infeasible {
                weights: weights.into_owned(),
            },
            Certificate::Unbounded(ray) => Self::Unbounded {
                ray: ray.into_owned(),
            },
            Certificate::Convex(factor) => Self::Convex {
                factor: factor.into_owned(),
            },
        }
    }
}

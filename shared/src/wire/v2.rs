//! The records that version 2 adds to those of version 1. Once released, nothing here may change.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::{
    JobHeader, MaskedAnswer,
    v1::{self, frozen_enum},
};
use crate::{
    Integers, Search,
    proof::{self, Bound, Combination, Side},
};

#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    first: v1::Header,
    method: Method,
    iteration_limit: Option<u64>,
    warm_start: bool,
    gap: f64,
    proof: bool,
    /// Their count, the objective's step, and whether the problem is convex.
    integers: Option<(u32, f64, bool)>,
}

impl From<&JobHeader> for Header {
    fn from(live: &JobHeader) -> Self {
        Self {
            first: live.into(),
            method: live.settings.method.into(),
            iteration_limit: live.settings.iteration_limit,
            warm_start: live.warm_start,
            gap: live.settings.gap,
            proof: live.settings.proof,
            integers: live
                .integers
                .map(|own| (own.count, own.objective_step, own.is_convex)),
        }
    }
}

impl From<Header> for JobHeader {
    fn from(stored: Header) -> Self {
        let mut header = Self::from(stored.first);
        header.settings.method = stored.method.into();
        header.settings.iteration_limit = stored.iteration_limit;
        header.warm_start = stored.warm_start;
        (header.settings.gap, header.settings.proof) = (stored.gap, stored.proof);
        header.integers = stored
            .integers
            .map(|(count, objective_step, is_convex)| Integers {
                count,
                objective_step,
                is_convex,
                objective_constant: 0.0,
                absolute_gap: 0.0,
            });
        header
    }
}

/// The settings that version 2 of a key holds.
#[derive(Serialize, Deserialize)]
pub struct Settings {
    first: v1::Settings,
    method: Method,
    gap: f64,
    proof: bool,
}

impl From<crate::Settings> for Settings {
    fn from(live: crate::Settings) -> Self {
        Self {
            first: live.into(),
            method: live.method.into(),
            gap: live.gap,
            proof: live.proof,
        }
    }
}

impl From<Settings> for crate::Settings {
    fn from(stored: Settings) -> Self {
        Self {
            method: stored.method.into(),
            gap: stored.gap,
            proof: stored.proof,
            ..stored.first.into()
        }
    }
}

/// The answer to a job with integer variables.
#[derive(Serialize, Deserialize)]
pub(super) struct Answer<'a> {
    first: v1::Answer<'a>,
    nodes: u64,
    bound: Option<f64>,
    #[serde(borrow)]
    proof: Cow<'a, [u8]>,
}

impl From<Answer<'_>> for MaskedAnswer {
    fn from(stored: Answer) -> Self {
        let mut live = Self::from(stored.first);
        live.answer.search = Some(Search {
            nodes: stored.nodes,
            bound: stored.bound,
            proof: stored.proof.into_owned(),
        });
        live
    }
}

frozen_enum!(Method: Auto Grg InteriorPoint);

/// A node of a search's tree. A proof is the tree in preorder.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Step {
    /// Two subtrees follow: the one with `variable ≤ below`, and the one with `variable ≥ below + 1`.
    Branch {
        /// An integer variable of the job.
        variable: u32,
        /// Where its range is split.
        below: i64,
    },
    /// Multipliers, in the problem's own sense, from which weak duality bounds this leaf's objective.
    Bounded(Dual),
    /// Weights with which the rows conflict in this leaf: positive on lower bounds.
    Infeasible(Dual),
}

/// A weighted sum of rows.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Dual {
    /// The rows whose weight is not zero, with it.
    pub weights: Vec<(u32, f64)>,
    /// Where to take its tangent plane. It may be empty if the sum is linear.
    pub point: Vec<f64>,
}

impl Step {
    /// Takes the first step off a proof. `None` if it is damaged or has ended.
    pub fn take(proof: &mut &[u8]) -> Option<Self> {
        let step;
        (step, *proof) = postcard::take_from_bytes(proof).ok()?;
        Some(step)
    }

    /// The same in today's language, for a job with so many rows and this sense.
    pub fn upgraded(self, rows: u32, sense: crate::Sense) -> proof::Step {
        let close = |dual: Dual, sign: f64, objective: Option<(u32, f64)>| {
            let weights = dual.weights.into_iter().map(|(i, y)| (i, sign * y));
            proof::Step::Close(Combination {
                weights: weights.chain(objective).collect(),
                point: (0..).zip(dual.point).collect(),
            })
        };
        match self {
            Self::Branch { variable, below } => proof::Step::Split(Bound {
                column: variable,
                side: Side::Upper,
                value: below as f64,
            }),
            Self::Bounded(dual) => close(dual, sense.sign(), Some((rows, 1.0))),
            Self::Infeasible(dual) => close(dual, 1.0, None),
        }
    }
}

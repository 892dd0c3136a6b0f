//! What every method ends with, in the program's own variables.

use serde::{Deserialize, Serialize};
use veilopt_shared::Algorithm;

use crate::program::PrimalDual;

/// Values that differ by less than this share are the same optimum, reached twice.
const SAME_VALUE: f64 = 1e-9;

#[derive(Clone)]
pub enum Finding {
    /// A feasible point, and a direction in which the objective falls without end.
    Unbounded {
        x: Vec<f64>,
        ray: Vec<f64>,
    },
    Optimal {
        at: PrimalDual,
        objective: f64,
        algorithm: Algorithm,
    },
    /// A feasible point that is not shown to be optimal.
    Feasible {
        at: PrimalDual,
        objective: f64,
        cause: Shortfall,
    },
    /// A positive local minimum of the violation, with the weights of the rows that show it.
    Infeasible(PrimalDual),
    Nothing,
}

/// Why a method left a feasible point short of optimal.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shortfall {
    /// No step improves on it.
    Stalled,
    /// Its slopes are within their rounding, which is too large to show that it is optimal.
    Rounding,
    /// Iterations or time ran out.
    Interrupted,
}

/// Kinds of finding, the best first.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub enum Kind {
    Unbounded,
    Optimal,
    Feasible,
    Infeasible,
    Nothing,
}

/// How good a finding is: its kind, and within the kind a value to minimise.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Rank {
    pub kind: Kind,
    pub value: f64,
}

impl Rank {
    pub fn beats(self, other: Self) -> bool {
        (self.kind, self.value + SAME_VALUE * self.value.abs()) < (other.kind, other.value)
    }
}

impl Finding {
    pub fn rank(&self) -> Rank {
        let (kind, value) = match *self {
            Self::Unbounded { .. } => (Kind::Unbounded, 0.0),
            Self::Optimal { objective, .. } => (Kind::Optimal, objective),
            Self::Feasible { objective, .. } => (Kind::Feasible, objective),
            // The fewer rows a conflict names, the more it says.
            Self::Infeasible(ref at) => (
                Kind::Infeasible,
                at.y.iter().filter(|y| **y != 0.0).count() as f64,
            ),
            Self::Nothing => (Kind::Nothing, 0.0),
        };
        Rank { kind, value }
    }

    /// Whether there is nothing more to look for.
    pub fn is_final(&self) -> bool {
        self.rank().kind <= Kind::Optimal
    }

    /// Its point, if that is feasible and worth going on from.
    pub fn feasible_point(&self) -> Option<&PrimalDual> {
        match self {
            Self::Optimal { at, .. } | Self::Feasible { at, .. } => Some(at),
            _ => None,
        }
    }

    pub fn or_better(self, other: Self) -> Self {
        if other.rank().beats(self.rank()) {
            other
        } else {
            self
        }
    }

    /// This if it is final, and otherwise the better of it and what `next` finds.
    pub fn or_try(self, next: impl FnOnce(&Self) -> Self) -> Self {
        if self.is_final() {
            return self;
        }
        let other = next(&self);
        self.or_better(other)
    }
}

//! What a job with integer variables adds to its problem, and what its answer adds.

use serde::{Deserialize, Serialize};

/// The whole-number conditions of a job.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Integers {
    /// So many of the last variables must be whole numbers.
    pub count: u32,
    /// The objectives of any two plans differ by a multiple of this. It is 0 if there is none.
    pub objective_step: f64,
    /// Whether the client has shown the problem to be convex. If not, the search is a heuristic.
    pub is_convex: bool,
    /// How much of the objective is a constant that the user wrote.
    pub objective_constant: f64,
    /// The gap at an objective of zero, of which no share can be met.
    pub absolute_gap: f64,
}

impl Integers {
    /// How far a bound may lie from this value of the objective, if the gap is this `share`.
    pub fn allowed_gap(&self, objective: f64, share: f64) -> f64 {
        allowed_gap(self.gap_base(objective), share, self.absolute_gap)
    }

    /// What the gap is a share of, at this value of the objective. A constant never widens it.
    pub fn gap_base(&self, objective: f64) -> f64 {
        objective
            .abs()
            .min((objective - self.objective_constant).abs())
    }
}

/// A `share` of `base`, or `at_zero` if the base is no larger than that. Further from zero that
/// allowance fades, since it rests on a guess at the objective's size, which may be far too large.
pub fn allowed_gap(base: f64, share: f64, at_zero: f64) -> f64 {
    let fading = if base > at_zero { at_zero / base } else { 1.0 };
    (share * base).max(at_zero * fading)
}

/// The solver's account of a branch-and-bound search.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Search {
    /// How many subproblems were solved.
    pub nodes: u64,
    /// No plan is better than this, if the problem is convex.
    pub bound: Option<f64>,
    /// The tree, as the steps of [`crate::wire::proof`]. It is empty if there is no proof.
    pub proof: Vec<u8>,
}

impl Search {
    /// The message of an infeasible answer whose proof cites only rows that cannot be dropped.
    pub const IRREDUCIBLE: &str = "no row can be dropped from the conflict";
}

//! What kind of optimum a point that passed the check is shown to be.

use super::{
    Claim,
    conditions::Examination,
    convexity::{Factorisation, is_convex},
    curvature::is_strict_minimum,
};

/// A stationary point of a convex Lagrangian minimises it over the box, and so no feasible point
/// is better, whatever the shape of the rows that have no multiplier.
pub(super) fn claim(point: &Examination, certificate: Option<Factorisation>) -> Claim {
    let problem = point.at.problem();
    let row_weights: Vec<f64> = point.multipliers.iter().map(|y| -y).collect();
    if is_convex(problem, problem.sense.sign(), &row_weights, certificate) {
        Claim::Global
    } else if is_strict_minimum(point) {
        Claim::Local
    } else {
        Claim::Stationary
    }
}

//! What kind of optimum a point that passed the check is shown to be.

use super::{
    Claim, certificate::Factorisation, conditions::Examination, curvature::is_strict_minimum,
};
use crate::analysis::is_convex;

/// A stationary point of a convex Lagrangian minimises it over the box, and so no feasible point
/// is better, whatever the shape of the rows that have no multiplier.
pub(super) fn claim(point: &Examination, certificate: Option<Factorisation>) -> Claim {
    let problem = point.at.problem();
    let row_weights: Vec<f64> = point.multipliers.iter().map(|y| -y).collect();
    let sign = problem.sense.sign();
    let certified = || certificate.is_some_and(|factor| factor.proves(&problem.quadratic, sign));
    if is_convex(problem, sign, &row_weights, Some(&certified)) {
        Claim::Global
    } else if is_strict_minimum(point) {
        Claim::Local
    } else {
        Claim::Stationary
    }
}

//! A proof of infeasibility, checked in a few passes over the model.

use super::{
    conditions::{Examination, priced_bound},
    gradient::Gradient,
    yardstick::{Yardstick, larger_of},
};
use crate::{analysis::is_convex, model::Model};

/// A proof covers this many canonical sizes in each direction that has no bound. Rounding leaves
/// every slope slightly uncertain, so none can cover more than some finite distance.
const HORIZON: f64 = 1e6;

/// A weight that adds less than this share to a proof is noise, and its row is not named.
const NEGLIGIBLE_SHARE: f64 = 1e-9;

/// The names of variables and rows that cannot hold whatever the others do.
pub(super) fn evident_conflicts(model: &Model) -> Vec<String> {
    let problem = model.problem();
    let variables = problem.variables.iter().enumerate();
    let crossed = variables.filter(|(_, variable)| variable.lower > variable.upper);
    let impossible = problem.rows.iter().enumerate().filter(|(_, row)| {
        let is_constant = row.body.linear.is_zero() && row.body.nonlinear.is_zero();
        row.lower > row.upper || (is_constant && row.violation(row.body.constant) > 0.0)
    });
    let names = crossed.map(|(j, _)| model.variable_name(j));
    let names = names.chain(impossible.map(|(i, _)| model.row_name(i)));
    names.map(String::from).collect()
}

/// Whether `Σ weightᵢ (boundᵢ − rowᵢ)`, which no feasible point makes positive, is convex and is
/// positive by more than it can fall.
pub(super) fn proves_infeasible(
    yardstick: &Yardstick,
    point: &Examination,
    weights: &[f64],
) -> bool {
    let problem = yardstick.problem;
    let mut shortfall = 0.0;
    for ((row, at), &weight) in problem.rows.iter().zip(&point.rows).zip(weights) {
        if weight != 0.0 {
            let bound = priced_bound(row, weight);
            let error = at.error + yardstick.rounding * bound.abs();
            shortfall += weight * (bound - at.value) - weight.abs() * error;
        }
    }
    let (gradient, parts) = Gradient::zero(problem).less_rows(&point.at, weights);
    let mut reach = larger_of(&point.reach, &yardstick.sizes.variables);
    reach.iter_mut().for_each(|reach| *reach *= HORIZON);
    let negated: Vec<f64> = weights.iter().map(|weight| -weight).collect();
    shortfall.is_finite()
        && shortfall > point.descent(&gradient, &parts, yardstick.rounding, &reach)
        && is_convex(problem, 0.0, &negated, None)
}

/// Those of the first `count` rows that take part in a conflict, or without weights that the point
/// violates.
pub(super) fn conflicting_rows(
    point: &Examination,
    count: usize,
    weights: Option<&[f64]>,
) -> Vec<usize> {
    let rows = point.at.problem().rows[..count]
        .iter()
        .zip(&point.rows)
        .enumerate();
    let Some(weights) = weights else {
        let violated = rows.filter(|(_, (row, at))| {
            let violation = row.violation(at.value);
            violation.is_nan() || violation > point.tolerance * at.size
        });
        return violated.map(|(i, _)| i).collect();
    };
    let shares = rows.map(|(i, (row, at))| weights[i].abs() * (at.size + row.violation(at.value)));
    let shares: Vec<f64> = shares.collect();
    let least = NEGLIGIBLE_SHARE * shares.iter().fold(0.0, |most, s| s.max(most));
    (0..shares.len()).filter(|&i| shares[i] > least).collect()
}

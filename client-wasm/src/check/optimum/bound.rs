//! A bound on the objective that holds over the whole feasible set.
//!
//! By weak duality no feasible point is better than the least value of the Lagrangian over the box,
//! and a convex function lies above its tangent plane. Where a variable can run downhill without
//! end, that plane bounds nothing unless it is level, so there a slope within a tolerance counts as
//! zero, as in every solver.

use super::Priced;
use crate::{
    analysis::is_convex,
    check::{
        certificate::Factorisation,
        point::{Point, Slopes, priced_bound},
        subject::Subject,
    },
    numerics::{Wide, product, worse},
};

/// A slope counts as level within this share of its parts.
const DUAL_TOLERANCE: f64 = 1e-11;

/// Even so, it is charged for a move of this many reaches.
const HORIZON: f64 = 1e3;

/// The stray multipliers of idle rows give a variable with no cost of its own a slope that is all
/// noise. It counts as level if a move of one reach would gain this share of the tolerance.
const STRAY: f64 = 1e-7;

/// The least that `function(x) − Σ yᵢ (rowᵢ(x) − boundᵢ)` can be over the box if it is convex, less
/// the function's value at the point. `is_level` says whether a variable's slope counts as zero.
pub fn tangent_bound(
    subject: &Subject,
    point: &Point,
    multipliers: &[Wide],
    (slopes, reach): (&Slopes, &[f64]),
    is_level: impl Fn(usize) -> bool,
) -> f64 {
    let mut change = Wide::ZERO;
    for (i, (row, y)) in point
        .problem
        .rows
        .iter()
        .zip(multipliers)
        .enumerate()
        .filter(|(_, (_, y))| y.high != 0.0)
    {
        change -= *y * (point.rows[i].value - priced_bound(row, y.high))
            + y.high.abs() * point.rows[i].error;
    }
    let fall = |j: usize| {
        let (slope, range) = (slopes.values[j].high, subject.implied[j]);
        let error = if slope.is_finite() {
            slopes.errors[j]
        } else {
            0.0
        };
        let limit = if is_level(j) {
            HORIZON * reach[j]
        } else {
            f64::INFINITY
        };
        let [down, up] =
            [range.low, range.high].map(|end| (point.x[j] - end).high.abs().min(limit));
        worse(
            worse(0.0, product(slope + error, down)),
            product(error - slope, up),
        )
    };
    change.high - (0..reach.len()).map(fall).sum::<f64>()
}

pub fn is_lagrangian_convex(
    subject: &Subject,
    priced: &Priced,
    certificate: Option<Factorisation>,
) -> bool {
    let (problem, sign) = (subject.shape, subject.shape.sense.sign());
    let row_weights: Vec<f64> = priced.multipliers.iter().map(|y| -y.high).collect();
    let certified = || certificate.is_some_and(|factor| factor.proves(&problem.quadratic, sign));
    let holds = subject.is_linear()
        || subject.is_known_convex.get()
        || is_convex(problem, sign, &row_weights, Some(&certified));
    subject.is_known_convex.set(holds && row_weights.is_empty());
    holds
}

/// How far below the point's objective a feasible one can be, if the Lagrangian is convex.
pub fn duality_gap(subject: &Subject, priced: &Priced) -> f64 {
    gap_at(subject, priced, DUAL_TOLERANCE)
}

/// Whether that gap is wide, and for slopes that are no want of digits. Along a chain that compounds,
/// such slopes promise little within a reach, and much within the box.
pub fn is_plainly_open(subject: &Subject, priced: &Priced) -> bool {
    const LENIENT_TOLERANCE: f64 = 1e-4;
    const WIDE: f64 = 10.0 * HORIZON;
    gap_at(subject, priced, LENIENT_TOLERANCE) > WIDE * priced.negligible
}

fn gap_at(subject: &Subject, priced: &Priced, dual_tolerance: f64) -> f64 {
    let is_level = |j: usize| {
        let (slope, residual) = (priced.slope(j).abs(), &priced.residual);
        slope <= dual_tolerance * residual.parts[j]
            || (priced.gradient.parts[j] == 0.0
                && slope * priced.reach[j] <= STRAY * priced.negligible)
    };
    let slopes = (&priced.residual, &priced.reach[..]);
    let lowest = tangent_bound(
        subject,
        &priced.point,
        &priced.multipliers,
        slopes,
        is_level,
    );
    worse(0.0, priced.point.objective.error - lowest)
}

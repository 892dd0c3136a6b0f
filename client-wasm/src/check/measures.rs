//! The value of each function at a point, and the size that its error is measured against.

use veilopt_shared::{Evaluator, Row};

use super::{
    gradient::Gradient,
    magnitudes::TermSizes,
    yardstick::{TRUSTED_SHARE, TRUSTED_SIZES, Yardstick},
};

/// A row's size is at most this many times its right side, if it has one...
const RIGHT_SIDES: f64 = 100.0;

/// ...yet never less than these shares of its terms at the point and of its largest typical term,
/// which leave room for rounding.
const LEAST_SHARE: f64 = 1e-3;
const LEAST_TYPICAL_SHARE: f64 = 1e-5;

/// From a start that is nearly optimal, a share of the objective in this range stands in for its
/// progress. Within the range it is so many times the progress, as a large part may be a fixed cost.
const OBJECTIVE_SHARES: [f64; 2] = [1e-4, 0.05];
const MOST_CHANGES: f64 = 30.0;

/// The objective's own rounding is forgiven this many times over.
const ROUNDING_MARGIN: f64 = 32.0;

pub(super) struct RowAt {
    pub value: f64,
    /// What its violation is measured against.
    pub size: f64,
    /// A bound on the rounding error of `value`.
    pub error: f64,
}

pub(super) fn measure_row(
    yardstick: &Yardstick,
    at: &Evaluator,
    sizes: &TermSizes,
    row: &Row,
) -> RowAt {
    let body = &row.body;
    let value = at.value(body);
    let nearer = match (value - row.lower).abs() < (value - row.upper).abs() {
        true => row.lower,
        false => row.upper,
    };
    let side = Some((nearer - body.constant).abs()).filter(|side| side.is_finite());
    let (trusted, typical) = (sizes.trusted.total(body), sizes.typical.total(body));
    let mut size = trusted;
    // The extremes cost a slow pass, and a long row at an ordinary point does not need them.
    let length = body.linear.values().len() + body.nonlinear.values().len();
    let (smallest, largest) = match length > 1000 && trusted > 0.01 * typical {
        true => (0.0, 0.0),
        false => sizes.typical.extremes(body),
    };
    size = size.max(smallest.min(largest));
    if let Some(side) = side.filter(|&side| side > 0.0) {
        size = size.min(RIGHT_SIDES * side).max(TRUSTED_SHARE * side);
    }
    let actual = sizes.actual.total(body);
    let least = (LEAST_SHARE * trusted)
        .max(LEAST_TYPICAL_SHARE * largest)
        .max((TRUSTED_SHARE * actual).min(TRUSTED_SIZES * typical));
    RowAt {
        value,
        size: size.max(least),
        error: yardstick.rounding * actual,
    }
}

pub(super) struct Objective {
    pub value: f64,
    /// What the gap is measured against.
    pub size: f64,
    /// That size over the sum of its typical terms.
    pub growth: f64,
    pub gradient: Gradient,
}

impl Objective {
    pub fn measure(yardstick: &Yardstick, at: &Evaluator, sizes: &TermSizes) -> Self {
        let (problem, x) = (yardstick.problem, at.point());
        let (function, sign) = (&problem.objective, problem.sense.sign());
        let mut gradient = Gradient::zero(problem);
        gradient.add(sign, function);
        let mut varying = function.linear.dot(x) + function.nonlinear.dot(at.term_values());
        let (mut trusted, mut whole) = (sizes.trusted.total(function), sizes.whole.total(function));
        let mut smallest = sizes.typical.extremes(function).0;
        let mut usual = sizes.typical.total(function);
        let typical = &sizes.typical.variables;
        for (j, row) in problem.quadratic.iter().enumerate() {
            let slope = row.dot(x);
            varying += 0.5 * x[j] * slope;
            gradient.values[j] += sign * slope;
            gradient.magnitudes[j] += row.dot_magnitudes(x);
            for (total, of) in [(&mut trusted, &sizes.trusted), (&mut whole, &sizes.whole)] {
                *total += 0.5 * of.variables[j] * row.dot_magnitudes(&of.variables);
            }
            // A kernel matrix has tiny entries off its diagonal, which say nothing of its size.
            let term = match row.get(j) {
                0.0 => typical[j] * row.dot_magnitudes(typical),
                diagonal => 0.5 * diagonal.abs() * typical[j] * typical[j],
            };
            usual += term;
            smallest = if term > 0.0 {
                smallest.min(term)
            } else {
                smallest
            };
        }
        let value = function.constant + varying;

        // Progress from a far start is huge, and terms that cancel are; the lesser is neither. A
        // start outside the domain gives NaN, which `min` passes over.
        let progress = (value - yardstick.start_objective).abs();
        let smallest = if smallest.is_finite() { smallest } else { 0.0 };
        let change = progress.min(trusted.max(varying.abs())).max(smallest);
        let [least, most] = OBJECTIVE_SHARES.map(|share| share * varying.abs());
        let size = change.max(least).max(most.min(MOST_CHANGES * change));
        let noise = ROUNDING_MARGIN * yardstick.rounding * whole;
        Self {
            value,
            size: size + noise / yardstick.tolerance,
            growth: size / usual,
            gradient,
        }
    }
}

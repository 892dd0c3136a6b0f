//! Estimates multipliers for a solver that gave none.
//!
//! They minimise the sum of the squares of the gap's parts: each variable's residual times the room
//! that it has downhill, and each multiplier times its row's slack. That sum is convex and
//! piecewise quadratic, and needs no guess of the active set.

use veilopt_shared::TermGradients;

use super::{
    conditions::Examination,
    curvature::{has_cheap_derivatives, sparse_gradient},
};
use crate::analysis::{Budget, Symmetric};

const MOST_ITERATIONS: usize = 100;

/// Added to the Newton matrix, beside its diagonal, since dependent rows make it singular.
const RIDGE: f64 = 1e-13;

/// Without multipliers there is no verdict, so this may cost far more than a claim does.
const BUDGET: Budget = Budget {
    entries: 20_000_000,
    work: 3e9,
};

/// `weights[0] · value` where the value is positive, and `weights[1] · value` where it is not.
struct Part {
    value: f64,
    weights: [f64; 2],
    /// The value's derivative by each multiplier.
    slopes: Vec<(usize, f64)>,
}

impl Part {
    fn squared_weight(&self, value: f64) -> f64 {
        let weight = match value {
            0.0 => self.weights[0].min(self.weights[1]),
            _ => self.weights[usize::from(value < 0.0)],
        };
        weight * weight
    }
}

/// In the sense of minimising. They are all zero if the problem is too large.
pub(super) fn estimate(point: &Examination) -> Vec<f64> {
    let mut multipliers = vec![0.0; point.rows.len()];
    if !has_cheap_derivatives(point.at.problem(), BUDGET.entries) {
        return multipliers;
    }
    let mut parts = parts(point);
    for _ in 0..MOST_ITERATIONS {
        let Some(direction) = newton_direction(&parts, multipliers.len()) else {
            break;
        };
        let change = |part: &Part| part.slopes.iter().map(|&(i, a)| a * direction[i]).sum();
        let changes: Vec<f64> = parts.iter().map(change).collect();
        let (before, step) = (total(&parts), best_step(&parts, &changes));
        (parts.iter_mut().zip(changes)).for_each(|(part, change)| part.value += step * change);
        (multipliers.iter_mut().zip(direction)).for_each(|(y, d)| *y += step * d);
        if total(&parts) >= before * (1.0 - 1e-6) {
            break;
        }
    }
    multipliers
}

fn parts(point: &Examination) -> Vec<Part> {
    let problem = point.at.problem();
    let mut gradients = TermGradients::new(problem);
    gradients.update(&point.at);
    let slopes = point.at.gradient(problem.sense.sign(), &[]);
    let of_variable = |(j, variable): (usize, &veilopt_shared::Variable)| Part {
        value: slopes[j],
        weights: [point.x()[j] - variable.lower, variable.upper - point.x()[j]]
            .map(|room| room.min(point.reach[j])),
        slopes: Vec::new(),
    };
    let mut parts: Vec<Part> = (problem.variables.iter().enumerate().map(of_variable)).collect();
    for (i, (row, at)) in problem.rows.iter().zip(&point.rows).enumerate() {
        let mut span = at.size;
        for (j, slope) in sparse_gradient(&row.body, &gradients) {
            parts[j].slopes.push((i, -slope));
            span = span.max(slope.abs() * point.reach[j]);
        }
        let slack = |bound: f64| match bound.is_finite() {
            true => (at.value - bound).abs() + at.error,
            false => span,
        };
        parts.push(Part {
            value: 0.0,
            weights: [row.lower, row.upper].map(slack),
            slopes: vec![(i, 1.0)],
        });
    }
    // An infinite slope at a bound is the check's to judge.
    parts.retain(|part| part.value.is_finite() && part.slopes.iter().all(|s| s.1.is_finite()));
    parts
}

fn total(parts: &[Part]) -> f64 {
    let square = |part: &Part| part.squared_weight(part.value) * part.value * part.value;
    parts.iter().map(square).sum()
}

fn newton_direction(parts: &[Part], rows: usize) -> Option<Vec<f64>> {
    let (mut matrix, mut downhill) = (Symmetric::zero(rows, BUDGET), vec![0.0; rows]);
    let mut ridges = vec![f64::MIN_POSITIVE; rows];
    for part in parts {
        let weight = part.squared_weight(part.value);
        matrix.add_outer(weight, &part.slopes);
        let heavier = part.weights[0].max(part.weights[1]);
        for &(i, slope) in &part.slopes {
            downhill[i] -= weight * part.value * slope;
            ridges[i] += RIDGE * (heavier * slope) * (heavier * slope);
        }
    }
    (ridges.into_iter().enumerate()).for_each(|(i, ridge)| matrix.add(i, i, ridge));
    let direction = matrix.factor().ok()?.solve(&downhill);
    direction.iter().all(|d| d.is_finite()).then_some(direction)
}

/// Bisects for the step, up to the full one, at which the sum stops falling.
fn best_step(parts: &[Part], changes: &[f64]) -> f64 {
    let is_falling = |step: f64| {
        let slope = |(part, change): (&Part, &f64)| {
            let value = part.value + step * change;
            part.squared_weight(value) * value * change
        };
        parts.iter().zip(changes).map(slope).sum::<f64>() < 0.0
    };
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = 0.5 * (low + high);
        *(if is_falling(middle) {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    high
}

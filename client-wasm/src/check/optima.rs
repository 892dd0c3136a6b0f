//! Finds the best of an answer's points that pass the check, and counts the different ones.

use veilopt_shared::Candidate;

use super::{conditions::Examination, duals, yardstick::Yardstick};
use crate::model::Model;

/// A point this near zero in canonical units may be zero and some noise, which no relative test
/// can tell from a wrong answer. Zero itself is then examined in its place.
const NEARLY_ZERO: f64 = 1e-3;

/// Two optima are one if no variable differs by more than this share of its reach. A flat minimum
/// fixes its point only to about the root of the tolerance.
const SAME_POINT: f64 = 1e-3;

/// Examines and prices a candidate. `None` if it holds a number that is not finite.
pub(super) fn examine<'p>(
    model: &Model,
    yardstick: &Yardstick<'p>,
    candidate: &Candidate,
    lacks_multipliers: bool,
) -> Option<Examination<'p>> {
    let mut numbers = candidate.point.iter().chain(&candidate.multipliers);
    if !numbers.all(|number| number.is_finite()) {
        return None;
    }
    let sign = yardstick.problem.sense.sign();
    let examine_at = |x: &[f64]| {
        let mut point = Examination::new(yardstick, &model.with_exact_stand_ins(x));
        let multipliers = match lacks_multipliers {
            true => duals::estimate(&point),
            false => candidate.multipliers.iter().map(|y| sign * y).collect(),
        };
        point.price(yardstick, multipliers);
        point
    };
    let given = examine_at(&candidate.point);
    if given.passes() || yardstick.largest(&candidate.point) > NEARLY_ZERO {
        return Some(given);
    }
    let variables = yardstick.problem.variables.iter();
    let zero = examine_at(&variables.map(|v| v.clip(0.0)).collect::<Vec<_>>());
    Some(if zero.passes() { zero } else { given })
}

/// The points that have passed so far.
#[derive(Default)]
pub(super) struct Optima<'p> {
    pub best: Option<Examination<'p>>,
    distinct: Vec<Vec<f64>>,
}

impl<'p> Optima<'p> {
    pub fn add(&mut self, point: Examination<'p>) {
        let is_same = |other: &Vec<f64>| {
            let mut pairs = point.x().iter().zip(other).zip(&point.reach);
            pairs.all(|((a, b), reach)| (a - b).abs() <= SAME_POINT * reach)
        };
        if !self.distinct.iter().any(is_same) {
            self.distinct.push(point.x().to_vec());
        }
        let sign = point.at.problem().sense.sign();
        let is_better = |best: &Examination| sign * point.objective < sign * best.objective;
        if self.best.as_ref().is_none_or(is_better) {
            self.best = Some(point);
        }
    }

    pub fn count(&self) -> usize {
        self.distinct.len()
    }
}

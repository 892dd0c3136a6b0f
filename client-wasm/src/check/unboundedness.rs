//! A proof of unboundedness: a feasible point and an improving ray.

use veilopt_shared::{Evaluator, Function, Node, Problem, Term};

use super::{conditions::Examination, yardstick::Yardstick};
use crate::analysis::expand;

/// Along a ray one canonical unit long, the objective must gain at least this, and a row may drift
/// by `DRIFT` of that gain. Padding a ray with idle variables then buys a forger nothing.
const LEAST_GAIN: f64 = 1e-6;
const DRIFT: f64 = 1e-9;

/// An entry of such a ray that is smaller than this is noise.
const NOISE: f64 = 1e-13;

/// Whether the objective improves without end along a ray from a feasible point, while the rows
/// hold. Every function must be at most quadratic along the ray.
pub(super) fn proves_unbounded(yardstick: &Yardstick, point: &Examination, ray: &[f64]) -> bool {
    let (problem, sizes) = (yardstick.problem, &yardstick.sizes);
    let ray = unit_ray(yardstick, ray);
    if !point.is_feasible() || !point.objective.is_finite() || ray.iter().any(|d| !d.is_finite()) {
        return false;
    }
    let zero = vec![0.0; ray.len()];
    let expanded = expand(problem, &zero);
    let lines =
        [point.x(), &zero].map(|x| Line::new(expanded.as_ref().unwrap_or(problem), x, &ray));
    let [Some(line), Some(from_zero)] = lines else {
        return false;
    };
    let at_most = |(rate, parts): Rate| rate + yardstick.rounding * parts;
    let at_least = |(rate, parts): Rate| rate - yardstick.rounding * parts;

    // Far enough up the side of a bowl, a nearly level ray falls steeply. From zero it does not.
    let [slope, bend] = line.objective();
    let fall = match at_most(bend) < 0.0 {
        true => -at_most(bend),
        false => -at_most(slope).max(at_most(from_zero.objective()[0])),
    };
    let gain = fall / sizes.objective;
    let stays_below = |rates: [Rate; 2], sign: f64, size: f64| {
        let [slope, bend] = rates.map(|(rate, parts)| (sign * rate, parts));
        let is_level = at_most(slope) <= DRIFT * gain.min(1.0) * size;
        at_most(bend) < 0.0 || (at_least(bend) <= 0.0 && is_level)
    };
    let mut rows = line.problem.rows.iter().zip(&sizes.rows);
    gain >= LEAST_GAIN
        && at_least(bend) <= 0.0
        && rows.all(|(row, &size)| {
            let rates = line.rates(&row.body);
            (row.upper.is_infinite() || stays_below(rates, 1.0, size))
                && (row.lower.is_infinite() || stays_below(rates, -1.0, size))
        })
}

/// The ray at a length of one canonical unit, without its noise and what would meet a bound.
fn unit_ray(yardstick: &Yardstick, ray: &[f64]) -> Vec<f64> {
    let length = yardstick.largest(ray);
    let entry = |j: usize| {
        let (variable, d) = (yardstick.problem.variables[j], ray[j] / length);
        let ahead = [variable.lower, variable.upper][usize::from(d > 0.0)];
        match ahead.is_finite() || d.abs() < NOISE * yardstick.boxed[j] {
            true => 0.0,
            false => d,
        }
    };
    (0..ray.len()).map(entry).collect()
}

/// A coefficient of a power of τ, and the sum of the magnitudes of its parts.
type Rate = (f64, f64);

/// A problem along `x + τ · ray`.
struct Line<'a> {
    problem: &'a Problem,
    x: Vec<f64>,
    ray: &'a [f64],
    /// Each term's coefficient of τ, and of τ².
    term_rates: [Vec<f64>; 2],
}

impl<'a> Line<'a> {
    /// `None` if the ray moves a variable of a general expression.
    fn new(problem: &'a Problem, x: &[f64], ray: &'a [f64]) -> Option<Self> {
        let moves = |node: &Node| matches!(*node, Node::Variable(j) if ray[j as usize] != 0.0);
        if problem.tape.iter().any(moves) {
            return None;
        }
        let slope = |term: &Term| match *term {
            Term::Square(j) => 2.0 * x[j as usize] * ray[j as usize],
            Term::Product(i, j) => {
                x[i as usize] * ray[j as usize] + x[j as usize] * ray[i as usize]
            }
            Term::Expression(_) => 0.0,
        };
        let at_ray = Evaluator::new(problem, ray);
        let bend = |(term, &value): (&Term, &f64)| match term {
            Term::Expression(_) => 0.0,
            _ => value,
        };
        let bends = problem.terms.iter().zip(at_ray.term_values()).map(bend);
        Some(Self {
            problem,
            x: x.to_vec(),
            ray,
            term_rates: [problem.terms.iter().map(slope).collect(), bends.collect()],
        })
    }

    /// The coefficients of τ and τ².
    fn rates(&self, function: &Function) -> [Rate; 2] {
        let (linear, nonlinear) = (&function.linear, &function.nonlinear);
        let [slope, bend] = (self.term_rates.each_ref())
            .map(|rates| (nonlinear.dot(rates), nonlinear.dot_magnitudes(rates)));
        let slope = (
            slope.0 + linear.dot(self.ray),
            slope.1 + linear.dot_magnitudes(self.ray),
        );
        [slope, bend]
    }

    /// The rates of the objective to minimise.
    fn objective(&self) -> [Rate; 2] {
        let mut rates = self.rates(&self.problem.objective);
        for (j, row) in self.problem.quadratic.iter().enumerate() {
            let (change, parts) = (row.dot(self.ray), row.dot_magnitudes(self.ray));
            for (rate, factor) in rates.iter_mut().zip([self.x[j], 0.5 * self.ray[j]]) {
                *rate = (rate.0 + factor * change, rate.1 + factor.abs() * parts);
            }
        }
        rates.map(|(rate, parts)| (self.problem.sense.sign() * rate, parts))
    }
}

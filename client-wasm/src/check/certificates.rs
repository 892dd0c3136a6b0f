//! Proofs of infeasibility and unboundedness, each checked in a few passes over the model.

use veilopt_shared::{Evaluator, Function, Node, Problem, Term};

use super::{
    conditions::{Examination, Gradient, priced_bound},
    convexity::is_convex,
    yardstick::{Yardstick, larger_of},
};
use crate::{mask::expand, model::Model};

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

/// The rows that take part in a conflict, or without weights those that the point violates.
pub(super) fn conflicting_rows(point: &Examination, weights: Option<&[f64]>) -> Vec<usize> {
    let rows = point.at.problem().rows.iter().zip(&point.rows).enumerate();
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

/// Whether the objective improves without end along a ray from a feasible point, while the rows
/// drift by no more than rounding. Every function must be at most quadratic along the ray.
pub(super) fn proves_unbounded(yardstick: &Yardstick, point: &Examination, ray: &[f64]) -> bool {
    let problem = yardstick.problem;
    let within_bounds = |(variable, &d): (&veilopt_shared::Variable, &f64)| {
        let ahead = [variable.lower, variable.upper][usize::from(d > 0.0)];
        if ahead.is_finite() { 0.0 } else { d }
    };
    let mut ray: Vec<f64> = problem
        .variables
        .iter()
        .zip(ray)
        .map(within_bounds)
        .collect();
    let length = yardstick.largest(&ray);
    ray.iter_mut().for_each(|d| *d /= length);
    if !point.is_feasible() || !point.objective.is_finite() || ray.iter().any(|d| !d.is_finite()) {
        return false;
    }
    let expanded = expand(problem, point.x());
    let line = match &expanded {
        Some(expanded) => Line::new(expanded, &vec![0.0; ray.len()], &ray),
        None => Line::new(problem, point.x(), &ray),
    };
    let Some(line) = line else {
        return false;
    };

    // Rows may drift only in proportion to the gain, so padding the ray buys a forger nothing.
    let noise = |size: f64| yardstick.rounding * size;
    let [slope, bend] = line.objective();
    let gains = [slope, bend].map(|(rate, size)| (-rate - noise(size)) / yardstick.sizes.objective);
    let gain = if gains[1] > 0.0 { gains[1] } else { gains[0] }.min(1.0);
    let drift = gain / (HORIZON * HORIZON.sqrt());
    let stays_below = |[slope, bend]: [(f64, f64); 2], sign: f64, size: f64| {
        let [slope, bend] = [slope, bend].map(|(rate, parts)| (sign * rate + noise(parts)) / size);
        bend < 0.0 || (bend <= drift && slope <= drift)
    };
    let mut rows = line.problem.rows.iter().zip(&yardstick.sizes.rows);
    gain > 0.0
        && -gains[1] <= drift * drift + 2.0 * noise(bend.1) / yardstick.sizes.objective
        && rows.all(|(row, &size)| {
            let rates = line.rates(&row.body);
            (row.upper.is_infinite() || stays_below(rates, 1.0, size))
                && (row.lower.is_infinite() || stays_below(rates, -1.0, size))
        })
}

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

    /// The coefficients of τ and τ², each with the magnitude of its parts.
    fn rates(&self, function: &Function) -> [(f64, f64); 2] {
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
    fn objective(&self) -> [(f64, f64); 2] {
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

//! The first-order conditions at a point, as two relative errors.
//!
//! Everything here is in the sense of minimising: with multipliers y, the Lagrangian is
//! `±f − Σ yᵢ · rowᵢ`, and yᵢ is positive on a lower bound and negative on an upper one.

use veilopt_shared::{Evaluator, Problem, Row};

use super::{
    magnitudes::{TermSizes, add_gradient_magnitudes},
    yardstick::{Extents, TRUSTED_SHARE, TRUSTED_SIZES, Yardstick, larger_of},
};

/// A row's size is at most this many times its right side, if it has one...
const RIGHT_SIDES: f64 = 100.0;

/// ...yet never less than these shares of its terms at the point and of its largest typical term,
/// which leave room for rounding.
const LEAST_SHARE: f64 = 1e-3;
const LEAST_TYPICAL_SHARE: f64 = 1e-5;

/// From a start that is nearly optimal, this share of the objective stands in for its progress.
const OBJECTIVE_SHARE: f64 = 0.05;

/// A height is of second order in the point's error, where the gap is of first, so it is held to a
/// tolerance this many times tighter.
const HEIGHT_FACTOR: f64 = 1e4;

/// The objective's own rounding is forgiven this many times over.
const ROUNDING_MARGIN: f64 = 32.0;

pub(super) struct RowAt {
    pub value: f64,
    /// What its violation is measured against.
    pub size: f64,
    /// A bound on the rounding error of `value`.
    pub error: f64,
}

pub(super) struct Examination<'p> {
    pub at: Evaluator<'p>,
    pub tolerance: f64,
    /// How far a move of each variable is tried.
    pub reach: Vec<f64>,
    pub rows: Vec<RowAt>,
    /// In the model's sense.
    pub objective: f64,
    /// What the gap is measured against.
    pub objective_size: f64,
    /// With any that point at a missing bound set to zero.
    pub multipliers: Vec<f64>,
    /// The Lagrangian's gradient.
    pub residual: Vec<f64>,
    pub feasibility: f64,
    /// The gap over `objective_size`. In a convex model, no feasible point within k reaches is
    /// better by more than k gaps.
    pub optimality: f64,
    /// The row that sets `feasibility`, unless a bound does.
    pub worst_row: Option<usize>,
    /// The gradient of the objective to minimise, and the magnitudes of its parts.
    objective_gradient: Gradient,
}

/// A gradient whose terms' share is not added yet, with the magnitudes of what went into it.
#[derive(Clone)]
pub(super) struct Gradient {
    values: Vec<f64>,
    magnitudes: Vec<f64>,
    term_weights: Vec<f64>,
    term_magnitudes: Vec<f64>,
}

impl Gradient {
    pub fn zero(problem: &Problem) -> Self {
        let (variables, terms) = (problem.variables.len(), problem.terms.len());
        Self {
            values: vec![0.0; variables],
            magnitudes: vec![0.0; variables],
            term_weights: vec![0.0; terms],
            term_magnitudes: vec![0.0; terms],
        }
    }

    fn add(&mut self, weight: f64, function: &veilopt_shared::Function) {
        let (linear, nonlinear) = (&function.linear, &function.nonlinear);
        linear.add_to(weight, &mut self.values);
        linear.add_magnitudes_to(weight, &mut self.magnitudes);
        nonlinear.add_to(weight, &mut self.term_weights);
        nonlinear.add_magnitudes_to(weight, &mut self.term_magnitudes);
    }

    /// The gradient less `Σ yᵢ ∇rowᵢ`, and the magnitudes of each entry's parts.
    pub fn less_rows(mut self, at: &Evaluator, multipliers: &[f64]) -> (Vec<f64>, Vec<f64>) {
        for (row, &y) in at.problem().rows.iter().zip(multipliers) {
            if y != 0.0 {
                self.add(-y, &row.body);
            }
        }
        at.add_term_gradients(&self.term_weights, &mut self.values);
        add_gradient_magnitudes(at, &self.term_magnitudes, &mut self.magnitudes);
        (self.values, self.magnitudes)
    }
}

/// The larger, where an undefined number is larger than any.
fn worse(a: f64, b: f64) -> f64 {
    if b.is_nan() { f64::INFINITY } else { a.max(b) }
}

/// An error over a size, where no error needs no size.
fn relative(error: f64, size: f64) -> f64 {
    match (error == 0.0, size.is_finite()) {
        (true, _) => 0.0,
        (false, true) => worse(0.0, error / size),
        (false, false) => f64::INFINITY,
    }
}

/// The bound that a multiplier of this sign belongs to.
pub(super) fn priced_bound(row: &Row, multiplier: f64) -> f64 {
    if multiplier > 0.0 {
        row.lower
    } else {
        row.upper
    }
}

impl<'p> Examination<'p> {
    /// Measures a finite point's feasibility. It counts as not optimal until it is priced.
    pub fn new(yardstick: &Yardstick<'p>, point: &[f64]) -> Self {
        let problem = yardstick.problem;
        let variables = problem.variables.iter().zip(point);
        let x: Vec<f64> = variables.map(|(variable, &x)| variable.clip(x)).collect();
        let (at, extents) = (Evaluator::new(problem, &x), yardstick.extents(&x));
        let sizes = TermSizes::new(yardstick, &at, &extents);
        let rows = problem.rows.iter();
        let rows: Vec<RowAt> = rows
            .map(|row| measure(yardstick, &at, &sizes, row))
            .collect();

        let (mut feasibility, mut worst_row) = (bound_violation(yardstick, point, &extents), None);
        for (i, (row, at)) in problem.rows.iter().zip(&rows).enumerate() {
            // A row is as violated as rounding could be hiding.
            let [below, above] = [-at.error, at.error].map(|e| row.violation(at.value + e));
            let violation = relative(worse(worse(0.0, below), above), at.size);
            if violation > feasibility {
                (feasibility, worst_row) = (violation, Some(i));
            }
        }
        let objective = Objective::measure(yardstick, &at, &sizes);
        // Where the point and its objective have both outgrown the canonical sizes, those are too
        // small, and a variable at zero must be tried on a longer move than its own.
        let growth = yardstick.largest(&x).min(objective.growth).max(1.0);
        let grown: Vec<f64> = extents.typical.iter().map(|t| t * growth).collect();
        Self {
            tolerance: yardstick.tolerance,
            reach: larger_of(&extents.actual, &grown),
            multipliers: vec![0.0; rows.len()],
            residual: vec![0.0; x.len()],
            at,
            rows,
            objective: objective.value,
            objective_size: objective.size,
            feasibility,
            optimality: f64::INFINITY,
            worst_row,
            objective_gradient: objective.gradient,
        }
    }

    /// Measures optimality with these finite multipliers, in the sense of minimising.
    pub fn price(&mut self, yardstick: &Yardstick, mut multipliers: Vec<f64>) {
        let problem = yardstick.problem;
        if has_no_objective(problem) {
            multipliers.fill(0.0);
        }
        let mut gap = 0.0;
        for ((row, at), y) in problem.rows.iter().zip(&self.rows).zip(&mut multipliers) {
            let bound = priced_bound(row, *y);
            if bound.is_finite() && *y != 0.0 {
                gap += y.abs() * ((at.value - bound).abs() + at.error);
            } else {
                gap += std::mem::take(y).abs() * at.size;
            }
        }
        let gradient = self.objective_gradient.clone();
        let (residual, magnitudes) = gradient.less_rows(&self.at, &multipliers);
        let descent = self.descent(&residual, &magnitudes, yardstick.rounding, &self.reach);
        gap += descent.min(self.height_above_floor(yardstick, &multipliers));
        self.optimality = match self.objective.is_finite() {
            true => relative(gap, self.objective_size),
            false => f64::INFINITY,
        };
        (self.multipliers, self.residual) = (multipliers, residual);
    }

    /// A sum of squares that is nearly zero cannot fall far, however flat or steep it is there. No
    /// row then has a price, so any that was given counts against the point.
    fn height_above_floor(&self, yardstick: &Yardstick, multipliers: &[f64]) -> f64 {
        let problem = yardstick.problem;
        let terms = problem.objective.nonlinear.dot(self.at.term_values());
        let height = problem.sense.sign() * terms;
        let prices = multipliers
            .iter()
            .zip(&self.rows)
            .map(|(y, at)| y.abs() * at.size);
        match yardstick.is_sum_of_squares {
            true => HEIGHT_FACTOR * height + prices.sum::<f64>(),
            false => f64::INFINITY,
        }
    }

    /// The most that a linear function with this uncertain gradient can fall, when each variable
    /// moves by at most its `reach` and stays within its bounds.
    pub fn descent(&self, gradient: &[f64], parts: &[f64], rounding: f64, reach: &[f64]) -> f64 {
        let fall = |(j, variable): (usize, &veilopt_shared::Variable)| {
            let (x, slope) = (self.x()[j], gradient[j]);
            let error = if slope.is_finite() {
                rounding * parts[j]
            } else {
                0.0
            };
            let along = |slope: f64, room: f64| match room > 0.0 {
                true => (slope + error) * room.min(reach[j]),
                false => 0.0,
            };
            let down = worse(0.0, along(slope, x - variable.lower));
            worse(down, along(-slope, variable.upper - x))
        };
        let variables = self.at.problem().variables.iter();
        variables.enumerate().map(fall).sum()
    }

    pub fn x(&self) -> &[f64] {
        self.at.point()
    }

    pub fn is_feasible(&self) -> bool {
        self.feasibility <= self.tolerance
    }

    pub fn passes(&self) -> bool {
        self.is_feasible() && self.optimality <= self.tolerance
    }
}

pub(super) fn has_no_objective(problem: &Problem) -> bool {
    let parts = [&problem.objective.linear, &problem.objective.nonlinear];
    let mut parts = parts.into_iter().chain(&problem.quadratic);
    parts.all(|part| part.is_zero())
}

/// An interior-point solver's answer lies a little outside its bounds. Clipping mends that, and
/// anything more is a violation.
fn bound_violation(yardstick: &Yardstick, point: &[f64], extents: &Extents) -> f64 {
    let violation = |(j, variable): (usize, &veilopt_shared::Variable)| {
        let outside = (variable.lower - point[j]).max(point[j] - variable.upper);
        let size = extents.trusted[j].max(yardstick.sizes.variables[j] * extents.shrinkage);
        match variable.lower <= variable.upper {
            true => relative(outside.max(0.0), size),
            false => f64::INFINITY,
        }
    };
    let variables = yardstick.problem.variables.iter().enumerate();
    variables.map(violation).fold(0.0, worse)
}

fn measure(yardstick: &Yardstick, at: &Evaluator, sizes: &TermSizes, row: &Row) -> RowAt {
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

struct Objective {
    value: f64,
    /// What the gap is measured against.
    size: f64,
    /// That size over the sum of its typical terms.
    growth: f64,
    gradient: Gradient,
}

impl Objective {
    fn measure(yardstick: &Yardstick, at: &Evaluator, sizes: &TermSizes) -> Self {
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
        let size = (progress.min(trusted.max(varying.abs())))
            .max(OBJECTIVE_SHARE * varying.abs())
            .max(if smallest.is_finite() { smallest } else { 0.0 });
        let noise = ROUNDING_MARGIN * yardstick.rounding * whole;
        Self {
            value,
            size: size + noise / yardstick.tolerance,
            growth: size / usual,
            gradient,
        }
    }
}

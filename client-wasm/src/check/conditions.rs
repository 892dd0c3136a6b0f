//! The first-order conditions at a point, as two relative errors.
//!
//! Everything here is in the sense of minimising: with multipliers y, the Lagrangian is
//! `±f − Σ yᵢ · rowᵢ`, and yᵢ is positive on a lower bound and negative on an upper one.

use veilopt_shared::{Evaluator, Problem, Row, Variable};

use super::{
    gradient::Gradient,
    magnitudes::TermSizes,
    measures::{Objective, RowAt, measure_row},
    yardstick::{Extents, Yardstick, larger_of},
};

/// A height is of second order in the point's error, where the gap is of first, so it is held to a
/// tolerance this many times tighter.
const HEIGHT_FACTOR: f64 = 1e4;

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
        let x = problem.clipped(point);
        let (at, extents) = (Evaluator::new(problem, &x), yardstick.extents(&x));
        let sizes = TermSizes::new(yardstick, &at, &extents);
        let rows = problem.rows.iter();
        let rows: Vec<RowAt> = rows
            .map(|row| measure_row(yardstick, &at, &sizes, row))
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
        if sizes.has_lost_digits {
            (feasibility, worst_row) = (f64::INFINITY, None);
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
        let fall = |(j, variable): (usize, &Variable)| {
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
    let violation = |(j, variable): (usize, &Variable)| {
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

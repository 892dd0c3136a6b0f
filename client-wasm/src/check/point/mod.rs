//! A problem at a point that is held in double-double, with a running bound on the rounding
//! of every value (Higham, 2002, section 3.3).
//!
//! Everything is in the sense of minimising: with multipliers y, the Lagrangian is
//! `±f − Σ yᵢ · rowᵢ`, and yᵢ is positive on a lower bound and negative on an upper one.

mod feasibility;
mod repair;
mod slopes;
mod system;

use veilopt_shared::{Coefficients, Function, Node, Problem, Row, Term};

use super::subject::{Subject, is_rough};
use crate::{
    analysis::{is_transcendental, precise_values},
    numerics::{Real, Wide, product},
};
pub use feasibility::{Feasibility, ROUNDINGS, negligible_misses, row_tolerances};
pub use repair::{project, repair};
pub use slopes::Slopes;
pub use system::{Curvature, System};

/// An elementary function, or a sum in doubles, errs by this share of its size.
const EVALUATION_ERROR: f64 = f64::EPSILON;

#[derive(Clone, Copy, Default)]
pub struct Measured {
    pub value: Wide,
    /// A bound on the error of `value`.
    pub error: f64,
    /// Its first-order change if every variable and number in it changed by its own size.
    pub magnitude: f64,
}

#[derive(Clone)]
pub struct Point<'p> {
    pub problem: &'p Problem,
    is_large: bool,
    pub x: Vec<Wide>,
    pub rounded: Vec<f64>,
    pub nodes: Vec<f64>,
    node_errors: Vec<f64>,
    terms: Vec<Wide>,
    pub term_values: Vec<f64>,
    term_errors: Vec<f64>,
    pub term_magnitudes: Vec<f64>,
    /// `Q x`, and the magnitudes of its parts.
    matrix_slopes: Vec<(Wide, f64)>,
    pub rows: Vec<Measured>,
    /// The objective to minimise.
    pub objective: Measured,
}

/// The bound that a multiplier of this sign belongs to.
pub fn priced_bound(row: &Row, multiplier: f64) -> f64 {
    if multiplier > 0.0 {
        row.lower
    } else {
        row.upper
    }
}

/// For each node, `own(node, value)` and what it inherits through its operands' partial derivatives.
/// An infinite slope, as of a root at zero, passes on nothing.
pub fn propagate(tape: &[Node], values: &[f64], own: impl Fn(&Node, f64, f64) -> f64) -> Vec<f64> {
    let mut sizes: Vec<f64> = Vec::with_capacity(tape.len());
    for (node, &value) in tape.iter().zip(values) {
        let mut inherited = 0.0;
        node.for_each_partial(values, value, |a, partial| {
            let share = partial.abs() * sizes[a as usize];
            inherited += if share.is_finite() { share } else { 0.0 };
        });
        sizes.push(own(node, value, inherited));
    }
    sizes
}

impl<'p> Point<'p> {
    /// Evaluates the subject at `x`, clipped to the box of its feasible points.
    pub fn within(subject: &Subject<'p>, mut x: Vec<Wide>) -> Self {
        (x.iter_mut().zip(&subject.implied))
            .for_each(|(x, range)| *x = x.clamp(range.low, range.high));
        subject.spend(subject.pass_cost);
        Self::at(subject.problem, subject.is_large, x)
    }

    pub fn at(problem: &'p Problem, is_large: bool, x: Vec<Wide>) -> Self {
        let rounded: Vec<f64> = x.iter().map(|x| x.high).collect();
        let (wide_nodes, nodes) = precise_values(&problem.tape, &x);
        let magnitudes = propagate(&problem.tape, &nodes, |node, value, inherited| match node {
            Node::Sum { constant, .. } => constant.abs() + inherited,
            _ => value.abs().max(inherited),
        });
        let node_errors = propagate(&problem.tape, &nodes, |node, value, inherited| {
            inherited
                + value.abs()
                    * if is_transcendental(node) {
                        EVALUATION_ERROR
                    } else {
                        Wide::ROUNDING
                    }
        });
        let of_term = |term: &Term| {
            let monomial = |i: u32, j: u32| {
                let value = x[i as usize] * x[j as usize];
                (value, (0.0, 2.0 * value.high.abs()))
            };
            match *term {
                Term::Square(j) => monomial(j, j),
                Term::Product(i, j) => monomial(i, j),
                Term::Expression(k) => (
                    wide_nodes[k as usize],
                    (node_errors[k as usize], magnitudes[k as usize]),
                ),
            }
        };
        let (terms, (term_errors, term_magnitudes)): (Vec<Wide>, _) =
            problem.terms.iter().map(of_term).unzip();
        let mut point = Self {
            problem,
            is_large,
            term_values: terms.iter().map(|term| term.high).collect(),
            x,
            rounded,
            nodes,
            node_errors,
            terms,
            term_errors,
            term_magnitudes,
            matrix_slopes: Vec::new(),
            rows: Vec::new(),
            objective: Measured::default(),
        };
        point.rows = problem
            .rows
            .iter()
            .map(|row| point.measure(&row.body))
            .collect();
        point.measure_objective();
        point
    }

    fn dot(&self, row: &Coefficients, wide: &[Wide], rounded: &[f64]) -> Measured {
        let magnitude = row.dot_magnitudes(rounded);
        let (value, unit) = match is_rough(self.is_large, row) {
            true => (row.dot(rounded).into(), EVALUATION_ERROR),
            false => (
                row.entries().map(|(k, a)| wide[k] * a).sum(),
                Wide::ROUNDING,
            ),
        };
        Measured {
            value,
            error: unit * magnitude,
            magnitude,
        }
    }

    fn measure(&self, function: &Function) -> Measured {
        let linear = self.dot(&function.linear, &self.x, &self.rounded);
        let nonlinear = self.dot(&function.nonlinear, &self.terms, &self.term_values);
        let (inherited, magnitude) = match self.problem.tape.is_empty() {
            true => (0.0, 2.0 * nonlinear.magnitude),
            false => [&self.term_errors, &self.term_magnitudes]
                .map(|of| function.nonlinear.dot_magnitudes(of))
                .into(),
        };
        Measured {
            value: linear.value + nonlinear.value + function.constant,
            error: linear.error + nonlinear.error + inherited,
            magnitude: linear.magnitude + magnitude + function.constant.abs(),
        }
    }

    fn measure_objective(&mut self) {
        let mut objective = self.measure(&self.problem.objective);
        for (row, &x) in self.problem.quadratic.iter().zip(&self.x) {
            let slope = self.dot(row, &self.x, &self.rounded);
            objective.value += x * slope.value * 0.5;
            objective.error += product(x.high.abs(), slope.error);
            objective.magnitude += product(x.high.abs(), slope.magnitude);
            self.matrix_slopes.push((slope.value, slope.magnitude));
        }
        objective.value = objective.value * self.problem.sense.sign();
        self.objective = objective;
    }

    pub fn is_defined(&self) -> bool {
        self.rows
            .iter()
            .chain([&self.objective])
            .all(|function| function.value.high.is_finite())
    }

    /// How far row `i` lies above `bound`.
    pub fn excess(&self, i: usize, bound: f64) -> f64 {
        (self.rows[i].value - bound).high
    }

    /// How far row `i` lies outside its bounds: negative within them, and NaN if it is undefined.
    pub fn violation(&self, i: usize) -> f64 {
        let row = &self.problem.rows[i];
        match self.rows[i].value.high.is_finite() {
            true => (-self.excess(i, row.lower)).max(self.excess(i, row.upper)),
            false => f64::NAN,
        }
    }

    /// How far variable `j` can move against a slope of this sign.
    pub fn room(&self, j: usize, slope: f64) -> f64 {
        let variable = &self.problem.variables[j];
        (self.x[j]
            - if slope > 0.0 {
                variable.lower
            } else {
                variable.upper
            })
        .high
        .abs()
    }

    /// How far a move of each variable is tried: by its own size, or its canonical one.
    pub fn radius(&self, subject: &Subject) -> Vec<f64> {
        (self.rounded.iter().zip(&subject.typical))
            .map(|(x, typical)| x.abs().max(*typical))
            .collect()
    }

    pub fn moved(&self, subject: &Subject<'p>, direction: &[f64], step: f64) -> Self {
        Self::within(
            subject,
            self.x
                .iter()
                .zip(direction)
                .map(|(&x, d)| x + step * d)
                .collect(),
        )
    }
}

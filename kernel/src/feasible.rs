//! The evidence that a point is feasible.

use veilopt_shared::{
    Function, Node, Problem, Term,
    numbers::{Interval, is_exact},
};

use crate::{
    ball::Ball,
    point::{Value, dot, is_large, node_value},
};

/// A row may miss by this share of the sum of its terms' magnitudes, times `1 + entries / 256`: a
/// few dozen roundings.
pub const ROW_ROUNDING: f64 = 64.0 * f64::EPSILON;

/// A point within its bounds, whole where it must be, at which the objective is defined and each row
/// misses by at most its rounding and its tolerance. A row of whole numbers does not miss at all.
#[derive(Clone, Debug)]
pub struct Feasible {
    point: Vec<f64>,
    objective: Interval,
}

/// Why a point is not feasible.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// This variable is outside its bounds, or is not whole.
    Variable(usize),
    /// This row misses, or is undefined.
    Row(usize),
    /// The objective is undefined.
    Objective,
}

struct Values<'a> {
    x: &'a [f64],
    is_large: bool,
    /// Each term, and the sum of the magnitudes of what it adds up.
    terms: Vec<(Ball, f64)>,
}

impl<'a> Values<'a> {
    fn new(problem: &Problem, x: &'a [f64]) -> Self {
        let (mut nodes, mut sizes) = (Vec::<Value>::new(), Vec::<f64>::new());
        for node in &problem.tape {
            let value = node_value(node, x, |a| nodes[a as usize]);
            sizes.push(match node {
                Node::Sum { constant, operands } => {
                    operands.iter().fold(constant.abs(), |sum, &(a, c)| {
                        sum + c.abs() * sizes[a as usize]
                    })
                }
                _ => value.ball.high.abs(),
            });
            nodes.push(value);
        }
        let monomial = |i: u32, j: u32| {
            let mut value = Ball::default();
            value.add_product(x[i as usize], x[j as usize]);
            (value, value.high.abs())
        };
        let term = |term: &Term| match *term {
            Term::Square(j) => monomial(j, j),
            Term::Product(i, j) => monomial(i, j),
            Term::Expression(k) => (nodes[k as usize].ball, sizes[k as usize]),
        };
        Self {
            x,
            is_large: is_large(problem),
            terms: problem.terms.iter().map(term).collect(),
        }
    }

    /// The value, and the sum of its terms' magnitudes.
    fn of(&self, function: &Function) -> (Ball, f64) {
        let mut value = dot(self.is_large, &function.linear, self.x);
        let mut size = function.linear.dot_magnitudes(self.x) + function.constant.abs();
        value.add(function.constant);
        for (t, c) in function.nonlinear.entries() {
            value.add_scaled(c, self.terms[t].0);
            size += c.abs() * self.terms[t].1;
        }
        (value, size)
    }
}

impl Feasible {
    /// `tolerances` has one for each row, in that row's units.
    pub fn check(
        problem: &Problem,
        integers: &[u32],
        point: &[f64],
        tolerances: &[f64],
    ) -> Result<Self, Refusal> {
        let mut is_integer = vec![false; problem.variables.len()];
        integers.iter().for_each(|&j| is_integer[j as usize] = true);
        for (j, variable) in problem.variables.iter().enumerate() {
            let holds = |&x: &f64| {
                x.is_finite()
                    && variable.lower <= x
                    && x <= variable.upper
                    && (!is_integer[j] || x.fract() == 0.0)
            };
            point
                .get(j)
                .filter(|x| holds(x))
                .ok_or(Refusal::Variable(j))?;
        }
        let values = Values::new(problem, &point[..is_integer.len()]);
        for (i, row) in problem.rows.iter().enumerate() {
            let (body, (value, size)) = (&row.body, values.of(&row.body));
            let is_whole = body.nonlinear.is_zero()
                && [row.lower, row.upper, body.constant]
                    .into_iter()
                    .all(is_exact)
                && body
                    .linear
                    .entries()
                    .all(|(j, a)| is_integer[j] && is_exact(a));
            let entries = body.linear.values().len() + body.nonlinear.values().len();
            let rounding = ROW_ROUNDING * (1.0 + entries as f64 / 256.0) * size;
            let allowed = if is_whole {
                2.0 * value.radius
            } else {
                rounding + tolerances[i]
            };
            let misses = |bound: f64, sign: f64| {
                let mut excess = Ball::from(-sign * bound);
                excess.add_scaled(sign, value);
                sign * bound != f64::INFINITY
                    && !(allowed.is_finite() && excess.range().high <= allowed)
            };
            if misses(row.upper, 1.0) || misses(row.lower, -1.0) {
                return Err(Refusal::Row(i));
            }
        }
        let mut objective = values.of(&problem.objective).0;
        for (row, &x) in problem.quadratic.iter().zip(values.x) {
            objective.add_scaled(0.5 * x, dot(values.is_large, row, values.x));
        }
        let objective =
            Some(objective.range() * problem.sense.sign()).filter(|range| range.is_bounded());
        Ok(Self {
            point: values.x.to_vec(),
            objective: objective.ok_or(Refusal::Objective)?,
        })
    }

    /// The point.
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    /// Holds its objective.
    pub fn objective(&self) -> Interval {
        self.objective
    }
}

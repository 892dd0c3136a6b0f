//! Values at a point, each with a bound on its error.

use veilopt_shared::{BinaryOp, Coefficients, Node, NodeId, Problem, numbers::Interval};

use crate::ball::{Ball, size_of_product};

/// The dense rows of a problem with more coefficients than this are summed in plain doubles.
const LARGEST_PRECISE_PROBLEM: usize = 300_000;

pub fn is_large(problem: &Problem) -> bool {
    problem.stored_coefficients() > LARGEST_PRECISE_PROBLEM
}

pub fn is_rough(is_large: bool, row: &Coefficients) -> bool {
    is_large && matches!(row, Coefficients::Dense(_))
}

/// Bounds the relative error of `Coefficients::dot` on a dense row, which keeps 8 partial sums.
pub fn dot_rounding(row: &Coefficients) -> f64 {
    (row.values().len() / 8 + 18) as f64 * 0.501 * f64::EPSILON
}

pub fn dot(is_large: bool, row: &Coefficients, x: &[f64]) -> Ball {
    let mut sum = Ball::default();
    match is_rough(is_large, row) {
        true => {
            (sum.high, sum.radius) = (
                row.dot(x),
                size_of_product(dot_rounding(row), row.dot_magnitudes(x)) + 1e-300,
            )
        }
        false => row.entries().for_each(|(j, a)| sum.add_product(a, x[j])),
    }
    sum
}

/// A node's value. Its range is empty if it is undefined, and still says something after an overflow.
#[derive(Clone, Copy)]
pub struct Value {
    pub ball: Ball,
    pub range: Interval,
}

impl From<Interval> for Value {
    fn from(range: Interval) -> Self {
        Self {
            ball: range.into(),
            range,
        }
    }
}

/// A test or a rounding reads its operands as the nearest doubles, as the user's own formula does.
pub fn node_value(node: &Node, x: &[f64], of: impl Fn(NodeId) -> Value) -> Value {
    let (mut ball, read) = (Ball::default(), |a| of(a).ball.high);
    match *node {
        Node::Constant(constant) => ball.high = constant,
        Node::Variable(j) => ball.high = x[j as usize],
        Node::Sum {
            constant,
            ref operands,
        } => {
            ball.high = constant;
            operands
                .iter()
                .for_each(|&(a, c)| ball.add_scaled(c, of(a).ball));
        }
        Node::Power(a, 2.0) if of(a).range.is_bounded() => ball.add_times(of(a).ball, of(a).ball),
        Node::Binary(BinaryOp::Multiply, a, b) if of(a).range.is_bounded() => {
            ball.add_times(of(b).ball, of(a).ball)
        }
        Node::If {
            condition,
            then,
            otherwise,
        } if !read(condition).is_nan() => {
            return of(if read(condition) != 0.0 {
                then
            } else {
                otherwise
            });
        }
        Node::Unary(op, a) if node.jumps() => ball.high = op.apply(read(a)),
        Node::Binary(op, a, b) if node.jumps() => ball.high = op.apply(read(a), read(b)),
        _ => ball = Ball::UNKNOWN,
    }
    match ball.range() {
        range if range.is_bounded() => Value {
            ball: ball.normalised(),
            range,
        },
        _ => node.range(&[], |a| of(a).range).into(),
    }
}

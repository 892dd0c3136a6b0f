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

/// A node's value, or `None` if it is undefined. A test or a rounding reads its operands as the
/// nearest doubles, as the user's own formula does.
pub fn node_value(node: &Node, x: &[f64], of: impl Fn(NodeId) -> Option<Ball>) -> Option<Ball> {
    let mut value = Ball::default();
    match *node {
        Node::Constant(constant) => value.high = constant,
        Node::Variable(j) => value.high = x[j as usize],
        Node::Sum {
            constant,
            ref operands,
        } => {
            value.high = constant;
            for &(a, c) in operands {
                value.add_scaled(c, of(a)?);
            }
        }
        Node::Power(a, 2.0) => value.add_times(of(a)?, of(a)?),
        Node::Binary(BinaryOp::Multiply, a, b) => value.add_times(of(a)?, of(b)?),
        Node::If {
            condition,
            then,
            otherwise,
        } => {
            let condition = Some(of(condition)?.high).filter(|condition| !condition.is_nan())?;
            return of(if condition != 0.0 { then } else { otherwise });
        }
        _ if node.jumps() => {
            let read = |a| of(a).map_or(f64::NAN, |operand| operand.high);
            value.high = match *node {
                Node::Unary(op, a) => op.apply(read(a)),
                Node::Binary(op, a, b) => op.apply(read(a), read(b)),
                _ => f64::NAN,
            };
            value.high.is_finite().then_some(())?;
        }
        _ => {
            let range = node.range(&[], |a| of(a).map_or(Interval::EMPTY, Ball::range));
            value = (!range.is_empty()).then(|| range.into())?;
        }
    }
    Some(value.normalised())
}

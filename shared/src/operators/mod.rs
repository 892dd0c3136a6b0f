//! Each operator's one home: its value and derivatives at a point, and over a box its range, the
//! ranges of its derivatives and the arguments that can give a value.
//!
//! Elementary functions come from `libm`, so that every target computes the same bits. At a kink
//! the derivative is one subgradient, and step functions have the derivative zero.

mod binary;
mod decimal;
mod number;
mod power;
mod ranges;
mod special;
mod unary;

use number::Number;

use crate::{Node, NodeId, numbers::Interval};

/// `libm`'s functions err by at most 3 units in the last place, and this is 4 to 8.
const FUNCTION_ERROR: f64 = 4.0 * f64::EPSILON;

/// Holds the true value of a function for which `libm` gave `value`.
fn enclose(value: f64, is_exact: bool) -> Interval {
    match value {
        _ if is_exact && value.is_finite() => value.into(),
        f64::INFINITY => Interval::at_least(0.5 * f64::MAX),
        f64::NEG_INFINITY => Interval::at_most(0.5 * f64::MIN),
        _ => Interval::around(value, (FUNCTION_ERROR * value.abs()).max(f64::MIN_POSITIVE)),
    }
}

fn truth(holds: bool) -> f64 {
    f64::from(u8::from(holds))
}

/// The range of a truth value.
fn truths(can_hold: bool, can_fail: bool) -> Interval {
    Interval::new(truth(!can_fail), truth(can_hold))
}

/// Partial derivatives of a node by its operands `a` and `b`.
#[derive(Clone, Copy, Default)]
pub struct Partials<T = f64> {
    /// By a and by b.
    pub first: [T; 2],
    /// By aa, ab and bb.
    pub second: [T; 3],
}

impl<T: Copy + From<f64>> Partials<T> {
    #[inline]
    fn of_one((first, second): (T, T)) -> Self {
        let zero = T::from(0.0);
        Self {
            first: [first, zero],
            second: [second, zero, zero],
        }
    }

    fn linear(by_a: T, by_b: T) -> Self {
        Self {
            first: [by_a, by_b],
            second: [T::from(0.0); 3],
        }
    }
}

impl Partials<Interval> {
    const UNKNOWN: Self = Self {
        first: [Interval::ALL; 2],
        second: [Interval::ALL; 3],
    };
}

impl Node {
    /// The node's value, given the variables and the values of the nodes before it.
    #[inline]
    pub fn value(&self, x: &[f64], nodes: &[f64]) -> f64 {
        let at = |id: NodeId| nodes[id as usize];
        match *self {
            Self::Constant(value) => value,
            Self::Variable(j) => x[j as usize],
            Self::Sum {
                constant,
                ref operands,
            } => operands
                .iter()
                .fold(constant, |sum, &(a, c)| sum + c * at(a)),
            Self::Power(a, exponent) => power::value(at(a), exponent),
            Self::Unary(op, a) => op.apply(at(a)),
            Self::Binary(op, a, b) => op.apply(at(a), at(b)),
            Self::If { condition, .. } if at(condition).is_nan() => f64::NAN,
            Self::If {
                condition,
                then,
                otherwise,
            } => at(if at(condition) != 0.0 {
                then
            } else {
                otherwise
            }),
        }
    }

    /// Calls `visit` with each operand that can carry a derivative, and the partial derivative by
    /// it. `value` is this node's own.
    #[inline]
    pub fn for_each_partial(&self, nodes: &[f64], value: f64, visit: impl FnMut(NodeId, f64)) {
        self.visit_operands(&self.partials(nodes, value), visit);
    }

    /// Calls `visit` with two operands and the second derivative by them. A mixed one is given in
    /// both orders.
    pub fn for_each_bend(
        &self,
        nodes: &[f64],
        value: f64,
        mut visit: impl FnMut(NodeId, NodeId, f64),
    ) {
        let (a, b) = match *self {
            Self::Power(a, _) | Self::Unary(_, a) => (a, a),
            Self::Binary(_, a, b) => (a, b),
            _ => return,
        };
        let [aa, ab, bb] = self.partials(nodes, value).second;
        for (first, second, bend) in [(a, a, aa), (a, b, ab), (b, a, ab), (b, b, bb)] {
            if bend != 0.0 {
                visit(first, second, bend);
            }
        }
    }

    /// The partial derivatives, unless the node is a sum. The operands of a choice are its branches.
    #[inline]
    pub fn partials(&self, nodes: &[f64], value: f64) -> Partials {
        let at = |id: NodeId| nodes[id as usize];
        match *self {
            Self::Constant(_) | Self::Variable(_) | Self::Sum { .. } => Partials::default(),
            Self::Power(a, exponent) => Partials::of_one(power::derivatives(at(a), exponent)),
            Self::Unary(op, a) => Partials::of_one(op.derivatives(at(a), value)),
            Self::Binary(op, a, b) => op.partials(at(a), at(b), value),
            Self::If { condition, .. } => {
                Partials::linear(truth(at(condition) != 0.0), truth(at(condition) == 0.0))
            }
        }
    }

    #[inline]
    pub(crate) fn visit_operands(&self, partials: &Partials, mut visit: impl FnMut(NodeId, f64)) {
        match *self {
            Self::Constant(_) | Self::Variable(_) => {}
            Self::Sum { ref operands, .. } => operands.iter().for_each(|&(a, c)| visit(a, c)),
            Self::Power(a, _) | Self::Unary(_, a) => visit(a, partials.first[0]),
            Self::Binary(_, a, b)
            | Self::If {
                then: a,
                otherwise: b,
                ..
            } => {
                visit(a, partials.first[0]);
                visit(b, partials.first[1]);
            }
        }
    }
}

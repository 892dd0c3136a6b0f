//! A node over a box. Every range holds wherever the node is defined.

use super::{Partials, power};
use crate::{BinaryOp, Node, NodeId, UnaryOp, numbers::Interval};

impl Node {
    /// The node's range, from those of the variables and of the nodes before it.
    #[inline]
    pub fn range(&self, variables: &[Interval], of: impl Fn(NodeId) -> Interval) -> Interval {
        match *self {
            Self::Constant(value) => value.into(),
            Self::Variable(j) => variables[j as usize],
            Self::Sum {
                constant,
                ref operands,
            } => {
                let mut sum = Interval::point(constant);
                for &(a, c) in operands {
                    sum = sum + of(a) * c;
                    if sum == Interval::ALL {
                        break;
                    }
                }
                sum
            }
            Self::Power(a, exponent) => power::range(of(a), exponent),
            Self::Unary(op, a) => op.range(of(a)),
            Self::Binary(BinaryOp::Multiply, a, b) if a == b => power::range(of(a), 2.0),
            Self::Binary(op, a, b) => op.range(of(a), of(b)),
            Self::If {
                condition,
                then,
                otherwise,
            } => match of(condition) {
                condition if condition.is_empty() => Interval::EMPTY,
                Interval::ZERO => of(otherwise),
                condition if condition.contains(0.0) => of(then).hull(of(otherwise)),
                _ => of(then),
            },
        }
    }

    /// Ranges for the first two operands of a power or a function, outside which its value is
    /// undefined or not in `value`.
    pub fn operand_ranges(
        &self,
        value: Interval,
        of: impl Fn(NodeId) -> Interval,
    ) -> [Interval; 2] {
        match *self {
            Self::Power(a, exponent) => [power::inverse(value, of(a), exponent), Interval::ALL],
            Self::Unary(op, a) => [op.inverse(value, of(a)), Interval::ALL],
            Self::Binary(op, a, b) => op.inverse(value, of(a), of(b)),
            _ => [Interval::ALL; 2],
        }
    }

    /// The ranges of [`Node::partials`]. They hold every difference quotient too: across a kink, a
    /// jump or a pole, and where the slope is infinite, the derivative that fails is unbounded.
    pub fn partial_ranges(&self, of: impl Fn(NodeId) -> Interval) -> Partials<Interval> {
        let [zero, one] = [0.0, 1.0].map(Interval::point);
        let found = match *self {
            Self::Constant(_) | Self::Variable(_) | Self::Sum { .. } => {
                Partials::linear(zero, zero)
            }
            Self::Power(a, exponent) => Partials::of_one(power::derivative_ranges(of(a), exponent)),
            Self::Unary(op, a) => Partials::of_one(op.derivative_ranges(of(a))),
            Self::Binary(op, a, b) => op.partial_ranges(of(a), of(b)),
            Self::If { condition, .. } => match of(condition) {
                Interval::ZERO => Partials::linear(zero, one),
                condition if condition.contains(0.0) => Partials::UNKNOWN,
                _ => Partials::linear(one, zero),
            },
        };
        let known = |range: Interval| {
            if range.is_empty() {
                Interval::ALL
            } else {
                range
            }
        };
        Partials {
            first: found.first.map(known),
            second: found.second.map(known),
        }
    }

    /// Whether it is a test or a rounding, whose value can jump.
    pub fn jumps(&self) -> bool {
        use BinaryOp::{Atan2, Divide, Max, Min, Multiply, Power};
        match self {
            Self::Unary(op, _) => matches!(op, UnaryOp::Floor | UnaryOp::Ceil | UnaryOp::Not),
            Self::Binary(op, ..) => !matches!(op, Multiply | Divide | Power | Atan2 | Min | Max),
            _ => matches!(self, Self::If { .. }),
        }
    }

    /// The operands that are defined wherever this node is.
    pub fn needed_operands(&self) -> impl Iterator<Item = NodeId> + '_ {
        let is_lazy = matches!(
            self,
            Self::If { .. } | Self::Binary(BinaryOp::And | BinaryOp::Or, ..)
        );
        self.operands().take(if is_lazy { 1 } else { usize::MAX })
    }
}

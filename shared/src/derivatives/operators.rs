//! Each operator's value and its first and second partial derivatives.
//!
//! Elementary functions come from `libm`, so that every target computes the same bits. At a kink
//! the derivative is one subgradient, and step functions have the derivative zero.

use std::f64::consts::LN_10;

use crate::{BinaryOp, Node, NodeId, UnaryOp};

/// Up to this exponent, repeated multiplication is faster than `pow` and about as accurate.
const LARGEST_MULTIPLIED_POWER: f64 = 8.0;

fn power(base: f64, exponent: f64) -> f64 {
    if exponent == 2.0 {
        return base * base;
    }
    if exponent.abs() > LARGEST_MULTIPLIED_POWER || f64::from(exponent as i32) != exponent {
        return libm::pow(base, exponent);
    }
    let product = (0..exponent.abs() as u32).fold(1.0, |product, _| product * base);
    if exponent < 0.0 {
        1.0 / product
    } else {
        product
    }
}

/// `factor · baseᵉ`, where a zero factor hides an infinite power, as in the derivatives of x¹ at 0.
fn scaled_power(factor: f64, base: f64, exponent: f64) -> f64 {
    if factor == 0.0 {
        0.0
    } else {
        factor * power(base, exponent)
    }
}

fn truth(holds: bool) -> f64 {
    f64::from(u8::from(holds))
}

/// No double has a nonzero digit beyond this place.
const LAST_DECIMAL_PLACE: f64 = 1074.0;

/// Rounds the exact decimal expansion of `a`, with a tie to the even digit, as AMPL's library does.
fn round_at(a: f64, places: f64) -> f64 {
    let places = places.trunc().min(LAST_DECIMAL_PLACE);
    if places > 0.0 {
        return format!("{a:.*}", places as usize).parse().unwrap_or(a);
    }
    let unit = libm::pow(10.0, -places).min(f64::MAX);
    (a / unit).round_ties_even() * unit
}

/// A number that is the nearest double to a short decimal, as 0.29 is, keeps its digits.
fn truncate_at(a: f64, places: f64) -> f64 {
    let nearest = round_at(a, places);
    if nearest.abs() <= a.abs() {
        return nearest;
    }
    let unit = libm::pow(10.0, -places.trunc());
    round_at(nearest - unit.copysign(a), places)
}

fn to_precision(a: f64, digits: f64) -> f64 {
    let places = digits.min(LAST_DECIMAL_PLACE) as usize - 1;
    format!("{a:.places$e}").parse().unwrap_or(a)
}

impl UnaryOp {
    /// The function's value.
    pub fn apply(self, a: f64) -> f64 {
        match self {
            Self::Abs => a.abs(),
            Self::Sqrt => a.sqrt(),
            Self::Exp => libm::exp(a),
            Self::Log => libm::log(a),
            Self::Log10 => libm::log10(a),
            Self::Sin => libm::sin(a),
            Self::Cos => libm::cos(a),
            Self::Tan => libm::tan(a),
            Self::Asin => libm::asin(a),
            Self::Acos => libm::acos(a),
            Self::Atan => libm::atan(a),
            Self::Sinh => libm::sinh(a),
            Self::Cosh => libm::cosh(a),
            Self::Tanh => libm::tanh(a),
            Self::Asinh => libm::asinh(a),
            Self::Acosh => libm::acosh(a),
            Self::Atanh => libm::atanh(a),
            Self::Floor => a.floor(),
            Self::Ceil => a.ceil(),
            Self::Not if a.is_nan() => a,
            Self::Not => truth(a == 0.0),
        }
    }

    /// The first and second derivatives at `a`, where the function's value is `value`.
    pub fn derivatives(self, a: f64, value: f64) -> (f64, f64) {
        let inverse_root = |radicand: f64, sign: f64, bend: f64| {
            let slope = sign / radicand.sqrt();
            (slope, bend * a * slope / radicand)
        };
        match self {
            Self::Abs => (truth(a > 0.0) - truth(a < 0.0), 0.0),
            Self::Sqrt => (0.5 / value, -0.25 / (value * a)),
            Self::Exp => (value, value),
            Self::Log => (1.0 / a, -1.0 / (a * a)),
            Self::Log10 => (1.0 / (a * LN_10), -1.0 / (a * a * LN_10)),
            Self::Sin => (libm::cos(a), -value),
            Self::Cos => (-libm::sin(a), -value),
            Self::Tan => {
                let slope = 1.0 + value * value;
                (slope, 2.0 * value * slope)
            }
            Self::Asin => inverse_root((1.0 - a) * (1.0 + a), 1.0, 1.0),
            Self::Acos => inverse_root((1.0 - a) * (1.0 + a), -1.0, 1.0),
            Self::Atan => {
                let slope = 1.0 / (1.0 + a * a);
                (slope, -2.0 * a * slope * slope)
            }
            Self::Sinh => (libm::cosh(a), value),
            Self::Cosh => (libm::sinh(a), value),
            Self::Tanh => {
                let slope = power(libm::cosh(a), -2.0);
                (slope, -2.0 * value * slope)
            }
            Self::Asinh => inverse_root(a * a + 1.0, 1.0, -1.0),
            Self::Acosh => inverse_root((a - 1.0) * (a + 1.0), 1.0, -1.0),
            Self::Atanh => {
                let slope = 1.0 / ((1.0 - a) * (1.0 + a));
                (slope, 2.0 * a * slope * slope)
            }
            Self::Floor | Self::Ceil | Self::Not => (0.0, 0.0),
        }
    }

    /// Whether the second derivative can be nonzero.
    pub(super) fn is_curved(self) -> bool {
        !matches!(self, Self::Abs | Self::Floor | Self::Ceil | Self::Not)
    }
}

/// Partial derivatives of a node by its operands `a` and `b`.
#[derive(Clone, Copy, Default)]
pub(super) struct Partials {
    /// By a and by b.
    pub first: [f64; 2],
    /// By aa, ab and bb.
    pub second: [f64; 3],
}

impl Partials {
    fn of_one((first, second): (f64, f64)) -> Self {
        Self {
            first: [first, 0.0],
            second: [second, 0.0, 0.0],
        }
    }

    fn linear(by_a: f64, by_b: f64) -> Self {
        Self {
            first: [by_a, by_b],
            second: [0.0; 3],
        }
    }

    fn of_power(base: f64, exponent: f64) -> Self {
        Self::of_one((
            scaled_power(exponent, base, exponent - 1.0),
            scaled_power(exponent * (exponent - 1.0), base, exponent - 2.0),
        ))
    }
}

impl BinaryOp {
    /// The function's value.
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::And if a == 0.0 => 0.0,
            Self::Or if a != 0.0 && !a.is_nan() => 1.0,
            // Comparisons, min and max would otherwise swallow an undefined operand.
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Power => power(a, b),
            Self::Atan2 => libm::atan2(a, b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Remainder => libm::fmod(a, b),
            Self::IntegerDivide => (a / b).trunc(),
            Self::Round => round_at(a, b),
            Self::Truncate => truncate_at(a, b),
            Self::Precision if a == 0.0 || b < 1.0 => a,
            Self::Precision => to_precision(a, b),
            Self::Less => truth(a < b),
            Self::LessOrEqual => truth(a <= b),
            Self::Equal => truth(a == b),
            Self::NotEqual => truth(a != b),
            Self::And | Self::Or => truth(b != 0.0),
        }
    }

    fn partials(self, a: f64, b: f64, value: f64) -> Partials {
        match self {
            Self::Multiply => Partials {
                first: [b, a],
                second: [0.0, 1.0, 0.0],
            },
            Self::Divide => Partials {
                first: [1.0 / b, -value / b],
                second: [0.0, -1.0 / (b * b), 2.0 * value / (b * b)],
            },
            Self::Power => {
                let mut partials = Partials::of_power(a, b);
                // aᵇ·log a tends to 0 with a.
                let log = if value == 0.0 { 0.0 } else { libm::log(a) };
                partials.first[1] = value * log;
                partials.second[1] = power(a, b - 1.0) * (1.0 + b * log);
                partials.second[2] = value * log * log;
                partials
            }
            Self::Atan2 => {
                let (by_a, by_b) = (b / (a * a + b * b), -a / (a * a + b * b));
                let bend = 2.0 * by_a * by_b;
                Partials {
                    first: [by_a, by_b],
                    second: [bend, by_b * by_b - by_a * by_a, -bend],
                }
            }
            Self::Min => Partials::linear(truth(a <= b), truth(a > b)),
            Self::Max => Partials::linear(truth(a >= b), truth(a < b)),
            Self::Remainder => Partials::linear(1.0, -(a / b).trunc()),
            Self::Precision if b < 1.0 => Partials::linear(1.0, 0.0),
            _ => Partials::default(),
        }
    }

    /// Which of the second derivatives aa, ab and bb can be nonzero.
    pub(super) fn curvature_pattern(self) -> [bool; 3] {
        match self {
            Self::Multiply => [false, true, false],
            Self::Divide => [false, true, true],
            Self::Power | Self::Atan2 => [true; 3],
            _ => [false; 3],
        }
    }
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
            Self::Power(a, exponent) => power(at(a), exponent),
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

    /// The partial derivatives, unless the node is a sum. The operands of a choice are its branches.
    #[inline]
    pub(super) fn partials(&self, nodes: &[f64], value: f64) -> Partials {
        let at = |id: NodeId| nodes[id as usize];
        match *self {
            Self::Constant(_) | Self::Variable(_) | Self::Sum { .. } => Partials::default(),
            Self::Power(a, exponent) => Partials::of_power(at(a), exponent),
            Self::Unary(op, a) => Partials::of_one(op.derivatives(at(a), value)),
            Self::Binary(op, a, b) => op.partials(at(a), at(b), value),
            Self::If { condition, .. } => {
                Partials::linear(truth(at(condition) != 0.0), truth(at(condition) == 0.0))
            }
        }
    }

    #[inline]
    pub(super) fn visit_operands(&self, partials: &Partials, mut visit: impl FnMut(NodeId, f64)) {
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

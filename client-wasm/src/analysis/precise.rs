//! The tape in double-double arithmetic, so that sums and products keep their digits.

use veilopt_shared::{BinaryOp, Node, NodeId, UnaryOp};

use crate::numerics::Wide;

/// Whole powers up to this one are multiplied out.
const LARGEST_MULTIPLIED_POWER: f64 = 32.0;

/// The value of each node, and that value rounded.
pub fn precise_values(tape: &[Node], x: &[Wide]) -> (Vec<Wide>, Vec<f64>) {
    let (mut values, mut rounded) = (
        Vec::with_capacity(tape.len()),
        Vec::with_capacity(tape.len()),
    );
    for node in tape {
        let value = exactly(node, x, &values).unwrap_or_else(|| {
            // What the operands lost in rounding still counts, to first order.
            let (value, mut correction) = (node.value(&[], &rounded), 0.0);
            node.for_each_partial(&rounded, value, |a, partial| {
                correction += partial * values[a as usize].low;
            });
            Wide::corrected(value, correction)
        });
        values.push(value);
        rounded.push(value.high);
    }
    (values, rounded)
}

/// Whether a node's value has only the precision of a double.
pub fn is_transcendental(node: &Node) -> bool {
    use UnaryOp::{Abs, Ceil, Floor, Not, Sqrt};
    match *node {
        Node::Power(_, exponent) => !is_multiplied(exponent),
        Node::Unary(op, _) => !matches!(op, Abs | Sqrt | Floor | Ceil | Not),
        Node::Binary(op, ..) => matches!(op, BinaryOp::Power | BinaryOp::Atan2),
        _ => false,
    }
}

fn is_multiplied(exponent: f64) -> bool {
    exponent.fract() == 0.0 && exponent.abs() <= LARGEST_MULTIPLIED_POWER
}

fn exactly(node: &Node, x: &[Wide], values: &[Wide]) -> Option<Wide> {
    let at = |k: NodeId| values[k as usize];
    Some(match *node {
        Node::Variable(j) => x[j as usize],
        Node::Sum {
            constant,
            ref operands,
        } => (operands.iter()).fold(constant.into(), |sum: Wide, &(a, c)| sum + at(a) * c),
        Node::Power(a, 2.0) => at(a) * at(a),
        Node::Power(a, exponent) if is_multiplied(exponent) => {
            let one = Wide::from(1.0);
            let product = (0..exponent.abs() as u32).fold(one, |product, _| product * at(a));
            if exponent < 0.0 {
                one / product
            } else {
                product
            }
        }
        Node::Unary(UnaryOp::Sqrt, a) => at(a).sqrt(),
        Node::Binary(BinaryOp::Multiply, a, b) => at(a) * at(b),
        Node::Binary(BinaryOp::Divide, a, b) => at(a) / at(b),
        _ => return None,
    })
}

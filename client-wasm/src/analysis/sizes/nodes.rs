//! How the size of a node of the tape follows from its operands', in logarithms.

use veilopt_shared::{BinaryOp, Node, NodeId, UnaryOp};

pub(super) enum Rule {
    /// The size of a variable.
    Variable(u32),
    /// `offset + Σ power · operand`, as in a product. No operand and no offset is the size 1.
    Product {
        offset: f64,
        powers: [(NodeId, f64); 2],
    },
    /// A size of its own, fitted to those of its operands, as in a sum.
    Unknown,
}

pub(super) fn rule(node: &Node) -> Rule {
    let product = |factor: f64, powers| Rule::Product {
        offset: match factor == 0.0 {
            true => 0.0,
            false => libm::log(factor.abs()),
        },
        powers,
    };
    let power = |factor, a, exponent| product(factor, [(a, exponent), (a, 0.0)]);
    match *node {
        Node::Variable(j) => Rule::Variable(j),
        Node::Constant(value) => power(value, 0, 0.0),
        Node::Sum {
            constant: 0.0,
            ref operands,
        } if operands.len() == 1 => power(operands[0].1, operands[0].0, 1.0),
        Node::Power(a, exponent) => power(1.0, a, exponent),
        Node::Unary(UnaryOp::Sqrt, a) => power(1.0, a, 0.5),
        Node::Unary(UnaryOp::Abs | UnaryOp::Floor | UnaryOp::Ceil, a) => power(1.0, a, 1.0),
        Node::Binary(BinaryOp::Multiply, a, b) => product(1.0, [(a, 1.0), (b, 1.0)]),
        Node::Binary(BinaryOp::Divide, a, b) => product(1.0, [(a, 1.0), (b, -1.0)]),
        Node::Sum { .. } | Node::If { .. } | Node::Binary(BinaryOp::Min | BinaryOp::Max, ..) => {
            Rule::Unknown
        }
        Node::Unary(..) | Node::Binary(..) => power(1.0, 0, 0.0),
    }
}

/// What a node says about the size of one of its operands, or of itself.
pub(super) enum Relation {
    /// The operand times this coefficient is as large as the node.
    Operand(NodeId, f64),
    /// This number is as large as the node.
    Constant(f64),
    /// The operand has no units, so it is near 1. The number is the equation's weight.
    PureNumber(NodeId, f64),
}

pub(super) fn for_each_relation(node: &Node, tape: &[Node], mut visit: impl FnMut(Relation)) {
    // A change of units only adds a constant to a logarithm, so its argument may be of any size.
    const LOGARITHM_WEIGHT: f64 = 0.1;
    let mut alike = |a: NodeId| {
        if tape[a as usize] != Node::Constant(0.0) {
            visit(Relation::Operand(a, 1.0));
        }
    };
    match *node {
        Node::Sum {
            constant,
            ref operands,
        } if matches!(rule(node), Rule::Unknown) => {
            visit(Relation::Constant(constant));
            operands
                .iter()
                .for_each(|o| visit(Relation::Operand(o.0, o.1)));
        }
        Node::Binary(BinaryOp::Min | BinaryOp::Max, a, b)
        | Node::If {
            then: a,
            otherwise: b,
            ..
        } => [a, b].into_iter().for_each(&mut alike),
        Node::Unary(UnaryOp::Log | UnaryOp::Log10, a) => {
            visit(Relation::PureNumber(a, LOGARITHM_WEIGHT));
        }
        Node::Binary(BinaryOp::Power, a, b) => {
            visit(Relation::PureNumber(a, LOGARITHM_WEIGHT));
            visit(Relation::PureNumber(b, 1.0));
        }
        Node::Unary(
            UnaryOp::Abs | UnaryOp::Sqrt | UnaryOp::Floor | UnaryOp::Ceil | UnaryOp::Not,
            _,
        ) => {}
        Node::Unary(_, a) => visit(Relation::PureNumber(a, 1.0)),
        _ => {}
    }
}

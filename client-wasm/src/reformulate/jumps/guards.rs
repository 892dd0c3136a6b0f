//! Makes each branch of a choice defined where it is not taken, since a row needs its value there too.
//!
//! `if c then log(a)` becomes `if c then log(if c then a else 1)`.

use rustc_hash::FxHashMap;
use veilopt_shared::{BinaryOp, Node, NodeId, Problem, UnaryOp, numbers::Interval};

use crate::{
    analysis::node_ranges,
    reformulate::rewrite::{Rewrite, without_tape},
};

/// Nested choices copy each other's branches, to at most so many nodes for each of the model's.
const MOST_GROWTH: usize = 20;

/// The problem with its branches guarded, and for each node the one that it comes from. Nothing, if
/// no branch needs a guard over this box; an error, if too many do.
pub fn guard(
    problem: &Problem,
    variables: &[Interval],
) -> Result<Option<(Problem, Vec<NodeId>)>, ()> {
    let (tape, ranges) = (&problem.tape, node_ranges(&problem.tape, variables));
    let mut guards = Guards {
        rewrite: Rewrite::default(),
        nodes: Vec::new(),
    };
    let (mut is_changed, most) = (false, MOST_GROWTH * tape.len());
    for (k, node) in (0..).zip(tape) {
        let mut own = node.with_operands(|a| guards.rewrite.image(a));
        let (condition, branches): (NodeId, [Option<&mut NodeId>; 2]) = match &mut own {
            Node::If {
                condition,
                then,
                otherwise,
            } => (*condition, [Some(then), Some(otherwise)]),
            Node::Binary(BinaryOp::And, a, b) => (*a, [Some(b), None]),
            Node::Binary(BinaryOp::Or, a, b) => (*a, [None, Some(b)]),
            _ => (0, [None, None]),
        };
        for (branch, is_then) in branches.into_iter().zip([true, false]) {
            if let Some(branch) = branch.filter(|branch| guards.nodes[**branch as usize].is_partial)
            {
                *branch = guards.guarded(*branch, condition, is_then, k);
                is_changed = true;
            }
        }
        let image = guards.push(own, k, safe_operand(tape, node, |a| ranges[a as usize]));
        guards.rewrite.replace_next(image);
        (guards.nodes.len() <= most).then_some(()).ok_or(())?;
    }
    Ok(is_changed.then(|| {
        let mut guarded = without_tape(problem);
        guards.rewrite.install(&mut guarded);
        (
            guarded,
            guards.nodes.iter().map(|node| node.origin).collect(),
        )
    }))
}

/// The position of the operand at which a node can be undefined, and a value at which it is not.
type Safe = Option<(usize, f64)>;

#[derive(Clone, Copy)]
struct Known {
    origin: NodeId,
    safe: Safe,
    /// Whether it or a node beneath it can be undefined.
    is_partial: bool,
}

struct Guards {
    rewrite: Rewrite,
    /// For each new node.
    nodes: Vec<Known>,
}

impl Guards {
    fn push(&mut self, node: Node, origin: NodeId, safe: Safe) -> NodeId {
        let is_partial =
            safe.is_some() || node.operands().any(|a| self.nodes[a as usize].is_partial);
        self.nodes.push(Known {
            origin,
            safe,
            is_partial,
        });
        self.rewrite.push(node)
    }

    /// A copy of a branch that equals it where it is taken, and is defined elsewhere.
    fn guarded(
        &mut self,
        branch: NodeId,
        condition: NodeId,
        is_then: bool,
        choice: NodeId,
    ) -> NodeId {
        let (mut pending, mut partial) = (std::collections::BinaryHeap::from([branch]), Vec::new());
        while let Some(k) = pending.pop() {
            if self.nodes[k as usize].is_partial && partial.last() != Some(&k) {
                pending.extend(self.rewrite.tape[k].operands());
                partial.push(k);
            }
        }
        let mut copies = FxHashMap::<NodeId, NodeId>::default();
        for k in partial.into_iter().rev() {
            let (Known { origin, safe, .. }, mut position) = (self.nodes[k as usize], 0..);
            let copy = self.rewrite.tape[k].clone().with_operands(|a| {
                let operand = copies.get(&a).copied().unwrap_or(a);
                let position = position.next();
                let Some((_, value)) = safe.filter(|safe| Some(safe.0) == position) else {
                    return operand;
                };
                let value = self.push(Node::Constant(value), choice, None);
                let (then, otherwise) = if is_then {
                    (operand, value)
                } else {
                    (value, operand)
                };
                self.push(
                    Node::If {
                        condition,
                        then,
                        otherwise,
                    },
                    choice,
                    None,
                )
            });
            copies.insert(k, self.push(copy, origin, safe));
        }
        copies[&branch]
    }
}

fn safe_operand(tape: &[Node], node: &Node, range: impl Fn(NodeId) -> Interval) -> Safe {
    use {BinaryOp as B, UnaryOp as U};
    // A number that is undefined stands for a spreadsheet's error, which the search keeps away from.
    if node
        .operands()
        .all(|a| matches!(tape[a as usize], Node::Constant(_)))
    {
        return None;
    }
    let (position, is_defined, value) = match *node {
        Node::Unary(U::Sqrt, a) => (0, range(a).low >= 0.0, 0.0),
        Node::Unary(U::Log | U::Log10 | U::LogGamma, a) | Node::Binary(B::Power, a, _) => {
            (0, range(a).low > 0.0, 1.0)
        }
        Node::Unary(U::Log1p, a) => (0, range(a).low > -1.0, 0.0),
        Node::Unary(U::Acosh, a) => (0, range(a).low >= 1.0, 1.0),
        Node::Unary(U::Asin | U::Acos | U::Atanh | U::Tan, a) => {
            (0, range(a).magnitude() < 1.0, 0.0)
        }
        Node::Power(a, exponent) => {
            let is_defined = (exponent.fract() == 0.0 || range(a).low >= 0.0)
                && (exponent > 0.0 || !range(a).contains(0.0));
            (0, is_defined, 1.0)
        }
        Node::Binary(B::Divide | B::Remainder | B::IntegerDivide, _, b) => {
            (1, !range(b).contains(0.0), 1.0)
        }
        _ => return None,
    };
    (!is_defined).then_some((position, value))
}

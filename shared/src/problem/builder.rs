//! The one way to make a tape. Readers, reformulations and masks all write through it.

use std::{
    hash::{Hash, Hasher},
    ops::Index,
};

use rustc_hash::{FxHashMap, FxHasher};

use super::{BinaryOp, Node, NodeId, Term};

/// What a node that is no longer used becomes.
pub const GONE: NodeId = NodeId::MAX;

/// A tape under construction.
#[derive(Default)]
pub struct TapeBuilder {
    nodes: Vec<Node>,
    /// Two nodes with one fingerprint only lose their sharing.
    by_fingerprint: FxHashMap<u64, NodeId>,
    /// The node of each variable that has one. A table's rows ask for these again and again.
    variables: Vec<Option<NodeId>>,
    operands: usize,
}

impl TapeBuilder {
    /// Appends a node, even if an equal one is there.
    pub fn push(&mut self, node: Node) -> NodeId {
        if let Node::Sum { operands, .. } = &node {
            self.operands += operands.len();
        }
        self.nodes.push(node);
        self.nodes.len() as NodeId - 1
    }

    /// The node that is equal to this one, which is appended if none was interned before.
    pub fn intern(&mut self, node: Node) -> NodeId {
        let next = self.nodes.len() as NodeId;
        let known = *self
            .by_fingerprint
            .entry(fingerprint(&node))
            .or_insert(next);
        match self.nodes.get(known as usize) == Some(&node) {
            true => known,
            false => self.push(node),
        }
    }

    /// Those so far.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The interned node of a variable.
    pub fn variable(&mut self, index: u32) -> NodeId {
        let place = index as usize;
        if let Some(&Some(known)) = self.variables.get(place) {
            return known;
        }
        let node = self.intern(Node::Variable(index));
        if self.variables.len() <= place {
            self.variables.resize(place + 1, None);
        }
        *self.variables[place].insert(node)
    }

    /// A tape holds only finite numbers. Any other, which may sit in a branch that is never taken,
    /// is written as a division by zero.
    pub fn constant(&mut self, value: f64) -> NodeId {
        if value.is_finite() {
            return self.intern(Node::Constant(value));
        }
        let numerator = if value.is_nan() { 0.0 } else { value.signum() };
        let (numerator, zero) = (self.constant(numerator), self.constant(0.0));
        self.intern(Node::Binary(BinaryOp::Divide, numerator, zero))
    }

    /// The interned product, or square.
    pub fn product(&mut self, a: NodeId, b: NodeId) -> NodeId {
        self.intern(if a == b {
            Node::Power(a, 2.0)
        } else {
            Node::Binary(BinaryOp::Multiply, a.min(b), a.max(b))
        })
    }

    /// The interned sum.
    pub fn sum(&mut self, constant: f64, operands: Vec<(NodeId, f64)>) -> NodeId {
        if !constant.is_finite() {
            return self.constant(constant);
        }
        if operands.iter().any(|operand| !operand.1.is_finite()) {
            return self.constant(f64::NAN);
        }
        // Adding zero turns −0 into 0, so that equal sums have one fingerprint.
        let constant = constant + 0.0;
        self.intern(Node::Sum { constant, operands })
    }

    /// The number of nodes and of their summands.
    pub fn size(&self) -> usize {
        self.nodes.len() + self.operands
    }

    /// The tape.
    pub fn finish(self) -> Vec<Node> {
        self.nodes
    }
}

impl Index<NodeId> for TapeBuilder {
    type Output = Node;

    fn index(&self, node: NodeId) -> &Node {
        &self.nodes[node as usize]
    }
}

/// Keeps the nodes that `terms` need, and renumbers the terms. Returns the new node for each old one.
pub fn prune_tape(tape: &mut Vec<Node>, terms: &mut [Term]) -> Vec<NodeId> {
    let mut is_used = vec![false; tape.len()];
    for term in &*terms {
        if let Term::Expression(node) = *term {
            is_used[node as usize] = true;
        }
    }
    for (k, node) in tape.iter().enumerate().rev() {
        if is_used[k] {
            node.operands().for_each(|a| is_used[a as usize] = true);
        }
    }
    if !is_used.contains(&false) {
        return (0..tape.len() as NodeId).collect();
    }
    // In place, since the sums of a large table are most of a model's memory.
    let (mut images, mut count) = (Vec::with_capacity(tape.len()), 0);
    tape.retain_mut(|node| {
        let is_kept = is_used[images.len()];
        match node {
            _ if !is_kept => {}
            Node::Sum { operands, .. } => {
                (operands.iter_mut()).for_each(|(a, _)| *a = images[*a as usize])
            }
            _ => *node = node.with_operands(|a| images[a as usize]),
        }
        images.push(if is_kept { count } else { GONE });
        count += NodeId::from(is_kept);
        is_kept
    });
    for term in terms {
        if let Term::Expression(node) = term {
            *node = images[*node as usize];
        }
    }
    images
}

fn fingerprint(node: &Node) -> u64 {
    let mut hasher = FxHasher::default();
    let state = &mut hasher;
    std::mem::discriminant(node).hash(state);
    node.operands().for_each(|operand| operand.hash(state));
    // Round numbers differ only in their top bits, which this hash spreads poorly.
    let bits = |value: f64| value.to_bits() ^ (value.to_bits() >> 32);
    match node {
        Node::Constant(value) | Node::Power(_, value) => bits(*value).hash(state),
        Node::Variable(index) => index.hash(state),
        Node::Sum { constant, operands } => {
            bits(*constant).hash(state);
            operands
                .iter()
                .for_each(|operand| bits(operand.1).hash(state));
        }
        Node::Unary(op, _) => op.hash(state),
        Node::Binary(op, ..) => op.hash(state),
        Node::If { .. } => {}
    }
    hasher.finish()
}

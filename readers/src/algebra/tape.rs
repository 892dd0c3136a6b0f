//! A tape on which equal nodes are stored once.

use std::{
    hash::{Hash, Hasher},
    sync::Arc,
};

use rustc_hash::{FxHashMap, FxHasher};
use veilopt_shared::{BinaryOp, Node, NodeId, Term};

#[derive(Default)]
pub(super) struct Tape {
    nodes: Vec<Node>,
    /// Two nodes with one fingerprint only lose their sharing.
    by_fingerprint: FxHashMap<u64, NodeId>,
    /// The node of each variable that has one. A table's rows ask for these again and again.
    variables: Vec<Option<NodeId>>,
    operands: usize,
    /// The jumps and kinks that have no name yet, rising.
    unnamed: Vec<NodeId>,
    names: Vec<(NodeId, Arc<str>)>,
}

impl Tape {
    pub fn intern(&mut self, node: Node) -> NodeId {
        let next = self.nodes.len() as NodeId;
        let known = *self
            .by_fingerprint
            .entry(fingerprint(&node))
            .or_insert(next);
        if self.nodes.get(known as usize) == Some(&node) {
            return known;
        }
        if let Node::Sum { operands, .. } = &node {
            self.operands += operands.len();
        }
        if node.jumps() || node.has_kink() {
            self.unnamed.push(next);
        }
        self.nodes.push(node);
        next
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn name_jumps(&mut self, mark: usize, name: impl FnOnce() -> Arc<str>) {
        let first = self.unnamed.partition_point(|&k| (k as usize) < mark);
        if first < self.unnamed.len() {
            let name = name();
            (self.names).extend(self.unnamed.drain(first..).map(|k| (k, name.clone())));
        }
    }

    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id as usize]
    }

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

    pub fn product(&mut self, a: NodeId, b: NodeId) -> NodeId {
        self.intern(if a == b {
            Node::Power(a, 2.0)
        } else {
            Node::Binary(BinaryOp::Multiply, a.min(b), a.max(b))
        })
    }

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

    pub fn size(&self) -> usize {
        self.nodes.len() + self.operands
    }

    /// The nodes that `terms` need, with the terms renumbered to match, and the names of jumps by
    /// rising node.
    pub fn finish(mut self, terms: &mut [Term]) -> (Vec<Node>, Vec<(NodeId, Arc<str>)>) {
        self.names.sort_unstable_by_key(|name| name.0);
        let mut used = vec![false; self.nodes.len()];
        for term in &*terms {
            if let Term::Expression(node) = *term {
                used[node as usize] = true;
            }
        }
        for (k, node) in self.nodes.iter().enumerate().rev() {
            if used[k] {
                node.operands().for_each(|a| used[a as usize] = true);
            }
        }
        if !used.contains(&false) {
            return (self.nodes, self.names);
        }
        let mut renamed = vec![0; self.nodes.len()];
        let mut kept = Vec::new();
        for (k, node) in self.nodes.into_iter().enumerate().filter(|(k, _)| used[*k]) {
            renamed[k] = kept.len() as NodeId;
            kept.push(node.with_operands(|a| renamed[a as usize]));
        }
        for term in terms {
            if let Term::Expression(node) = term {
                *node = renamed[*node as usize];
            }
        }
        self.names.retain(|name| used[name.0 as usize]);
        (self.names.iter_mut()).for_each(|name| name.0 = renamed[name.0 as usize]);
        (kept, self.names)
    }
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

//! Logarithms of sums of exponentials, which are finite where the exponentials overflow.

use veilopt_shared::{BinaryOp, Node, NodeId, Problem, UnaryOp};

use super::rewrite::{GONE, Rewrite, prune, rewritten};
use crate::analysis::{declared_box, node_ranges};

/// `exp` neither overflows nor underflows within this range, nor does the square of its value.
const SAFE_EXPONENT: f64 = 300.0;

/// `constant + Σ c · exp(u)` with no negative number in it, and each `u` with its `c`.
struct Exponentials {
    constant: f64,
    summands: Vec<(NodeId, f64)>,
}

impl Exponentials {
    fn of(tape: &[Node], k: NodeId) -> Option<Self> {
        let exponent = |&(a, c): &(NodeId, f64)| match tape[a as usize] {
            Node::Unary(UnaryOp::Exp, u) if c > 0.0 => Some((u, c)),
            _ => None,
        };
        let (constant, summands) = match tape[k as usize] {
            Node::Constant(constant) => (constant, Vec::new()),
            Node::Sum {
                constant,
                ref operands,
            } => (
                constant,
                operands.iter().map(exponent).collect::<Option<_>>()?,
            ),
            _ => (0.0, vec![exponent(&(k, 1.0))?]),
        };
        Self { constant, summands }.if_positive()
    }

    fn if_positive(mut self) -> Option<Self> {
        self.summands.retain(|summand| summand.1 != 0.0);
        let has_no_minus = self.constant >= 0.0 && self.summands.iter().all(|s| s.1 > 0.0);
        (has_no_minus && (self.constant > 0.0 || !self.summands.is_empty())).then_some(self)
    }

    /// `a · self + b · other`
    fn combined(&self, a: f64, other: &Self, b: f64) -> Option<Self> {
        let scaled = |of: &Self, by: f64| {
            of.summands
                .iter()
                .map(|&(u, c)| (u, by * c))
                .collect::<Vec<_>>()
        };
        let summands = crate::analysis::combine([scaled(self, a), scaled(other, b)].concat());
        Self {
            constant: a * self.constant + b * other.constant,
            summands,
        }
        .if_positive()
    }

    /// Its logarithm, with `shift` taken out of each exponent and added back outside.
    fn logarithm(&self, rewrite: &mut Rewrite, shift: Option<NodeId>) -> NodeId {
        let mut summands: Vec<_> = self
            .summands
            .iter()
            .map(|&(u, c)| (Some(rewrite.image(u)), c))
            .collect();
        match (self.constant, &summands[..]) {
            (constant, []) => return rewrite.push(Node::Constant(libm::log(constant))),
            (0.0, &[(Some(u), c)]) => return rewrite.sum(libm::log(c), [(u, 1.0)]),
            _ => {}
        }
        if let (Some(m), &[(Some(u), c)]) = (shift, &summands[..])
            && c == self.constant
        {
            // m is 0 or u, and either way `log(1 + eᵘ) = m + log(1 + exp(u − 2m))`.
            let exponent = rewrite.sum(0.0, [(u, 1.0), (m, -2.0)]);
            let exponential = rewrite.push(Node::Unary(UnaryOp::Exp, exponent));
            let sum = rewrite.sum(c, [(exponential, c)]);
            let logarithm = rewrite.push(Node::Unary(UnaryOp::Log, sum));
            return rewrite.sum(0.0, [(logarithm, 1.0), (m, 1.0)]);
        }
        let mut constant = self.constant;
        if shift.is_some() && constant > 0.0 {
            summands.push((None, std::mem::take(&mut constant)));
        }
        let exponential = |(u, c): (Option<NodeId>, f64)| {
            let parts = u
                .map(|u| (u, 1.0))
                .into_iter()
                .chain(shift.map(|m| (m, -1.0)));
            let exponent = rewrite.sum(0.0, parts);
            (rewrite.push(Node::Unary(UnaryOp::Exp, exponent)), c)
        };
        let exponentials: Vec<_> = summands.into_iter().map(exponential).collect();
        let sum = rewrite.sum(constant, exponentials);
        let logarithm = rewrite.push(Node::Unary(UnaryOp::Log, sum));
        rewrite.sum(0.0, [logarithm].into_iter().chain(shift).map(|k| (k, 1.0)))
    }
}

/// Splits the logarithm of a logistic or softmax probability p, or of 1 − p, into two logarithms of
/// sums of exponentials. Then its convexity shows, and [`stabilise`] can reach it.
pub fn split_quotients(problem: &Problem) -> Option<Problem> {
    let tape = &problem.tape;
    let quotient = |k: NodeId| {
        let (constant, (k, factor)) = match tape[k as usize] {
            Node::Sum {
                constant,
                ref operands,
            } if operands.len() == 1 => (constant, operands[0]),
            _ => (0.0, (k, 1.0)),
        };
        let Node::Binary(BinaryOp::Divide, a, b) = tape[k as usize] else {
            return None;
        };
        let below = Exponentials::of(tape, b)?;
        Some((
            Exponentials::of(tape, a)?.combined(factor, &below, constant)?,
            below,
        ))
    };
    let parts = |node: &Node| match *node {
        Node::Unary(UnaryOp::Log, a) => quotient(a),
        _ => None,
    };
    tape.iter().find_map(parts)?;
    let (mut split, _) = rewritten(problem, |rewrite, _, node| {
        let (above, below) = parts(node)?;
        let [above, below] = [above, below].map(|sum| sum.logarithm(rewrite, None));
        Some(rewrite.sum(0.0, [(above, 1.0), (below, -1.0)]))
    })?;
    prune(&mut split);
    Some(split)
}

/// A problem that evaluates without overflow. Its variables, terms and rows are those of its source.
#[derive(Clone, Debug)]
pub struct Stable {
    pub problem: Problem,
    /// For each node of the source, the one with its value, or [`GONE`].
    pub nodes: Vec<NodeId>,
}

/// Writes `log Σ exp(uₖ)` as `m + log Σ exp(uₖ − m)` with `m = max uₖ`. The value does not depend on
/// m, so the kinks of that maximum leave every derivative as it was.
pub fn stabilise(problem: &Problem) -> Option<Stable> {
    let tape = &problem.tape;
    let sum_in = |node: &Node| match *node {
        Node::Unary(UnaryOp::Log, a) => Exponentials::of(tape, a),
        _ => None,
    };
    tape.iter().find_map(sum_in)?;
    let ranges = node_ranges(tape, &declared_box(&problem.variables));
    let mut zero = None;
    let (mut stable, images) = rewritten(problem, |rewrite, _, node| {
        let sum = sum_in(node)?;
        let mut exponents = sum.summands.iter().map(|summand| summand.0);
        exponents
            .clone()
            .find(|&u| ranges[u as usize].magnitude() > SAFE_EXPONENT)?;
        let first = match sum.constant > 0.0 {
            true => *zero.get_or_insert_with(|| rewrite.push(Node::Constant(0.0))),
            false => rewrite.image(exponents.next()?),
        };
        let largest = exponents.fold(first, |m, u| {
            rewrite.push(Node::Binary(BinaryOp::Max, m, rewrite.image(u)))
        });
        Some(sum.logarithm(rewrite, Some(largest)))
    })?;
    let kept = prune(&mut stable);
    let nodes = images
        .into_iter()
        .map(|k| kept.get(k as usize).copied().unwrap_or(GONE));
    Some(Stable {
        problem: stable,
        nodes: nodes.collect(),
    })
}

//! Convexity of expressions over a box, by the rules of composition (Boyd and Vandenberghe, 2004,
//! section 3.2). Where a function has an edge to its domain, it is convex once extended past that.

use std::ops::Range;

use veilopt_shared::{BinaryOp, Node, NodeId, UnaryOp, numbers::Interval};

/// A perspective is looked for among so many nodes.
const PERSPECTIVE_NODES: u32 = 64;

/// What is known of a node over the box.
#[derive(Clone, Copy)]
pub struct Shape {
    /// By the variables' ranges alone, since what the rows imply for a node is no convex set.
    pub range: Interval,
    pub is_constant: bool,
    pub convex: bool,
    pub concave: bool,
    /// It is not negative and has a convex logarithm, like a sum of exponentials.
    log_convex: bool,
    /// It is a sum of squares of affine functions, so its root is a norm.
    squared_norm: bool,
    /// It is a product of powers of concave functions, none negative, and the exponents add up to at
    /// most this. Up to 1 that is concave, like a geometric mean. Infinite if it is no such product.
    degree: f64,
}

impl Shape {
    pub fn of_variable(range: Interval) -> Self {
        if range.is_point() {
            return Self::constant(range);
        }
        let affine = Self {
            convex: true,
            concave: true,
            ..Self::unknown(range)
        };
        affine.completed()
    }

    fn unknown(range: Interval) -> Self {
        Self {
            range,
            is_constant: false,
            convex: false,
            concave: false,
            log_convex: false,
            squared_norm: false,
            degree: f64::INFINITY,
        }
    }

    fn constant(range: Interval) -> Self {
        let is_positive = range.low >= 0.0;
        Self {
            range,
            is_constant: true,
            convex: true,
            concave: true,
            log_convex: is_positive,
            squared_norm: is_positive,
            degree: if is_positive { 0.0 } else { f64::INFINITY },
        }
    }

    /// With what its properties imply for each other.
    fn completed(mut self) -> Self {
        self.convex |= self.log_convex;
        self.concave |= self.degree <= 1.0;
        if self.concave && self.range.low >= 0.0 {
            self.degree = self.degree.min(1.0);
        }
        self
    }

    /// Sets the degree and log-convexity of `base` to the power `p`.
    fn raise(&mut self, base: Self, p: f64) {
        // A fractional power is defined only where its base is not negative.
        let is_root = base.concave && p.fract() != 0.0;
        let degree = if is_root {
            base.degree.min(1.0)
        } else {
            base.degree
        };
        if p > 0.0 && degree.is_finite() {
            self.degree = (Interval::point(degree) * p).high;
        }
        self.log_convex = if p > 0.0 {
            base.log_convex
        } else {
            degree.is_finite()
        };
    }

    pub fn is_affine(self) -> bool {
        self.convex && self.concave
    }

    /// Whether `slope` times it is convex, and whether concave.
    fn times(self, slope: Interval) -> (bool, bool) {
        let follows = |same, opposite| {
            self.is_affine()
                || slope == Interval::ZERO
                || (slope.low >= 0.0 && same)
                || (slope.high <= 0.0 && opposite)
        };
        (
            follows(self.convex, self.concave),
            follows(self.concave, self.convex),
        )
    }

    pub fn of(tape: &[Node], node: &Node, of: &dyn Fn(NodeId) -> Self) -> Self {
        let range = node.range(&[], |a| of(a).range);
        if range.is_empty() {
            return Self::unknown(range);
        }
        if range.is_point() || node.operands().all(|a| of(a).is_constant) {
            return Self::constant(range);
        }
        let mut shape = Self::unknown(range);
        let (a, b) = match *node {
            Node::Sum {
                constant,
                ref operands,
            } => {
                shape = Self {
                    range,
                    is_constant: false,
                    degree: match operands[..] {
                        [(a, c)] if constant == 0.0 && c > 0.0 => of(a).degree,
                        _ => f64::INFINITY,
                    },
                    ..Self::constant(constant.into())
                };
                for &(a, c) in operands {
                    let (operand, (convex, concave)) = (of(a), of(a).times(c.into()));
                    (shape.convex, shape.concave) =
                        (shape.convex && convex, shape.concave && concave);
                    shape.log_convex &= c >= 0.0 && operand.log_convex;
                    shape.squared_norm &= c >= 0.0 && operand.squared_norm;
                }
                return shape.completed();
            }
            Node::If {
                condition,
                then,
                otherwise,
            } => {
                return match of(condition).range {
                    Interval::ZERO => of(otherwise),
                    condition if condition.contains(0.0) => shape,
                    _ => of(then),
                };
            }
            Node::Binary(BinaryOp::Multiply, a, b) if a == b => {
                return Self::of_power(tape, a, 2.0, of);
            }
            Node::Power(a, _) | Node::Unary(_, a) => (a, None),
            Node::Binary(_, a, b) => (a, Some(b)),
            Node::Constant(_) | Node::Variable(_) => return shape,
        };
        let (left, right, partials) = (of(a), b.map(&of), node.partial_ranges(|a| of(a).range));
        let right = right.unwrap_or(Self::constant(Interval::ZERO));
        let ([by_a, by_b], [aa, _, bb]) = (partials.first, partials.second);
        let (inner, bend) = match (left.is_constant, right.is_constant, node) {
            (_, true, _) => (left.times(by_a), aa),
            (true, ..) => (right.times(by_b), bb),
            (.., Node::Binary(BinaryOp::Min | BinaryOp::Max, ..)) => {
                let (left, right) = (left.times(by_a), right.times(by_b));
                ((left.0 && right.0, left.1 && right.1), aa)
            }
            _ => ((false, false), Interval::ALL),
        };
        (shape.convex, shape.concave) = (inner.0 && bend.low >= 0.0, inner.1 && bend.high <= 0.0);
        match *node {
            Node::Unary(UnaryOp::Exp, _) => shape.log_convex = left.convex,
            Node::Unary(UnaryOp::Log | UnaryOp::Log10 | UnaryOp::Log1p, _) => {
                shape.convex |= left.log_convex
            }
            Node::Unary(UnaryOp::Sqrt, _) => {
                shape.raise(left, 0.5);
                shape.convex |= left.squared_norm
            }
            Node::Power(_, p) => {
                shape.raise(left, p);
                shape.convex |= left.squared_norm && p >= 0.5;
                shape.squared_norm = p == 2.0 && left.is_affine();
            }
            Node::Binary(BinaryOp::Divide, ..) => {
                shape.log_convex = left.log_convex && right.degree.is_finite();
                shape.convex |= left.squared_norm && right.concave && right.range.low >= 0.0
            }
            Node::Binary(BinaryOp::Multiply, a, b) => {
                shape.convex |= is_entropy(tape, a, b, of) || is_entropy(tape, b, a, of);
                for (d, g) in [(a, b), (b, a)] {
                    if of(d).is_affine() && of(d).range.low > 0.0 && !of(g).is_affine() {
                        let inner = Self::in_ratios(tape, g, d, of, &mut (0..PERSPECTIVE_NODES));
                        shape.convex |= inner.convex;
                        shape.concave |= inner.concave;
                    }
                }
                shape.log_convex = left.log_convex && right.log_convex;
                if (left.degree + right.degree).is_finite() {
                    shape.degree = (Interval::point(left.degree) + right.degree).high;
                }
            }
            _ => {}
        }
        shape.completed()
    }

    /// The shape of node `k` as a function g of quotients u / d alone, for affine u. Its perspective
    /// `d · g(u / d)` has the same shape (section 3.2.6). Each node that is visited takes a `turn`.
    fn in_ratios(
        tape: &[Node],
        k: NodeId,
        d: NodeId,
        of: &dyn Fn(NodeId) -> Self,
        turns: &mut Range<u32>,
    ) -> Self {
        match tape[k as usize] {
            _ if of(k).is_constant => of(k),
            Node::Binary(BinaryOp::Divide, u, v) if v == d && of(u).is_affine() => {
                Self::of_variable(of(k).range)
            }
            // These have rules that look beneath their operands.
            Node::Variable(_) | Node::Binary(BinaryOp::Multiply, ..) => Self::unknown(of(k).range),
            ref node if node.operands().all(|_| turns.next().is_some()) => {
                let shapes: Vec<_> = (node.operands())
                    .map(|a| (a, Self::in_ratios(tape, a, d, of, turns)))
                    .collect();
                let of = |a| shapes.iter().find(|own| own.0 == a).map(|own| own.1);
                Self::of(tape, node, &|a| {
                    of(a).unwrap_or(Self::unknown(Interval::ALL))
                })
            }
            _ => Self::unknown(of(k).range),
        }
    }

    fn of_power(tape: &[Node], a: NodeId, exponent: f64, of: &dyn Fn(NodeId) -> Self) -> Self {
        Self::of(tape, &Node::Power(a, exponent), of)
    }
}

/// Whether `a · b` is `u log(c u)`, or `u log(u / v)` with v ≥ 0, for affine u and v and c > 0.
fn is_entropy(tape: &[Node], a: NodeId, b: NodeId, of: impl Fn(NodeId) -> Shape) -> bool {
    let Node::Unary(UnaryOp::Log | UnaryOp::Log10, argument) = tape[b as usize] else {
        return false;
    };
    let is_in_proportion = match tape[argument as usize] {
        _ if argument == a => true,
        Node::Sum {
            constant: 0.0,
            ref operands,
        } => matches!(operands[..], [(u, c)] if u == a && c > 0.0),
        Node::Binary(BinaryOp::Divide, u, v) => {
            u == a && of(v).is_affine() && of(v).range.low >= 0.0
        }
        _ => false,
    };
    is_in_proportion && of(a).is_affine()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The third node is positive and affine, and later ones often multiply or divide by it.
    fn tape(rng: &mut fastrand::Rng) -> Vec<Node> {
        let sum = |constant, operands: &[(u32, f64)]| Node::Sum {
            constant,
            operands: operands.to_vec(),
        };
        let mut tape = vec![Node::Variable(0), Node::Variable(1), sum(3.0, &[(0, 1.0)])];
        for k in 3..9 {
            let (a, b) = (rng.u32(k - 3..k), rng.u32(..k));
            let mut number = || f64::from(rng.i8(-8..=8)) / 4.0;
            let [c, p, q] = [number(), number(), number()];
            tape.push(match rng.u8(..9) {
                0 => sum(c, &[(a, p), (b, q)]),
                1 => sum(0.0, &[(a, p)]),
                2 | 3 => Node::Power(a, p + 0.125),
                4 => Node::Unary(
                    [UnaryOp::Exp, UnaryOp::Log, UnaryOp::Sqrt][rng.usize(..3)],
                    a,
                ),
                5 => Node::Binary(BinaryOp::Multiply, a, b),
                6 => Node::Binary(BinaryOp::Multiply, 2, a),
                7 => Node::Binary(BinaryOp::Divide, b, 2),
                _ => Node::Binary(BinaryOp::Divide, a, b),
            });
        }
        tape
    }

    #[test]
    fn a_convex_node_lies_below_its_chords_and_a_concave_one_above() {
        let (mut rng, mut curved) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..50_000 {
            let (tape, low) = (tape(&mut rng), [-2.0, 0.0, 0.5][rng.usize(..3)]);
            let mut shapes = vec![Shape::of_variable(Interval::new(low, 3.0)); 2];
            for node in &tape[2..] {
                shapes.push(Shape::of(&tape, node, &|a| shapes[a as usize]));
            }
            let [x, y] = [(); 2].map(|()| [(); 2].map(|()| low + (3.0 - low) * rng.f64()));
            let [at_x, at_y, between] = [0.0, 1.0, 0.5].map(|share| {
                let point = [0, 1].map(|j| x[j] + share * (y[j] - x[j]));
                let mut values = Vec::new();
                for node in &tape {
                    values.push(node.value(&point, &values));
                }
                values
            });
            for (k, shape) in shapes.iter().enumerate() {
                let is_defined = |values: &&Vec<f64>| values[..=k].iter().all(|v| v.abs() < 1e6);
                if [&at_x, &at_y, &between].iter().all(is_defined) {
                    let below = 0.5 * (at_x[k] + at_y[k]) - between[k];
                    assert!(!shape.convex || below > -1e-8, "{k} of {tape:?}");
                    assert!(!shape.concave || below < 1e-8, "{k} of {tape:?}");
                    curved += u32::from(shape.convex != shape.concave);
                }
            }
        }
        assert!(curved > 30_000, "{curved}");
    }
}

//! Convexity of expressions over a box, by the rules of composition (Boyd and Vandenberghe, 2004,
//! section 3.2). Where a function has an edge to its domain, it is convex once extended past that.

use veilopt_shared::{BinaryOp, Node, NodeId, UnaryOp, numbers::Interval};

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

    pub fn of(tape: &[Node], node: &Node, of: impl Fn(NodeId) -> Self) -> Self {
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
                return Self::of_power(tape, a, 2.0, &of);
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
                shape.convex |= is_entropy(tape, a, b, &of) || is_entropy(tape, b, a, &of);
                shape.log_convex = left.log_convex && right.log_convex;
                if (left.degree + right.degree).is_finite() {
                    shape.degree = (Interval::point(left.degree) + right.degree).high;
                }
            }
            _ => {}
        }
        shape.completed()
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

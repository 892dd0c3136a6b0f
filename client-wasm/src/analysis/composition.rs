//! Convexity of expressions, by the rules of composition over the variables' box.

use veilopt_shared::{BinaryOp, Node, NodeId, Problem, UnaryOp, numbers::add_up};

const INFINITY: f64 = f64::INFINITY;

/// What is known of a node wherever it is defined within the box.
#[derive(Clone, Copy)]
pub struct Shape {
    pub convex: bool,
    pub concave: bool,
    low: f64,
    high: f64,
    /// It is positive and has a convex logarithm, like a sum of exponentials.
    log_convex: bool,
    /// It is a sum of squares of affine functions, so its root is a norm.
    squared_norm: bool,
}

/// An outer function over the range of its argument.
#[derive(Clone, Copy, Default)]
struct Outer {
    convex: bool,
    concave: bool,
    rising: bool,
    falling: bool,
}

impl Shape {
    const UNKNOWN: Self = Self {
        convex: false,
        concave: false,
        low: -INFINITY,
        high: INFINITY,
        log_convex: false,
        squared_norm: false,
    };

    fn affine(low: f64, high: f64) -> Self {
        Self {
            convex: true,
            concave: true,
            ..Self::UNKNOWN.within(low, high)
        }
    }

    fn constant(value: f64) -> Self {
        Self {
            log_convex: value >= 0.0,
            squared_norm: value >= 0.0,
            ..Self::affine(value, value)
        }
    }

    /// An undefined end of the range is an open one.
    fn within(self, low: f64, high: f64) -> Self {
        Self {
            low: low.max(-INFINITY),
            high: high.min(INFINITY),
            ..self
        }
    }

    fn is_affine(self) -> bool {
        self.convex && self.concave
    }

    fn times(self, c: f64) -> Self {
        match c {
            0.0 => Self::constant(0.0),
            0.0.. => self.within(c * self.low, c * self.high),
            _ => Self {
                convex: self.concave,
                concave: self.convex,
                ..Self::UNKNOWN.within(c * self.high, c * self.low)
            },
        }
    }

    fn plus(self, other: Self) -> Self {
        let sum = Self {
            convex: self.convex && other.convex,
            concave: self.concave && other.concave,
            log_convex: self.log_convex && other.log_convex,
            squared_norm: self.squared_norm && other.squared_norm,
            ..self
        };
        sum.within(self.low + other.low, self.high + other.high)
    }

    fn inside(self, outer: Outer) -> Self {
        let follows = |same: bool, opposite: bool| {
            self.is_affine() || (outer.rising && same) || (outer.falling && opposite)
        };
        Self {
            convex: outer.convex && follows(self.convex, self.concave),
            concave: outer.concave && follows(self.concave, self.convex),
            ..Self::UNKNOWN
        }
    }

    /// Inside a convex function that is least at zero, and whose own least value is `floor`.
    fn inside_bowl(self, floor: f64) -> Self {
        let bowl = Outer {
            convex: true,
            concave: false,
            rising: self.low >= 0.0,
            falling: self.high <= 0.0,
        };
        self.inside(bowl).within(floor, INFINITY)
    }

    fn power(self, p: f64) -> Self {
        let is_even = p.rem_euclid(2.0) == 0.0;
        if is_even && p > 0.0 {
            let squared_norm = p == 2.0 && self.is_affine();
            return Self {
                squared_norm,
                ..self.inside_bowl(0.0)
            };
        }
        // A fractional power is defined only where its base is not negative.
        if self.low >= 0.0 || p.fract() != 0.0 {
            let mut shape = self.inside(Outer {
                convex: !(0.0 < p && p < 1.0),
                concave: (0.0..=1.0).contains(&p),
                rising: p >= 0.0,
                falling: p <= 0.0,
            });
            shape.convex |= self.squared_norm && p >= 0.5;
            return shape.within(0.0, INFINITY);
        }
        match self.high <= 0.0 {
            true => (self.times(-1.0).power(p)).times(if is_even { 1.0 } else { -1.0 }),
            false => Self::UNKNOWN,
        }
    }

    fn unary(self, op: UnaryOp) -> Self {
        let rising = |convex, concave| {
            let outer = Outer {
                convex,
                concave,
                rising: true,
                falling: false,
            };
            (self.inside(outer)).within(op.apply(self.low), op.apply(self.high))
        };
        match op {
            UnaryOp::Abs | UnaryOp::Huber => self.inside_bowl(0.0),
            UnaryOp::Cosh => self.inside_bowl(1.0),
            UnaryOp::Sqrt => self.power(0.5),
            UnaryOp::Exp => Self {
                log_convex: self.convex,
                ..rising(true, false)
            },
            UnaryOp::Log | UnaryOp::Log10 => {
                let shape = rising(false, true);
                Self {
                    convex: self.log_convex,
                    ..shape
                }
            }
            UnaryOp::Expm1 => rising(true, false),
            UnaryOp::Log1p | UnaryOp::LogNdtr => rising(false, true),
            UnaryOp::Sinh => rising(self.low >= 0.0, self.high <= 0.0),
            UnaryOp::Tanh | UnaryOp::Atan | UnaryOp::Asinh => {
                rising(self.high <= 0.0, self.low >= 0.0)
            }
            _ => Self::UNKNOWN,
        }
    }

    fn larger(self, other: Self) -> Self {
        Self {
            convex: self.convex && other.convex,
            ..Self::UNKNOWN.within(self.low.max(other.low), self.high.max(other.high))
        }
    }
}

/// The shape of every node of the tape.
pub fn shapes(problem: &Problem) -> Vec<Shape> {
    let tape = &problem.tape;
    let mut shapes: Vec<Shape> = Vec::with_capacity(tape.len());
    for node in tape {
        let of = |k: NodeId| shapes[k as usize];
        shapes.push(match *node {
            Node::Constant(value) => Shape::constant(value),
            Node::Variable(j) => {
                let variable = problem.variables[j as usize];
                Shape::affine(variable.lower, variable.upper)
            }
            Node::Sum {
                constant,
                ref operands,
            } => (operands.iter()).fold(Shape::constant(constant), |sum, &(a, c)| {
                sum.plus(of(a).times(c))
            }),
            Node::Power(a, exponent) => of(a).power(exponent),
            Node::Unary(op, a) => of(a).unary(op),
            Node::Binary(op, a, b) => binary(tape, &shapes, op, a, b),
            Node::If { .. } => Shape::UNKNOWN,
        });
    }
    shapes
}

fn binary(tape: &[Node], shapes: &[Shape], op: BinaryOp, a: NodeId, b: NodeId) -> Shape {
    let (left, right) = (shapes[a as usize], shapes[b as usize]);
    let constant = |k: NodeId| match tape[k as usize] {
        Node::Constant(value) => Some(value),
        _ => None,
    };
    let only_convex = |convex| Shape {
        convex,
        ..Shape::UNKNOWN
    };
    match (op, constant(a), constant(b)) {
        (BinaryOp::Multiply, Some(c), _) => right.times(c),
        (BinaryOp::Multiply, _, Some(c)) => left.times(c),
        (BinaryOp::Multiply, ..) if a == b => left.power(2.0),
        (BinaryOp::Multiply, ..) if is_geometric_mean(tape, shapes, a, b) => Shape {
            concave: true,
            ..Shape::UNKNOWN.within(0.0, INFINITY)
        },
        (BinaryOp::Multiply, ..) => {
            only_convex(is_entropy(tape, shapes, a, b) || is_entropy(tape, shapes, b, a))
        }
        (BinaryOp::Divide, Some(c), _) => right.power(-1.0).times(c),
        (BinaryOp::Divide, _, Some(c)) if c != 0.0 => left.times(1.0 / c),
        (BinaryOp::Divide, ..) => {
            only_convex(left.squared_norm && right.concave && right.low >= 0.0)
        }
        (BinaryOp::Power, Some(base), _) if base > 0.0 => {
            right.times(libm::log(base)).unary(UnaryOp::Exp)
        }
        (BinaryOp::Max, ..) => left.larger(right),
        (BinaryOp::Min, ..) => left.times(-1.0).larger(right.times(-1.0)).times(-1.0),
        _ => Shape::UNKNOWN,
    }
}

/// Whether `a · b` is `uᵖ vᑫ` for concave u and v, with p, q > 0 and p + q ≤ 1.
fn is_geometric_mean(tape: &[Node], shapes: &[Shape], a: NodeId, b: NodeId) -> bool {
    let exponent = |k: NodeId| match tape[k as usize] {
        Node::Power(u, p) if p > 0.0 && shapes[u as usize].concave => p,
        _ => INFINITY,
    };
    add_up(exponent(a), exponent(b)) <= 1.0
}

/// Whether `a · b` is `u log(c u)`, or `u log(u / v)` with v ≥ 0, for affine u and v and c > 0.
fn is_entropy(tape: &[Node], shapes: &[Shape], a: NodeId, b: NodeId) -> bool {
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
            u == a && shapes[v as usize].is_affine() && shapes[v as usize].low >= 0.0
        }
        _ => false,
    };
    is_in_proportion && shapes[a as usize].is_affine()
}

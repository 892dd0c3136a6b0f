//! Small models around a point that is exactly feasible.

pub mod adversary;

use fastrand::Rng;
use veilopt_kernel::{Advice, Domain, Prover};
use veilopt_shared::{
    BinaryOp as B, Coefficients, Evaluator, Function, Node, Problem, Row, Sense, Term,
    UnaryOp as U, Variable, numbers::Interval,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Linear,
    Integer,
    Convex,
    Nonconvex,
}

#[derive(Debug)]
pub struct Planted {
    pub problem: Problem,
    pub integers: Vec<u32>,
    pub point: Vec<f64>,
    /// Holds the value of each of the variables, `t` and the nodes.
    pub values: Vec<Interval>,
    pub objective: Interval,
    /// With these the point meets the first-order conditions, so it is optimal in a convex model.
    pub multipliers: Vec<(u32, f64)>,
}

fn eighths(rng: &mut Rng) -> f64 {
    f64::from(rng.i8(-24..=24)) / 8.0
}

fn tape(kind: Kind, point: &[f64], rng: &mut Rng) -> (Vec<Node>, Vec<Interval>) {
    const BINARY: [B; 20] = [
        B::Multiply,
        B::Multiply,
        B::Multiply,
        B::Divide,
        B::Divide,
        B::Power,
        B::Atan2,
        B::Min,
        B::Max,
        B::Remainder,
        B::IntegerDivide,
        B::Round,
        B::Truncate,
        B::Precision,
        B::Less,
        B::LessOrEqual,
        B::Equal,
        B::NotEqual,
        B::And,
        B::Or,
    ];
    let mut tape: Vec<Node> = (0..point.len() as u32).map(Node::Variable).collect();
    let mut values: Vec<Interval> = point.iter().map(|&x| x.into()).collect();
    for _ in 0..rng.usize(1..10) {
        let [a, b, c] = [(); 3].map(|()| rng.u32(..tape.len() as u32));
        let node = match (rng.u8(..8), kind) {
            (0, _) => Node::Constant(eighths(rng)),
            (1, _) => Node::Sum {
                constant: eighths(rng),
                operands: vec![(a, eighths(rng)), (b, eighths(rng))],
            },
            (2 | 3, _) => Node::Power(
                a,
                [2.0, 2.0, 0.5, 0.25, 3.0, -1.0, -2.0, 1.5, 2.5, 4.0][rng.usize(..10)],
            ),
            (_, Kind::Convex) if rng.u8(..4) == 0 => {
                Node::Binary([B::Max, B::Multiply, B::Divide][rng.usize(..3)], a, b)
            }
            (_, Kind::Convex) => Node::Unary([U::Exp, U::Log, U::Sqrt, U::Abs][rng.usize(..4)], a),
            (4, _) if rng.bool() => Node::If {
                condition: a,
                then: b,
                otherwise: c,
            },
            (4 | 5, _) => Node::Unary(U::ALL[rng.usize(..U::ALL.len())], a),
            _ => Node::Binary(BINARY[rng.usize(..BINARY.len())], a, b),
        };
        let value = node.range(&[], |k| values[k as usize]);
        // An operand that is only nearly known must not decide whether the node is defined.
        let is_sure = node
            .operands()
            .all(|k| values[k as usize].is_point() || values[k as usize].is_empty())
            || node
                .partial_ranges(|k| values[k as usize])
                .first
                .iter()
                .all(|slope| slope.is_bounded());
        if value.is_empty() && rng.bool()
            || (is_sure && value.width() < 1e-9 && value.magnitude() < 1e4)
        {
            tape.push(node);
            values.push(value);
        }
    }
    (tape, values)
}

impl Planted {
    pub fn draw(kind: Kind, rng: &mut Rng) -> Self {
        let n = rng.usize(1..6);
        let integers: Vec<u32> = (0..n as u32)
            .filter(|_| {
                matches!(kind, Kind::Integer | Kind::Nonconvex)
                    && rng.u8(..4) < if kind == Kind::Integer { 3 } else { 1 }
            })
            .collect();
        let point: Vec<f64> = (0..n as u32)
            .map(|j| {
                if integers.contains(&j) || rng.u8(..3) == 0 {
                    eighths(rng).round()
                } else {
                    eighths(rng)
                }
            })
            .collect();
        let room =
            |rng: &mut Rng| [0.0, 0.0, 0.125, 1.0, 2.5, 7.0, 1e12, f64::INFINITY][rng.usize(..8)];
        let variables = point.iter().map(|&x| Variable {
            lower: x - room(rng),
            upper: x + room(rng),
            start: x,
        });
        let mut problem = Problem {
            variables: variables.collect(),
            ..Problem::default()
        };
        let mut nodes = Vec::new();
        if matches!(kind, Kind::Convex | Kind::Nonconvex) {
            (problem.tape, nodes) = tape(kind, &point, rng);
            problem.terms = (n..nodes.len())
                .filter(|&k| !nodes[k].is_empty())
                .map(|k| Term::Expression(k as u32))
                .collect();
            problem.terms.push(Term::Square(rng.u32(..n as u32)));
            problem.terms.extend((n > 1).then_some(Term::Product(0, 1)));
        }
        let term = |term: &Term| match *term {
            Term::Square(j) => Interval::point(point[j as usize]) * point[j as usize],
            Term::Product(i, j) => Interval::point(point[i as usize]) * point[j as usize],
            Term::Expression(k) => nodes[k as usize],
        };
        let terms: Vec<Interval> = problem.terms.iter().map(term).collect();
        let value = |function: &Function| {
            let linear = function
                .linear
                .entries()
                .map(|(j, a)| Interval::point(a) * point[j]);
            linear
                .chain(function.nonlinear.entries().map(|(t, c)| terms[t] * c))
                .fold(Interval::point(function.constant), |sum, own| sum + own)
        };
        let coefficients = |width: usize, odds: u8, rng: &mut Rng| {
            Coefficients::from_entries(
                width,
                (0..width as u32)
                    .filter_map(|j| (rng.u8(..4) < odds).then_some((j, eighths(rng))))
                    .collect(),
            )
        };
        let function = |rng: &mut Rng| Function {
            constant: eighths(rng),
            linear: coefficients(n, 3, rng),
            nonlinear: coefficients(terms.len(), 1, rng),
        };
        let mut multipliers = Vec::new();
        for i in 0..rng.u32(..5) {
            let body = if i > 0 && rng.u8(..5) == 0 {
                problem.rows[0].body.clone()
            } else {
                function(rng)
            };
            let (own, [below, above]) = (value(&body), [room(rng), room(rng)]);
            let weight = eighths(rng);
            multipliers
                .extend(((if weight > 0.0 { below } else { above }) == 0.0).then_some((i, weight)));
            problem.rows.push(Row {
                lower: own.low - below,
                upper: own.high + above,
                body,
            });
        }

        // Costs for which the Lagrangian is level at the point.
        problem.sense = if rng.bool() {
            Sense::Minimise
        } else {
            Sense::Maximise
        };
        problem.objective = function(rng);
        if !terms.is_empty() && rng.u8(..4) == 0 {
            let column: Vec<f64> = point.iter().map(|_| eighths(rng)).collect();
            let tilt = [0.0, 0.5, -1e-13, -0.25][rng.usize(..4)];
            let entry = |i: usize, j: usize| {
                problem.sense.sign() * (column[i] * column[j] + if i == j { tilt } else { 0.0 })
            };
            problem.quadratic = (0..n)
                .map(|i| Coefficients::Dense((0..n).map(|j| entry(i, j)).collect()))
                .collect();
        }
        let (sign, mut weights) = (problem.sense.sign(), vec![0.0; problem.rows.len()]);
        multipliers
            .iter()
            .for_each(|&(i, weight)| weights[i as usize] = -weight);
        let slopes = Evaluator::new(&problem, &point).gradient(sign, &weights);
        let cost = |j: usize| {
            problem.objective.linear.get(j)
                - if slopes[j].is_finite() {
                    sign * slopes[j]
                } else {
                    0.0
                }
        };
        problem.objective.linear = Coefficients::Dense((0..n).map(cost).collect());
        multipliers.push((problem.rows.len() as u32, 1.0));

        let products = (problem.quadratic.iter().zip(&point))
            .flat_map(|(row, &x)| row.entries().map(move |(j, q)| (x, j, q)));
        let objective = products.fold(value(&problem.objective), |sum, (x, j, q)| {
            sum + Interval::point(0.5 * x) * q * point[j]
        }) * sign;
        let values = point
            .iter()
            .map(|&x| x.into())
            .chain([objective])
            .chain(nodes.iter().copied())
            .collect();
        Self {
            problem,
            integers,
            point,
            values,
            objective,
            multipliers,
        }
    }

    pub fn prover(&self, rng: &mut Rng) -> Prover<'_, 'static> {
        let cutoff = self.objective.high + [1e-9, 1.0, f64::INFINITY][rng.usize(..3)];
        let mut prover = Prover::new(&self.problem, &self.integers, cutoff, Advice::USUAL);
        if rng.bool() {
            prover.offer_limits(vec![Interval::around(0.0, 1e6); self.point.len()]);
        }
        prover
    }

    pub fn is_in(&self, domain: &Domain) -> bool {
        let mut columns = self
            .values
            .iter()
            .enumerate()
            .filter(|(column, _)| domain.has(*column));
        !domain.is_empty()
            && columns.all(|(column, value)| !domain.range(column).meet(*value).is_empty())
    }
}

//! Random problems that use every kind of node, term and row.

use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};
use veilopt_shared::{
    BinaryOp, Coefficients, Function, Node, Problem, Row, Sense, Term, UnaryOp, Variable,
};

pub const VARIABLES: usize = 4;

pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Config::default()
    }
}

pub const UNARY: [UnaryOp; 20] = {
    use UnaryOp::*;
    [
        Abs, Sqrt, Exp, Log, Log10, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Asinh,
        Acosh, Atanh, Floor, Ceil, Not,
    ]
};

pub const BINARY: [BinaryOp; 17] = {
    use BinaryOp::*;
    [
        Multiply,
        Divide,
        Power,
        Atan2,
        Min,
        Max,
        Remainder,
        IntegerDivide,
        Round,
        Truncate,
        Precision,
        Less,
        LessOrEqual,
        Equal,
        NotEqual,
        And,
        Or,
    ]
};

/// A node whose operands are still to be brought into range.
fn node() -> impl Strategy<Value = Node> {
    let (id, number) = (0..1000u32, -2.0..2.0);
    let exponents = prop::sample::select(vec![2.0, 3.0, -1.0, 0.5, 1.0, 2.5, 11.0]);
    prop_oneof![
        1 => number.clone().prop_map(Node::Constant),
        3 => (number.clone(), prop::collection::vec((id.clone(), number), 1..4))
            .prop_map(|(constant, operands)| Node::Sum { constant, operands }),
        2 => (id.clone(), exponents).prop_map(|(a, exponent)| Node::Power(a, exponent)),
        4 => (prop::sample::select(&UNARY[..]), id.clone()).prop_map(|(op, a)| Node::Unary(op, a)),
        3 => (prop::sample::select(&BINARY[..4]), id.clone(), id.clone()).prop_map(|(op, a, b)| Node::Binary(op, a, b)),
        1 => (prop::sample::select(&BINARY[4..]), id.clone(), id.clone()).prop_map(|(op, a, b)| Node::Binary(op, a, b)),
        1 => (id.clone(), id.clone(), id).prop_map(|(condition, then, otherwise)| Node::If { condition, then, otherwise }),
    ]
}

fn coefficients(width: usize) -> impl Strategy<Value = Coefficients> {
    prop_oneof![
        prop::collection::vec(-2.0..2.0, width).prop_map(Coefficients::Dense),
        prop::collection::vec((0..width as u32, -2.0..2.0), 0..4)
            .prop_map(move |entries| Coefficients::from_entries(width, entries)),
    ]
}

fn function(terms: usize) -> impl Strategy<Value = Function> {
    (-2.0..2.0, coefficients(VARIABLES), coefficients(terms)).prop_map(
        |(constant, linear, nonlinear)| Function {
            constant,
            linear,
            nonlinear,
        },
    )
}

/// Its start is a point to evaluate it at, which may lie outside a function's domain.
pub fn problem() -> impl Strategy<Value = Problem> {
    let parts = (
        prop::collection::vec(0.1..0.9, VARIABLES),
        prop::collection::vec(node(), 2..8),
        prop::collection::vec(-1.0..1.0f64, VARIABLES),
        prop::collection::vec(function(4), 1..4),
        prop::sample::select(vec![Sense::Minimise, Sense::Maximise]),
    );
    parts.prop_map(|(start, nodes, factors, mut functions, sense)| {
        let mut tape: Vec<Node> = (0..VARIABLES as u32).map(Node::Variable).collect();
        for node in nodes {
            tape.push(node.with_operands(|id| id % tape.len() as u32));
        }
        let last = tape.len() as u32 - 1;
        let outer_row = |a: &f64| {
            Coefficients::from_entries(
                VARIABLES,
                (0..).zip(factors.iter().map(|b| a * b)).collect(),
            )
        };
        Problem {
            sense,
            variables: start
                .into_iter()
                .map(|start| Variable {
                    start,
                    lower: -1.0,
                    ..Variable::FREE
                })
                .collect(),
            tape,
            terms: vec![
                Term::Square(1),
                Term::Product(3, 0),
                Term::Expression(last),
                Term::Expression(last - 1),
            ],
            quadratic: factors.iter().map(outer_row).collect(),
            objective: functions.remove(0),
            rows: functions
                .into_iter()
                .map(|body| Row {
                    lower: f64::NEG_INFINITY,
                    upper: 1.0,
                    body,
                })
                .collect(),
        }
    })
}

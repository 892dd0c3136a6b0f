//! Exact derivatives against finite differences.

mod support;

use proptest::prelude::*;
use support::{BINARY, UNARY, VARIABLES, problem, seeded};
use veilopt_shared::{
    BinaryOp, Coefficients, Evaluator, Node, Problem, Term, TermGradients, TermHessian, UnaryOp,
    Variable,
};

const ROW_WEIGHTS: [f64; 2] = [0.7, -1.3];

fn lagrangian(problem: &Problem, x: &[f64]) -> f64 {
    let at = Evaluator::new(problem, x);
    let rows = at.row_values().into_iter().zip(ROW_WEIGHTS);
    at.objective() + rows.map(|(value, weight)| weight * value).sum::<f64>()
}

fn gradient(problem: &Problem, x: &[f64]) -> Vec<f64> {
    Evaluator::new(problem, x).gradient(1.0, &ROW_WEIGHTS)
}

fn hessian_column(problem: &Problem, x: &[f64], j: usize) -> Vec<f64> {
    let (at, mut gradients) = (Evaluator::new(problem, x), TermGradients::new(problem));
    let mut hessian = TermHessian::new(problem, &gradients);
    gradients.update(&at);
    hessian.update(&at, &gradients, &at.term_weights(1.0, &ROW_WEIGHTS));
    let (mut unit, mut column) = (vec![0.0; x.len()], vec![0.0; x.len()]);
    unit[j] = 1.0;
    hessian.add_product(&unit, &mut column);
    if let Some(row) = problem.quadratic.get(j) {
        row.add_to(1.0, &mut column);
    }
    column
}

/// The central difference, if two step sizes agree on it: they do not at a kink or near a pole.
fn difference(x: &[f64], j: usize, function: impl Fn(&[f64]) -> f64) -> Option<f64> {
    let at = |step: f64| {
        let mut moved = x.to_vec();
        moved[j] += step;
        function(&moved)
    };
    let [coarse, fine] = [1e-4, 1e-5].map(|h| (at(h) - at(-h)) / (2.0 * h));
    let bend = (at(1e-5) - 2.0 * at(0.0) + at(-1e-5)) / 1e-5;
    let size = fine.abs().max(1.0);
    ((coarse - fine).abs() < 1e-5 * size && bend.abs() < 1e-2 * size && at(0.0).abs() < 1e3)
        .then_some(fine)
}

/// Asserts every derivative that differences can judge, and returns how many that was.
fn assert_derivatives(problem: &Problem) -> usize {
    let x = problem.clipped_start();
    let exact = gradient(problem, &x);
    let mut judged = 0;
    let mut compare = |exact: f64, approximate: Option<f64>| {
        // Zero times an infinite slope, as in √(x − x), has no derivative by the chain rule.
        if let Some(approximate) = approximate.filter(|_| !exact.is_nan()) {
            assert!(
                (exact - approximate).abs() <= 1e-6 * approximate.abs().max(1.0),
                "{exact} against {approximate}"
            );
            judged += 1;
        }
    };
    for (j, &slope) in exact.iter().enumerate() {
        compare(slope, difference(&x, j, |x| lagrangian(problem, x)));
        if lagrangian(problem, &x).is_finite() {
            for (i, entry) in hessian_column(problem, &x, j).into_iter().enumerate() {
                compare(entry, difference(&x, j, |x| gradient(problem, x)[i]));
            }
        }
    }
    judged
}

/// The objective is the last node of `nodes`, which follow one node for each variable.
fn of_nodes(start: &[f64], nodes: &[Node]) -> Problem {
    let tape: Vec<Node> = (0..start.len() as u32)
        .map(Node::Variable)
        .chain(nodes.to_vec())
        .collect();
    let mut problem = Problem {
        variables: start
            .iter()
            .map(|&start| Variable {
                start,
                ..Variable::FREE
            })
            .collect(),
        terms: vec![Term::Expression(tape.len() as u32 - 1)],
        tape,
        ..Problem::default()
    };
    problem.objective.nonlinear = Coefficients::Dense(vec![1.0]);
    problem
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn random_problems_match_their_differences(problem in problem()) {
        problem.validate().unwrap();
        prop_assume!(assert_derivatives(&problem) > 0);
    }

    #[test]
    fn forward_and_reverse_sweeps_agree(problem in problem()) {
        let at = Evaluator::new(&problem, &problem.clipped_start());
        let mut gradients = TermGradients::new(&problem);
        gradients.update(&at);
        for term in (0..problem.terms.len()).filter(|&t| at.term_values()[t].abs() < 1e6) {
            let (mut weights, mut reverse) = (vec![0.0; problem.terms.len()], vec![0.0; VARIABLES]);
            weights[term] = 1.0;
            at.add_term_gradients(&weights, &mut reverse);
            let (variables, slopes) = gradients.of_term(term);
            for (&j, slope) in variables.iter().zip(slopes) {
                let error = (std::mem::take(&mut reverse[j as usize]) - slope).abs();
                prop_assert!(!error.is_finite() || error <= 1e-6 * slope.abs().max(1.0));
            }
            prop_assert!(reverse.iter().all(|&left| left == 0.0));
        }
    }
}

#[test]
fn a_table_of_records_matches_its_differences() {
    // Seven records, which leaves a batch that is not full; and one over other variables.
    let (mut nodes, mut losses) = (Vec::new(), Vec::new());
    for record in 0..8 {
        let (form, first) = (4 + nodes.len() as u32, u32::from(record == 5));
        let entry = |j: u32| (j, f64::from(record * 7 + j * j).sin());
        nodes.extend([
            Node::Sum {
                constant: 0.3,
                operands: (first..first + 3).map(entry).collect(),
            },
            Node::Unary(UnaryOp::Exp, form),
            Node::Unary(UnaryOp::Sin, form),
            Node::Binary(BinaryOp::Divide, form + 2, form + 1),
        ]);
        losses.push((form + 3, f64::from(record) - 2.0));
    }
    nodes.push(Node::Sum {
        constant: 0.0,
        operands: losses,
    });
    let problem = of_nodes(&[0.2, -0.4, 0.1, 0.5], &nodes);
    assert_eq!(assert_derivatives(&problem), 4 + 16);
}

#[test]
fn a_triangular_factors_hessian_follows_its_weights() {
    const N: u32 = 20;
    let entry = |i: u32, j: u32| {
        if j < i {
            0.0
        } else {
            f64::from(7 * i + j * j).sin()
        }
    };
    let row = |i| Node::Sum {
        constant: 0.3,
        operands: (i..N).map(|j| (j, entry(i, j))).collect(),
    };
    let rows = (0..N).map(row);
    let squares = (0..N).map(|i| Node::Power(N + i, 2.0));
    let problem = Problem {
        variables: vec![Variable::FREE; N as usize],
        tape: ((0..N).map(Node::Variable).chain(rows).chain(squares)).collect(),
        terms: (0..N).map(|i| Term::Expression(2 * N + i)).collect(),
        ..Problem::default()
    };
    let at = Evaluator::new(&problem, &[0.5; N as usize]);
    let mut gradients = TermGradients::new(&problem);
    let mut hessian = TermHessian::new(&problem, &gradients);
    gradients.update(&at);
    // The second weights are in proportion to the first, and the later ones are not.
    for (scale, slope) in [(1.0, 1.0), (-0.3, 1.0), (2.0, 0.5), (0.0, 1.0), (3.0, 0.5)] {
        let weight = |k: u32| scale * (1.0 + slope * f64::from(k));
        hessian.update(&at, &gradients, &(0..N).map(weight).collect::<Vec<_>>());
        for i in 0..N {
            let (columns, values) = hessian.row(i as usize);
            assert_eq!(columns.len(), i as usize + 1);
            for (&j, value) in columns.iter().zip(values) {
                let terms = (0..N).map(|k| 2.0 * weight(k) * entry(k, i) * entry(k, j));
                assert!((value - terms.sum::<f64>()).abs() < 1e-11, "{i} {j}");
            }
        }
    }
}

#[test]
fn every_operator_matches_its_differences() {
    for op in UNARY {
        let start = if op == UnaryOp::Acosh { 1.7 } else { 0.37 };
        assert_eq!(
            assert_derivatives(&of_nodes(&[start], &[Node::Unary(op, 0)])),
            2,
            "{op:?}"
        );
    }
    for op in BINARY {
        for start in [[3.37123, 1.21327], [1.21327, 3.37123]] {
            assert_eq!(
                assert_derivatives(&of_nodes(&start, &[Node::Binary(op, 0, 1)])),
                6,
                "{op:?}"
            );
        }
    }
}

#[test]
fn a_branch_that_is_not_taken_may_be_undefined() {
    let nodes = [
        Node::Constant(0.0),
        Node::Binary(BinaryOp::Less, 1, 0),
        Node::Unary(UnaryOp::Sqrt, 0),
        Node::Power(0, 2.0),
        Node::If {
            condition: 2,
            then: 3,
            otherwise: 4,
        },
    ];
    let problem = of_nodes(&[-3.0], &nodes);
    assert_eq!(lagrangian(&problem, &[-3.0]), 9.0);
    assert_eq!(gradient(&problem, &[-3.0]), [-6.0]);
    assert_eq!(hessian_column(&problem, &[-3.0], 0), [2.0]);
}

#[test]
fn an_undefined_operand_is_not_swallowed() {
    for op in [
        BinaryOp::Min,
        BinaryOp::Max,
        BinaryOp::Less,
        BinaryOp::Power,
    ] {
        assert!(op.apply(f64::NAN, 0.0).is_nan(), "{op:?}");
    }
}

#[test]
fn depth_costs_no_stack() {
    let nodes: Vec<Node> = (0..200_000).map(|k| Node::Unary(UnaryOp::Abs, k)).collect();
    let problem = of_nodes(&[2.0], &nodes);
    assert_eq!(gradient(&problem, &[2.0]), [1.0]);
    assert_eq!(hessian_column(&problem, &[2.0], 0), [0.0]);
}

#[test]
fn rounding_goes_by_decimal_digits() {
    for (op, a, places, expected) in [
        (BinaryOp::Truncate, 0.29, 2.0, 0.29),
        (BinaryOp::Truncate, 1.15, 2.0, 1.15),
        (BinaryOp::Truncate, -1.159, 2.0, -1.15),
        (BinaryOp::Truncate, 1290.0, -2.0, 1200.0),
        (BinaryOp::Round, 0.125, 2.0, 0.12),
        (BinaryOp::Round, 2.675, 2.0, 2.67),
        (BinaryOp::Round, 2.5, 0.0, 2.0),
        (BinaryOp::Round, 1250.0, -2.0, 1200.0),
        (BinaryOp::Precision, 0.125, 2.0, 0.12),
        (BinaryOp::Precision, 123456.0, 2.0, 120000.0),
    ] {
        assert_eq!(op.apply(a, places), expected, "{op:?} {a}");
    }
}

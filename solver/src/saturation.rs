//! Moves a point to where exponentials neither overflow nor vanish. There the derivatives are nonzero
//! and finite.

use std::borrow::Cow;

use veilopt_shared::{
    BinaryOp, Coefficients, Evaluator, Function, Node, Problem, Term, TermGradients, UnaryOp,
};

use crate::{
    algebra::Threads,
    least_squares,
    monitor::Monitor,
    program::{Matrices, Standard, Workspace},
};

/// Past this argument an exponential dwarfs, or is lost beside, terms of an ordinary size.
const SATURATED: f64 = 15.0;
/// Arguments are brought down to this.
const MODERATE: f64 = 2.0;
const MOST_STEPS: usize = 60;

fn exponent_of(node: &Node) -> Option<u32> {
    match *node {
        Node::Unary(UnaryOp::Exp | UnaryOp::Sinh | UnaryOp::Cosh | UnaryOp::Tanh, a) => Some(a),
        _ => None,
    }
}

/// The point within the bounds that minimises `Σ max(|argument| − MODERATE, 0)²`, from `point`.
/// `None` if no argument is saturated there.
pub fn desaturated(problem: &Problem, point: &[f64], monitor: &Monitor) -> Option<Vec<f64>> {
    let at = Evaluator::new(problem, point);
    let size = |a: &u32| at.node_values()[*a as usize].abs();
    let arguments = problem
        .tape
        .iter()
        .filter_map(exponent_of)
        .filter(|a| size(a).is_finite());
    arguments.clone().find(|a| size(a) > SATURATED)?;
    let (mut tape, mut terms) = (problem.tape.clone(), Vec::new());
    let zero = tape.len() as u32;
    tape.push(Node::Constant(0.0));
    for argument in arguments {
        let k = tape.len() as u32;
        tape.extend([
            Node::Unary(UnaryOp::Abs, argument),
            Node::Sum {
                constant: -MODERATE,
                operands: vec![(k, 1.0)],
            },
            Node::Binary(BinaryOp::Max, k + 1, zero),
            Node::Power(k + 2, 2.0),
        ]);
        terms.push(Term::Expression(k + 3));
    }
    let objective = Function {
        nonlinear: Coefficients::Dense(vec![1.0; terms.len()]),
        ..Function::default()
    };
    let excess = Problem {
        variables: problem.variables.clone(),
        tape,
        terms,
        objective,
        ..Problem::default()
    };
    let (squares, gradients) = (
        least_squares::squares(&excess)?,
        TermGradients::new(&excess),
    );
    let mut program = Standard::new(Cow::Owned(excess), gradients, 0, Threads::ONE);
    let mut work = Workspace::new(Matrices::new(&mut program), monitor);
    let start = program.structurals_of(point);
    let x = least_squares::descend(&mut program, &mut work, squares, start, MOST_STEPS, false)?;
    Some(program.user_point(&x))
}

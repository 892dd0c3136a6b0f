//! Steering a Van der Pol oscillator to rest, discretised by the trapezoidal rule.
//!
//! ```text
//! minimise     ∫ p² + v² + u² dt over 10 seconds
//! subject to   p′ = v,   v′ = (1 − p²) v − p + u,   p(0) = 1,   v(0) = 0
//!              v ≥ −0.4,   −0.75 ≤ u ≤ 1
//! ```

use veilopt_shared::{BinaryOp, Coefficients, Node, Problem, Term, Variable};

use crate::equality;

const HORIZON: f64 = 10.0;

/// An optimal control problem with about `size` variables, which must be at least 6.
pub fn optimal_control(size: usize) -> Problem {
    let instants = (size / 3) as u32;
    let step = HORIZON / f64::from(instants - 1);
    let half = step / 2.0;
    let (position, velocity, force) = (|k| 3 * k, |k| 3 * k + 1, |k| 3 * k + 2);
    let within = |lower, upper| Variable {
        lower,
        upper,
        start: 0.0,
    };

    let mut problem = Problem::default();
    for k in 0..instants {
        problem.variables.extend([
            Variable::FREE,
            within(-0.4, f64::INFINITY),
            within(-0.75, 1.0),
        ]);
        let weight = if k == 0 || k == instants - 1 {
            half
        } else {
            step
        };
        let diagonal = |j| Coefficients::Sparse {
            indices: vec![j],
            values: vec![2.0 * weight],
        };
        problem
            .quadratic
            .extend([position(k), velocity(k), force(k)].map(diagonal));
        // Term k is p² v at instant k.
        let node = problem.tape.len() as u32;
        problem.tape.extend([
            Node::Variable(position(k)),
            Node::Power(node, 2.0),
            Node::Variable(velocity(k)),
            Node::Binary(BinaryOp::Multiply, node + 1, node + 2),
        ]);
        problem.terms.push(Term::Expression(node + 3));
    }
    problem.variables[0] = within(1.0, 1.0);
    problem.variables[1] = within(0.0, 0.0);

    for k in 1..instants {
        let mut moves = vec![(position(k), 1.0), (position(k - 1), -1.0)];
        let mut accelerates = vec![(velocity(k), 1.0), (velocity(k - 1), -1.0)];
        for end in [k - 1, k] {
            moves.push((velocity(end), -half));
            accelerates.extend([
                (velocity(end), -half),
                (position(end), half),
                (force(end), -half),
            ]);
        }
        let damping = vec![(k - 1, half), (k, half)];
        let rows = [
            equality(&problem, moves, Vec::new(), 0.0),
            equality(&problem, accelerates, damping, 0.0),
        ];
        problem.rows.extend(rows);
    }
    problem
}

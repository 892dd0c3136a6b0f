use std::{borrow::Cow, ops::ControlFlow};

use veilopt_shared::{Coefficients, Problem, Variable};
use web_time::Instant;

use super::*;
use crate::{
    algebra::Threads,
    monitor::Monitor,
    program::{Matrices, Reformulation},
    random::Random,
};

/// Its diagonal is positive, and is a poor stand-in for it.
fn dense_saddle(n: usize) -> Problem {
    let mut random = Random::new(1);
    let mut matrix = vec![vec![0.0; n]; n];
    for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let entry = if i == j {
            1.0
        } else {
            0.1 * (random.uniform() - 0.5)
        };
        (matrix[i][j], matrix[j][i]) = (entry, entry);
    }
    let mut problem = Problem {
        variables: vec![Variable::FREE; n],
        quadratic: matrix.into_iter().map(Coefficients::Dense).collect(),
        ..Problem::default()
    };
    problem.objective.linear = Coefficients::Dense((0..n).map(|_| random.uniform()).collect());
    problem
}

#[test]
fn a_saddle_that_a_rough_step_leads_to_is_no_optimum() {
    let (n, observer) = (1000, |_: &_| ControlFlow::Continue(()));
    let (_, mut program) = Reformulation::of(Cow::Owned(dense_saddle(n)), Threads::ONE).unwrap();
    let monitor = Monitor::new(&observer, Instant::now(), None);
    let mut work = Workspace::new(Matrices::new(&mut program), &monitor);
    let from = PrimalDual {
        x: vec![0.0; n],
        y: Vec::new(),
    };
    let goal = Goal {
        tolerance: 1e-6,
        start_objective: 0.0,
        floor: f64::NEG_INFINITY,
        convex: false,
    };
    let found = solve(&mut program, &mut work, from, Origin::Cold, goal);
    assert!(!matches!(found, Finding::Optimal { .. }));
}

//! Least-cost flow through a congested grid of roads.
//!
//! Each pair of neighbouring junctions has a road in both directions. A flow x on a road with
//! capacity c and free travel time t costs `t (x + 0.03 x⁵ / c⁴)`, the integral of the Bureau of
//! Public Roads' delay curve, and may be at most 2c.

use fastrand::Rng;
use veilopt_shared::{Coefficients, Node, Problem, Term, Variable};

use crate::{between, equality};

/// A network flow problem with about `size` variables, which must be at least 6.
pub fn network_flow(size: usize, seed: u64) -> Problem {
    let rng = &mut Rng::with_seed(seed);
    let side = (0.5 + (size as f64).sqrt() / 2.0).round() as usize;
    let mut problem = Problem::default();
    let mut incident = vec![Vec::new(); side * side];
    let mut supply = vec![0.0; side * side];
    let (mut times, mut delays) = (Vec::new(), Vec::new());

    for (road, (from, to)) in (0..).zip(roads(side)) {
        let (capacity, time) = (between(rng, 1.0, 2.0), between(rng, 1.0, 3.0));
        problem.variables.push(Variable {
            lower: 0.0,
            upper: 2.0 * capacity,
            start: 0.0,
        });
        problem
            .tape
            .extend([Node::Variable(road), Node::Power(2 * road, 5.0)]);
        problem.terms.push(Term::Expression(2 * road + 1));
        times.push(time);
        delays.push(0.03 * time / capacity.powi(4));
        incident[from].push((road, 1.0));
        incident[to].push((road, -1.0));
        // Supplies come from a flow that fits, so the instance is feasible. It drifts one way.
        let flow = capacity * rng.f64() * if from < to { 1.9 } else { 0.5 };
        supply[from] += flow;
        supply[to] -= flow;
    }
    problem.objective.linear = Coefficients::Dense(times);
    problem.objective.nonlinear = Coefficients::Dense(delays);
    // The first junction's balance follows from the others'.
    for (roads, supply) in incident.into_iter().zip(supply).skip(1) {
        let balance = equality(&problem, roads, Vec::new(), supply);
        problem.rows.push(balance);
    }
    problem
}

fn roads(side: usize) -> impl Iterator<Item = (usize, usize)> {
    let east = (0..side * side)
        .filter(move |at| at % side + 1 < side)
        .map(|at| (at, at + 1));
    let south = (0..side * (side - 1)).map(move |at| (at, at + side));
    east.chain(south).flat_map(|(a, b)| [(a, b), (b, a)])
}

//! What can be learnt of a problem without solving it: its sizes, its ranges, its degree and its
//! convexity. The reformulations, the masks and the check all build on this.

mod convexity;
mod expansion;
mod integers;
mod objective;
mod precise;
mod ranges;
mod rounding;
mod shift;
mod sizes;

use rustc_hash::FxHashSet;
use veilopt_shared::{Function, Node, NodeId, Problem, Term};

pub use convexity::{cheap_work, is_convex_program, wants_certificate};
pub use expansion::{expand, is_quadratic};
pub use integers::objective_step;
pub use objective::{capped_sizes, has_objective, least_gap, objective_terms, term_sizes};
pub use precise::{is_transcendental, precise_values};
pub use ranges::{conflicting_rows, declared_box, implied_box, node_ranges};
pub use rounding::{combine, tidy, unless_cancelled};
pub use shift::Shift;
pub use sizes::{Sizes, telling_entries};

/// The variables that a function depends on, in increasing order.
pub fn variables_in(problem: &Problem, function: &Function) -> Vec<usize> {
    let mut found: Vec<usize> = function.linear.entries().map(|(j, _)| j).collect();
    let mut roots = Vec::new();
    for (t, _) in function.nonlinear.entries() {
        match problem.terms[t] {
            Term::Square(j) => found.push(j as usize),
            Term::Product(i, j) => found.extend([i as usize, j as usize]),
            Term::Expression(node) => roots.push(node),
        }
    }
    found.extend(variables_under(&problem.tape, roots));
    found.sort_unstable();
    found.dedup();
    found
}

/// The variables that some nodes depend on.
pub fn variables_under(tape: &[Node], mut pending: Vec<NodeId>) -> Vec<usize> {
    let (mut seen, mut found) = (FxHashSet::default(), Vec::new());
    while let Some(k) = pending.pop() {
        match &tape[k as usize] {
            _ if !seen.insert(k) => {}
            Node::Variable(j) => found.push(*j as usize),
            node => pending.extend(node.operands()),
        }
    }
    found
}

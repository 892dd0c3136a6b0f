//! What the kernel's propagation says of a problem's variables and nodes.

use veilopt_kernel::{Advice, Domain, Prover, Trace};
use veilopt_shared::{Node, Problem, Variable};

use crate::numerics::Interval;

pub fn declared_box(variables: &[Variable]) -> Vec<Interval> {
    variables
        .iter()
        .map(|v| Interval::new(v.lower, v.upper))
        .collect()
}

/// Each range holds wherever its node is defined.
pub fn node_ranges(tape: &[Node], variables: &[Interval]) -> Vec<Interval> {
    let mut ranges: Vec<Interval> = Vec::with_capacity(tape.len());
    for node in tape {
        ranges.push(node.range(variables, |k| ranges[k as usize]));
    }
    ranges
}

/// A box that holds every feasible point. `None` if there is none.
pub fn implied_box(problem: &Problem, integers: &[u32]) -> Option<Vec<Interval>> {
    let prover = Prover::new(problem, integers, f64::INFINITY, Advice::USUAL);
    (!prover.domain().is_empty()).then(|| prover.domain().variables().to_vec())
}

/// The rows by which propagation emptied the box: the last, and those that led to its ranges.
pub fn conflicting_rows(problem: &Problem, domain: &Domain, trace: &Trace) -> Vec<usize> {
    let (n, m) = (problem.variables.len(), problem.rows.len());
    let mut causes = vec![Vec::new(); n];
    for &(row, column) in trace.iter().filter(|step| (step.0 as usize) < m) {
        domain
            .variables_under(column as usize)
            .into_iter()
            .for_each(|j| causes[j].push(row as usize));
    }
    let mut pending: Vec<usize> = match trace.last() {
        Some(&(row, column)) if column as usize == n && (row as usize) < m => vec![row as usize],
        _ => causes.concat(),
    };
    let mut is_involved = vec![false; m];
    while let Some(i) = pending.pop() {
        if !std::mem::replace(&mut is_involved[i], true) {
            let variables = super::variables_in(problem, &problem.rows[i].body);
            variables
                .into_iter()
                .for_each(|j| pending.append(&mut causes[j]));
        }
    }
    (0..m).filter(|&i| is_involved[i]).collect()
}

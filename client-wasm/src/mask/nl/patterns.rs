//! Which variables each function depends on, which the format lists in full.

use veilopt_shared::{Function, Node, NodeId, Problem, Term};

/// A function's gradient: every variable that it depends on, with its linear coefficient.
pub(super) struct Pattern {
    pub entries: Vec<(usize, f64)>,
    /// One past the last variable that it is nonlinear in.
    pub nonlinear_end: usize,
}

pub(super) fn expressions(problem: &Problem, function: &Function) -> impl Iterator<Item = NodeId> {
    let terms = function.nonlinear.entries();
    terms.filter_map(|(t, _)| match problem.terms[t] {
        Term::Expression(node) => Some(node),
        _ => None,
    })
}

/// The patterns of the rows, and of the objective.
pub(super) fn patterns(problem: &Problem) -> (Vec<Pattern>, Pattern) {
    let mut seen_by = vec![usize::MAX; problem.tape.len()];
    let mut pattern = |i: usize, function: &Function, mut variables: Vec<usize>| {
        for (t, _) in function.nonlinear.entries() {
            match problem.terms[t] {
                Term::Square(j) => variables.push(j as usize),
                Term::Product(i, j) => variables.extend([i as usize, j as usize]),
                Term::Expression(_) => {}
            }
        }
        let mut pending: Vec<NodeId> = expressions(problem, function).collect();
        while let Some(k) = pending.pop() {
            match &problem.tape[k as usize] {
                _ if std::mem::replace(&mut seen_by[k as usize], i) == i => {}
                Node::Variable(j) => variables.push(*j as usize),
                node => pending.extend(node.operands()),
            }
        }
        let nonlinear_end = variables.iter().max().map_or(0, |j| j + 1);
        variables.extend(function.linear.entries().map(|(j, _)| j));
        variables.sort_unstable();
        variables.dedup();
        Pattern {
            entries: (variables.into_iter().map(|j| (j, function.linear.get(j)))).collect(),
            nonlinear_end,
        }
    };
    let rows = problem.rows.iter().enumerate();
    let rows: Vec<_> = rows
        .map(|(i, row)| pattern(i, &row.body, Vec::new()))
        .collect();
    let in_matrix = (0..problem.quadratic.len()).filter(|&j| !problem.quadratic[j].is_zero());
    let objective = pattern(rows.len(), &problem.objective, in_matrix.collect());
    (rows, objective)
}

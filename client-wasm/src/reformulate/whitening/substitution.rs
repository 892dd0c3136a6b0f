//! Writes a problem in the whitened variables.

use veilopt_shared::{Coefficients, Function, Node, NodeId, Problem, Row, Term, Variable};

use super::{Whitened, Whitening, blocks::Place, side};
use crate::{
    numerics::Wide,
    reformulate::records::norm,
    reformulate::rewrite::{Rewrite, functions_mut, prune, variable_of},
};

/// A cost along a null vector of the table that is this small beside its parts is their rounding.
const CANCELLED: f64 = 1e-13;

/// A bound this many residuals from the least-squares point stands for infinity. As a row it would
/// only show its variable's column.
const REMOTE: f64 = 1e3;

pub(super) struct Plan {
    pub whitening: Whitening,
    pub forms: Vec<Place>,
    /// The new table, with the constants last. A variable that has left it has an empty column.
    pub columns: Vec<Vec<f64>>,
    /// What each record of that table has been multiplied by.
    pub weights: Vec<f64>,
}

type Affine = (f64, Vec<(u32, f64)>);

impl Plan {
    fn record(&self, i: usize) -> Affine {
        let variables = self.whitening.change.variables.iter().zip(&self.columns);
        let unweighted = |entry: f64| entry / self.weights[i];
        let entries = variables.filter_map(|(&j, column)| Some((j, unweighted(*column.get(i)?))));
        (
            unweighted(self.columns[self.columns.len() - 1][i]),
            entries.collect(),
        )
    }
}

struct Substitution<'a> {
    plans: &'a [Plan],
    /// For each variable, its plan and its place there.
    homes: Vec<Option<(usize, usize)>>,
}

impl Substitution<'_> {
    /// `constant + Σ a · x` in the new variables.
    fn affine(&self, constant: f64, entries: impl Iterator<Item = (usize, f64)>) -> Affine {
        let (mut constant, mut kept, mut mixed) = (Wide::from(constant), Vec::new(), Vec::new());
        for (j, a) in entries {
            match self.homes[j] {
                Some((plan, k)) => mixed.push((plan, k, a)),
                None => kept.push((j as u32, a)),
            }
        }
        mixed.sort_by_key(|entry| entry.0);
        for run in mixed.chunk_by(|a, b| a.0 == b.0) {
            let (plan, change) = (
                &self.plans[run[0].0],
                &self.plans[run[0].0].whitening.change,
            );
            constant += run
                .iter()
                .map(|&(_, k, a)| change.origin[k] * a)
                .sum::<Wide>();
            for (column, &j) in change.variables.iter().enumerate() {
                let parts = run.iter().map(|&(_, k, a)| change.matrix[k][column] * a);
                let (sum, size) = (
                    parts.clone().sum::<Wide>().high,
                    parts.map(|p| p.high.abs()).sum::<f64>(),
                );
                let is_noise = plan.columns[column].is_empty() && sum.abs() <= CANCELLED * size;
                kept.extend((!is_noise).then_some((j, sum)));
            }
        }
        (constant.high, kept)
    }

    fn variable(&self, j: u32) -> Affine {
        self.affine(0.0, [(j as usize, 1.0)].into_iter())
    }

    fn is_mixed(&self, j: u32) -> bool {
        self.homes[j as usize].is_some()
    }
}

/// `None` if a number overflows.
pub(super) fn substitute(
    source: &Problem,
    plans: Vec<Plan>,
    is_speculative: bool,
) -> Option<Whitened> {
    let n = source.variables.len();
    let mut substitution = Substitution {
        plans: &plans,
        homes: vec![None; n],
    };
    let (mut node_records, mut row_records) =
        (vec![None; source.tape.len()], vec![None; source.rows.len()]);
    for (p, plan) in plans.iter().enumerate() {
        for (k, &j) in plan.whitening.change.variables.iter().enumerate() {
            substitution.homes[j as usize] = Some((p, k));
        }
        for (i, &form) in plan.forms.iter().enumerate() {
            match form {
                Place::Node(k) => node_records[k as usize] = Some((plan, i)),
                Place::Row(row) => row_records[row] = Some((plan, i)),
            }
        }
    }

    let mut rewrite = Rewrite::default();
    let nodes: Vec<NodeId> = (0..n as u32)
        .map(|j| rewrite.push(Node::Variable(j)))
        .collect();
    let on_tape =
        |entries: Vec<(u32, f64)>| entries.into_iter().map(|(j, c)| (nodes[j as usize], c));
    let node_of = |rewrite: &mut Rewrite, j: u32| {
        let (constant, entries) = substitution.variable(j);
        rewrite.sum(constant, on_tape(entries))
    };
    rewrite.copy(&source.tape, |rewrite, k, node| {
        match (node, node_records[k as usize]) {
            (&Node::Variable(j), _) => Some(node_of(rewrite, j)),
            (Node::Sum { operands, .. }, Some((plan, i))) => {
                let (constant, entries) = plan.record(i);
                let is_other = |a: NodeId| {
                    !variable_of(&source.tape, a).is_some_and(|j| substitution.is_mixed(j))
                };
                let others = operands
                    .iter()
                    .filter(|o| is_other(o.0))
                    .map(|&(a, c)| (rewrite.image(a), c));
                let summands: Vec<_> = on_tape(entries).chain(others).collect();
                Some(rewrite.sum(constant, summands))
            }
            _ => None,
        }
    });

    let linear = |function: &Function, (constant, entries): Affine| Function {
        constant,
        linear: Coefficients::from_entries(n, entries),
        nonlinear: function.nonlinear.clone(),
    };
    let general = |f: &Function| linear(f, substitution.affine(f.constant, f.linear.entries()));
    let row = |(i, row): (usize, &Row)| {
        let Some((plan, record)) = row_records[i] else {
            return Row {
                body: general(&row.body),
                ..*row
            };
        };
        let (constant, mut entries) = plan.record(record);
        let own = row.body.linear.entries().map(|(j, a)| (j as u32, a));
        entries.extend(own.filter(|entry| !substitution.is_mixed(entry.0)));
        let [lower, upper] = [row.lower, row.upper].map(|bound| bound - side(source, i));
        Row {
            lower,
            upper,
            body: linear(&row.body, (constant, entries)),
        }
    };
    let mut problem = Problem {
        sense: source.sense,
        variables: source.variables.clone(),
        terms: source.terms.clone(),
        quadratic: source.quadratic.clone(),
        objective: general(&source.objective),
        rows: source.rows.iter().enumerate().map(row).collect(),
        ..Problem::default()
    };

    // The square of a mixed variable is that of a sum.
    let mut square = |j: u32| {
        let variable = node_of(&mut rewrite, j);
        Term::Expression(rewrite.push(Node::Power(variable, 2.0)))
    };
    let moved = |(t, term): (usize, &Term)| match *term {
        Term::Square(j) if substitution.is_mixed(j) => Some((t, square(j))),
        _ => None,
    };
    let squares: Vec<(usize, Term)> = source.terms.iter().enumerate().filter_map(moved).collect();
    let (mut ridges, mut bound_rows, mut lacks_bounds) = (Vec::new(), Vec::new(), false);
    for j in (0..n as u32).filter(|&j| substitution.is_mixed(j)) {
        let row = problem
            .quadratic
            .get_mut(j as usize)
            .map(std::mem::take)
            .unwrap_or_default();
        ridges.extend(row.entries().map(|(_, q)| (square(j), 0.5 * q)));
        let Variable { lower, upper, .. } =
            std::mem::replace(&mut problem.variables[j as usize], Variable::FREE);
        let body = linear(&Function::default(), substitution.variable(j));
        let reach = REMOTE * norm(body.linear.values());
        let [lower, upper] = [(lower, -1.0), (upper, 1.0)].map(|(bound, side): (f64, f64)| {
            let is_remote =
                is_speculative && bound.is_finite() && side * (bound - body.constant) > reach;
            lacks_bounds |= is_remote;
            if is_remote {
                side * f64::INFINITY
            } else {
                bound
            }
        });
        if lower.is_finite() || upper.is_finite() {
            problem.rows.push(Row { lower, upper, body });
            bound_rows.push(j);
        }
    }
    rewrite.install(&mut problem);
    squares
        .into_iter()
        .for_each(|(t, term)| problem.terms[t] = term);
    if let (Some(objective), false) = (functions_mut(&mut problem).next(), ridges.is_empty()) {
        let own = objective.nonlinear.entries().map(|(t, c)| (t as u32, c));
        let further = (source.terms.len() as u32..).zip(ridges.iter().map(|ridge| ridge.1));
        objective.nonlinear = Coefficients::from_entries(
            source.terms.len() + ridges.len(),
            own.chain(further).collect(),
        );
    }
    problem
        .terms
        .extend(ridges.into_iter().map(|ridge| ridge.0));
    if problem.quadratic.iter().all(Coefficients::is_zero) {
        problem.quadratic.clear();
    }
    prune(&mut problem);
    problem.validate().ok()?;
    let blocks = plans.into_iter().map(|plan| plan.whitening).collect();
    Some(Whitened {
        problem,
        blocks,
        bound_rows,
        lacks_bounds,
    })
}

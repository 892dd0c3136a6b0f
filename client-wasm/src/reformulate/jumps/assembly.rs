//! Puts the model's functions and the columns' rows together as a problem.

use rustc_hash::FxHashSet;
use veilopt_readers::{
    Names,
    algebra::{Assembly, Form},
};
use veilopt_shared::{Coefficients, Function, NodeId, Problem, Term, Variable};

use super::{
    columns::{Columns, Kind},
    definitions::{Border, Choices, Definition, Definitions},
    inside::Edge,
    linear::{ColumnId, Linear},
    nodes::Lifted,
};

/// A problem whose first variables and rows are the model's.
pub struct Assembled {
    pub problem: Problem,
    /// The added variables that are whole numbers.
    pub integers: Vec<u32>,
    /// The node for which each added variable was made, and each added row.
    pub variable_origins: Vec<NodeId>,
    pub row_origins: Vec<NodeId>,
    pub edges: Vec<Edge>,
    /// The expressions that are tested, rounded or compared. Each may have several binaries.
    pub switches: usize,
    pub relaxed_roundings: usize,
    pub is_restricted: bool,
    /// A node with a jump in it that is sent as it was written.
    pub kept_jump: Option<NodeId>,
}

pub enum Failure {
    /// These nodes need a big M, and their ranges give none.
    Unbounded(Vec<NodeId>),
    TooLarge,
}

fn expressions<'p>(
    problem: &'p Problem,
    function: &'p Function,
) -> impl Iterator<Item = (NodeId, f64)> {
    function
        .nonlinear
        .entries()
        .filter_map(|(t, c)| match problem.terms[t] {
            Term::Expression(node) => Some((node, c)),
            _ => None,
        })
}

pub fn assemble(
    problem: &Problem,
    columns: &Columns,
    nodes: &[Lifted],
    choices: Choices,
) -> Result<Assembled, Failure> {
    let lifted_part = |function| {
        let (mut constant, mut entries) = (0.0, Vec::new());
        for (node, c) in expressions(problem, function) {
            let linear = &nodes[node as usize].value.linear;
            constant += c * linear.constant;
            entries.extend(linear.entries.iter().map(|&(id, a)| (id, c * a)));
        }
        Linear::new(constant, entries)
    };
    let parts: Vec<_> = problem.functions().map(lifted_part).collect();
    let mut definitions = Definitions::new(columns, choices);
    definitions.press(&parts[0], problem.sense.sign() < 0.0);
    let mut rows_holding = vec![0; problem.variables.len()];
    for row in &problem.rows {
        (row.body.linear.entries()).for_each(|(j, _)| rows_holding[j] += 1);
    }
    for (row, part) in problem.rows.iter().zip(&parts[1..]) {
        let cost = |j: usize| problem.sense.sign() * problem.objective.linear.get(j);
        let is_cost = |&(j, _): &(usize, f64)| rows_holding[j] == 1 && cost(j) != 0.0;
        let may_define = choices.trusts_costs && row.lower == row.upper;
        if let Some((j, a)) = row
            .body
            .linear
            .entries()
            .find(|entry| may_define && is_cost(entry))
        {
            definitions.press(part, a * cost(j) > 0.0);
            continue;
        }
        for (bound, is_upward) in [(row.lower, true), (row.upper, false)] {
            if bound.is_finite() {
                definitions.press(part, is_upward);
            }
        }
    }
    for origin in crate::reformulate::rewrite::roots(problem) {
        let body = &nodes[origin as usize].undefined * -1.0;
        if body != Linear::default() {
            definitions.press(&body, true);
            definitions.rows.push(Definition {
                body,
                origin,
                border: None,
            });
        }
    }
    definitions.complete();
    let unbounded = definitions.rows.iter().filter(|row| !row.body.is_finite());
    match Vec::from_iter(unbounded.map(|row| row.origin)) {
        origins if origins.is_empty() => {
            build(problem, columns, &parts, definitions).ok_or(Failure::TooLarge)
        }
        origins => Err(Failure::Unbounded(origins)),
    }
}

fn used_columns<'l>(columns: &Columns, forms: impl Iterator<Item = &'l Linear>) -> Vec<bool> {
    let mut is_used = vec![false; columns.list.len()];
    forms
        .flat_map(|form| &form.entries)
        .for_each(|entry| is_used[entry.0 as usize] = true);
    for (id, column) in columns.list.iter().enumerate().rev() {
        if let (true, Kind::Smooth(_, operands)) = (is_used[id], &column.kind) {
            (operands.iter().flat_map(|form| &form.entries))
                .for_each(|entry| is_used[entry.0 as usize] = true);
        }
    }
    is_used
}

fn substituted(linear: &Linear, forms: &[Form]) -> Form {
    let parts = linear
        .entries
        .iter()
        .map(|&(id, c)| forms[id as usize].clone().scaled(c));
    parts.fold(linear.constant.into(), |sum: Form, part| sum + part)
}

fn build(
    problem: &Problem,
    columns: &Columns,
    parts: &[Linear],
    definitions: Definitions,
) -> Option<Assembled> {
    let borders = definitions
        .rows
        .iter()
        .filter_map(|row| row.border.as_ref());
    let bodies = definitions.rows.iter().map(|row| &row.body);
    let markers = borders.flat_map(|border| [&border.is_edge, &border.is_open]);
    let is_used = used_columns(columns, parts.iter().chain(bodies).chain(markers));
    let relaxed = FxHashSet::from_iter(definitions.relaxed.iter().copied());

    let mut assembly = Assembly::default();
    let written = assembly.algebra.import(&problem.tape);
    let mut first_jumps = Vec::<Option<NodeId>>::new();
    for (k, node) in (0..).zip(&problem.tape) {
        let beneath = node.operands().find_map(|a| first_jumps[a as usize]);
        first_jumps.push(beneath.or(node.jumps().then_some(k)));
    }
    let (mut variables, mut forms) = (problem.variables.clone(), Vec::new());
    let (mut integers, mut variable_origins, mut indices) = (Vec::new(), Vec::new(), Vec::new());
    let (mut switches, mut kept_jump) = (FxHashSet::default(), None);
    for (id, column) in (0..).zip(&columns.list) {
        indices.push(variables.len() as u32);
        let form = match &column.kind {
            _ if !is_used[id as usize] => Form::default(),
            Kind::Own => Form::variable(id),
            &Kind::Verbatim(node) => {
                kept_jump = kept_jump.or(first_jumps[node as usize]);
                written[node as usize].clone()
            }
            Kind::Smooth(node, operands) => {
                let form = assembly
                    .algebra
                    .apply(node, |k| substituted(&operands[k as usize], &forms));
                assembly.algebra.share(form)
            }
            kind => {
                let (index, is_relaxed) = (variables.len() as u32, relaxed.contains(&id));
                if matches!(kind, Kind::Step { .. } | Kind::Side | Kind::Floor(_)) && !is_relaxed {
                    integers.push(index);
                    switches.insert(columns.ladder_of(id).ok_or(id));
                }
                // The worst case of a rounding can lie one unit outside its range.
                let slack = f64::from(is_relaxed && definitions.is_restricted);
                variables.push(Variable {
                    lower: column.range.low - slack,
                    upper: column.range.high + slack,
                    start: column.start,
                });
                variable_origins.push(column.origin);
                Form::variable(index)
            }
        };
        forms.push(form);
    }

    let count = variables.len();
    assembly.set_variables(variables);
    let function = |function: &Function, part: &Linear| {
        Form::of_function(problem, function, |_| Form::default()) + substituted(part, &forms)
    };
    let objective = function(&problem.objective, &parts[0]) + Form::of_matrix(&problem.quadratic);
    assembly.set_objective(problem.sense, objective).ok()?;
    for (row, part) in problem.rows.iter().zip(&parts[1..]) {
        assembly
            .add_row(row.lower, function(&row.body, part), row.upper)
            .ok()?;
    }
    let marker = |linear: &Linear| Function {
        constant: linear.constant,
        linear: Coefficients::from_entries(
            count,
            (linear.entries.iter())
                .map(|&(id, c): &(ColumnId, f64)| (indices[id as usize], c))
                .collect(),
        ),
        ..Function::default()
    };
    let mut edges = Vec::new();
    for (row, definition) in (problem.rows.len()..).zip(&definitions.rows) {
        let mut body = substituted(&definition.body, &forms);
        let lower = -std::mem::take(&mut body.constant) + 0.0;
        assembly.add_row(lower, body, f64::INFINITY).ok()?;
        edges.extend(
            definition
                .border
                .iter()
                .map(|Border { is_edge, is_open }| Edge {
                    row,
                    is_edge: marker(is_edge),
                    is_open: marker(is_open),
                }),
        );
    }
    Some(Assembled {
        problem: assembly.finish("", Names::default()).ok()?.into_problem(),
        integers,
        variable_origins,
        row_origins: definitions.rows.iter().map(|row| row.origin).collect(),
        edges,
        switches: switches.len(),
        relaxed_roundings: relaxed.len(),
        is_restricted: definitions.is_restricted,
        kept_jump,
    })
}

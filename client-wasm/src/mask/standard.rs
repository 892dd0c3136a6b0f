//! The default mask: remove what can be removed, then randomise what is left.

use veilopt_shared::{Node, Problem, Row, Sense, Term, Variable};

use super::{equilibration::equilibrate, rewriting::Plan};
use crate::{
    analysis::{Shift, Sizes, expand, is_convex_program, is_quadratic},
    key::{Stream, Substitution},
    reformulate::{Approach, Formulation},
};

/// The deviation, in canonical units, of the secret shift of a convex model's free variables.
const BLUR: f64 = 3.0;

/// A start further out than this would overflow once squared and scaled, so it is no origin.
const FURTHEST_ORIGIN: f64 = 1e50;

/// `is_second` says that `start` is a first answer that lacked digits. Sizes seen from so near
/// the optimum would mean nothing, and a blur would lose the digits again.
pub(super) fn plan(
    formulation: &Formulation,
    mut start: Vec<f64>,
    is_second: bool,
    stream: &mut Stream,
) -> Plan {
    let (problem, integers) = (formulation.problem(), formulation.integers());
    // A whitened variable has the size 1, and an integer one has its step.
    let of_unit_size = [&formulation.coordinates.whitened(), integers].concat();
    let near = |&x: &f64| if x.abs() < FURTHEST_ORIGIN { x } else { 0.0 };
    let mut origin: Vec<f64> = start.iter().map(near).collect();
    // A global search names the nodes as they are.
    let keeps_tape = formulation.approach == Approach::Global;
    let expanded = (!keeps_tape).then(|| expand(problem, &origin)).flatten();
    let source = expanded.as_ref().unwrap_or(problem);
    for j in variables_with_a_visible_zero(source) {
        origin[j] = 0.0;
    }
    let mut shift = match expanded {
        Some(_) => vec![0.0; origin.len()],
        None => origin.clone(),
    };

    let (mut sizes, model_sizes) = if is_quadratic(source) && !is_second && !keeps_tape {
        let view = Shift::to(source, shift.clone());
        let mut sizes = Sizes::seen_from(source, &view, &of_unit_size);
        let model_sizes = (view.is_none() && expanded.is_none()).then(|| sizes.clone());
        equilibrate(source, &view, &mut sizes, &of_unit_size);
        let deviations = deviations(source, &sizes);
        let is_continuous = |j: &usize| integers.binary_search(&(*j as u32)).is_err();
        for j in variables_to_blur(source).into_iter().filter(is_continuous) {
            let blur = deviations[j] * stream.gaussian();
            (origin[j], shift[j]) = (origin[j] + blur, shift[j] + blur);
            start[j] = origin[j];
        }
        (sizes, model_sizes)
    } else {
        let sizes = Sizes::of(problem, &of_unit_size);
        (sizes.clone(), Some(sizes))
    };

    integers
        .iter()
        .for_each(|&j| sizes.variables[j as usize] = 1.0);
    let rows = problem.rows.iter().zip(&sizes.rows);
    let bounded = (0..).zip(&problem.rows).filter(|(_, row)| is_bounded(row));
    let substitution = Substitution {
        origin,
        scales: sizes.variables.iter().map(|s| s * stream.sign()).collect(),
        variable_order: stream.shuffled(0..start.len() as u32),
        row_scales: rows.map(|(row, s)| row_sign(row, stream) / s).collect(),
        row_order: stream.shuffled(bounded.map(|(i, _)| i)),
        objective_scale: problem.sense.sign() / sizes.objective,
        nodes: None,
    };
    Plan {
        substitution,
        expanded,
        shift,
        start,
        sense: Sense::Minimise,
        sizes: model_sizes,
    }
}

/// No variable is blurred so far that it costs more than the least curved one would, since a size
/// that is far too large would leave the answer no digits.
fn deviations(problem: &Problem, sizes: &Sizes) -> Vec<f64> {
    let root = |j: usize| {
        problem
            .quadratic
            .get(j)
            .map_or(0.0, |row| row.get(j).abs().sqrt())
    };
    let costs = sizes
        .variables
        .iter()
        .enumerate()
        .map(|(j, size)| root(j) * size);
    let least = costs
        .filter(|&cost| cost > 0.0)
        .fold(f64::INFINITY, f64::min);
    (sizes
        .variables
        .iter()
        .enumerate()
        .map(|(j, size)| BLUR * size.min(least / root(j))))
    .collect()
}

fn is_bounded(row: &Row) -> bool {
    row.lower.is_finite() || row.upper.is_finite()
}

/// One-sided rows all become `≤`.
fn row_sign(row: &Row, stream: &mut Stream) -> f64 {
    match (row.lower.is_finite(), row.upper.is_finite()) {
        (true, true) => stream.sign(),
        (true, false) => -1.0,
        (false, _) => 1.0,
    }
}

/// A formula such as log x or x·y·w shows where its variables are zero, wherever the origin is put.
/// Moving theirs would hide nothing, and would cost the digits near zero that it may need.
fn variables_with_a_visible_zero(problem: &Problem) -> Vec<usize> {
    let multiple_of = |k: u32| match problem.tape[k as usize] {
        Node::Sum {
            constant: 0.0,
            ref operands,
        } if operands.len() == 1 => operands[0].0,
        _ => k,
    };
    let variable = |k: u32| match problem.tape[multiple_of(k) as usize] {
        Node::Variable(j) => Some(j as usize),
        _ => None,
    };
    let formulas = (problem.tape.iter()).filter(|node| !matches!(node, Node::Sum { .. }));
    let operands = formulas.flat_map(Node::operands);
    operands.filter_map(variable).collect()
}

/// A convex problem reaches its optimum from anywhere, so its start need not be kept. A variable
/// that nothing uses has nothing to hide, and stays where the user put it.
fn variables_to_blur(problem: &Problem) -> Vec<usize> {
    let is_free = |v: &Variable| v.lower.is_infinite() && v.upper.is_infinite();
    if !problem.variables.iter().any(is_free) || !is_convex_program(problem) {
        return Vec::new();
    }
    let mut uses = vec![0.0; problem.variables.len()];
    let rows = problem.functions().map(|function| &function.linear);
    for row in rows.chain(&problem.quadratic) {
        row.add_magnitudes_to(1.0, &mut uses);
    }
    for term in &problem.terms {
        if let Term::Square(j) = *term {
            uses[j as usize] += 1.0;
        }
    }
    let is_blurred = |&j: &usize| uses[j] > 0.0 && is_free(&problem.variables[j]);
    (0..uses.len()).filter(is_blurred).collect()
}

//! The size of the objective, from the model alone.

use veilopt_shared::{Coefficients, Evaluator, Function, Problem};

use super::Sizes;

/// Whether the objective depends on a variable.
pub fn has_objective(problem: &Problem) -> bool {
    let parts = [&problem.objective.linear, &problem.objective.nonlinear];
    !parts
        .into_iter()
        .chain(&problem.quadratic)
        .all(|part| part.is_zero())
}

/// The magnitude of each of a function's terms, given those of the variables and nonlinear terms.
pub fn term_sizes<'a>(
    function: &'a Function,
    variables: &'a [f64],
    terms: &'a [f64],
) -> impl Iterator<Item = f64> {
    let of =
        |row: &'a Coefficients, sizes: &'a [f64]| row.entries().map(|(k, a)| (a * sizes[k]).abs());
    of(&function.linear, variables).chain(of(&function.nonlinear, terms))
}

/// Each variable's canonical size, capped by the width of its box.
pub fn capped_sizes(problem: &Problem, sizes: &Sizes) -> Vec<f64> {
    (problem.variables.iter().zip(&sizes.variables))
        .map(|(v, size)| size.min(v.upper - v.lower).max(0.0))
        .collect()
}

/// At those sizes, the objective's least term and the sum of its terms. The first is no more than its
/// value at the start or at zero.
pub fn objective_terms(problem: &Problem, sizes: &Sizes) -> (f64, f64) {
    let typical = capped_sizes(problem, sizes);
    let curvatures = problem
        .quadratic
        .iter()
        .enumerate()
        .map(|(j, row)| match row.get(j) {
            0.0 => typical[j] * row.dot_magnitudes(&typical),
            // A kernel matrix has tiny entries off its diagonal, which say nothing of its size.
            diagonal => 0.5 * diagonal.abs() * typical[j] * typical[j],
        });
    let terms = term_sizes(&problem.objective, &typical, &sizes.terms).chain(curvatures);
    let terms: Vec<f64> = terms.filter(|term| term.is_normal()).collect();
    // Canonical sizes can be far too large, and each of these can only make the tests stricter.
    let (start, zero) = (
        problem.clipped_start(),
        problem.clipped(&vec![0.0; typical.len()]),
    );
    let points = [Some(&start), Some(&zero).filter(|zero| **zero != start)]
        .into_iter()
        .flatten();
    let values = points
        .map(|x| Evaluator::new(problem, x).objective().abs())
        .filter(|value| value.is_normal());
    (
        terms
            .iter()
            .copied()
            .chain(values)
            .reduce(f64::min)
            .unwrap_or(0.0),
        terms.iter().sum(),
    )
}

/// The gap that closes a search whatever the objective is, since no relative gap can be met at zero.
/// A global search only nears its bound, where a tree of integers reaches it.
pub fn least_gap(tolerance: f64, least_term: f64, is_global: bool) -> f64 {
    // A constant objective has no term to scale by.
    let size = if least_term > 0.0 { least_term } else { 1.0 };
    tolerance * size * if is_global { 0.1 } else { 1e-3 }
}

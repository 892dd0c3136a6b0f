//! The canonical size of every variable and function, by Curtis–Reid scaling.
//!
//! Each coefficient gives an equation, that its term is as large as its function, and the sizes are
//! the least-squares solution in logarithms. A change of units moves the sizes by exactly that change, so
//! a number divided by its size has no units left.

mod least_squares;
mod logarithms;
mod nodes;

use veilopt_shared::{Coefficients, Problem, Term};

use super::{Shift, is_quadratic};
use least_squares::LeastSquares;

/// An inequality may be far from tight, so its right side says less than a coefficient does.
const INEQUALITY_WEIGHT: f64 = 0.25;

/// A bound is often a stand-in for infinity, and a start may be far off. They matter where nothing
/// else gives a size.
const BOUND_WEIGHT: f64 = 0.01;
const START_WEIGHT: f64 = 0.001;

/// A whitened variable has the size 1, whatever its coefficients say.
const KNOWN_WEIGHT: f64 = 1e9;

/// With this many coefficients on variables of known size, another round costs much and tells nothing.
const LARGE_TABLE: usize = 1_000_000;

/// Right sides and slopes that nearly cancel at the origin would drag a quadratic problem's sizes
/// down, so it is solved again with less weight on them. A general expression's size is
/// too rough a guess to call any term small.
const QUADRATIC_ROUNDS: usize = 3;

/// Off-diagonal entries of Q count only up to this number, as each is then listed.
const MOST_LISTED_PRODUCTS: usize = 4_000_000;

/// Sizes stay within 10^±100, so that products of three are finite.
const LARGEST_LOGARITHM: f64 = 230.0;

#[derive(Clone, Debug)]
pub struct Sizes {
    pub variables: Vec<f64>,
    pub terms: Vec<f64>,
    pub rows: Vec<f64>,
    pub objective: f64,
}

/// A mask's sizes must lose every digit of the units. The check's only set its tolerances.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Mask,
    Check,
}

impl Sizes {
    /// The sizes in the model's own coordinates.
    pub fn of(problem: &Problem, whitened: &[u32]) -> Self {
        Self::seen_from(problem, &Shift::none(problem), whitened)
    }

    /// The same, but to three digits where more would be dear.
    pub fn for_check(problem: &Problem, whitened: &[u32]) -> Self {
        Self::fit(problem, &Shift::none(problem), whitened, Purpose::Check)
    }

    /// The sizes from another origin, which the tape must not depend on.
    pub fn seen_from(problem: &Problem, shift: &Shift, whitened: &[u32]) -> Self {
        Self::fit(problem, shift, whitened, Purpose::Mask)
    }

    fn fit(problem: &Problem, shift: &Shift, whitened: &[u32], purpose: Purpose) -> Self {
        let mut system = LeastSquares::new(problem);
        whitened
            .iter()
            .for_each(|&j| system.variable_is(j as usize, 1.0, KNOWN_WEIGHT));
        for (j, (variable, origin)) in problem.variables.iter().zip(&shift.origin).enumerate() {
            system.variable_is(j, variable.lower - origin, BOUND_WEIGHT);
            system.variable_is(j, variable.upper - origin, BOUND_WEIGHT);
            system.variable_is(j, variable.clip(variable.start) - origin, START_WEIGHT);
        }
        for (i, row) in problem.rows.iter().enumerate() {
            system.linear(i, &shift.linear(&problem.terms, &row.body));
            system.nonlinear(i, &row.body.nonlinear);
            let weight = match row.lower == row.upper {
                true => 0.5,
                false => INEQUALITY_WEIGHT,
            };
            for side in shift.bounds(row) {
                system.function_is(i, side, weight);
            }
        }
        let objective = problem.rows.len();
        system.linear(objective, &shift.objective_linear(problem));
        system.nonlinear(objective, &problem.objective.nonlinear);
        for (i, j, entry) in telling_entries(&problem.quadratic) {
            system.product(objective, i, j, entry);
        }

        let is_large_table = !whitened.is_empty() && problem.stored_coefficients() > LARGE_TABLE;
        let rounds = if is_quadratic(problem) && !is_large_table {
            QUADRATIC_ROUNDS
        } else {
            1
        };
        let [variables, terms, mut rows] = system.solve(rounds, purpose).map(|logarithms| {
            let size = |u: f64| libm::exp(u.clamp(-LARGEST_LOGARITHM, LARGEST_LOGARITHM));
            let sizes = logarithms.into_iter().map(size);
            sizes.map(|s| if s.is_nan() { 1.0 } else { s }).collect()
        });
        Self {
            variables,
            terms,
            objective: Vec::pop(&mut rows).unwrap_or(1.0),
            rows,
        }
    }
}

/// The entries of Q that say something about sizes, each pair once. Where two variables both have
/// a diagonal entry, theirs does not: a kernel matrix has many that are nearly zero.
pub fn telling_entries(quadratic: &[Coefficients]) -> Vec<(usize, usize, f64)> {
    let diagonal: Vec<f64> = (0..).zip(quadratic).map(|(j, row)| row.get(j)).collect();
    let mut entries = Vec::new();
    for (i, row) in quadratic.iter().enumerate() {
        if diagonal[i] == 0.0 && entries.len() <= MOST_LISTED_PRODUCTS {
            let once = row.entries().filter(|&(j, _)| j < i || diagonal[j] != 0.0);
            entries.extend(once.map(|(j, entry)| (i, j, entry)));
        }
    }
    if entries.len() > MOST_LISTED_PRODUCTS {
        entries.clear();
    }
    let on_diagonal = (0..).zip(diagonal).filter(|&(_, entry)| entry != 0.0);
    entries.extend(on_diagonal.map(|(j, entry)| (j, j, entry)));
    entries
}

/// How much each term's equations count: next to nothing for a product of variables that both have a
/// square, for the same reason as in Q.
fn term_weights(problem: &Problem) -> Vec<f64> {
    const MUTED: f64 = 1e-3;
    let mut squared = vec![false; problem.variables.len()];
    for term in &problem.terms {
        if let Term::Square(j) = *term {
            squared[j as usize] = true;
        }
    }
    let weight = |term: &Term| match *term {
        Term::Product(i, j) if squared[i as usize] && squared[j as usize] => MUTED,
        _ => 1.0,
    };
    problem.terms.iter().map(weight).collect()
}

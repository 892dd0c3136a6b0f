//! Shows that a weighted sum of a problem's functions is convex: by the rules of composition, by
//! diagonal dominance, by a cheap factorisation, or by checking the server's.

use nalgebra::SVector;
use veilopt_shared::{Coefficients, Problem, Row, Term};

use super::{
    composition::shapes,
    symmetric::{Budget, LARGEST_CHEAP_ORDER, Symmetric},
};
use crate::{key::Key, mask::expand};

/// On a unit diagonal, an eigenvalue this far below zero is rounding error.
const SLACK: f64 = 1e-11;

/// Up to this order a certificate is asked for unbidden: a download of 9 MB.
const LARGEST_CERTIFIED_ORDER: usize = 1500;

/// With this many Gaussian probes, the error matrix's norm is at most `PROBE_FACTOR` times the
/// longest image, except with probability 1e-12.
const PROBES: usize = 12;
const PROBE_FACTOR: f64 = 8.0;

/// A certificate must bound the least eigenvalue, on a unit diagonal, to this.
const CERTIFIED_SLACK: f64 = 1e-8;

/// A Cholesky factor from the server, and for each of its rows the variable and its sign.
#[derive(Clone, Copy)]
pub(super) struct Factorisation<'a> {
    pub factor: &'a [f64],
    pub rows: &'a [(usize, f64)],
}

/// Whether `objective_weight · objective + Σ row_weightsᵢ · rowᵢ` is shown to be convex on the box.
/// The objective's weight is 1, −1 or 0.
pub(super) fn is_convex(
    problem: &Problem,
    objective_weight: f64,
    row_weights: &[f64],
    certificate: Option<Factorisation>,
) -> bool {
    let mut weights = vec![0.0; problem.terms.len()];
    (problem.objective.nonlinear).add_to(objective_weight, &mut weights);
    for (row, &weight) in problem.rows.iter().zip(row_weights) {
        if weight != 0.0 {
            row.body.nonlinear.add_to(weight, &mut weights);
        }
    }
    let matrix = match objective_weight == 0.0 {
        true => &[][..],
        false => &problem.quadratic[..],
    };
    let semidefinite =
        |matrix, weights| is_semidefinite(problem, matrix, objective_weight, weights);
    let apart = || {
        let certified = || certificate.is_some_and(|c| c.proves(matrix, objective_weight));
        (is_dominant(matrix, objective_weight) || certified()) && semidefinite(&[], &weights)
    };
    if expressions_are_convex(problem, &weights) && (apart() || semidefinite(matrix, &weights)) {
        return true;
    }
    // Products such as (x − 1)(x − 2) have no rule, and are convex or not once multiplied out.
    let origin = vec![0.0; problem.variables.len()];
    let expanded = (!problem.tape.is_empty()).then(|| expand(problem, &origin));
    (expanded.flatten()).is_some_and(|e| is_convex(&e, objective_weight, row_weights, None))
}

/// Whether a quadratic problem is cheaply shown to be convex.
pub(crate) fn is_plainly_convex(problem: &Problem) -> bool {
    let is_convex_set = |row: &Row| {
        row.body.nonlinear.entries().all(|(t, c)| {
            let is_open = [row.lower, row.upper][usize::from(c < 0.0)].is_infinite();
            is_open && matches!(problem.terms[t], Term::Square(_))
        })
    };
    problem.rows.iter().all(is_convex_set) && is_convex(problem, problem.sense.sign(), &[], None)
}

/// Whether the objective's matrix may be convex, is too large to factor here, and has a factor that
/// is a modest download.
pub(crate) fn wants_certificate(problem: &Problem) -> bool {
    let (matrix, sign) = (&problem.quadratic, problem.sense.sign());
    (LARGEST_CHEAP_ORDER + 1..=LARGEST_CERTIFIED_ORDER).contains(&matrix.len())
        && (0..).zip(matrix).all(|(j, row)| sign * row.get(j) >= 0.0)
        && !is_dominant(matrix, sign)
}

fn expressions_are_convex(problem: &Problem, weights: &[f64]) -> bool {
    let shapes = shapes(problem);
    let mut terms = problem.terms.iter().zip(weights);
    terms.all(|(term, &weight)| match *term {
        Term::Expression(node) if weight > 0.0 => shapes[node as usize].convex,
        Term::Expression(node) if weight < 0.0 => shapes[node as usize].concave,
        _ => weight.is_finite(),
    })
}

/// One over the root of each diagonal entry of `sign · matrix`, and 0 for a row of zeros. `None` if
/// the diagonal alone shows that the matrix is not semidefinite.
fn unit_diagonal_scales(matrix: &[Coefficients], sign: f64) -> Option<Vec<f64>> {
    let scale = |(j, row): (usize, &Coefficients)| match sign * row.get(j) {
        0.0 => row.is_zero().then_some(0.0),
        diagonal => (diagonal > 0.0).then(|| 1.0 / diagonal.sqrt()),
    };
    matrix.iter().enumerate().map(scale).collect()
}

/// Diagonal dominance, as the matrix stands or on a unit diagonal.
fn is_dominant(matrix: &[Coefficients], sign: f64) -> bool {
    let dominates = |scales: &[f64]| {
        let mut rows = matrix.iter().enumerate();
        rows.all(|(j, row)| {
            row.dot_magnitudes(scales) <= (2.0 + SLACK) * sign * row.get(j) * scales[j]
        })
    };
    let scales = unit_diagonal_scales(matrix, sign);
    scales.is_some_and(|scales| dominates(&scales) || dominates(&vec![1.0; matrix.len()]))
}

/// Whether `sign · matrix` and the weighted squares and products add up to a convex form.
fn is_semidefinite(problem: &Problem, matrix: &[Coefficients], sign: f64, weights: &[f64]) -> bool {
    let (n, budget) = (problem.variables.len(), Budget::cheap(problem));
    if matrix.iter().map(|row| row.values().len()).sum::<usize>() > 2 * budget.entries {
        return false;
    }
    let mut entries = Vec::new();
    for (i, row) in matrix.iter().enumerate() {
        let lower = row.entries().take_while(|&(j, _)| j <= i);
        entries.extend(lower.map(|(j, q)| (i, j, sign * q)));
    }
    for (term, &weight) in problem.terms.iter().zip(weights).filter(|t| *t.1 != 0.0) {
        match *term {
            Term::Square(j) => entries.push((j as usize, j as usize, 2.0 * weight)),
            Term::Product(i, j) => entries.push((i as usize, j as usize, weight)),
            Term::Expression(_) => {}
        }
    }
    // Only variables that are coupled to others need a factorisation.
    let (mut diagonal, mut places, mut order) = (vec![0.0; n], vec![None; n], 0);
    for &(i, j, value) in &entries {
        if i == j {
            diagonal[i] += value;
        }
        for k in [i, j] {
            if i != j && places[k].is_none() {
                places[k] = Some(order);
                order += 1;
            }
        }
    }
    let mut signs = diagonal.iter().zip(&places);
    if !signs.all(|(&entry, place)| entry > 0.0 || (entry == 0.0 && place.is_none())) {
        return false;
    }
    let mut scaled = Symmetric::zero(order, budget);
    (0..order).for_each(|k| scaled.add(k, k, 1.0 + SLACK));
    for (i, j, value) in entries.into_iter().filter(|entry| entry.0 != entry.1) {
        if let (Some(p), Some(q)) = (places[i], places[j]) {
            scaled.add(p, q, value / diagonal[i].sqrt() / diagonal[j].sqrt());
        }
    }
    scaled.factor().is_ok()
}

impl Factorisation<'_> {
    /// Compares `L Lᵀ` with the matrix on random vectors that are drawn only now.
    fn proves(self, matrix: &[Coefficients], sign: f64) -> bool {
        type Probes = SVector<f64, PROBES>;
        let n = matrix.len();
        let fits =
            self.rows.len() == n && self.factor.len() as u64 == n as u64 * (n as u64 + 1) / 2;
        let (true, Some(scales), Ok(key)) =
            (fits, unit_diagonal_scales(matrix, sign), Key::generate())
        else {
            return false;
        };
        let mut stream = key.stream();
        let draw = |_| Probes::from_fn(|_, _| stream.gaussian());
        let probes: Vec<Probes> = (0..n).map(draw).collect();
        let factor_row = |i: usize| &self.factor[i * (i + 1) / 2..][..=i];

        let (mut halfway, mut unscaled) = (vec![Probes::zeros(); n], vec![Probes::zeros(); n]);
        for (i, &(j, flip)) in self.rows.iter().enumerate() {
            // Long rows could hide a large error in rounding. This refuses NaN too.
            if !(0.0..2.0).contains(&factor_row(i).iter().map(|l| l * l).sum::<f64>()) {
                return false;
            }
            (halfway.iter_mut().zip(factor_row(i))).for_each(|(sum, &l)| *sum += probes[i] * l);
            unscaled[j] = probes[i] * (flip * scales[j]);
        }
        let mut squared_errors = Probes::zeros();
        for (i, &(j, flip)) in self.rows.iter().enumerate() {
            // A variable that Q leaves out may have any pivot: the rest of Q is unaffected.
            if scales[j] != 0.0 {
                let exact: Probes = matrix[j].entries().map(|(k, q)| unscaled[k] * q).sum();
                let given: Probes = halfway.iter().zip(factor_row(i)).map(|(h, &l)| h * l).sum();
                let error = exact * (sign * flip * scales[j]) + probes[i] * SLACK - given;
                squared_errors += error.component_mul(&error);
            }
        }
        let limit = (CERTIFIED_SLACK - SLACK) / PROBE_FACTOR;
        squared_errors.iter().all(|error| error.sqrt() <= limit)
    }
}

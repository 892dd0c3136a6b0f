//! The sizes that errors are measured against. They come from the model alone.

use veilopt_shared::{Evaluator, Problem, Term};

use crate::analysis::{Sizes, shapes};

/// A value counts towards a tolerance only up to this many canonical sizes, or a server could buy
/// slack with two huge values that cancel.
pub(super) const TRUSTED_SIZES: f64 = 100.0;

/// The share of a number in the model that always counts, so that a model whose box or right side
/// lies far from zero is not asked for more digits than a double has.
pub(super) const TRUSTED_SHARE: f64 = 1e-4;

pub(super) struct Yardstick<'p> {
    pub problem: &'p Problem,
    pub tolerance: f64,
    pub sizes: Sizes,
    /// Each variable's canonical size, capped by the width of its box.
    pub boxed: Vec<f64>,
    pub start: Vec<f64>,
    pub start_objective: f64,
    /// Whether no term of the objective to minimise can be negative.
    pub is_sum_of_squares: bool,
    /// The relative error allowed for rounding in a sum as long as the problem.
    pub rounding: f64,
}

/// Three measures of each variable at a point.
pub(super) struct Extents {
    /// `|x|`.
    pub actual: Vec<f64>,
    /// `|x|`, as far as it may loosen a test.
    pub trusted: Vec<f64>,
    /// The canonical size, shrunk if every variable is far below its own, here and at the start.
    pub typical: Vec<f64>,
    /// By how much `typical` was shrunk.
    pub shrinkage: f64,
}

impl<'p> Yardstick<'p> {
    pub fn new(problem: &'p Problem, sizes: Option<Sizes>, tolerance: f64) -> Self {
        let sizes = sizes.unwrap_or_else(|| Sizes::of(problem));
        let boxes = problem.variables.iter().zip(&sizes.variables);
        let start = problem.clipped_start();
        let length = problem.variables.len() + problem.rows.len();
        Self {
            problem,
            tolerance,
            boxed: (boxes.map(|(v, size)| size.min(v.upper - v.lower).max(0.0))).collect(),
            sizes,
            start_objective: Evaluator::new(problem, &start).objective(),
            start,
            is_sum_of_squares: is_sum_of_squares(problem),
            rounding: f64::EPSILON * (1.0 + 0.25 * (length as f64).sqrt()),
        }
    }

    /// The largest of the values in canonical units, fixed variables apart.
    pub fn largest(&self, values: &[f64]) -> f64 {
        let movable = values.iter().zip(&self.boxed).filter(|(_, s)| **s > 0.0);
        movable.fold(0.0, |largest, (x, s)| largest.max(x.abs() / s))
    }

    pub fn extents(&self, x: &[f64]) -> Extents {
        let largest = self.largest(x).max(self.largest(&self.start));
        let shrinkage = if largest > 0.0 { largest.min(1.0) } else { 1.0 };
        let actual: Vec<f64> = x.iter().map(|x| x.abs()).collect();
        let typical: Vec<f64> = self.boxed.iter().map(|s| s * shrinkage).collect();
        let trusted = |j: usize| {
            let forced = self.problem.variables[j].clip(0.0).abs();
            actual[j].min(TRUSTED_SIZES * self.boxed[j] + TRUSTED_SHARE * forced)
        };
        Extents {
            trusted: (0..x.len()).map(trusted).collect(),
            actual,
            typical,
            shrinkage,
        }
    }
}

fn is_sum_of_squares(problem: &Problem) -> bool {
    let (objective, sign) = (&problem.objective, problem.sense.sign());
    if !objective.linear.is_zero() || problem.quadratic.iter().any(|row| !row.is_zero()) {
        return false;
    }
    let shapes = shapes(problem);
    objective.nonlinear.entries().all(|(t, c)| {
        sign * c > 0.0
            && match problem.terms[t] {
                Term::Square(_) => true,
                Term::Product(..) => false,
                Term::Expression(node) => shapes[node as usize].low >= 0.0,
            }
    })
}

pub(super) fn larger_of(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a.max(*b)).collect()
}

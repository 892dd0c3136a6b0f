//! The method of Levenberg and Marquardt for a sum of squares within bounds.
//!
//! It steps by `(JᵀJ + λD) p = −∇f`. Leaving out the residuals' own curvature keeps the model convex
//! and the step short of the false minima to which Newton's method is drawn. D is the largest
//! diagonal seen so far (Moré, 1978), so the variables' units do not matter, and λ follows Nielsen's
//! rule (1999).

use veilopt_shared::{Algorithm, BinaryOp, Node, Phase, Problem, Term};

use crate::{
    active_set,
    algebra::{
        Accuracy, Curvature, HELD, Inertia,
        vector::{dot, max_norm, stepped},
    },
    finding::{Finding, Shortfall},
    optimality::{Goal, Prices},
    program::{PrimalDual, Program, Standard, Workspace},
};

const FIRST_DAMPING: f64 = 1e-3;
/// Below the first, damping is lost in the rounding of JᵀJ. Above the second, no step will help.
const LEAST_DAMPING: f64 = 1e-16;
const MOST_DAMPING: f64 = 1e20;
/// The share of the predicted decrease that a step must deliver.
const SUFFICIENT: f64 = 1e-4;
/// A predicted decrease below this share of the objective is lost in its rounding.
const UNMEASURABLE: f64 = 1e-15;
const STEP_ACCURACY: Accuracy = Accuracy::Wanted(1e-10);

/// The squares that the objective adds up, if they are all that it takes from the tape.
pub fn squares(problem: &Problem) -> Option<Vec<bool>> {
    let mut weights = vec![0.0; problem.tape.len()];
    for (t, coefficient) in problem.objective.nonlinear.entries() {
        if let Term::Expression(node) = problem.terms[t] {
            weights[node as usize] += problem.sense.sign() * coefficient;
        }
    }
    let mut is_square = vec![false; weights.len()];
    for (k, node) in problem.tape.iter().enumerate().rev() {
        let weight = weights[k];
        match *node {
            _ if weight == 0.0 => {}
            Node::Constant(_) | Node::Variable(_) => {}
            Node::Sum { ref operands, .. } => {
                operands
                    .iter()
                    .for_each(|&(a, c)| weights[a as usize] += weight * c);
            }
            Node::Power(_, 2.0) if weight > 0.0 => is_square[k] = true,
            Node::Binary(BinaryOp::Multiply, a, b) if a == b && weight > 0.0 => is_square[k] = true,
            _ => return None,
        }
    }
    is_square.contains(&true).then_some(is_square)
}

/// Minimises a program with no rows, whose objective adds up the nodes marked in `squares`.
pub fn solve(
    program: &mut Standard,
    work: &mut Workspace,
    squares: Vec<bool>,
    start: Vec<f64>,
    goal: Goal,
    most_steps: usize,
) -> Option<Finding> {
    work.monitor.enter(Phase::Optimality);
    let x = descend(program, work, squares, start, most_steps, true);
    let at = PrimalDual {
        x: x?,
        y: Vec::new(),
    };
    let (prices, objective) = Prices::at(program, work, &at)?;
    let is_minimum = prices.gap <= goal.allowance(&prices, objective)
        && active_set::is_minimum(program, work, &at, &prices);
    Some(match is_minimum && goal.accepts(&prices, objective) {
        true => Finding::Optimal {
            at,
            objective,
            algorithm: Algorithm::LevenbergMarquardt,
        },
        false => Finding::Feasible {
            at,
            objective,
            cause: match is_minimum {
                true => Shortfall::Rounding,
                false => Shortfall::Stalled,
            },
        },
    })
}

/// The point at which the steps end. They are reported if the objective is the user's.
pub fn descend(
    program: &mut Standard,
    work: &mut Workspace,
    squares: Vec<bool>,
    mut x: Vec<f64>,
    most_steps: usize,
    is_reported: bool,
) -> Option<Vec<f64>> {
    work.reset(Curvature::Unknown);
    let bounds = program.bounds().clone();
    let (mut objective, mut gradient) = (program.objective(&x)?, program.gradient(&x)?);
    let (mut damping, mut metric) = (FIRST_DAMPING, vec![f64::MIN_POSITIVE.sqrt(); x.len()]);
    let mut last_promise = f64::INFINITY;
    for _ in 0..most_steps {
        program.update_gauss_newton(&x, &squares, &mut work.hessian);
        let diagonal = work.hessian.diagonal(x.len());
        metric
            .iter_mut()
            .zip(diagonal)
            .for_each(|(most, d)| *most = most.max(d));
        let mut growth = 2.0;
        loop {
            if damping > MOST_DAMPING || work.monitor.is_over() {
                return Some(x);
            }
            let is_held = |j: usize| bounds.room(j, x[j], -gradient[j]) <= 0.0;
            let entry = |j: usize| {
                if is_held(j) {
                    HELD
                } else {
                    damping * metric[j]
                }
            };
            let diagonal: Vec<f64> = (0..x.len()).map(entry).collect();
            let is_convex = work.factor(&diagonal, &[], 0.0, 0.0) == Inertia::Convex;
            if let Some(step) = is_convex
                .then(|| work.newton_step(&gradient, &[], STEP_ACCURACY))
                .flatten()
            {
                let mut trial = stepped(&x, 1.0, &step.x);
                bounds.clip(&mut trial);
                let step = stepped(&trial, -1.0, &x);
                let promise = -dot(&gradient, &step) - 0.5 * dot(&work.hessian.times(&step), &step);
                // Where the decrease is below rounding, a step is accepted if the predicted decrease
                // keeps falling.
                let is_unmeasurable = promise.abs() <= UNMEASURABLE * objective.abs();
                if trial == x || is_unmeasurable && promise.abs() >= 0.5 * last_promise {
                    return Some(x);
                }
                let value = program.objective(&trial).unwrap_or(f64::INFINITY);
                let ratio = if is_unmeasurable && value.is_finite() {
                    1.0
                } else {
                    (objective - value) / promise.abs()
                };
                if let Some(slopes) = (ratio > SUFFICIENT)
                    .then(|| program.gradient(&trial))
                    .flatten()
                {
                    (x, objective, gradient, last_promise) = (trial, value, slopes, promise.abs());
                    damping =
                        (damping * (1.0 - (2.0 * ratio - 1.0).powi(3)).max(0.2)).max(LEAST_DAMPING);
                    break;
                }
            }
            (damping, growth) = (damping * growth, 2.0 * growth);
        }
        if is_reported {
            work.monitor.iteration(
                program.reported_objective(&x, objective),
                0.0,
                max_norm(&gradient),
            );
        }
    }
    Some(x)
}

//! The second-order test of a local minimum, where it is cheap.
//!
//! The Lagrangian's Hessian H must be positive definite along the constraints that have a clear
//! price. That holds when `H + ρ AᵀA` has a Cholesky factor, A being their Jacobian. Variables are
//! in units of their reach, and the objective in units of its size.

use veilopt_shared::{
    BinaryOp, Evaluator, Function, Node, Problem, TermGradients, TermHessian, UnaryOp,
};

use super::conditions::Examination;
use crate::analysis::{Budget, Factor, NoFactor, Symmetric};

/// At an inflection, an error of ε in the first-order conditions fakes a curvature of about √ε.
/// Curvatures and prices must exceed that this many times.
const MARGIN: f64 = 10.0;

/// The curvature must also survive this many Newton steps, which cross an inflection such as x⁷'s.
const PROBE_STEPS: f64 = 8.0;

/// ρ beside the largest curvature. More would drown small curvatures in rounding.
const PENALTY: f64 = 1e5;
const ROUNDING: f64 = 1e-14;

/// Whether the point is shown to be a strict local minimum.
pub(super) fn is_strict_minimum(point: &Examination) -> bool {
    let problem = point.at.problem();
    let budget = Budget::cheap(problem);
    if !has_cheap_derivatives(problem, budget.entries) || is_near_a_kink(point) {
        return false;
    }
    let mut test = Test::new(point, budget);
    let Ok(factor) = test.factor_at(&point.at) else {
        return false;
    };
    if problem.tape.is_empty() {
        return true;
    }
    let slopes = test
        .free
        .iter()
        .map(|&j| point.residual[j] * point.reach[j]);
    let slopes: Vec<f64> = slopes.map(|slope| slope / point.objective_size).collect();
    let mut probe = point.x().to_vec();
    for (&j, step) in test.free.iter().zip(factor.solve(&slopes)) {
        probe[j] = problem.variables[j].clip(probe[j] - PROBE_STEPS * step * point.reach[j]);
    }
    test.factor_at(&Evaluator::new(problem, &probe)).is_ok()
}

struct Test<'a, 'p> {
    point: &'a Examination<'p>,
    budget: Budget,
    /// The least price or curvature that is clearly not zero.
    noise: f64,
    /// The variables that no price holds on a bound, and the place of each among them.
    free: Vec<usize>,
    places: Vec<Option<usize>>,
    gradients: TermGradients,
    hessian: TermHessian,
}

impl<'a, 'p> Test<'a, 'p> {
    fn new(point: &'a Examination<'p>, budget: Budget) -> Self {
        let problem = point.at.problem();
        let noise = MARGIN * point.optimality.max(f64::EPSILON).sqrt();
        let is_free = |&j: &usize| {
            let price = point.residual[j].abs() * point.reach[j] / point.objective_size;
            problem.variables[j].lower < problem.variables[j].upper && price <= noise
        };
        let free: Vec<usize> = (0..problem.variables.len()).filter(is_free).collect();
        let mut places = vec![None; problem.variables.len()];
        (free.iter().enumerate()).for_each(|(place, &j)| places[j] = Some(place));
        let gradients = TermGradients::new(problem);
        Self {
            point,
            budget,
            noise,
            free,
            places,
            hessian: TermHessian::new(problem, &gradients),
            gradients,
        }
    }

    fn factor_at(&mut self, at: &Evaluator) -> Result<Factor, NoFactor> {
        let (point, problem) = (self.point, at.problem());
        self.gradients.update(at);
        let mut matrix = self.hessian_at(at);
        let (diagonal, rest) = matrix.diagonal_and_rest();
        let rows = diagonal.iter().zip(&rest);
        let penalty = PENALTY * rows.fold(1.0, |most, (d, r)| f64::max(most, d.abs() + r));

        for (i, row) in problem.rows.iter().enumerate() {
            let span = row.body.linear.dot_magnitudes(&point.reach);
            let size = point.rows[i].size.max(span);
            let price = point.multipliers[i].abs() * size / point.objective_size;
            if matrix.is_too_large()
                || size == 0.0
                || (row.lower < row.upper && price <= self.noise)
            {
                continue;
            }
            let scaled =
                |(j, slope): (usize, f64)| Some((self.places[j]?, slope * point.reach[j] / size));
            let gradient = sparse_gradient(&row.body, &self.gradients).into_iter();
            matrix.add_outer(penalty, &gradient.filter_map(scaled).collect::<Vec<_>>());
        }
        let (penalised, _) = matrix.diagonal_and_rest();
        for (k, (own, total)) in diagonal.iter().zip(penalised).enumerate() {
            let margin = self.noise * own.abs().max(1.0).sqrt() + ROUNDING * total.abs();
            matrix.add(k, k, -margin);
        }
        matrix.factor()
    }

    fn hessian_at(&mut self, at: &Evaluator) -> Symmetric {
        let (point, problem) = (self.point, at.problem());
        let sign = problem.sense.sign();
        let row_weights: Vec<f64> = point.multipliers.iter().map(|y| -y).collect();
        let weights = at.term_weights(sign, &row_weights);
        self.hessian.update(at, &self.gradients, &weights);
        let mut matrix = Symmetric::zero(self.free.len(), self.budget);
        for (place, &i) in self.free.iter().enumerate() {
            let (columns, values) = self.hessian.row(i);
            let of_terms = columns.iter().zip(values).map(|(&j, &h)| (j as usize, h));
            let row = problem.quadratic.get(i).into_iter();
            let of_matrix = row.flat_map(|row| row.entries().take_while(|&(j, _)| j <= i));
            for (j, entry) in of_terms.chain(of_matrix.map(|(j, q)| (j, sign * q))) {
                if let Some(other) = self.places[j] {
                    let unit = point.reach[i] * point.reach[j] / point.objective_size;
                    matrix.add(place, other, entry * unit);
                }
            }
        }
        matrix
    }
}

/// A function's gradient, each variable once.
pub(super) fn sparse_gradient(function: &Function, terms: &TermGradients) -> Vec<(usize, f64)> {
    let mut entries: Vec<(usize, f64)> = function.linear.entries().collect();
    for (t, c) in function.nonlinear.entries() {
        let (variables, slopes) = terms.of_term(t);
        let pairs = variables.iter().zip(slopes);
        entries.extend(pairs.map(|(&j, slope)| (j as usize, c * slope)));
    }
    entries.sort_by_key(|entry| entry.0);
    let runs = entries.chunk_by(|a, b| a.0 == b.0);
    runs.map(|run| (run[0].0, run.iter().map(|entry| entry.1).sum()))
        .collect()
}

/// Whether Q, the tape's gradients and their outer products each have at most about `entries`.
pub(super) fn has_cheap_derivatives(problem: &Problem, entries: usize) -> bool {
    let n = problem.variables.len() as f64;
    let (mut widths, mut cost): (Vec<f64>, f64) = (Vec::new(), 0.0);
    for node in &problem.tape {
        let width = node.operands().map(|a| widths[a as usize]).sum::<f64>();
        widths.push(width.max(1.0).min(n));
        cost += match node {
            Node::Sum { .. } => width,
            _ => width.min(n) * width.min(n) / 8.0,
        };
    }
    let matrix: usize = problem.quadratic.iter().map(|row| row.values().len()).sum();
    cost <= 4.0 * entries as f64 && matrix <= 2 * entries
}

/// Derivatives say nothing of what lies across a kink or a jump.
fn is_near_a_kink(point: &Examination) -> bool {
    use BinaryOp::{Atan2, Divide, Less, LessOrEqual, Max, Min, Multiply, Power};
    let (tape, values) = (&point.at.problem().tape, point.at.node_values());
    let radius = MARGIN * point.tolerance;
    let mut changes: Vec<f64> = Vec::with_capacity(tape.len());
    for (node, &value) in tape.iter().zip(values) {
        let meets = |a: u32, other: f64, other_change: f64| {
            (values[a as usize] - other).abs() <= changes[a as usize] + other_change
        };
        let near = match *node {
            Node::Unary(UnaryOp::Abs, a) => meets(a, 0.0, 0.0),
            Node::Unary(UnaryOp::Floor | UnaryOp::Ceil, a) => {
                meets(a, values[a as usize].round(), 0.0)
            }
            Node::Binary(Multiply | Divide | Power | Atan2 | BinaryOp::And | BinaryOp::Or, ..) => {
                false
            }
            Node::Binary(
                Min | Max | Less | LessOrEqual | BinaryOp::Equal | BinaryOp::NotEqual,
                a,
                b,
            ) => meets(a, values[b as usize], changes[b as usize]),
            Node::Binary(..) => true,
            Node::If { condition: a, .. } | Node::Unary(UnaryOp::Not, a) => {
                changes[a as usize] > 0.0 && meets(a, 0.0, 0.0)
            }
            _ => false,
        };
        if near {
            return true;
        }
        let mut change = match *node {
            Node::Variable(j) => radius * point.reach[j as usize],
            _ => 0.0,
        };
        node.for_each_partial(values, value, |a, partial| {
            change += (partial.abs() * changes[a as usize]).max(0.0);
        });
        changes.push(change);
    }
    false
}

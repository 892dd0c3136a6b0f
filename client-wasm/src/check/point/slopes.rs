//! Derivatives at a point: gradients with their rounding, and products with a direction.

use veilopt_shared::{Coefficients, Node, Term};

use super::{EVALUATION_ERROR, Point, propagate};
use crate::{
    check::subject::is_rough,
    numerics::{Real, Wide, product},
};

/// A gradient.
#[derive(Clone)]
pub struct Slopes {
    pub values: Vec<Wide>,
    /// A bound on each entry's error.
    pub errors: Vec<f64>,
    /// The magnitudes of what went into each entry, with its change if every variable moved by its
    /// radius. An entry that is tiny beside these is zero in a problem that is as near to this one.
    pub parts: Vec<f64>,
}

impl Slopes {
    fn zero(length: usize) -> Self {
        Self {
            values: vec![Wide::ZERO; length],
            errors: vec![0.0; length],
            parts: vec![0.0; length],
        }
    }

    pub fn plus(mut self, other: &Self) -> Self {
        for j in 0..self.values.len() {
            self.values[j] += other.values[j];
            self.errors[j] += other.errors[j];
            self.parts[j] += other.parts[j];
        }
        self
    }

    /// `Σ weightᵢ · rowᵢ`
    fn of_rows<'r>(
        length: usize,
        is_large: bool,
        rows: impl Iterator<Item = (&'r Coefficients, Wide)>,
    ) -> Self {
        let (mut sum, mut rough, mut rough_parts) =
            (Self::zero(length), vec![0.0; length], vec![0.0; length]);
        for (row, weight) in rows {
            if is_rough(is_large, row) {
                row.add_to(weight.high, &mut rough);
                row.add_magnitudes_to(weight.high, &mut rough_parts);
            } else {
                row.entries().for_each(|(k, a)| sum.values[k] += weight * a);
                row.add_magnitudes_to(weight.high, &mut sum.parts);
            }
        }
        for k in 0..length {
            sum.values[k] += rough[k];
            sum.errors[k] = EVALUATION_ERROR * rough_parts[k] + Wide::ROUNDING * sum.parts[k];
            sum.parts[k] += rough_parts[k];
        }
        sum
    }
}

impl Point<'_> {
    /// The gradient of the objective to minimise.
    pub fn objective_slopes(&self, radius: &[f64]) -> Slopes {
        let sign = self.problem.sense.sign();
        let mut slopes = self.combined_slopes(sign, &[], radius);
        for (j, (row, &(slope, magnitude))) in self
            .problem
            .quadratic
            .iter()
            .zip(&self.matrix_slopes)
            .enumerate()
        {
            slopes.values[j] += slope * sign;
            slopes.errors[j] += magnitude
                * if is_rough(self.is_large, row) {
                    EVALUATION_ERROR
                } else {
                    Wide::ROUNDING
                };
            slopes.parts[j] += magnitude + row.get(j).abs() * radius[j];
        }
        slopes
    }

    /// The gradient of `−Σ yᵢ · rowᵢ`.
    pub fn row_slopes(&self, multipliers: &[Wide], radius: &[f64]) -> Slopes {
        self.combined_slopes(0.0, multipliers, radius)
    }

    fn combined_slopes(
        &self,
        objective_weight: f64,
        multipliers: &[Wide],
        radius: &[f64],
    ) -> Slopes {
        let problem = self.problem;
        let weights = [Wide::from(objective_weight)]
            .into_iter()
            .chain(multipliers.iter().map(|&y| -y));
        let functions = problem
            .functions()
            .zip(weights)
            .filter(|(_, weight)| weight.high != 0.0);
        let mut slopes = Slopes::of_rows(
            radius.len(),
            self.is_large,
            functions.clone().map(|(f, w)| (&f.linear, w)),
        );
        let terms = Slopes::of_rows(
            problem.terms.len(),
            self.is_large,
            functions.map(|(f, w)| (&f.nonlinear, w)),
        );

        if terms.parts.iter().all(|&part| part == 0.0) {
            return slopes;
        }

        let mut adjoints = Slopes::zero(problem.tape.len());
        let mut weights = vec![0.0; problem.tape.len()];
        for (t, term) in problem.terms.iter().enumerate() {
            let pairs = match *term {
                Term::Square(j) => [(j, j); 2],
                Term::Product(i, j) => [(i, j), (j, i)],
                Term::Expression(k) => {
                    adjoints.values[k as usize] += terms.values[t];
                    adjoints.errors[k as usize] += terms.errors[t];
                    adjoints.parts[k as usize] += terms.parts[t];
                    weights[k as usize] += terms.parts[t];
                    continue;
                }
            };
            for (j, other) in pairs.map(|(j, other)| (j as usize, other as usize)) {
                slopes.values[j] += terms.values[t] * self.x[other];
                slopes.errors[j] += terms.errors[t] * self.rounded[other].abs();
                slopes.parts[j] += terms.parts[t] * radius[other];
            }
        }
        let variations = self.variations(radius);
        for (k, node) in problem.tape.iter().enumerate().rev() {
            let (adjoint, error, part, weight) = (
                adjoints.values[k],
                adjoints.errors[k],
                adjoints.parts[k],
                weights[k],
            );
            // Skipping zeros keeps an undefined branch that is not taken out of the result.
            if part == 0.0 {
                continue;
            }
            if let Node::Variable(j) = *node {
                slopes.values[j as usize] += adjoint;
                slopes.errors[j as usize] += error;
                slopes.parts[j as usize] += part;
            }
            let own_error = if matches!(node, Node::Sum { .. }) {
                0.0
            } else {
                EVALUATION_ERROR * adjoint.high.abs()
            };
            node.for_each_partial(&self.nodes, self.nodes[k], |a, partial| {
                if partial != 0.0 && adjoint.high != 0.0 {
                    adjoints.values[a as usize] += adjoint * partial;
                }
                let partial = if partial.is_finite() {
                    partial.abs()
                } else {
                    1.0
                };
                adjoints.errors[a as usize] += product(error + own_error, partial);
                adjoints.parts[a as usize] += product(part, partial);
                weights[a as usize] += product(weight, partial);
            });
            node.for_each_bend(&self.nodes, self.nodes[k], |a, b, bend| {
                if bend.is_finite() {
                    let blur = self.node_errors[b as usize]
                        + EVALUATION_ERROR * self.nodes[b as usize].abs();
                    adjoints.errors[a as usize] += product(adjoint.high * bend, blur).abs();
                    adjoints.parts[a as usize] +=
                        product(weight * bend, variations[b as usize]).abs();
                }
            });
        }
        slopes
    }

    /// The most that each node changes, to first order, when every variable moves by its `radius`.
    pub fn variations(&self, radius: &[f64]) -> Vec<f64> {
        propagate(
            &self.problem.tape,
            &self.nodes,
            |node, _, inherited| match *node {
                Node::Variable(j) => radius[j as usize],
                _ => inherited,
            },
        )
    }

    /// For each row, the most that it changes in that way.
    pub fn row_variations(&self, radius: &[f64]) -> Vec<f64> {
        if self.rows.is_empty() {
            return Vec::new();
        }
        let (nodes, x) = (self.variations(radius), &self.rounded);
        let of_pair = |i: u32, j: u32| {
            radius[i as usize] * x[j as usize].abs() + radius[j as usize] * x[i as usize].abs()
        };
        let of_term = |term: &Term| match *term {
            Term::Square(j) => of_pair(j, j),
            Term::Product(i, j) => of_pair(i, j),
            Term::Expression(k) => nodes[k as usize],
        };
        let terms: Vec<f64> = self.problem.terms.iter().map(of_term).collect();
        let bodies = self.problem.rows.iter().map(|row| &row.body);
        bodies
            .map(|body| body.linear.dot_magnitudes(radius) + body.nonlinear.dot_magnitudes(&terms))
            .collect()
    }

    /// The derivative of each node along a direction.
    pub fn node_rates(&self, direction: &[f64]) -> Vec<f64> {
        let mut rates: Vec<f64> = Vec::with_capacity(self.nodes.len());
        for (node, &value) in self.problem.tape.iter().zip(&self.nodes) {
            let mut rate = if let Node::Variable(j) = *node {
                direction[j as usize]
            } else {
                0.0
            };
            node.for_each_partial(&self.nodes, value, |a, partial| {
                rate += product(partial, rates[a as usize])
            });
            rates.push(rate);
        }
        rates
    }

    /// The derivative of each term along a direction.
    pub(super) fn term_rates(&self, direction: &[f64]) -> Vec<f64> {
        let (nodes, x) = (self.node_rates(direction), &self.rounded);
        let of_pair = |i: u32, j: u32| {
            direction[i as usize] * x[j as usize] + direction[j as usize] * x[i as usize]
        };
        let of_term = |term: &Term| match *term {
            Term::Square(j) => of_pair(j, j),
            Term::Product(i, j) => of_pair(i, j),
            Term::Expression(k) => nodes[k as usize],
        };
        self.problem.terms.iter().map(of_term).collect()
    }

    /// Adds the gradient of `Σ pushesₜ · termₜ`, and the Hessian of `Σ weightsₜ · termₜ` times
    /// `direction`, by one reverse sweep over a forward one.
    pub(super) fn add_term_products(
        &self,
        pushes: &[f64],
        weights: &[f64],
        direction: &[f64],
        out: &mut [f64],
    ) {
        let (tape, rates) = (&self.problem.tape, self.node_rates(direction));
        let (mut adjoints, mut changes) = (vec![0.0; tape.len()], vec![0.0; tape.len()]);
        for (t, term) in self.problem.terms.iter().enumerate() {
            let (push, weight) = (pushes[t], weights.get(t).copied().unwrap_or(0.0));
            let pairs = match *term {
                Term::Square(j) => [(j, j); 2],
                Term::Product(i, j) => [(i, j), (j, i)],
                Term::Expression(k) => {
                    adjoints[k as usize] += weight;
                    changes[k as usize] += push;
                    continue;
                }
            };
            for (j, other) in pairs {
                out[j as usize] +=
                    push * self.rounded[other as usize] + weight * direction[other as usize];
            }
        }
        for (k, node) in tape.iter().enumerate().rev() {
            let (adjoint, change) = (adjoints[k], changes[k]);
            if let Node::Variable(j) = *node {
                out[j as usize] += change;
            }
            node.for_each_partial(&self.nodes, self.nodes[k], |a, partial| {
                adjoints[a as usize] += product(adjoint, partial);
                changes[a as usize] += product(change, partial);
            });
            node.for_each_bend(&self.nodes, self.nodes[k], |a, b, bend| {
                changes[a as usize] += product(product(adjoint, bend), rates[b as usize]);
            });
        }
    }
}

//! Gradients with the magnitudes of their parts, which bound their rounding errors.

use veilopt_shared::{Evaluator, Function, Node, Problem, Term};

/// A gradient whose terms' share is not added yet, with the magnitudes of what went into it.
#[derive(Clone)]
pub(super) struct Gradient {
    pub values: Vec<f64>,
    pub magnitudes: Vec<f64>,
    term_weights: Vec<f64>,
    term_magnitudes: Vec<f64>,
}

impl Gradient {
    pub fn zero(problem: &Problem) -> Self {
        let (variables, terms) = (problem.variables.len(), problem.terms.len());
        Self {
            values: vec![0.0; variables],
            magnitudes: vec![0.0; variables],
            term_weights: vec![0.0; terms],
            term_magnitudes: vec![0.0; terms],
        }
    }

    pub fn add(&mut self, weight: f64, function: &Function) {
        let (linear, nonlinear) = (&function.linear, &function.nonlinear);
        linear.add_to(weight, &mut self.values);
        linear.add_magnitudes_to(weight, &mut self.magnitudes);
        nonlinear.add_to(weight, &mut self.term_weights);
        nonlinear.add_magnitudes_to(weight, &mut self.term_magnitudes);
    }

    /// The gradient less `Σ yᵢ ∇rowᵢ`, and the magnitudes of each entry's parts.
    pub fn less_rows(mut self, at: &Evaluator, multipliers: &[f64]) -> (Vec<f64>, Vec<f64>) {
        for (row, &y) in at.problem().rows.iter().zip(multipliers) {
            if y != 0.0 {
                self.add(-y, &row.body);
            }
        }
        at.add_term_gradients(&self.term_weights, &mut self.values);
        add_gradient_magnitudes(at, &self.term_magnitudes, &mut self.magnitudes);
        (self.values, self.magnitudes)
    }
}

/// Adds, for each variable, the sum of the magnitudes of what `Σ weightsₜ · termₜ` adds to its
/// derivative. The weights are not negative.
fn add_gradient_magnitudes(at: &Evaluator, weights: &[f64], out: &mut [f64]) {
    let (problem, x, values) = (at.problem(), at.point(), at.node_values());
    let mut adjoints = vec![0.0; problem.tape.len()];
    for (term, &weight) in problem.terms.iter().zip(weights) {
        match *term {
            Term::Square(j) => out[j as usize] += 2.0 * weight * x[j as usize].abs(),
            Term::Product(i, j) => {
                out[i as usize] += weight * x[j as usize].abs();
                out[j as usize] += weight * x[i as usize].abs();
            }
            Term::Expression(node) => adjoints[node as usize] += weight,
        }
    }
    for (k, node) in problem.tape.iter().enumerate().rev() {
        let adjoint = adjoints[k];
        if adjoint == 0.0 {
            continue;
        }
        if let Node::Variable(j) = *node {
            out[j as usize] += adjoint;
        }
        node.for_each_partial(values, values[k], |a, partial| {
            if partial != 0.0 {
                adjoints[a as usize] += adjoint * partial.abs();
            }
        });
    }
}

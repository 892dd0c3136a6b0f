//! The standard program's functions and derivatives, in its own scaled variables.

use veilopt_kernel::{Domain, Rows};
use veilopt_shared::{Coefficients, Evaluator};

use super::Standard;
use crate::{
    algebra::{
        Hessian, Jacobian, kernels,
        vector::{add_scaled, all_finite, dot},
    },
    program::{Bounds, Form, Program, layout::Layout},
};

/// In judging a residual, each variable counts as at least this large, since a formula's own
/// constants round too.
const SMALLEST_COUNTED_VARIABLE: f64 = 1e-3;
/// A row counts as at most this many times its terms, however steep they are.
const MOST_SENSITIVITY: f64 = 1e3;

fn row_dot(row: &Coefficients, x: &[f64]) -> f64 {
    match row {
        Coefficients::Dense(values) => kernels::dot(values, x),
        sparse => sparse.dot(x),
    }
}

impl Standard<'_> {
    fn differentiate_at(&mut self, x: &[f64]) {
        self.move_to(x);
        if !std::mem::replace(&mut self.gradients_are_current, true) {
            self.gradients
                .update(&Evaluator::at(&self.layout.problem, &self.values));
        }
    }

    /// The objective's Hessian, with the operands of these squares taken to be linear.
    pub fn update_gauss_newton(&mut self, x: &[f64], squares: &[bool], hessian: &mut Hessian) {
        self.fill_hessian(x, 1.0, &[], squares, hessian);
    }

    fn fill_hessian(
        &mut self,
        x: &[f64],
        objective_weight: f64,
        y: &[f64],
        linearised: &[bool],
        hessian: &mut Hessian,
    ) {
        self.differentiate_at(x);
        let weight = objective_weight * self.objective_weight();
        let at = Evaluator::at(&self.layout.problem, &self.values);
        let term_weights = at.term_weights(weight, &self.spread_rows(-1.0, y));
        if !linearised.is_empty() || self.hessian_weights.as_ref() != Some(&term_weights) {
            self.term_hessian
                .update_linearised(&at, &self.gradients, &term_weights, linearised);
            self.hessian_weights = linearised.is_empty().then_some(term_weights);
        }
        self.layout
            .fill_hessian(&self.term_hessian, weight, &self.scales, hessian);
    }

    fn quadratic_product(&mut self) -> &[f64] {
        let (layout, point) = (&self.layout, self.values.point());
        self.quadratic_product
            .get_or_insert_with(|| match layout.dense_quadratic() {
                Some(dense) => dense.full_product(point),
                None => layout
                    .problem
                    .quadratic
                    .iter()
                    .map(|row| row.dot(point))
                    .collect(),
            })
    }
}

impl<'p> Program<'p> for Standard<'p> {
    fn bounds(&self) -> &Bounds {
        &self.bounds
    }

    fn form(&self) -> Form {
        self.form
    }

    /// Without its constant, which would only cost digits.
    fn objective(&mut self, x: &[f64]) -> Option<f64> {
        self.move_to(x);
        let (function, point) = (&self.layout.problem.objective, self.values.point().to_vec());
        let rest = dot(&self.costs, &point) + function.nonlinear.dot(self.values.terms());
        let value = (rest + 0.5 * dot(self.quadratic_product(), &point)) * self.objective_weight();
        value.is_finite().then_some(value)
    }

    fn residuals(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        self.move_to(x);
        let Layout {
            problem,
            presolved,
            slack_rows,
            threads,
            ..
        } = &*self.layout;
        let (point, terms, scales) = (self.values.point(), self.values.terms(), &self.scales.rows);
        let mut residuals = vec![0.0; scales.len()];
        threads
            .for_entries(if self.is_dense() {
                scales.len() * point.len()
            } else {
                0
            })
            .for_each(residuals.iter_mut(), |i, out| {
                let row = &problem.rows[presolved.rows[i]];
                let target = self.targets[i];
                let varying =
                    row_dot(&row.body.linear, point) + row_dot(&row.body.nonlinear, terms);
                *out = scales[i] * (varying + (row.body.constant - target));
            });
        for (&i, slack) in slack_rows.iter().zip(&x[self.structurals()..]) {
            residuals[i] -= slack;
        }
        all_finite(&residuals).then_some(residuals)
    }

    fn settle(&mut self, x: &mut [f64]) -> Option<Vec<f64>> {
        if !self.definitions.is_empty() {
            let residuals = self.residuals(x)?;
            for &(j, i) in &self.definitions {
                x[j] += residuals[i] / (self.scales.rows[i] * self.scales.variables[j]);
            }
        }
        let mut residuals = self.residuals(x)?;
        // A slack follows its row away from its only bound, which costs nothing.
        for (j, &i) in (self.structurals()..).zip(&self.layout.slack_rows) {
            if self.bounds.ahead(j, residuals[i]).is_infinite() {
                x[j] += std::mem::take(&mut residuals[i]);
            }
        }
        Some(residuals)
    }

    fn is_refuted(&self) -> bool {
        /// Covers the rounding of a mask.
        const MARGIN: f64 = 1e-6;
        let (problem, own, rows) = (self.problem(), &self.limits, &self.row_limits);
        let is_widened = (problem.variables.iter().enumerate())
            .any(|(j, first)| own.lower[j] < first.lower || own.upper[j] > first.upper)
            || (problem.rows.iter().enumerate())
                .any(|(i, first)| rows.lower[i] < first.lower || rows.upper[i] > first.upper);
        if is_widened {
            return false;
        }
        let mut domain = Domain::new(problem, &[]);
        domain.margin = MARGIN;
        Rows::new(&domain).propagate(&mut domain, &mut Vec::new());
        domain.is_empty()
    }

    fn pushed_inside(&mut self, x: &[f64], share: f64) -> Vec<f64> {
        let mut inside = x[..self.structurals()].to_vec();
        self.bounds.push_inside(&mut inside, share);
        let mut inside = self.with_slacks(&inside).unwrap_or_else(|| x.to_vec());
        self.bounds.push_inside(&mut inside, share);
        inside
    }

    fn gradient(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        self.differentiate_at(x);
        let mut full = self.quadratic_product().to_vec();
        let problem = &self.layout.problem;
        full.resize(problem.variables.len(), 0.0);
        add_scaled(&mut full, 1.0, &self.costs);
        for (t, coefficient) in problem.objective.nonlinear.entries() {
            let (variables, slopes) = self.gradients.of_term(t);
            variables
                .iter()
                .zip(slopes)
                .for_each(|(&j, slope)| full[j as usize] += coefficient * slope);
        }
        let kept = self
            .layout
            .presolved
            .variables
            .iter()
            .zip(&self.scales.variables);
        let mut gradient: Vec<f64> = kept
            .map(|(&j, scale)| self.objective_weight() * scale * full[j])
            .collect();
        gradient.resize(self.bounds.len(), 0.0);
        all_finite(&gradient).then_some(gradient)
    }

    fn new_jacobian(&self) -> Jacobian {
        self.layout.new_jacobian()
    }

    fn update_jacobian(&mut self, x: &[f64], jacobian: &mut Jacobian) -> bool {
        if jacobian.has_constants && self.form < Form::General {
            return true;
        }
        self.differentiate_at(x);
        self.layout
            .fill_jacobian(&self.gradients, &self.scales, jacobian)
    }

    fn new_hessian(&mut self) -> Hessian<'p> {
        self.layout.new_hessian(&self.term_hessian)
    }

    fn update_hessian(
        &mut self,
        x: &[f64],
        objective_weight: f64,
        y: &[f64],
        hessian: &mut Hessian,
    ) {
        self.fill_hessian(x, objective_weight, y, &[], hessian);
    }

    fn row_sizes(&mut self, x: &[f64], jacobian: &Jacobian) -> Vec<f64> {
        let counted: Vec<f64> = x
            .iter()
            .map(|x| x.abs() + SMALLEST_COUNTED_VARIABLE)
            .collect();
        let mut sizes = jacobian.magnitudes_times(&counted);
        self.move_to(x);
        let Layout {
            problem, presolved, ..
        } = &*self.layout;
        for ((size, &i), scale) in sizes.iter_mut().zip(&presolved.rows).zip(&self.scales.rows) {
            let body = &problem.rows[i].body;
            // Scaling a row down, perhaps at a far point, does not raise its tolerance.
            let unit = scale.min(1.0);
            *size += scale * body.constant.abs() + unit * SMALLEST_COUNTED_VARIABLE.powi(2);
            // Squares and products are as large as the Jacobian already shows.
            if !problem.tape.is_empty() {
                let terms = scale * body.nonlinear.dot_magnitudes(self.values.terms());
                let linear =
                    scale * (body.constant.abs() + body.linear.dot_magnitudes(self.values.point()));
                // A huge argument of a bounded function must not widen the row's tolerance.
                *size = (*size + terms).min(MOST_SENSITIVITY * (unit + linear + terms));
            }
        }
        sizes
    }

    fn reported_objective(&mut self, _: &[f64], objective: f64) -> f64 {
        objective / self.objective_weight() + self.layout.problem.objective.constant
    }
}

//! The problem of phase 1. Each row gets two nonnegative elastic variables, `c(x) − p + q = 0`,
//! and their sum is minimised. Every x within its bounds is then feasible.

use super::{Bounds, Form, Program};
use crate::algebra::{Hessian, Jacobian};

pub struct Elastic<'a, 'p> {
    inner: &'a mut dyn Program<'p>,
    /// The inner program's variables, which come first.
    inner_count: usize,
    bounds: Bounds,
    /// The cost of a unit of violation.
    penalty: f64,
    /// The centre and the weight of a quadratic pull on each of the first variables.
    anchors: Vec<(f64, f64)>,
}

impl<'a, 'p> Elastic<'a, 'p> {
    pub fn new(inner: &'a mut dyn Program<'p>, rows: usize) -> Self {
        let mut bounds = inner.bounds().clone();
        let inner_count = bounds.len();
        (0..2 * rows).for_each(|_| bounds.push(0.0, f64::INFINITY));
        Self {
            inner,
            inner_count,
            bounds,
            penalty: 1.0,
            anchors: Vec::new(),
        }
    }

    /// Weighs violation by `penalty`, against a `pull` on the relative distance from `centre`.
    pub fn anchor(&mut self, penalty: f64, centre: &[f64], pull: f64) {
        self.anchors = centre
            .iter()
            .map(|&c| (c, pull / (c * c).max(1.0)))
            .collect();
        self.penalty = penalty;
    }

    pub fn inner(&mut self) -> &mut dyn Program<'p> {
        self.inner
    }

    /// Appends the least elastic variables that absorb these residuals of the inner program.
    pub fn absorbing(x: &[f64], residuals: &[f64]) -> Vec<f64> {
        let elastics = residuals.iter().flat_map(|c| [c.max(0.0), (-c).max(0.0)]);
        x.iter().copied().chain(elastics).collect()
    }
}

impl<'p> Program<'p> for Elastic<'_, 'p> {
    fn bounds(&self) -> &Bounds {
        &self.bounds
    }

    fn form(&self) -> Form {
        match self.inner.form() {
            Form::General => Form::General,
            _ if self.anchors.is_empty() => Form::Linear,
            _ => Form::Quadratic,
        }
    }

    fn objective(&mut self, x: &[f64]) -> Option<f64> {
        // A feasible point is of no use where the true objective is undefined.
        if self.inner.form() > Form::Quadratic {
            self.inner.objective(&x[..self.inner_count])?;
        }
        let pulls = self
            .anchors
            .iter()
            .zip(x)
            .map(|((centre, weight), x)| weight * (x - centre).powi(2));
        Some(self.penalty * x[self.inner_count..].iter().sum::<f64>() + 0.5 * pulls.sum::<f64>())
    }

    fn residuals(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        let (inner, elastics) = x.split_at(self.inner_count);
        let mut residuals = self.inner.residuals(inner)?;
        for (residual, pair) in residuals.iter_mut().zip(elastics.chunks(2)) {
            *residual += pair[1] - pair[0];
        }
        Some(residuals)
    }

    fn gradient(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        if self.inner.form() > Form::Quadratic {
            self.inner.gradient(&x[..self.inner_count])?;
        }
        let pulls = self
            .anchors
            .iter()
            .zip(x)
            .map(|((centre, weight), x)| weight * (x - centre));
        let mut gradient: Vec<f64> = pulls.collect();
        gradient.resize(self.inner_count, 0.0);
        gradient.resize(x.len(), self.penalty);
        Some(gradient)
    }

    fn new_jacobian(&self) -> Jacobian {
        let mut jacobian = self.inner.new_jacobian();
        for i in 0..jacobian.row_count {
            jacobian.push_logical(i, -1.0);
            jacobian.push_logical(i, 1.0);
        }
        jacobian
    }

    fn update_jacobian(&mut self, x: &[f64], jacobian: &mut Jacobian) -> bool {
        self.inner.update_jacobian(&x[..self.inner_count], jacobian)
    }

    fn new_hessian(&mut self) -> Hessian<'p> {
        let mut hessian = self.inner.new_hessian();
        hessian
            .places
            .extend((0..self.anchors.len() as u32).map(|j| (j, j)));
        hessian.values.resize(hessian.places.len(), 0.0);
        hessian
    }

    fn update_hessian(
        &mut self,
        x: &[f64],
        objective_weight: f64,
        y: &[f64],
        hessian: &mut Hessian,
    ) {
        self.inner
            .update_hessian(&x[..self.inner_count], 0.0, y, hessian);
        let first = hessian.values.len() - self.anchors.len();
        for (entry, anchor) in hessian.values[first..].iter_mut().zip(&self.anchors) {
            *entry = objective_weight * anchor.1;
        }
    }

    fn row_sizes(&mut self, x: &[f64], jacobian: &Jacobian) -> Vec<f64> {
        self.inner.row_sizes(x, jacobian)
    }

    fn reported_objective(&mut self, x: &[f64], _: f64) -> f64 {
        let x = &x[..self.inner_count];
        let objective = self.inner.objective(x).unwrap_or(f64::NAN);
        self.inner.reported_objective(x, objective)
    }
}

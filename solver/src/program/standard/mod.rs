//! The user's problem, presolved and scaled, with a slack for each inequality: `row(x) − s = 0`.

mod changes;
mod evaluation;
mod rescaling;

use std::{borrow::Cow, sync::Arc};

use veilopt_shared::{Candidate, Evaluator, Problem, TermGradients, TermHessian, Values};

use super::{Bounds, Form, PrimalDual, Program, degree, layout::Layout, scaling::Scales};
use crate::algebra::{
    Threads,
    vector::{add_scaled, scaled},
};

/// A copy shares the layout, and has its own evaluation state.
#[derive(Clone)]
pub struct Standard<'p> {
    layout: Arc<Layout<'p>>,
    form: Form,
    /// Each variable that names a sum, with the row that defines it.
    definitions: Vec<(usize, usize)>,
    scales: Scales,
    bounds: Bounds,
    /// The bounds of the problem's variables and rows, and its linear costs, as last changed.
    limits: Bounds,
    row_limits: Bounds,
    costs: Vec<f64>,
    /// What each of the program's rows must equal, less its slack.
    targets: Vec<f64>,
    values: Values,
    gradients: TermGradients,
    gradients_are_current: bool,
    /// Qx at the point in hand.
    quadratic_product: Option<Vec<f64>>,
    term_hessian: TermHessian,
    /// The weights of the terms, if that Hessian is the exact one at the point in hand.
    hessian_weights: Option<Vec<f64>>,
}

impl<'p> Standard<'p> {
    /// The program before it is scaled. Its last `named` rows define its last `named` variables.
    pub fn new(
        problem: Cow<'p, Problem>,
        gradients: TermGradients,
        named: usize,
        threads: Threads,
    ) -> Self {
        let problem = &Arc::new(problem);
        let layout = Layout::new(problem.clone(), &gradients, threads);
        let presolved = &layout.presolved;
        let place =
            |kept: &[usize], count: usize, back: usize| kept.binary_search(&(count - back)).ok();
        let definition = |back| {
            place(&presolved.variables, problem.variables.len(), back).zip(place(
                &presolved.rows,
                problem.rows.len(),
                back,
            ))
        };
        let (mut costs, mut row_limits) = (vec![0.0; problem.variables.len()], Bounds::default());
        problem.objective.linear.add_to(1.0, &mut costs);
        (problem.rows.iter()).for_each(|row| row_limits.push(row.lower, row.upper));
        let mut this = Self {
            definitions: (1..=named).rev().filter_map(definition).collect(),
            form: degree::form(problem, &presolved.rows),
            scales: Scales::unit(0, 0),
            bounds: Bounds::default(),
            limits: presolved.bounds.clone(),
            row_limits,
            costs,
            targets: Vec::new(),

            values: Values::new(problem, &presolved.start(problem)),
            term_hessian: TermHessian::new(problem, &gradients),
            gradients,
            hessian_weights: None,
            gradients_are_current: false,
            quadratic_product: None,
            layout: Arc::new(layout),
        };
        this.set_scales(Scales::unit(this.structurals(), this.row_count()));
        this
    }

    pub fn structurals(&self) -> usize {
        self.layout.presolved.variables.len()
    }

    pub fn row_count(&self) -> usize {
        self.layout.presolved.rows.len()
    }

    pub fn is_dense(&self) -> bool {
        self.layout.is_dense
    }

    /// Whether a derivative can be infinite where the functions are finite.
    pub fn can_be_singular(&self) -> bool {
        !self.layout.problem.tape.is_empty()
    }

    pub fn unscaled_objective(&self, objective: f64) -> f64 {
        objective / self.scales.objective
    }

    fn set_scales(&mut self, scales: Scales) {
        let Layout {
            presolved,
            slack_rows,
            ..
        } = &*self.layout;
        let (limits, rows) = (&self.limits, &self.row_limits);
        self.bounds = Bounds::default();
        for (&j, scale) in presolved.variables.iter().zip(&scales.variables) {
            self.bounds
                .push(limits.lower[j] / scale, limits.upper[j] / scale);
        }
        self.targets = presolved.rows.iter().map(|&i| rows.lower[i]).collect();
        for &k in slack_rows {
            let (i, scale) = (presolved.rows[k], scales.rows[k]);
            self.bounds
                .push(rows.lower[i] * scale, rows.upper[i] * scale);
            self.targets[k] = 0.0;
        }
        self.scales = scales;
    }

    pub fn problem(&self) -> &Problem {
        &self.layout.problem
    }

    /// The problem's start, as structural variables.
    pub fn given_start(&self) -> Vec<f64> {
        let mut x = self.structurals_of(&self.layout.presolved.start(self.problem()));
        self.bounds.clip(&mut x);
        x
    }

    /// The program's point and multipliers at a candidate of the user's.
    pub fn primal_dual(&mut self, candidate: &Candidate) -> Option<PrimalDual> {
        let mut x = self.structurals_of(&candidate.point);
        self.bounds.clip(&mut x);
        let rows = self.layout.presolved.rows.iter().zip(&self.scales.rows);
        let y = rows.map(|(&i, scale)| self.objective_weight() * candidate.multipliers[i] / scale);
        Some(PrimalDual {
            y: y.collect(),
            x: self.usable_near(&x)?,
        })
    }

    /// The program's structural variables at a point of the user's problem.
    pub fn structurals_of(&self, point: &[f64]) -> Vec<f64> {
        let kept = self
            .layout
            .presolved
            .variables
            .iter()
            .zip(&self.scales.variables);
        kept.map(|(&j, scale)| point[j] / scale).collect()
    }

    /// Completes structural variables with the slacks that fit them best.
    pub fn with_slacks(&mut self, structurals: &[f64]) -> Option<Vec<f64>> {
        let mut x = structurals[..self.structurals()].to_vec();
        x.resize(self.bounds.len(), 0.0);
        let values = self.residuals(&x)?;
        for (j, &i) in (self.structurals()..).zip(&self.layout.slack_rows) {
            x[j] = self.bounds.clipped(j, values[i]);
        }
        Some(x)
    }

    /// The user's point.
    pub fn user_point(&self, x: &[f64]) -> Vec<f64> {
        let mut point = self.values.point().to_vec();
        for ((&j, scale), value) in self
            .layout
            .presolved
            .variables
            .iter()
            .zip(&self.scales.variables)
            .zip(x)
        {
            point[j] = scale * value;
        }
        point
    }

    /// The user's direction.
    pub fn user_direction(&self, direction: &[f64]) -> Vec<f64> {
        let mut spread = vec![0.0; self.costs.len()];
        let kept = self
            .layout
            .presolved
            .variables
            .iter()
            .zip(&self.scales.variables);
        kept.zip(direction)
            .for_each(|((&j, scale), d)| spread[j] = scale * d);
        spread
    }

    /// The user's point and multipliers at an optimum.
    pub fn candidate(&mut self, at: &PrimalDual) -> Candidate {
        let sense = self.layout.problem.sense.sign();
        let y = self.user_multipliers(&at.x, &scaled(self.scales.objective.recip(), &at.y), sense);
        Candidate {
            point: self.user_point(&at.x),
            multipliers: scaled(sense, &y),
        }
    }

    /// Multipliers for all of the user's rows, in minimising `objective_weight` times the user's
    /// objective.
    pub fn user_multipliers(&mut self, x: &[f64], y: &[f64], objective_weight: f64) -> Vec<f64> {
        self.move_to(x);
        let Layout {
            problem, presolved, ..
        } = &*self.layout;
        let mut multipliers = self.spread_rows(1.0, y);
        if presolved.made_bounds() {
            let at = Evaluator::at(problem, &self.values);
            let mut reduced = at.gradient(objective_weight, &scaled(-1.0, &multipliers));
            problem
                .objective
                .linear
                .add_to(-objective_weight, &mut reduced);
            add_scaled(&mut reduced, objective_weight, &self.costs);
            presolved.restore_multipliers(problem, self.values.point(), reduced, &mut multipliers);
        }
        multipliers
    }

    fn spread_rows(&self, weight: f64, y: &[f64]) -> Vec<f64> {
        let mut spread = vec![0.0; self.layout.problem.rows.len()];
        for ((&i, scale), y) in self
            .layout
            .presolved
            .rows
            .iter()
            .zip(&self.scales.rows)
            .zip(y)
        {
            spread[i] = weight * scale * y;
        }
        spread
    }

    fn objective_weight(&self) -> f64 {
        self.scales.objective * self.layout.problem.sense.sign()
    }

    fn move_to(&mut self, x: &[f64]) {
        let (point, variables) = (self.values.point(), &self.layout.presolved.variables);
        let mut kept = variables.iter().zip(&self.scales.variables).zip(x);
        if kept.any(|((&j, scale), value)| point[j] != scale * value) {
            self.values
                .move_to(&self.layout.problem, &self.user_point(x));
            self.hessian_weights = None;
            self.gradients_are_current = false;
            self.quadratic_product = None;
        }
    }
}

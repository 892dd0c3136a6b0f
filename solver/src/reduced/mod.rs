//! The generalised reduced gradient method.
//!
//! Variables are basic, superbasic (strictly within their bounds) or nonbasic (on a bound). A
//! search moves the superbasics, and Newton's method on the basics restores the rows, so every
//! iterate is feasible and the objective never rises.

mod basis;
mod curvature;
mod devex;
mod direction;
mod prices;
mod ratio_test;
mod restoration;
mod search;
mod stopping;

use veilopt_shared::Algorithm;

use crate::{
    algebra::{
        Curvature,
        vector::{max_norm, relative_step, stepped},
    },
    finding::{Finding, Shortfall},
    optimality::{FEASIBLE, Goal, Prices, relative_violation},
    program::{Bounds, Form, PrimalDual, Program, Workspace},
};
use basis::Basis;
use devex::Devex;
use ratio_test::Perturbation;
pub use restoration::Effort;

use search::Step;
use stopping::Stopping;

/// The relative distance that a dense problem may move before its basis is factored again.
const TOLERATED_DRIFT: f64 = 1e-3;
const MOST_RESTORATIONS: usize = 8;

/// The method's state at a feasible point.
pub struct Grg<'a, 'p, 'm> {
    program: &'a mut dyn Program<'p>,
    work: &'a mut Workspace<'p, 'm>,
    bounds: Bounds,
    x: Vec<f64>,
    objective: f64,
    residuals: Vec<f64>,
    gradient: Vec<f64>,
    row_sizes: Vec<f64>,
    basis: Basis,
    /// Whether a trial step has left the workspace's Jacobian at another point.
    jacobian_is_stale: bool,
    /// Multipliers from elsewhere. At a degenerate point they settle what the basis leaves open.
    hint: Option<Vec<f64>>,
    /// Basis exchanges since the point last moved.
    degenerate_steps: usize,
    devex: Devex,
    perturbation: Perturbation,
    /// Added to the Hessian's diagonal while Newton steps prove too long.
    damping: f64,
    /// The relative distance moved since the basis was chosen.
    drift: f64,
    /// The longest relative step that a search tries.
    reach: f64,
}

impl<'a, 'p, 'm> Grg<'a, 'p, 'm> {
    /// Makes `x` feasible by Newton's method on a basis, if that much effort will do it.
    pub fn restored(
        program: &'a mut dyn Program<'p>,
        work: &'a mut Workspace<'p, 'm>,
        x: &[f64],
        hint: Option<&[f64]>,
        effort: Effort,
    ) -> Option<Self> {
        work.reset(Curvature::Unknown);
        let bounds = program.bounds().clone();
        let mut x = x.to_vec();
        bounds.clip(&mut x);
        program
            .update_jacobian(&x, &mut work.jacobian)
            .then_some(())?;
        let gradient = program.gradient(&x)?;
        let costs = hint.map(|y| work.reduced_gradient(&gradient, y));
        let mut this = Self {
            basis: Basis::select(work, &bounds, &x, None),
            row_sizes: program.row_sizes(&x, &work.jacobian),
            hint: hint.map(<[f64]>::to_vec),
            devex: Devex::new(x.len()),
            perturbation: Perturbation::new(x.len()),
            objective: f64::NAN,
            residuals: Vec::new(),
            jacobian_is_stale: false,
            degenerate_steps: 0,
            damping: 0.0,
            drift: 0.0,
            reach: 10.0,
            program,
            work,
            bounds,
            gradient,
            x,
        };
        // Rows are judged by their sizes where a restoration begins, which may be far larger.
        for _ in 0..MOST_RESTORATIONS {
            let trial =
                this.restore(this.x.clone(), this.basis.clone(), costs.as_deref(), effort)?;
            this.move_to(trial).then_some(())?;
            if relative_violation(&this.residuals, &this.row_sizes) <= FEASIBLE {
                return Some(this);
            }
        }
        None
    }

    pub fn minimise(mut self, goal: Goal, most_iterations: usize) -> Finding {
        let mut stopping = Stopping::new(goal, &self.x, self.objective);
        let (first, mut iterations) = (self.x.clone(), 0);
        let last = loop {
            let prices = self.prices();
            stopping.keep_if_acceptable(&prices, self.objective, || self.optimum(&prices));
            let is_stationary = stopping.is_stationary(&prices, self.objective);
            if !is_stationary && (iterations >= most_iterations || self.work.monitor.is_over()) {
                break self.short_of_optimal(&prices, Shortfall::Interrupted);
            }
            let mut step = match is_stationary {
                true => Step::Stalled,
                false => self.descend(&prices, &mut stopping),
            };
            if matches!(step, Step::Stalled) && stopping.may_be_saddle(self.objective) {
                step = self.leave_saddle(&prices);
            }
            match step {
                Step::Moved(ray) if stopping.is_diverging(&self.x, self.objective) => {
                    break self.unbounded(ray, first);
                }
                Step::Moved(_) | Step::Exchanged => self.report(&prices),
                Step::Unbounded(ray) => break self.unbounded(ray, first),
                Step::Stalled => break self.short_of_optimal(&prices, Shortfall::Stalled),
            }
            iterations += 1;
        };
        stopping.conclude(last)
    }

    fn report(&mut self, prices: &Prices) {
        let objective = self.program.reported_objective(&self.x, self.objective);
        self.work
            .monitor
            .iteration(objective, max_norm(&self.residuals), prices.gap);
    }

    /// Tries Newton's direction, and then an edge, which always leads downhill.
    fn descend(&mut self, prices: &Prices, stopping: &mut Stopping) -> Step {
        if self.wants_newton(prices)
            && let Some(direction) = self.newton_direction(prices)
        {
            if stopping.is_negligible(prices, self.objective, &self.x, &direction) {
                return Step::Stalled;
            }
            match self.search(&direction, prices) {
                Step::Stalled => {}
                step => return step,
            }
        }
        let own = self.basis_prices();
        match self.edge_direction(&own) {
            Some(direction) => self.search(&direction, &own),
            None => Step::Stalled,
        }
    }

    /// Takes a restored trial as the new point, unless it has no derivatives there.
    fn move_to(&mut self, trial: restoration::Trial) -> bool {
        let nonlinear = self.program.form() == Form::General;
        let moved = trial.x != self.x;
        let (Some(objective), Some(gradient)) = (
            self.program.objective(&trial.x),
            self.program.gradient(&trial.x),
        ) else {
            return false;
        };
        if nonlinear && (moved || self.jacobian_is_stale) {
            self.jacobian_is_stale = !self
                .program
                .update_jacobian(&trial.x, &mut self.work.jacobian);
            if self.jacobian_is_stale {
                return false;
            }
        }
        self.drift += relative_step(&self.x, &stepped(&trial.x, -1.0, &self.x));
        (self.x, self.residuals, self.basis) = (trial.x, trial.residuals, trial.basis);
        (self.objective, self.gradient) = (objective, gradient);
        if moved {
            self.row_sizes = self.program.row_sizes(&self.x, &self.work.jacobian);
        }
        // Dense factors are dear, and refinement makes up for a small change of the Jacobian.
        let tolerated = if self.work.jacobian.dense.is_some() {
            TOLERATED_DRIFT
        } else {
            0.0
        };
        if nonlinear && self.drift > tolerated {
            self.drift = 0.0;
            self.basis = Basis::select(self.work, &self.bounds, &self.x, Some(&self.basis));
        }
        self.basis.refactor_if_due(self.work);
        true
    }

    fn refresh_jacobian(&mut self) {
        if std::mem::take(&mut self.jacobian_is_stale) {
            self.program
                .update_jacobian(&self.x, &mut self.work.jacobian);
        }
    }

    fn optimum(&self, prices: &Prices) -> Finding {
        Finding::Optimal {
            at: self.point(prices),
            objective: self.objective,
            algorithm: Algorithm::Grg,
        }
    }

    fn short_of_optimal(&self, prices: &Prices, cause: Shortfall) -> Finding {
        Finding::Feasible {
            at: self.point(prices),
            objective: self.objective,
            cause,
        }
    }

    /// With linear rows a ray holds from the `first` point too, and a far one has lost its digits.
    fn unbounded(&self, ray: Vec<f64>, first: Vec<f64>) -> Finding {
        let x = if self.program.form() < Form::General {
            first
        } else {
            self.x.clone()
        };
        Finding::Unbounded { x, ray }
    }

    fn point(&self, prices: &Prices) -> PrimalDual {
        let mut y = prices.y.clone();
        // A row whose slack is free does not bind, whatever rounding says.
        for j in self.work.jacobian.logicals() {
            if self.bounds.is_inside(j, self.x[j]) && self.gradient[j] == 0.0 && !prices.hinted {
                y[self.work.jacobian.logical(j).0] = 0.0;
            }
        }
        PrimalDual {
            x: self.x.clone(),
            y,
        }
    }
}

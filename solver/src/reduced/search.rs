//! The search along a direction. Every trial point is restored before its objective is judged; one
//! that cannot be restored, or evaluated, only shortens the step.

use super::{
    Grg,
    basis::Basis,
    direction::{Direction, Kind},
    ratio_test::Blocker,
    restoration::Effort,
};
use crate::{
    algebra::vector::{dot, max_norm, relative_step, stepped},
    optimality::Prices,
    program::Form,
};

/// The share of the predicted decrease that a step must deliver.
const ARMIJO: f64 = 1e-4;
/// The objective's rounding error, relative to its terms.
const ROUNDING: f64 = 1e-15;
/// A relative step below this moves nothing.
const NO_MOVE: f64 = 1e-13;
/// Lengths tried beyond the first bound, projecting onto the bounds.
const PROJECTED_TRIES: usize = 4;
const MOST_BACKTRACKS: usize = 30;
/// The longest relative step that is projected. A longer one comes of a flat direction.
const LONGEST_PROJECTED: f64 = 1e3;
/// The share of a ray's size below which its slope, its curvature and its rows' drift count as zero.
const RAY_SLACK: f64 = 1e-9;
/// One short step does not confine the next search to less than this relative step.
const LEAST_REACH: f64 = 1e-3;
/// In the scaled program, a smaller pivot is rounding error.
const ZERO_PIVOT: f64 = 1e-12;

pub enum Step {
    /// With the change of the variables.
    Moved(Vec<f64>),
    /// The basis changed and the point did not.
    Exchanged,
    Unbounded(Vec<f64>),
    Stalled,
}

impl Grg<'_, '_, '_> {
    pub(super) fn search(&mut self, direction: &Direction, prices: &Prices) -> Step {
        let size = relative_step(&self.x, &direction.step);
        let blocker = self.ratio_test(&direction.step);
        let limit = blocker.map_or(f64::INFINITY, |blocker| blocker.length);
        let mut length = direction.length;
        if self.program.form() > Form::Quadratic {
            length = length.min(self.reach / size);
        } else if length.min(limit) == f64::INFINITY {
            return if self.is_ray(&direction.step) {
                Step::Unbounded(direction.step.clone())
            } else {
                Step::Stalled
            };
        }
        let first_length = length.min(limit);

        if direction.kind == Kind::Newton && length > limit && self.degenerate_steps == 0 {
            let lengths = (0..PROJECTED_TRIES)
                .map(|k| length.min(LONGEST_PROJECTED / size) * 0.25f64.powi(k as i32));
            for length in lengths.take_while(|&length| length > 1.5 * limit) {
                if let Ok(step) = self.try_length(direction, length, None, prices) {
                    return step;
                }
            }
        }
        if let Some(blocker) = blocker.filter(|_| length >= limit) {
            if limit * size <= NO_MOVE {
                return self.exchange_in_place(direction, blocker);
            }
            match self.try_length(direction, limit, Some(blocker), prices) {
                Ok(step) => return step,
                Err(shrink) => length = limit * shrink,
            }
        }
        for backtrack in 0..MOST_BACKTRACKS {
            match self.try_length(direction, length, None, prices) {
                Ok(step) => {
                    self.adapt(direction, length, length / first_length, size);
                    return step;
                }
                Err(shrink) => length *= shrink,
            }
            if length * size < NO_MOVE && backtrack > 0 || self.work.monitor.is_over() {
                break;
            }
        }
        Step::Stalled
    }

    /// Whether the objective falls along `step` while the rows hold, beyond what an ill-conditioned
    /// basis could make up.
    fn is_ray(&self, step: &[f64]) -> bool {
        let (jacobian, size) = (&self.work.jacobian, max_norm(step));
        let curvature = dot(&self.work.hessian.times(step), step);
        let falls = dot(&self.gradient, step) < -RAY_SLACK * size * max_norm(&self.gradient)
            || curvature < -RAY_SLACK * size * size * self.stiffness();
        falls && max_norm(&jacobian.times(step)) <= RAY_SLACK * size
    }

    /// Updates the step limit and the damping from this step's result.
    fn adapt(&mut self, direction: &Direction, length: f64, share_taken: f64, size: f64) {
        if share_taken == 1.0 {
            self.reach = self.reach.max(4.0 * length * size);
        } else {
            self.reach = (4.0 * length * size).max(0.1 * self.reach).max(LEAST_REACH);
        }
        if direction.kind == Kind::Newton && share_taken < 0.1 {
            let felt = -direction.slope / (length * dot(&direction.step, &direction.step));
            self.damping = (3.0 * self.damping).max(0.03 * felt);
        } else if share_taken == 1.0 {
            self.damping *= 0.1;
        }
    }

    /// The basis once the blocker, if it is basic, has given its slot to a variable that moves.
    fn basis_without(&mut self, direction: &Direction, blocker: Blocker) -> Option<Basis> {
        self.refresh_jacobian();
        let mut basis = self.basis.clone();
        let Some(slot) = basis.slot_of(blocker.variable) else {
            return Some(basis);
        };
        let row = basis.pivot_row(&self.work.jacobian, slot);
        let entering = match direction.kind {
            Kind::Edge(j) => j,
            _ => {
                let moving =
                    (0..row.len()).filter(|&j| direction.step[j] != 0.0 && !basis.contains(j));
                let merit = |&j: &usize| row[j].abs() * if self.is_free(j) { 1.0 } else { 0.01 };
                moving.max_by(|a, b| merit(a).total_cmp(&merit(b)))?
            }
        };
        (row[entering].abs() > ZERO_PIVOT && basis.exchange(&self.work.jacobian, slot, entering))
            .then_some(())?;
        self.devex.exchange(&row, entering, blocker.variable);
        Some(basis)
    }

    fn exchange_in_place(&mut self, direction: &Direction, blocker: Blocker) -> Step {
        let Some(basis) = self.basis_without(direction, blocker) else {
            return Step::Stalled;
        };
        self.x[blocker.variable] = self
            .bounds
            .ahead(blocker.variable, direction.step[blocker.variable]);
        self.basis = basis;
        self.basis.refactor_if_due(self.work);
        self.degenerate_steps += 1;
        Step::Exchanged
    }

    /// Moves to the restored trial point if it is better; otherwise says how much to shorten.
    fn try_length(
        &mut self,
        direction: &Direction,
        length: f64,
        blocker: Option<Blocker>,
        prices: &Prices,
    ) -> Result<Step, f64> {
        const UNUSABLE: f64 = 0.25;
        self.refresh_jacobian();
        let mut x = stepped(&self.x, length, &direction.step);
        self.bounds.clip(&mut x);
        let mut basis = self.basis.clone();
        if let Some(blocker) = blocker {
            x[blocker.variable] = self
                .bounds
                .ahead(blocker.variable, direction.step[blocker.variable]);
            basis = self.basis_without(direction, blocker).unwrap_or(basis);
        }
        let trial = self
            .restore(x, basis, Some(&prices.reduced), Effort::TRIAL)
            .ok_or(UNUSABLE)?;
        let objective = self.program.objective(&trial.x).ok_or(UNUSABLE)?;
        // The Lagrangian is insensitive, to first order, to the residuals that restoration left.
        let rise = objective
            - self.objective
            - dot(&prices.y, &stepped(&trial.residuals, -1.0, &self.residuals));
        let change = stepped(&trial.x, -1.0, &self.x);
        let bend = 0.5 * length * length * direction.curvature.min(0.0);
        let linear = (length * direction.slope)
            .max(dot(&prices.reduced, &change))
            .min(0.0);
        let rounding = ROUNDING * (self.objective.abs() + prices.size);
        // A step whose predicted decrease is below rounding is accepted untested.
        let unmeasurable = -length * direction.slope - bend <= 100.0 * rounding
            && direction.kind != Kind::NegativeCurvature;
        let accepted = if unmeasurable {
            rise <= 100.0 * rounding
        } else {
            rise < (ARMIJO * (linear + bend)).min(-rounding)
        };
        if !accepted {
            let promised = -length * direction.slope;
            let interpolated = 0.5 * promised / (rise + promised);
            return Err(if interpolated > 0.0 {
                interpolated.clamp(0.1, 0.5)
            } else {
                UNUSABLE
            });
        }
        if trial.x == self.x || !self.move_to(trial) {
            return Err(UNUSABLE);
        }
        self.degenerate_steps = 0;
        Ok(Step::Moved(change))
    }
}

//! Barrier iterations for any program: a convexified Newton step, a filter line search with
//! second-order corrections, and a barrier parameter that falls each time its problem is solved.

use super::{
    barrier::{Barrier, Iterate},
    correction::corrected,
    filter::{Filter, Merit},
    parameter::{BARRIER_TOLERANCE, Parameter, Rule},
    side::DAMPING,
};
use crate::{
    algebra::{
        Accuracy,
        vector::{add_scaled, dot, max_norm, relative_step, stepped, sum_norm},
    },
    program::{Program, Workspace},
    record_low::RecordLow,
};

pub const FIRST_BARRIER: f64 = 0.1;
/// A side's multiplier stays within this factor of its value on the central path.
const MULTIPLIER_BAND: f64 = 1e10;
/// Multipliers this many times those of a step along the rows owe most of their size to the shift.
const INFLATED: f64 = 2.0;
/// Multipliers that would grow this much come of rows that are dependent and inconsistent.
const EXPLOSION: f64 = 1e6;
/// A shifted step says little about the optimum, so the barrier falls at most to this share.
const SHIFTED_FALL: f64 = 0.3;
const ROUGH: Accuracy = Accuracy::Wanted(1e-4);
/// A step's equations are solved to this share of the iterate's own error, and at least to the second
/// (Dembo, Eisenstat and Steihaug, 1982).
const FORCING: f64 = 1e-3;
const ROUGHEST_STEP: f64 = 1e-6;
/// After a step of this length, the rows' multipliers go as far as the sides' do, so that the two stay
/// in balance. A shorter one says that the step's multipliers are not to be trusted.
const TRUSTED_LENGTH: f64 = 0.2;
const MOST_CORRECTIONS: usize = 4;
/// After this many shortened steps in a row, the filter's old records are likely the cause.
const SHORT_STEPS_BEFORE_RESET: usize = 8;
/// So many steps in a row, none longer than this, must take the violation to this share.
const JAMMED_STEPS: usize = 10;
const JAMMED_LENGTH: f64 = 0.05;
const JAM_PROGRESS: f64 = 0.9;
/// An error below this that no longer falls is as good as the arithmetic allows.
const NEARLY_CONVERGED: f64 = 1e-5;
const PATIENCE: usize = 12;
/// A step is idle if it changes the objective by less than this share, at a violation below this.
const IDLE_CHANGE: f64 = 1e-11;
const IDLE_VIOLATION: f64 = 1e-8;
/// At a larger violation, a step that moves nothing calls for restoration and not for a lower μ.
const TINY_STEP_VIOLATION: f64 = 1e-4;
/// Dependent rows get the shift `DUAL_SHIFT · μ^¼` (Wächter and Biegler, 2006, section 3.1), and the
/// Hessian this one if the equations still cannot be solved.
const DUAL_SHIFT: f64 = 1e-8;
const RESCUING_SHIFT: f64 = 1e-4;
/// A step goes 1 − μ of the way to a bound, within these; the last leaves a distance some digits.
const LEAST_BOUNDARY_SHARE: f64 = 0.99;
const MOST_BOUNDARY_SHARE: f64 = 1.0 - 1e-10;

/// A filter accepts almost any step that lowers the violation, even one that leaves the region where
/// the derivatives hold. So the first moves no variable by more than this share of its size, and the
/// limit grows each time that a step is taken up to it.
const FIRST_REACH: f64 = 0.5;
const BOLD_GROWTH: f64 = 2.0;
const CAREFUL_GROWTH: f64 = 1.05;

/// Why no step was taken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Halt {
    Converged,
    NoAcceptableStep,
    /// Steps are accepted, but too short to lower the violation.
    Jammed,
}

pub struct LineSearch {
    parameter: Parameter,
    pub filter: Filter,
    /// The violation at which the last restoration ended.
    pub restored: f64,
    short_steps: usize,
    resets_left: usize,
    /// Whether the last step was too small to change anything.
    was_tiny: bool,
    /// Steps in a row that left a feasible point's objective as it was.
    idle_steps: usize,
    last_objective: f64,
    /// Since the last step that was not short.
    least_violation: RecordLow,
    least_error: RecordLow,
    error: f64,
    /// The longest step, relative to each variable's size.
    reach: f64,
    reach_growth: f64,
}

struct Trial {
    step: Iterate,
    length: f64,
    x: Vec<f64>,
    objective: f64,
    residuals: Vec<f64>,
}

impl LineSearch {
    pub fn new(barrier: &Barrier, mu: f64, rule: Rule) -> Self {
        Self {
            parameter: Parameter::new(
                mu,
                if barrier.sides.is_empty() {
                    Rule::Monotone
                } else {
                    rule
                },
            ),
            filter: Filter::new(sum_norm(&barrier.residuals)),
            restored: f64::INFINITY,
            short_steps: 0,
            resets_left: 5,
            was_tiny: false,
            idle_steps: 0,
            last_objective: f64::NAN,
            least_violation: RecordLow::default(),
            least_error: RecordLow::default(),
            error: 1.0,
            reach: FIRST_REACH,
            reach_growth: match rule {
                Rule::Adaptive => BOLD_GROWTH,
                Rule::Monotone => CAREFUL_GROWTH,
            },
        }
    }

    pub fn merit(&self, barrier: &Barrier, x: &[f64], objective: f64, residuals: &[f64]) -> Merit {
        let terms = barrier.sides.iter().map(|side| {
            let distance = side.distance(x);
            f64::from(side.alone) * DAMPING * distance - distance.ln()
        });
        Merit {
            violation: sum_norm(residuals),
            objective: objective + self.mu() * terms.sum::<f64>(),
        }
    }

    pub fn current_merit(&self, barrier: &Barrier) -> Merit {
        self.merit(
            barrier,
            &barrier.at.x,
            barrier.objective,
            &barrier.residuals,
        )
    }

    pub fn step(
        &mut self,
        barrier: &mut Barrier,
        program: &mut dyn Program,
        work: &mut Workspace,
        tolerance: f64,
    ) -> Result<(), Halt> {
        self.test_convergence(barrier, tolerance)?;
        let (before, floor) = (self.mu(), barrier.final_barrier(tolerance));
        self.parameter
            .update(barrier, tolerance, std::mem::take(&mut self.was_tiny));
        let relaxed_for = self.mu().min(10.0 * barrier.relaxation);
        if barrier.relaxation > 0.0 && barrier.relax_for(relaxed_for) {
            barrier
                .evaluate(program, work)
                .ok_or(Halt::NoAcceptableStep)?;
        }
        let y = barrier.signed_multipliers(work);
        program.update_hessian(&barrier.at.x, 1.0, &y, &mut work.hessian);
        let aim = |mu: f64| vec![mu; barrier.sides.len()];
        let first = if self.parameter.is_free {
            barrier.mean_complementarity()
        } else {
            self.mu()
        };
        let (mut step, shift) = self
            .newton_step(barrier, work, &aim(first))
            .ok_or(Halt::NoAcceptableStep)?;
        if self.parameter.is_free {
            let affine =
                barrier.step_towards(work, &aim(0.0), &barrier.residuals, self.accuracy(work));
            step = self.parameter.choose(
                barrier,
                if shift > 0.0 {
                    floor.max(SHIFTED_FALL * before)
                } else {
                    floor
                },
                &affine.ok_or(Halt::NoAcceptableStep)?,
                &step,
            );
        }
        if self.mu() != before || self.parameter.is_free {
            self.filter.clear();
        }
        let (targets, accuracy) = (aim(self.mu()), self.accuracy(work));
        let longer = (shift == 0.0 && self.parameter.is_free)
            .then(|| corrected(barrier, work, self.mu(), &step, accuracy))
            .flatten();
        let mut steps = longer.into_iter().chain([step]);
        match steps.find_map(|step| self.search(barrier, program, work, &targets, step)) {
            Some(mut trial) => {
                let scale = max_norm(&barrier.at.y)
                    .max(max_norm(&barrier.gradient))
                    .max(1.0);
                if shift > 0.0 || max_norm(&trial.step.y) > EXPLOSION * scale {
                    self.deflate_multipliers(barrier, work, &mut trial.step);
                }
                self.accept(barrier, program, work, trial)
                    .ok_or(Halt::NoAcceptableStep)
            }
            None => Err(Halt::NoAcceptableStep),
        }
    }

    /// Near a conflict among the rows, the bounds cut every step short, and yet the filter accepts it
    /// (Wächter and Biegler, 2000).
    pub fn test_progress(&mut self, barrier: &Barrier) -> Result<(), Halt> {
        self.least_violation
            .note(sum_norm(&barrier.residuals), JAM_PROGRESS);
        if self.least_violation.age > JAMMED_STEPS && max_norm(&barrier.residuals) > IDLE_VIOLATION
        {
            self.least_violation = RecordLow::default();
            return Err(Halt::Jammed);
        }
        Ok(())
    }

    fn accuracy(&self, work: &Workspace) -> Accuracy {
        match work.step_accuracy() {
            Accuracy::Required(finest) => {
                Accuracy::Required(finest.max((FORCING * self.error).min(ROUGHEST_STEP)))
            }
            other => other,
        }
    }

    pub fn mu(&self) -> f64 {
        self.parameter.mu
    }

    fn test_convergence(&mut self, barrier: &Barrier, tolerance: f64) -> Result<(), Halt> {
        let (error, floor) = (barrier.error(), barrier.final_barrier(tolerance));
        let equations = barrier.equation_error();
        self.least_error.note(error, 0.7);
        self.error = error;
        let stagnant = self.least_error.age > PATIENCE && error < NEARLY_CONVERGED;
        let unchanged = (barrier.objective - self.last_objective).abs()
            <= IDLE_CHANGE * barrier.objective.abs()
            && max_norm(&barrier.residuals) < IDLE_VIOLATION;
        self.idle_steps = if unchanged { self.idle_steps + 1 } else { 0 };
        self.last_objective = barrier.objective;
        if self.idle_steps > PATIENCE / 2 {
            (self.was_tiny, self.idle_steps) = (true, 0);
        }
        let converged =
            equations <= tolerance && barrier.centring_error(0.0) <= BARRIER_TOLERANCE * floor;
        if converged || stagnant || self.was_tiny && self.mu() <= 2.0 * floor {
            self.least_error.age = 0;
            return Err(Halt::Converged);
        }
        Ok(())
    }

    fn newton_step(
        &self,
        barrier: &Barrier,
        work: &mut Workspace,
        targets: &[f64],
    ) -> Option<(Iterate, f64)> {
        let stiffness = barrier.stiffness();
        let dual_shift = DUAL_SHIFT * self.mu().powf(0.25);
        // A solve that does not converge shows a matrix that is singular in all but its pivots.
        [(0.0, 0.0), (0.0, dual_shift), (RESCUING_SHIFT, dual_shift)]
            .into_iter()
            .find_map(|(shift, dual)| {
                let shift = work.factor_convex(
                    &stiffness,
                    &vec![dual; barrier.residuals.len()],
                    shift,
                    dual_shift,
                )?;
                Some((
                    barrier.step_towards(work, targets, &barrier.residuals, self.accuracy(work))?,
                    shift,
                ))
            })
    }

    /// The multipliers of a shifted step must balance the shift's own force, which grows with the
    /// step back to the rows. They then bend the next Hessian further. A step along the rows alone
    /// gives multipliers without that force.
    fn deflate_multipliers(&self, barrier: &Barrier, work: &mut Workspace, step: &mut Iterate) {
        let (targets, no_rows) = (
            vec![self.mu(); barrier.sides.len()],
            vec![0.0; step.y.len()],
        );
        let size = |dy: &[f64]| sum_norm(&stepped(&barrier.at.y, 1.0, dy));
        if size(&step.y) > 0.0
            && let Some(along) = barrier.step_towards(work, &targets, &no_rows, ROUGH)
            && INFLATED * size(&along.y) < size(&step.y)
        {
            step.y = along.y;
        }
    }

    fn boundary_share(&self) -> f64 {
        (1.0 - self.mu()).clamp(LEAST_BOUNDARY_SHARE, MOST_BOUNDARY_SHARE)
    }

    fn search(
        &mut self,
        barrier: &Barrier,
        program: &mut dyn Program,
        work: &mut Workspace,
        targets: &[f64],
        step: Iterate,
    ) -> Option<Trial> {
        let x = &barrier.at.x;
        let current = self.current_merit(barrier);
        let pushes = barrier
            .sides
            .iter()
            .zip(targets)
            .map(|(side, &t)| side.push(t, x) * side.change(&step.x));
        let slope = dot(&barrier.gradient, &step.x) - pushes.sum::<f64>();
        let n = work.jacobian.structurals;
        let within_reach = self.reach / relative_step(&x[..n], &step.x);
        let longest = (barrier.longest_steps(&step, self.boundary_share()).0).min(within_reach);
        self.was_tiny = relative_step(x, &step.x) < 10.0 * f64::EPSILON
            && current.violation < TINY_STEP_VIOLATION;
        if self.short_steps >= SHORT_STEPS_BEFORE_RESET && self.resets_left > 0 {
            (self.short_steps, self.resets_left) = (0, self.resets_left - 1);
            self.filter.clear();
        }
        let mut length = longest;
        while length == longest || length > self.filter.shortest_step(current, slope) {
            if let Some((mut trial, mut merit)) =
                self.try_step(barrier, program, step.clone(), length)
            {
                // Each correction aims at the residuals that the trials so far have left.
                let mut aim = barrier.residuals.clone();
                let mut last_violation = f64::INFINITY;
                let corrections = if length == longest && merit.violation >= current.violation {
                    MOST_CORRECTIONS
                } else {
                    0
                };
                for correction in 0.. {
                    if self.was_tiny || self.filter.accepts(current, slope, length, merit) {
                        self.short_steps = if length == longest {
                            0
                        } else {
                            self.short_steps + 1
                        };
                        if length == within_reach {
                            self.reach *= self.reach_growth;
                        }
                        return Some(trial);
                    }
                    if correction == corrections
                        || merit.violation >= 0.99 * last_violation
                        || merit.violation == 0.0
                    {
                        break;
                    }
                    last_violation = merit.violation;
                    aim = stepped(&trial.residuals, trial.length, &aim);
                    let corrected = barrier
                        .step_towards(work, targets, &aim, self.accuracy(work))
                        .and_then(|step| {
                            let length = barrier.longest_steps(&step, self.boundary_share()).0;
                            self.try_step(barrier, program, step, length)
                        });
                    let Some(corrected) = corrected else { break };
                    (trial, merit) = corrected;
                }
            }
            length *= 0.5;
            if length == 0.0 {
                break;
            }
        }
        None
    }

    fn try_step(
        &self,
        barrier: &Barrier,
        program: &mut dyn Program,
        step: Iterate,
        length: f64,
    ) -> Option<(Trial, Merit)> {
        let mut x = stepped(&barrier.at.x, length, &step.x);
        let (residuals, objective) = (program.settle(&mut x)?, program.objective(&x)?);
        let merit = self.merit(barrier, &x, objective, &residuals);
        merit.objective.is_finite().then_some((
            Trial {
                step,
                length,
                x,
                objective,
                residuals,
            },
            merit,
        ))
    }

    fn accept(
        &mut self,
        barrier: &mut Barrier,
        program: &mut dyn Program,
        work: &mut Workspace,
        trial: Trial,
    ) -> Option<()> {
        let before = barrier.at.clone();
        if trial.length > JAMMED_LENGTH {
            self.least_violation = RecordLow::default();
        }
        let dual_length = barrier.longest_steps(&trial.step, self.boundary_share()).1;
        barrier.at.x = trial.x;
        let is_trusted = trial.length > TRUSTED_LENGTH;
        let row_length = if is_trusted {
            dual_length
        } else {
            trial.length
        };
        add_scaled(&mut barrier.at.y, row_length, &trial.step.y);
        add_scaled(&mut barrier.at.z, dual_length, &trial.step.z);
        (barrier.objective, barrier.residuals) = (trial.objective, trial.residuals);
        if barrier.differentiate(program, work).is_none() {
            barrier.at = before;
            barrier.evaluate(program, work);
            return None;
        }
        for (side, z) in barrier.sides.iter().zip(&mut barrier.at.z) {
            let central = self.mu() / side.distance(&barrier.at.x);
            *z = z
                .min(central * MULTIPLIER_BAND)
                .max(central / MULTIPLIER_BAND);
        }
        Some(())
    }
}

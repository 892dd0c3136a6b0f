//! Phase 1: from any point to a feasible one, or to the rows that conflict.

use veilopt_shared::Phase;

use super::{Attempt, SMALL};
use crate::{
    algebra::vector::max_norm,
    finding::{Finding, Shortfall},
    optimality::{FEASIBLE, Goal, relative_violation},
    program::{Elastic, Form, Matrices, PrimalDual, Program, Workspace},
    reduced::Effort,
};

/// The violation is as low as it can be at this share of its first value.
const VANISHED: f64 = 1e-15;
/// Iterations that a large program spends before it takes to the interior path.
const FIRST_ITERATIONS: usize = 20;
/// A violation below this share of the tolerance could be rounding error, and is no conflict.
const REAL_VIOLATION: f64 = 0.1;
/// Multipliers of phase 1 are at most 1; those below this are rounding error.
const NO_CONFLICT: f64 = 1e-11;

impl Attempt<'_, '_, '_> {
    pub(super) fn through_phase_one(&mut self, x: &[f64], iterations: usize) -> Finding {
        let least = self.minimise_violation(x, iterations);
        let Some(mut at) = least.feasible_point().cloned() else {
            return Finding::Nothing;
        };
        at.x.truncate(x.len());
        match self.descend(&at.x, None, Effort::CROSSOVER, iterations) {
            Finding::Nothing if least.is_final() => self.conflict_at(at),
            found => found,
        }
    }

    /// The finding at a minimum of the violation, whose multipliers are those of phase 1.
    pub(super) fn conflict_at(&mut self, mut at: PrimalDual) -> Finding {
        (at.y.iter_mut()).for_each(|y| *y *= f64::from(y.abs() > NO_CONFLICT));
        match self.violation(&at.x) {
            Some(violation) if violation > REAL_VIOLATION * self.goal.tolerance => {
                Finding::Infeasible(at)
            }
            _ => Finding::Nothing,
        }
    }

    /// A point at which a solve was stopped, if it meets the rows.
    pub fn if_feasible(&mut self, mut at: PrimalDual) -> Finding {
        self.program.settle(&mut at.x);
        match (self.violation(&at.x), self.program.objective(&at.x)) {
            (Some(..=FEASIBLE), Some(objective)) => Finding::Feasible {
                at,
                objective,
                cause: Shortfall::Interrupted,
            },
            _ => Finding::Nothing,
        }
    }

    fn violation(&mut self, x: &[f64]) -> Option<f64> {
        let residuals = self.program.residuals(x)?;
        self.program.update_jacobian(x, &mut self.work.jacobian);
        let sizes = self.program.row_sizes(x, &self.work.jacobian);
        Some(relative_violation(&residuals, &sizes))
    }

    /// The same methods on the elastic program, for which any point is feasible.
    fn minimise_violation(&mut self, x: &[f64], iterations: usize) -> Finding {
        let monitor = self.work.monitor;
        let Some(residuals) = self.program.residuals(x).filter(|_| !monitor.is_over()) else {
            return Finding::Nothing;
        };
        let start = Elastic::absorbing(x, &residuals);
        let mut elastic = Elastic::new(self.program, residuals.len());
        let goal = Goal {
            start_objective: 0.0,
            floor: VANISHED * max_norm(&residuals).min(1.0),
            convex: elastic.form() == Form::Linear,
            ..self.goal
        };
        let mut attempt = Attempt {
            work: &mut Workspace::new(Matrices::new(&mut elastic), monitor),
            program: &mut elastic,
            goal,
            method: self.method,
            phase: Phase::Feasibility,
            left_at: None,
        };
        let first = if self.work.size() <= SMALL {
            iterations
        } else {
            FIRST_ITERATIONS
        };
        (attempt.descend(&start, None, Effort::CRASH, first))
            .or_try(|_| attempt.interior_point(&start))
            .or_try(|found| match found.feasible_point() {
                Some(at) => attempt.descend(&at.x, None, Effort::CRASH, iterations),
                None => Finding::Nothing,
            })
    }
}

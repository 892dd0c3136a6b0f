//! The methods, each taken from a point to a finding, on any program.

mod feasibility;
mod interior;

use veilopt_shared::{Method, Phase};

use crate::{
    finding::Finding,
    optimality::Goal,
    program::{Form, PrimalDual, Program, Workspace},
    reduced::{Effort, Grg},
};

/// Up to this many variables and rows, reduced gradient iterations cost next to nothing.
pub const SMALL: usize = 60;

pub struct Attempt<'a, 'p, 'm> {
    pub program: &'a mut dyn Program<'p>,
    pub work: &'a mut Workspace<'p, 'm>,
    pub goal: Goal,
    /// The user's choice, which rules the other method out.
    pub method: Method,
    /// The phase that iterations on this program's objective belong to.
    pub phase: Phase,
    /// Where the last interior path was left.
    pub left_at: Option<Vec<f64>>,
}

impl Attempt<'_, '_, '_> {
    /// Iterations after which the reduced gradient method is going nowhere. With a constant Hessian
    /// and rows an iteration is cheap, and sure to make progress. Alone, it has nothing to give way to.
    fn iterations(&self) -> usize {
        let is_alone = self.method == Method::Grg;
        let (base, per_size) = match (is_alone, self.program.form() <= Form::Quadratic) {
            (false, false) => (200, 0),
            (false, true) => (500, 2),
            (true, false) => (3000, 2),
            (true, true) => (3000, 30),
        };
        base + per_size * self.work.size()
    }

    /// Restores `x` by Newton's method on a basis, and iterates from it if that succeeds.
    fn descend(
        &mut self,
        x: &[f64],
        hint: Option<&[f64]>,
        effort: Effort,
        iterations: usize,
    ) -> Finding {
        let monitor = self.work.monitor;
        if self.method == Method::InteriorPoint || monitor.is_over() {
            return Finding::Nothing;
        }
        monitor.enter(Phase::Feasibility);
        let Some(grg) = Grg::restored(self.program, self.work, x, hint, effort) else {
            return Finding::Nothing;
        };
        monitor.enter(self.phase);
        grg.minimise(self.goal, iterations)
    }

    /// The reduced gradient method from a point that is nearly optimal.
    pub fn cross_over(&mut self, at: &PrimalDual, iterations: usize) -> Finding {
        self.descend(&at.x, Some(&at.y), Effort::CROSSOVER, iterations)
    }

    /// The reduced gradient method from any point: a Newton crash, or else phase 1, and phase 2.
    pub fn reduced_gradient(&mut self, x: &[f64]) -> Finding {
        let iterations = self.iterations();
        match self.descend(x, None, Effort::CRASH, iterations) {
            Finding::Nothing => self.through_phase_one(x, iterations),
            found => found,
        }
    }
}

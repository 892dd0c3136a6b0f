//! What the strategies share, and the questions by which they are chosen.

use veilopt_shared::{Method, Phase, Settings};

use super::{
    attempt::{Attempt, SMALL},
    conclusion::Conclusion,
};
use crate::{
    WarmStart,
    finding::{Finding, Kind},
    interior_point,
    optimality::Goal,
    program::{Form, Program, Standard, Workspace},
    simplex::Simplex,
};

/// Up to this many variables and rows, more starts are affordable.
const MODEST: usize = 2000;
/// Iterations times variables and rows: a few hundredths of a second.
const PERSISTENCE: f64 = 1e5;
/// Up to this many rows, the simplex method beats an interior path and its crossover.
const FEW_ROWS: usize = 250;
/// A longer tape is a fit to many records, which is dear to solve twice however few its variables.
const LONGEST_TAPE_SOLVED_TWICE: usize = 20_000;
/// An objective that is this much flatter at the optimum than at the start was scaled so far down
/// that the iterations may have stopped early.
const FLATTENED: f64 = 1e4;

/// Points here are the user's, so that they outlast a change of scales.
pub struct Search<'a, 'p, 'm> {
    pub(super) program: &'a mut Standard<'p>,
    pub(super) work: &'a mut Workspace<'p, 'm>,
    /// Set up when first needed, and kept from one solve to the next.
    pub(super) simplex: &'a mut Option<Simplex>,
    pub(super) method: Method,
    pub(super) tolerance: f64,
    pub(super) start: &'a [f64],
    pub(super) warm: Option<&'a WarmStart>,
    pub(super) best: Conclusion,
    /// Where the last interior path was left.
    pub(super) reached: Option<Vec<f64>>,
    /// Whether the best finding is one that no other start or method could change.
    pub(super) is_proved: bool,
    /// Whether reduced gradient iterations have been tried from the start.
    pub(super) has_tried_start: bool,
    pub(super) is_convex: Option<bool>,
    /// In the program's scales, once it is known.
    pub(super) start_objective: Option<f64>,
}

impl<'a, 'p, 'm> Search<'a, 'p, 'm> {
    /// `start` is usable. It is the baseline of the objective's change, even with a warm start.
    pub fn new(
        program: &'a mut Standard<'p>,
        work: &'a mut Workspace<'p, 'm>,
        simplex: &'a mut Option<Simplex>,
        settings: &Settings,
        start: &'a [f64],
        warm: Option<&'a WarmStart>,
    ) -> Self {
        Self {
            best: Conclusion::new(program, Finding::Nothing),
            method: settings.method,
            tolerance: settings.tolerance,
            reached: None,
            is_proved: false,
            has_tried_start: false,
            is_convex: None,
            start_objective: None,
            program,
            work,
            simplex,
            start,
            warm,
        }
    }

    /// A fresh search like this one, on the same problem in other scales.
    pub(super) fn on<'b>(
        &self,
        program: &'b mut Standard<'p>,
        work: &'b mut Workspace<'p, 'm>,
        simplex: &'b mut Option<Simplex>,
    ) -> Search<'b, 'p, 'm>
    where
        'a: 'b,
    {
        let best = Conclusion::new(program, Finding::Nothing);
        Search {
            program,
            work,
            simplex,
            best,
            reached: None,
            start_objective: None,
            ..*self
        }
    }

    /// A usable point of the program, at or near the user's.
    pub(super) fn at(&mut self, point: &[f64]) -> Option<Vec<f64>> {
        let mut x = self.program.structurals_of(point);
        self.program.bounds().clip(&mut x);
        self.program.usable_near(&x)
    }

    pub(super) fn goal(&mut self) -> Goal {
        let start_objective = *self.start_objective.get_or_insert_with(|| {
            let x = self.program.structurals_of(self.start);
            self.program.objective(&x).unwrap_or(0.0)
        });
        Goal {
            tolerance: self.tolerance,
            start_objective,
            floor: f64::NEG_INFINITY,
            convex: self.is_convex(),
        }
    }

    pub(super) fn attempt(&mut self) -> Attempt<'_, 'p, 'm> {
        let (goal, method) = (self.goal(), self.method);
        Attempt {
            program: self.program,
            work: self.work,
            goal,
            method,
            phase: Phase::Optimality,
            left_at: None,
        }
    }

    /// Runs a method, and keeps its finding if that is the best so far.
    pub(super) fn try_out(&mut self, method: impl FnOnce(&mut Attempt) -> Finding) -> Option<()> {
        let mut attempt = self.attempt();
        let finding = method(&mut attempt);
        if let Some(x) = attempt.left_at {
            self.reached = Some(self.program.user_point(&x));
        }
        self.offer(finding);
        Some(())
    }

    pub(super) fn offer(&mut self, finding: Finding) {
        self.best.improve(Conclusion::new(self.program, finding));
    }

    pub(super) fn is_settled(&self) -> bool {
        self.is_proved || self.best.rank.kind <= Kind::Optimal
    }

    /// Whether a minimum of the violation has cost so much that other methods and starts, which
    /// seldom get past one, are not tried.
    pub(super) fn accepts_conflict(&self) -> bool {
        let work = self.work.monitor.iteration_count() as f64 * self.work.size() as f64;
        self.best.rank.kind == Kind::Infeasible
            && (work > PERSISTENCE || self.work.size() > SMALL && self.program.is_refuted())
    }

    /// Whether a minimum of the violation may be only a local one, and another method is affordable.
    pub(super) fn doubts_conflict(&self) -> bool {
        self.best.rank.kind == Kind::Infeasible
            && !self.has_linear_rows()
            && self.is_modest()
            && !self.program.is_refuted()
    }

    pub(super) fn is_linear(&self) -> bool {
        self.program.form() == Form::Linear
    }

    pub(super) fn has_linear_rows(&self) -> bool {
        self.program.form() < Form::General
    }

    /// Whether the program is linear or convex quadratic.
    pub(super) fn is_convex(&mut self) -> bool {
        let origin = vec![0.0; self.program.bounds().len()];
        *self
            .is_convex
            .get_or_insert_with(|| interior_point::is_convex(self.program, self.work, &origin))
    }

    pub(super) fn is_modest(&self) -> bool {
        self.work.size() <= MODEST
    }

    pub(super) fn suits_direct_grg(&self) -> bool {
        self.work.size() <= SMALL && !self.is_linear()
    }

    pub(super) fn suits_simplex(&self) -> bool {
        let is_sparse_or_small = !self.work.is_dense() || self.work.size() <= FEW_ROWS;
        self.method == Method::Auto
            && self.is_linear()
            && self.program.row_count() <= FEW_ROWS
            && is_sparse_or_small
    }

    /// On a small program that is not convex, another method often finds a better optimum.
    pub(super) fn wants_second_opinion(&mut self) -> bool {
        self.has_tried_start
            && self.best.rank.kind == Kind::Optimal
            && self.work.size() > 0
            && self.program.problem().tape.len() <= LONGEST_TAPE_SOLVED_TWICE
            && !self.is_convex()
    }

    pub(super) fn has_flattened(&mut self) -> bool {
        let optimum = self
            .best
            .optimum()
            .filter(|_| self.program.form() > Form::Linear);
        optimum.is_some_and(|optimum| self.program.objective_rescaling(&optimum.point) >= FLATTENED)
    }
}

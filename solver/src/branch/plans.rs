//! What counts as a *plan*, an integer-feasible solution: whole numbers exactly, rows of those alone
//! met to rounding, and the rest
//! solved again with them fixed, so that nothing leaks through a tolerance.

use std::collections::VecDeque;

use veilopt_shared::{Candidate, Evaluator, TermGradients, proof::Combination};

use super::{
    Task,
    nlp::{Nlp, Solved, lagrangian, meets_the_rows},
    watch::{Plan, Watch},
};
use crate::{Start, WarmStart};

/// The share of its terms' magnitudes by which a row of whole numbers may be missed.
const ROUNDING: f64 = 24.0 * f64::EPSILON;

/// The share of its continuous terms by which a row may be missed, if no point meets them all.
const TYPED: f64 = 2e-8;

/// So many verdicts are kept, since each costs a solve.
const REMEMBERED: usize = 16;

/// The search aims at this share of the gap, since the client's bounds allow for rounding.
const SHARE_OF_GAP: f64 = 0.9;

/// The gap that counts as none, as a share of the objective, and in the units of a job that names none.
const LEAST_GAP: f64 = 1e-8;
const LEAST_ABSOLUTE_GAP: f64 = 1e-9;

/// A bound must clear the next better multiple of the objective's step by this share of a step.
const CLEAR_OF_STEP: f64 = 1e-3;

/// What is known of one choice of whole numbers.
#[derive(Clone)]
pub struct Verdict {
    /// What shows, in a box that fixes them, that they allow no better plan.
    pub close: Combination,
    /// The best point, or the least infeasible.
    pub point: Vec<f64>,
}

pub struct Plans<'t> {
    task: &'t Task<'t>,
    pub nlp: Nlp<'t>,
    /// The rows that have only integer and fixed variables.
    whole_rows: Vec<usize>,
    has_continuous: bool,
    recent: VecDeque<Verdict>,
    /// Whether any plan will do, since the objective has no bound.
    pub takes_any: bool,
    /// A ray, once some whole numbers have been found to leave the objective unbounded.
    pub ray: Option<Vec<f64>>,
}

impl<'t> Plans<'t> {
    pub fn new(task: &'t Task) -> Self {
        let problem = &task.job.problem;
        let is_set =
            |j: usize| j >= task.first || problem.variables[j].lower == problem.variables[j].upper;
        let terms = TermGradients::new(problem);
        let is_set_term = |t: usize| terms.of_term(t).0.iter().all(|&j| is_set(j as usize));
        let whole_rows = (0..problem.rows.len()).filter(|&i| {
            let body = &problem.rows[i].body;
            body.linear.entries().all(|(j, _)| is_set(j))
                && body.nonlinear.entries().all(|(t, _)| is_set_term(t))
        });
        Self {
            task,
            nlp: Nlp::new(task),
            whole_rows: whole_rows.collect(),
            has_continuous: !(0..task.first).all(is_set),
            recent: VecDeque::new(),
            takes_any: false,
            ray: None,
        }
    }

    /// A node whose bound is above the first of these needs no search. The second is a little more.
    pub fn cutoffs(&self, watch: &Watch) -> [f64; 2] {
        let best = watch.best_objective();
        if best.is_infinite() {
            return [f64::INFINITY; 2];
        }
        let (integers, share) = (
            self.task.integers,
            LEAST_GAP.max(self.task.job.settings.gap),
        );
        let allowed = integers.allowed_gap(self.task.sign * best, share);
        let least = if integers.absolute_gap > 0.0 {
            0.0
        } else {
            LEAST_ABSOLUTE_GAP
        };
        let (gap, step) = ((SHARE_OF_GAP * allowed).max(least), integers.objective_step);
        // With a step, the device raises the bound to the next multiple.
        let gap = gap.max(step * ((gap / step).floor() + 1.0 - CLEAR_OF_STEP));
        [best - gap, best - (1.0 - CLEAR_OF_STEP) * gap]
    }

    /// Tries the whole numbers nearest to a point of the job, and keeps a plan that is the best so
    /// far. `None` if the solver failed.
    pub fn try_point(&mut self, point: &[f64], watch: &Watch) -> Option<Verdict> {
        let (task, problem) = (self.task, &self.task.job.problem);
        let mut point = problem.clipped(point);
        for (x, variable) in point.iter_mut().zip(&problem.variables).skip(task.first) {
            *x = x
                .round()
                .max(variable.lower.ceil())
                .min(variable.upper.floor())
                + 0.0;
        }
        if let Some(known) = self
            .recent
            .iter()
            .find(|own| own.point[task.first..] == point[task.first..])
        {
            return Some(known.clone());
        }
        let at = Evaluator::new(problem, &point);
        self.nlp.work += 10 * task.size;
        let mut given = Candidate {
            point,
            multipliers: vec![0.0; problem.rows.len()],
        };
        let (found, objective) = if let Some((i, weight)) = self.broken_row(&at) {
            given.multipliers[i] = weight;
            (given, f64::INFINITY)
        } else if self.has_continuous {
            self.complete(given, &at, watch)?
        } else {
            let objective = task.sign * at.objective();
            (
                given,
                if objective.is_finite() {
                    objective
                } else {
                    f64::INFINITY
                },
            )
        };
        let (close, point) = (
            lagrangian(task, &found, objective.is_infinite()),
            found.point.clone(),
        );
        watch.keep(Plan {
            objective,
            candidate: found,
        });
        let verdict = Verdict { close, point };
        if self.has_continuous
            && task.integers.is_convex
            && (objective.is_finite() || !task.is_linear())
        {
            self.recent.truncate(REMEMBERED - 1);
            self.recent.push_front(verdict.clone());
        }
        Some(verdict)
    }

    /// The best continuous part, or what shows that there is none.
    fn complete(
        &mut self,
        given: Candidate,
        at: &Evaluator,
        watch: &Watch,
    ) -> Option<(Candidate, f64)> {
        let objective = self.task.sign * at.objective();
        let is_feasible = objective.is_finite() && meets_the_rows(at);
        if self.takes_any && is_feasible {
            return Some((given, objective));
        }
        for j in self.task.first..given.point.len() {
            self.nlp.set_range(j, [given.point[j]; 2]);
        }
        let warm = WarmStart::from(given);
        match self.nlp.solve(Start::Parent(&warm), watch) {
            Solved::Optimal(found, objective) => Some((found.candidate, objective)),
            Solved::Infeasible(_) | Solved::Unknown
                if self.task.is_linear() && self.meets_as_typed(at) =>
            {
                Some((warm.candidate, objective))
            }
            Solved::Infeasible(_) if is_feasible && !self.task.is_linear() => {
                Some((warm.candidate, objective))
            }
            Solved::Infeasible(found) => Some((found.unwrap_or(warm.candidate), f64::INFINITY)),
            Solved::Unbounded(ray) => {
                self.ray = Some(ray);
                None
            }
            // A root at zero has a value, and no multipliers.
            Solved::Unknown => {
                (is_feasible && !self.task.is_linear()).then_some((warm.candidate, objective))
            }
        }
    }

    /// Data that were typed to a few digits can leave rows that just fail to agree. The measure is the
    /// continuous terms alone, so that no big M widens it.
    fn meets_as_typed(&self, at: &Evaluator) -> bool {
        at.problem().rows.iter().all(|row| {
            let continuous = row
                .body
                .linear
                .entries()
                .filter(|entry| entry.0 < self.task.first);
            let size: f64 = continuous.map(|(j, a)| (a * at.point()[j]).abs()).sum();
            row.violation(at.value(&row.body)) <= TYPED * (size + TYPED.sqrt())
        })
    }

    /// With a weight for the bound that it misses.
    fn broken_row(&self, at: &Evaluator) -> Option<(usize, f64)> {
        self.whole_rows.iter().find_map(|&i| {
            let row = &self.task.job.problem.rows[i];
            let (value, body) = (at.value(&row.body), &row.body);
            let terms = body.linear.dot_magnitudes(at.point())
                + body.nonlinear.dot_magnitudes(at.term_values());
            let is_met = row.violation(value) <= ROUNDING * (terms + body.constant.abs())
                && value.is_finite();
            (!is_met).then_some((
                i,
                if value < row.lower || row.upper.is_infinite() {
                    1.0
                } else {
                    -1.0
                },
            ))
        })
    }
}

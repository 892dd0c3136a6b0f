//! Finds feasible points by local solves: from the relaxation's optimum, and from random starts.

use veilopt_shared::{Candidate, Evaluator, numbers::Interval};

use super::{Search, node::Visit};
use crate::{
    Start,
    branch::{
        nlp::{Solved, meets_the_rows},
        watch::Plan,
    },
};

/// Local solves get this share of the work, before a point is known and after.
const SHARES: [f64; 2] = [0.4, 0.12];

/// A random start for a variable with a wider range than the first of these lies within the second
/// of its own start. The job's units are near 1.
const WIDE: [f64; 2] = [1e3, 4.0];

impl Search<'_, '_> {
    pub fn look_for_points(&mut self, visit: &Visit) {
        let (before, known) = (self.work(), self.watch.best_objective());
        let point = visit
            .point
            .as_ref()
            .map(|x| self.problem.clipped(&x[..self.domain.objective()]));
        let is_exact = visit.errors.iter().all(|error| *error == 0.0);
        if let Some(x) = point.as_ref().filter(|_| !self.is_closed(visit)) {
            let (at, is_whole) = (
                Evaluator::new(self.problem, x),
                x[self.task.first..]
                    .iter()
                    .all(|x| (x - x.round()).abs() < 1e-6),
            );
            let objective = self.task.sign * at.objective();
            let is_better =
                is_whole && objective < self.domain.cutoff() && (is_exact || meets_the_rows(&at));
            if is_better || visit.is_root {
                self.plans.try_point(x, self.watch);
            }
            // A local solve may leave a feasible point for a worse one, or fail where rows are degenerate.
            if is_better && objective < self.plans.cutoffs(self.watch)[0] {
                self.descend(x, true);
            }
            if is_better
                && objective < self.plans.cutoffs(self.watch)[0]
                && self.task.integers.count == 0
                && meets_the_rows(&at)
            {
                let candidate = Candidate {
                    point: x.clone(),
                    multipliers: vec![0.0; self.problem.rows.len()],
                };
                self.watch.keep(Plan {
                    objective,
                    candidate,
                });
            }
        }
        self.domain.cut_off(self.plans.cutoffs(self.watch)[0]);
        if !self.is_closed(visit)
            && self.allows(
                &self.heuristics,
                SHARES[usize::from(known.is_finite())],
                0.0,
            )
        {
            match (
                self.random
                    .below(if self.task.integers.count > 0 { 8 } else { 4 }),
                point,
            ) {
                (0, _) | (_, None) => {
                    let x = self.random_start();
                    self.descend(&x, false);
                }
                (1, Some(x)) => self.descend(&x, true),
                (2, Some(x)) => self.descend(&x, false),
                (_, Some(x)) => drop(self.plans.try_point(&x, self.watch)),
            }
        }
        self.heuristics.work += self.work() - before;
        self.domain.cut_off(self.plans.cutoffs(self.watch)[0]);
    }

    /// Tries a box that is too narrow to split, since tightening may have led to it without a visit.
    pub fn try_middle(&mut self) {
        let point: Vec<f64> = self
            .domain
            .variables()
            .iter()
            .map(|range| range.middle())
            .collect();
        self.plans.try_point(&point, self.watch);
        let (at, objective) = (
            Evaluator::new(self.problem, &point),
            self.domain.range(self.domain.objective()).low,
        );
        // A point may be defined though doubles say not, as a root is whose argument the mask has
        // rounded below zero. The device has the last word on it.
        if self.domain.variables().iter().all(|range| range.is_point())
            && objective.is_finite()
            && at.term_values().iter().any(|term| term.is_nan())
        {
            let candidate = Candidate {
                point,
                multipliers: vec![0.0; self.problem.rows.len()],
            };
            self.watch.keep(Plan {
                objective,
                candidate,
            });
        }
    }

    /// Integer variables are drawn from the box, where they are likelier to fit together.
    fn random_start(&mut self) -> Vec<f64> {
        let draw = |(j, variable): (usize, &veilopt_shared::Variable)| {
            let range = if j < self.task.first {
                Interval::new(variable.lower, variable.upper)
            } else {
                self.domain.range(j)
            };
            let near = if range.width() < WIDE[0] {
                range
            } else {
                range.meet(Interval::around(range.clip(variable.start), WIDE[1]))
            };
            near.low + near.width() * self.random.uniform()
        };
        self.problem
            .variables
            .iter()
            .enumerate()
            .map(draw)
            .collect()
    }

    /// Solves afresh from a point, with its integer variables rounded, and perhaps within the box.
    fn descend(&mut self, x: &[f64], is_confined: bool) {
        for (j, &x) in x.iter().enumerate() {
            let range = self.domain.range(j);
            match j >= self.task.first {
                true => self.plans.nlp.set_range(j, [range.clip(x).round(); 2]),
                false if is_confined => self.plans.nlp.set_range(j, [range.low, range.high]),
                false => {}
            }
        }
        self.plans.nlp.solver.set_start(x);
        let solved = self.plans.nlp.solve(Start::Cold, self.watch);
        self.release();
        if let Solved::Optimal(found, objective) = solved
            && objective < self.watch.best_objective()
        {
            // That also frees the point from the box, and tests the rows of whole numbers.
            let verdict = self.plans.try_point(&found.candidate.point, self.watch);
            let is_objective = |entry: &(u32, f64)| entry.0 as usize == self.problem.rows.len();
            let is_plan = self.task.integers.count == 0
                || verdict.is_some_and(|own| own.close.weights.iter().any(is_objective));
            if is_plan && objective < self.plans.cutoffs(self.watch)[0] {
                self.watch.keep(Plan {
                    objective,
                    candidate: found.candidate,
                });
            }
        }
    }

    /// Gives the local solver the declared bounds again.
    pub fn release(&mut self) {
        for (j, own) in self.problem.variables.iter().enumerate() {
            self.plans.nlp.set_range(j, [own.lower, own.upper]);
        }
    }
}

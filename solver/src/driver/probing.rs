//! Looks further afield than derivatives can see: from a plateau, from an inflection, and along a
//! slow term that never ends.

use veilopt_shared::Candidate;

use super::{Search, conclusion::Conclusion};
use crate::{
    active_set,
    algebra::vector::stepped,
    finding::{Finding, Kind},
    optimality::{FEASIBLE, Prices, ROUNDING, relative_violation},
    program::{PrimalDual, Program},
    random::Random,
    saturation,
};

/// A variable is flat if moving by its own size bends the objective by less than this share.
const FLAT: f64 = 1e-4;
/// A probe must gain this share of the objective, which rounding cannot.
const GAIN: f64 = 1e-9;
/// Probes go these powers of two of a variable's size, and of its distance to a bound.
const RUNGS: std::ops::Range<i32> = -6..24;
/// The evaluations of one round may visit this many nodes, variables and rows in all.
const EVALUATION_BUDGET: usize = 400_000;
/// Each round must better the last, so more seldom find anything.
const MOST_ROUNDS: usize = 3;
/// Starts around a singular optimum of a small program, at these shares of each variable's size.
const NEARBY: [f64; 2] = [0.1, 1.0];
/// A reduced gradient above this share of its terms is not balanced, however small it is.
const UNBALANCED: f64 = 0.01;
/// A term is endless if its gain for each doubling keeps this share after growing by the second.
const PERSISTENT: f64 = 0.02;
const FAR: f64 = 1e12;
const MOST_UNBALANCED: usize = 4;

impl Search<'_, '_, '_> {
    pub(super) fn probe(&mut self) -> Option<()> {
        for _ in 0..MOST_ROUNDS {
            let (before, candidate) = (self.best.rank, self.best.candidate()?.clone());
            self.probe_from(&candidate)?;
            if !self.best.rank.beats(before) || self.best.rank.kind == Kind::Unbounded {
                break;
            }
        }
        Some(())
    }

    fn probe_from(&mut self, candidate: &Candidate) -> Option<()> {
        let at = self.program.primal_dual(candidate)?;
        self.program
            .update_hessian(&at.x, 1.0, &at.y, &mut self.work.hessian);
        let (prices, objective) = Prices::at(self.program, self.work, &at)?;
        if let Some(unbounded) = self.endless_term(&at.x, &prices) {
            self.offer(unbounded);
            return Some(());
        }
        self.is_modest().then_some(())?;
        let size = (objective - self.goal().start_objective)
            .abs()
            .max(objective.abs());
        let flat = self.flat_variables(&at.x, &prices, size);
        if let Some(x) = self.best_rung(&at.x, &flat, objective - GAIN * size) {
            // The better point refutes the optimum, whatever comes of it.
            let found = self.solve_from(&self.program.user_point(&x))?;
            if found.rank().kind <= Kind::Feasible && found.rank().value < objective
                || found.rank().kind == Kind::Unbounded
            {
                self.best = Conclusion::new(self.program, found);
            }
        }
        let is_doubtful =
            !flat.is_empty() || !self.is_settled() || self.is_singular(&at, &prices, size);
        if !is_doubtful {
            return Some(());
        }
        let mut starts = Vec::new();
        for point in [self.start, &candidate.point] {
            starts.extend(saturation::desaturated(
                self.program.problem(),
                point,
                self.work.monitor,
            ));
        }
        if self.suits_direct_grg() {
            let mut random = Random::new(4);
            for share in NEARBY {
                let moved =
                    at.x.iter()
                        .map(|x| x + share * x.abs().max(1.0) * random.symmetric());
                starts.push(self.program.user_point(&moved.collect::<Vec<_>>()));
            }
        }
        for start in starts {
            let gains = |found: &Finding| found.rank().value < objective - GAIN * size;
            match self.solve_from(&start) {
                Some(found) if gains(&found) || !self.is_settled() => self.offer(found),
                _ => {}
            }
        }
        Some(())
    }

    /// The variables of nonlinear terms that neither curvature nor a bound's multiplier holds.
    fn flat_variables(&self, x: &[f64], prices: &Prices, size: f64) -> Vec<usize> {
        let (hessian, n) = (&self.work.hessian, self.program.structurals());
        let (diagonal, mut is_curved) = (hessian.diagonal(n), vec![false; n]);
        hessian
            .entries()
            .for_each(|(i, j, _)| (is_curved[i], is_curved[j]) = (true, true));
        let is_flat = |&j: &usize| {
            let span = x[j].abs().max(1.0);
            is_curved[j]
                && (diagonal[j].abs() * span + prices.reduced[j].abs()) * span <= FLAT * size
        };
        (0..n).filter(is_flat).collect()
    }

    fn is_singular(&mut self, at: &PrimalDual, prices: &Prices, size: f64) -> bool {
        let span = at.x.iter().fold(1.0, |most: f64, x| most.max(x.abs()));
        let margin = -(FLAT * FLAT * size / (span * span)).max(f64::EPSILON);
        self.suits_direct_grg()
            && !active_set::is_convex_at(self.program, self.work, at, prices, margin)
    }

    /// The objective at these structural variables, if they meet the rows.
    fn feasible_value(&mut self, x: &[f64], below: f64) -> Option<f64> {
        let objective = self.program.objective(x).filter(|&value| value < below)?;
        let x = self.program.with_slacks(x)?;
        let sizes = self.program.row_sizes(&x, &self.work.jacobian);
        (relative_violation(&self.program.residuals(&x)?, &sizes) <= FEASIBLE).then_some(objective)
    }

    /// The best feasible point below `bar` that differs from `x` in one of the flat variables.
    fn best_rung(&mut self, x: &[f64], flat: &[usize], mut bar: f64) -> Option<Vec<f64>> {
        let cost = 4 * RUNGS.len() * (self.program.problem().tape.len() + self.work.size());
        let (mut best, mut trial) = (None, x.to_vec());
        for &j in flat.iter().take((EVALUATION_BUDGET / cost).max(1)) {
            for (rung, direction) in RUNGS.flat_map(|rung| [(rung, 1.0), (rung, -1.0)]) {
                let (bounds, factor) = (self.program.bounds(), 2f64.powi(rung));
                let (room, reach) = (
                    bounds.room(j, x[j], direction),
                    factor * x[j].abs().max(1.0),
                );
                for distance in [reach, room * factor / (1.0 + factor)]
                    .into_iter()
                    .filter(|&d| d < room)
                {
                    trial[j] = x[j] + direction * distance;
                    if let Some(value) = self.feasible_value(&trial, bar) {
                        (best, bar) = (Some(trial.clone()), value);
                    }
                }
            }
            trial[j] = x[j];
        }
        best
    }

    /// A variable for which `x · ∂f/∂x` does not fall as it grows, as under a logarithm. Beside a large
    /// term
    /// the stopping test cannot see it.
    fn endless_term(&mut self, x: &[f64], prices: &Prices) -> Option<Finding> {
        let (bounds, n) = (self.program.bounds(), self.program.structurals());
        let is_loose = |&j: &usize| {
            let r = prices.reduced[j];
            r.abs() > UNBALANCED * prices.noise[j] / ROUNDING && bounds.ahead(j, -r).is_infinite()
        };
        let mut loose: Vec<usize> = (0..n).filter(is_loose).collect();
        let pull = |j: usize| prices.reduced[j].abs() * x[j].abs().max(1.0);
        loose.sort_by(|&a, &b| pull(b).total_cmp(&pull(a)));
        loose.into_iter().take(MOST_UNBALANCED).find_map(|j| {
            let (distance, mut far) = (
                -prices.reduced[j].signum() * FAR * x[j].abs().max(1.0),
                x.to_vec(),
            );
            far[j] += distance;
            (-self.program.gradient(&far)?[j] * distance >= PERSISTENT * pull(j)).then_some(())?;
            let bar = self.program.objective(x)?;
            let bar = bar + ROUNDING * bar.abs();
            if self.feasible_value(&far, bar).is_none() {
                far = self.feasible_with(j, far).filter(|found| found.1 < bar)?.0;
            }
            Some(Finding::Unbounded {
                ray: stepped(&far, -1.0, x),
                x: x.to_vec(),
            })
        })
    }

    /// A feasible point at which variable j stays as it is in `x`, and its objective.
    fn feasible_with(&mut self, j: usize, x: Vec<f64>) -> Option<(Vec<f64>, f64)> {
        self.is_modest().then_some(())?;
        let (mut program, mut simplex) = (self.program.clone(), None);
        program.fix(j, x[j]);
        let point = program.user_point(&x);
        let found = Search {
            program: &mut program,
            work: self.work,
            simplex: &mut simplex,
            best: Conclusion::new(self.program, Finding::Nothing),
            reached: None,
            ..*self
        }
        .solve_from(&point)?;
        Some((found.feasible_point()?.x.clone(), found.rank().value))
    }
}

//! One attempt: the estimate, phase 1 and phase 2, in the order that the problem calls for.

use veilopt_shared::Phase;

use super::Finding;
use crate::{
    algebra::vector::{max_norm, sum_norm},
    estimate::{self, Path, active_set},
    monitor::Monitor,
    program::{Elastic, Form, PrimalDual, Program, Standard, Workspace},
    reduced::{Effort, Ending, Goal, Grg, Outcome, accept_as_it_is},
};

/// The path is followed to each of these tolerances in turn, until the reduced gradient iterations
/// can finish from its estimate within the number of iterations beside it.
const ESTIMATES: [(f64, usize); 3] = [(1e-7, 30), (1e-10, 60), (1e-13, 200)];
/// An estimate that meets this share of the tolerance is an answer in itself, so iterations that
/// have not finished from it after the number below are not worth waiting for.
const AMPLY: f64 = 0.01;
const AFTER_AMPLE_ESTIMATE: usize = 12;
/// Iterations within which the method must finish from an active-set estimate.
const AFTER_ACTIVE_SET: usize = 10;
/// How much larger than they seem the multipliers of a convex program are taken to be, in turn.
const BOLDNESS: [f64; 2] = [1.0, 1e6];
const FAR: f64 = 1e5;
/// Iterations after which a path is slow.
const SLOW_PATH: usize = 300;
/// How far inside its bounds the path starts.
const START_PUSH: f64 = 1e-2;
/// Up to this many variables and rows, the plain method runs as well as the estimate: it costs
/// next to nothing, and may find a better local optimum.
const SMALL: usize = 60;
/// The shares of a time limit at which the estimate pauses so that a feasible point can be secured,
/// and at which it goes on.
const SECURING: (f64, f64) = (0.3, 0.5);

/// How long an attempt goes on before another is tried.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Budget {
    Brief,
    Patient,
}

/// Solves one program, keeping the best finding of all that it tries.
struct Route<'a, 'p, 'm> {
    program: &'a mut dyn Program<'p>,
    work: Workspace<'p>,
    monitor: &'a mut Monitor<'m>,
    goal: Goal,
    /// The phase that reduced gradient iterations on this program belong to.
    phase: Phase,
    budget: Budget,
    best: Finding,
    /// Whether the path has paused for want of time, and the iteration at which it last paused for
    /// being slow.
    has_secured: bool,
    paused_at: usize,
}

pub fn run(
    program: &mut Standard,
    start: &[f64],
    tolerance: f64,
    start_objective: f64,
    budget: Budget,
    monitor: &mut Monitor,
) -> Finding {
    let mut inside = start[..program.structurals()].to_vec();
    program.bounds().push_inside(&mut inside, START_PUSH);
    let mut inside = program
        .with_slacks(&inside)
        .unwrap_or_else(|| start.to_vec());
    program.bounds().push_inside(&mut inside, START_PUSH);
    let goal = Goal {
        tolerance,
        start_objective,
        floor: f64::NEG_INFINITY,
        convex: false,
    };
    let mut route = Route::new(program, monitor, goal, Phase::Optimality, budget, start);

    let is_small = route.is_small();
    if is_small && route.plain(start) && (route.goal.convex || start.is_empty()) {
        return route.best;
    }
    if route.guessed(start) {
        return route.best;
    }
    if let Some(left_at) = route.estimated(&inside) {
        // A path that ran off to infinity leaves no point worth starting from.
        let is_near = max_norm(&left_at) <= FAR * max_norm(start).max(1.0);
        let starts = if is_near {
            [&left_at, start]
        } else {
            [start, &left_at]
        };
        for x in starts.into_iter().filter(|&x| !(is_small && x == start)) {
            if !route.is_settled() {
                route.plain(x);
            }
        }
    }
    route.best
}

impl<'a, 'p, 'm> Route<'a, 'p, 'm> {
    fn new(
        program: &'a mut dyn Program<'p>,
        monitor: &'a mut Monitor<'m>,
        goal: Goal,
        phase: Phase,
        budget: Budget,
        x: &[f64],
    ) -> Self {
        let mut work = Workspace::new(program);
        let goal = Goal {
            convex: estimate::is_convex(program, &mut work, x),
            ..goal
        };
        Self {
            program,
            work,
            monitor,
            goal,
            phase,
            budget,
            best: Finding::Nothing,
            has_secured: false,
            paused_at: 0,
        }
    }

    fn size(&self) -> usize {
        self.work.jacobian.structurals + self.work.jacobian.row_count
    }

    fn is_small(&self) -> bool {
        self.size() <= SMALL
    }

    /// Iterations after which the plain method is going nowhere.
    fn patience(&self) -> usize {
        let (base, per_size) = match (self.budget, self.program.form() <= Form::Quadratic) {
            (Budget::Brief, false) => (200, 0),
            (Budget::Brief, true) => (500, 2),
            (Budget::Patient, false) => (3000, 2),
            (Budget::Patient, true) => (3000, 30),
        };
        base + per_size * self.size()
    }

    fn is_settled(&self) -> bool {
        let proven_infeasible =
            matches!(self.best, Finding::Infeasible(..)) && self.program.form() < Form::General;
        self.best.rank().is_final() || proven_infeasible || self.monitor.is_over()
    }

    fn offer(&mut self, finding: Finding) -> bool {
        let is_final = finding.rank().is_final();
        if finding.rank().beats(self.best.rank()) {
            self.best = finding;
        }
        is_final
    }

    /// Restores `x` and iterates from it. Returns `None` if it cannot be restored, and otherwise
    /// whether the iterations came to an end.
    fn descend(
        &mut self,
        x: &[f64],
        hint: Option<&[f64]>,
        effort: Effort,
        iterations: usize,
    ) -> Option<bool> {
        self.monitor.enter(Phase::Feasibility);
        let grg = Grg::restored(self.program, &mut self.work, x, hint, effort, self.monitor);
        let grg = grg?;
        let first = grg.x().to_vec();
        self.monitor.enter(self.phase);
        let mut outcome = grg.minimise(self.goal, iterations, self.monitor);
        if matches!(outcome.ending, Ending::Unbounded(_)) && self.program.form() < Form::General {
            // The ray holds from any feasible point, and a far one has lost its digits.
            outcome.point.x = first;
        }
        Some(self.offer(Finding::Feasible(outcome)))
    }

    /// The method without an estimate: a Newton crash, phase 1 if that fails, and phase 2. Returns
    /// whether the iterations came to an end.
    fn plain(&mut self, x: &[f64]) -> bool {
        let iterations = self.patience();
        let ended = self
            .descend(x, None, Effort::CRASH, iterations)
            .or_else(|| {
                let least = self.minimise_violation(x, iterations)?;
                let PrimalDual { mut x, y } = least.point;
                x.truncate(self.program.bounds().len());
                let ended = self.descend(&x, None, Effort::CROSSOVER, iterations);
                if ended.is_none() && least.ending == Ending::Optimal {
                    self.offer_conflict(PrimalDual { x, y });
                }
                ended
            });
        ended == Some(true)
    }

    /// Offers the end of phase 1 as infeasible, unless its violation could be rounding error.
    fn offer_conflict(&mut self, least: PrimalDual) {
        let residuals = self.program.residuals(&least.x).unwrap_or_default();
        self.program
            .update_jacobian(&least.x, &mut self.work.jacobian);
        let sizes = self.program.row_sizes(&least.x, &self.work.jacobian);
        if residuals
            .iter()
            .zip(sizes)
            .any(|(c, size)| c.abs() > 0.1 * self.goal.tolerance * size)
        {
            self.offer(Finding::Infeasible(least, sum_norm(&residuals)));
        }
    }

    /// Phase 1: the same method on the elastic program, for which any point is feasible.
    fn minimise_violation(&mut self, x: &[f64], iterations: usize) -> Option<Outcome> {
        let residuals = self
            .program
            .residuals(x)
            .filter(|_| !self.monitor.should_stop())?;
        let start = Elastic::absorbing(x, &residuals);
        let goal = Goal {
            start_objective: 0.0,
            floor: 1e-15 * max_norm(&residuals).min(1.0),
            ..self.goal
        };
        let mut elastic = Elastic::new(self.program, residuals.len());
        let mut route = Route::new(
            &mut elastic,
            self.monitor,
            goal,
            Phase::Feasibility,
            self.budget,
            &start,
        );
        route.descend(
            &start,
            None,
            Effort::CRASH,
            if route.is_small() { iterations } else { 20 },
        );
        if !route.is_settled() {
            let mut inside = start.clone();
            route.program.bounds().push_inside(&mut inside, START_PUSH);
            route.estimated(&inside);
        }
        if let Finding::Feasible(outcome) = &route.best
            && !route.is_settled()
        {
            route.descend(&outcome.point.x.clone(), None, Effort::CRASH, iterations);
        }
        match route.best {
            Finding::Feasible(outcome) => Some(outcome),
            _ => None,
        }
    }

    /// Tries the active-set estimate where it pays, and returns whether that ended the solve.
    fn guessed(&mut self, start: &[f64]) -> bool {
        if self.work.jacobian.dense.is_none() || self.program.form() == Form::Linear {
            return false;
        }
        self.monitor.enter(Phase::Estimate);
        self.monitor.pause_at(SECURING.0);
        let guess = active_set::settle(self.program, &mut self.work, start, self.monitor);
        self.monitor.pause_at(1.0);
        guess.and_then(|at| self.descend(&at.x, Some(&at.y), Effort::CROSSOVER, AFTER_ACTIVE_SET))
            == Some(true)
    }

    /// Follows the barrier's path and finishes from there. If that does not end the solve, returns
    /// the point where the path was left.
    fn estimated(&mut self, inside: &[f64]) -> Option<Vec<f64>> {
        self.monitor.enter(Phase::Estimate);
        for boldness in BOLDNESS
            .into_iter()
            .take(if self.goal.convex { BOLDNESS.len() } else { 0 })
        {
            let Some(path) = Path::for_convex(self.program, &mut self.work, inside, boldness)
            else {
                break;
            };
            let left_at = self.finish_from(path)?;
            if self.is_settled() || boldness > 1.0 && self.budget == Budget::Brief {
                return Some(left_at);
            }
        }
        let path = Path::from_start(self.program, &mut self.work, inside)?;
        self.finish_from(path)
    }

    fn finish_from(&mut self, mut path: Path) -> Option<Vec<f64>> {
        let mut unfinished = None;
        for (tolerance, iterations) in ESTIMATES {
            if self.follow(&mut path, tolerance)? != estimate::Ending::Converged {
                break;
            }
            let point = path.point(self.program);
            let mut as_it_is =
                |goal| accept_as_it_is(self.program, &mut self.work, point.clone(), goal);
            let amply = as_it_is(Goal {
                tolerance: AMPLY * self.goal.tolerance,
                ..self.goal
            });
            let is_ample = amply.is_some();
            unfinished = amply.or_else(|| as_it_is(self.goal)).or(unfinished);
            let PrimalDual { x, y } = path.snapped_point(self.program);
            // With a constant Hessian and rows, an iteration is cheap and sure to make progress.
            let iterations = match (is_ample, self.program.form() <= Form::Quadratic) {
                (true, false) => AFTER_AMPLE_ESTIMATE,
                (false, true) => 5 * iterations,
                _ => iterations,
            };
            if self.descend(&x, Some(&y), Effort::CROSSOVER, iterations) == Some(true) {
                return None;
            }
            if is_ample {
                break;
            }
        }
        if let Some(outcome) = unfinished {
            self.offer(Finding::Feasible(outcome));
        }
        Some(path.point(self.program).x)
    }

    /// Follows the path, with pauses in which the plain method tries from the path's point: when
    /// the path is slow, and when time is passing with no feasible point to show. Returns `None` if
    /// one of those tries ends the solve.
    fn follow(&mut self, path: &mut Path, tolerance: f64) -> Option<estimate::Ending> {
        let is_outermost = self.phase == Phase::Optimality;
        loop {
            let secures =
                is_outermost && !self.has_secured && matches!(self.best, Finding::Nothing);
            if secures {
                self.monitor.pause_at(SECURING.0);
            }
            self.monitor.enter(Phase::Estimate);
            let until = SLOW_PATH + 2 * self.paused_at;
            let ending = path.follow(self.program, &mut self.work, self.monitor, tolerance, until);
            let is_late = secures && self.monitor.should_stop();
            if is_outermost {
                self.monitor.pause_at(1.0);
            }
            if ending != estimate::Ending::Interrupted || !is_outermost || self.monitor.is_over() {
                return Some(ending);
            }
            let x = path.point(self.program).x;
            let ended = if is_late {
                self.has_secured = true;
                self.monitor.pause_at(SECURING.1);
                let ended = self.plain(&x);
                self.monitor.pause_at(1.0);
                ended
            } else {
                self.paused_at = until;
                self.descend(&x, None, Effort::CRASH, SLOW_PATH / 3) == Some(true)
            };
            if ended {
                return None;
            }
            if self.budget == Budget::Brief && self.paused_at > SLOW_PATH {
                return Some(ending);
            }
        }
    }
}

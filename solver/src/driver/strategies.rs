//! The strategies for nonlinear programs. Each returns `None` if it could not begin.

use veilopt_shared::{Method, Phase};

use super::{Search, attempt::Attempt};
use crate::{
    active_set::{self, Origin},
    algebra::vector::max_norm,
    finding::{Finding, Kind, Shortfall},
    interior_point::Rule,
    least_squares,
    program::{Matrices, PrimalDual, Program, Workspace},
    random::Random,
};

/// Growth of the variables along a path beyond which it has run off.
const FAR: f64 = 1e5;
/// Reduced gradient iterations from a point that is nearly optimal.
const POLISHING_ITERATIONS: usize = 60;
const RANDOM_STARTS: u64 = 4;
/// A narrow valley takes a small fit thousands of cheap steps. A large one is better off with
/// Newton's after a hundred.
const STEPS_OF_MODEST_FIT: usize = 3000;
const STEPS_OF_LARGE_FIT: usize = 100;
/// In a warm start, a row with a larger multiplier is active, if its bound is no further away than
/// this many times that.
const ACTIVE_MULTIPLIER: f64 = 1e-8;
const REACH_PER_MULTIPLIER: f64 = 1e4;

/// The active-set method, and reduced gradient iterations if it ends at a possible saddle.
fn newton(attempt: &mut Attempt, from: PrimalDual, origin: Origin) -> Finding {
    attempt.work.monitor.enter(Phase::Optimality);
    let found = active_set::solve(attempt.program, attempt.work, from, origin, attempt.goal);
    found.or_try(|found| match found.feasible_point() {
        Some(at) => attempt.cross_over(at, POLISHING_ITERATIONS),
        None => Finding::Nothing,
    })
}

impl Search<'_, '_, '_> {
    pub(super) fn warm_start(&mut self) -> Option<()> {
        let warm = self.warm?;
        if self.is_linear() && self.method == Method::Auto && !self.work.is_dense()
            || warm.basis.is_some()
        {
            return self.warm_simplex(warm);
        }
        let at = self.warm_point()?;
        match self.method {
            Method::Grg => self.try_out(|attempt| attempt.reduced_gradient(&at.x)),
            _ => self.try_out(|attempt| newton(attempt, at, Origin::Warm)),
        }
    }

    /// The warm start, with the slack of each row that has a multiplier put on its bound.
    pub(super) fn warm_point(&mut self) -> Option<PrimalDual> {
        let mut at = self.program.primal_dual(&self.warm?.candidate)?;
        self.program.settle(&mut at.x)?;
        let (jacobian, bounds) = (&self.work.jacobian, self.program.bounds());
        for j in jacobian.logicals() {
            let y = at.y[jacobian.logical(j).0];
            if y.abs() > ACTIVE_MULTIPLIER
                && bounds.room(j, at.x[j], -y) < REACH_PER_MULTIPLIER * y.abs()
            {
                at.x[j] = bounds.ahead(j, -y);
            }
        }
        Some(at)
    }

    pub(super) fn levenberg_marquardt(&mut self) -> Option<()> {
        let found = self.fit_from(self.start)?;
        // Newton's method would only reach the same singular point.
        self.is_proved |= matches!(
            found,
            Finding::Feasible {
                cause: Shortfall::Rounding,
                ..
            }
        );
        self.offer(found);
        Some(())
    }

    /// `None` unless the program is a sum of squares.
    pub(super) fn fit_from(&mut self, point: &[f64]) -> Option<Finding> {
        (self.method == Method::Auto && self.program.row_count() == 0).then_some(())?;
        let (squares, x) = (
            least_squares::squares(self.program.problem())?,
            self.at(point)?,
        );
        let steps = if self.suits_direct_grg() {
            STEPS_OF_MODEST_FIT
        } else {
            STEPS_OF_LARGE_FIT
        };
        let goal = self.goal();
        let found = least_squares::solve(self.program, self.work, squares, x, goal, steps)?;
        Some(found.or_try(|found| match found {
            Finding::Feasible {
                at,
                cause: Shortfall::Stalled,
                ..
            } => self.attempt().cross_over(at, POLISHING_ITERATIONS),
            _ => Finding::Nothing,
        }))
    }

    /// The start is the first point that a stopped solve has met.
    pub(super) fn start_if_feasible(&mut self) -> Option<()> {
        let at = PrimalDual {
            x: self.at(self.start)?,
            y: vec![0.0; self.program.row_count()],
        };
        self.try_out(|attempt| attempt.if_feasible(at))
    }

    pub(super) fn grg_from_start(&mut self) -> Option<()> {
        let x = self.at(self.start)?;
        self.has_tried_start = true;
        self.try_out(|attempt| attempt.reduced_gradient(&x))
    }

    pub(super) fn active_set(&mut self) -> Option<()> {
        let from = PrimalDual {
            x: self.at(self.start)?,
            y: vec![0.0; self.program.row_count()],
        };
        self.try_out(|attempt| newton(attempt, from, Origin::Cold))
    }

    pub(super) fn interior_point(&mut self) -> Option<()> {
        let x = self.at(self.start)?;
        if self.is_linear() && self.method == Method::Auto && !self.work.is_dense() {
            return self.interior_point_to_vertex(&x);
        }
        self.try_out(|attempt| attempt.interior_point(&x))
    }

    pub(super) fn barrier(&mut self) -> Option<()> {
        let x = self.at(self.start)?;
        self.try_out(|attempt| attempt.barrier(&x, Rule::Monotone))
    }

    /// Where to go on from: the end of the last path, unless it ran off; or the best point.
    fn point_reached(&mut self) -> Vec<f64> {
        let size = |point: &[f64]| max_norm(&self.program.structurals_of(point));
        let is_near = |point: &Vec<f64>| size(point) <= FAR * size(self.start).max(1.0);
        let best = self.best.point().map(<[f64]>::to_vec);
        (self.reached.take().filter(is_near).or(best)).unwrap_or_else(|| self.start.to_vec())
    }

    pub(super) fn grg_from_reached(&mut self) -> Option<()> {
        let point = self.point_reached();
        let x = self.at(&point)?;
        self.try_out(|attempt| attempt.reduced_gradient(&x))?;
        if !self.is_settled() && !self.has_tried_start && point != self.start {
            return self.grg_from_start();
        }
        Some(())
    }

    /// The methods that suit any start, as far as they are needed.
    pub(super) fn solve_from(&mut self, point: &[f64]) -> Option<Finding> {
        if let Some(found) = self.fit_from(point) {
            return Some(found);
        }
        let (x, is_direct) = (self.at(point)?, self.suits_direct_grg());
        let mut attempt = self.attempt();
        let direct = if is_direct {
            attempt.reduced_gradient(&x)
        } else {
            Finding::Nothing
        };
        Some(direct.or_try(|_| attempt.interior_point(&x)).or_try(|_| {
            let x = attempt.left_at.take().unwrap_or(x);
            attempt.reduced_gradient(&x)
        }))
    }

    pub(super) fn rescale(&mut self) -> Option<()> {
        let (point, was_optimal) = (
            self.best.point().unwrap_or(self.start).to_vec(),
            self.is_settled(),
        );
        let mut program = self.program.clone();
        program.rescale_at(&point);
        let mut work = Workspace::new(Matrices::new(&mut program), self.work.monitor);
        let mut simplex = None;
        let mut rescaled = self.on(&mut program, &mut work, &mut simplex);
        if let Some(optimum) = self.best.optimum() {
            let at = rescaled.program.primal_dual(optimum)?;
            rescaled.try_out(|attempt| attempt.cross_over(&at, POLISHING_ITERATIONS));
        }
        for from in [&point, self.start] {
            if !was_optimal
                && !rescaled.is_settled()
                && let Some(found) = rescaled.solve_from(from)
            {
                rescaled.offer(found);
            }
        }
        match rescaled.best.rank.kind <= Kind::Optimal {
            true => self.best = rescaled.best,
            false => self.best.improve(rescaled.best),
        }
        Some(())
    }

    pub(super) fn random_starts(&mut self) -> Option<()> {
        for seed in 0..RANDOM_STARTS {
            if self.best.rank.kind <= Kind::Feasible || self.work.monitor.is_over() {
                break;
            }
            let point = self
                .program
                .random_start(self.start, &mut Random::new(seed));
            if let Some(found) = point.and_then(|point| self.solve_from(&point)) {
                self.offer(found);
            }
        }
        Some(())
    }
}

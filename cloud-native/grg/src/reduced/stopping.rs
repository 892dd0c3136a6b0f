//! Multipliers, how far they leave a point from optimal, and when that is near enough.
//!
//! The measure is the gap: the decrease that the reduced gradient promises if each variable moves
//! by its own size or to its bound. It is judged against the objective's own change and terms, so
//! the objective's units do not matter.

use super::{
    Ending, Grg, Outcome,
    direction::Direction,
    restoration::{FEASIBLE, relative_violation},
};
use crate::{
    algebra::vector::{add_scaled, max_norm, relative_step, stepped},
    program::{Bounds, Form, PrimalDual, Program, Workspace},
};

/// The share of its summands that rounding may leave in a reduced gradient.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// How far below the tolerance the iterations aim, and how far below it they must get.
const AIM: f64 = 1e-5;
const REQUIRED: f64 = 0.1;
/// Iterations that an acceptable point may spend without halving its gap.
const PATIENCE: usize = 10;
/// Growth of the variables, or fall of the objective, that is taken for divergence.
const DIVERGED: f64 = 1e15;

/// What the iterations are to reach.
#[derive(Clone, Copy)]
pub struct Goal {
    pub tolerance: f64,
    /// The objective at the user's start, from which its change is measured.
    pub start_objective: f64,
    /// An objective that cannot be improved on, or −∞.
    pub floor: f64,
    /// Whether every stationary point is known to be a minimum.
    pub convex: bool,
}

pub struct Prices {
    pub y: Vec<f64>,
    pub reduced: Vec<f64>,
    /// The rounding error that each entry of `reduced` may hold.
    pub noise: Vec<f64>,
    pub gap: f64,
    /// The part of the gap from variables that are not on a bound.
    pub gap_inside: f64,
    /// What the gap would be if nothing in the reduced gradient cancelled.
    pub size: f64,
    /// What the rows' residuals, and rounding, may add to the gap.
    pub doubt: f64,
    /// Whether `y` is other than the basis's own.
    pub hinted: bool,
}

impl Prices {
    fn new(
        work: &Workspace,
        bounds: &Bounds,
        x: &[f64],
        gradient: &[f64],
        (residuals, row_sizes): (&[f64], &[f64]),
        y: Vec<f64>,
    ) -> Self {
        let reduced = work.reduced_gradient(gradient, &y);
        let mut summands = work.jacobian.transposed_magnitudes_times(&y);
        add_scaled(&mut summands, 1.0, &work.hessian.magnitudes_times(x));
        let (mut gap, mut gap_inside, mut size) = (0.0, 0.0, 0.0);
        let mut noise = Vec::with_capacity(x.len());
        for (j, &r) in reduced.iter().enumerate() {
            let (summands, span) = (summands[j] + gradient[j].abs(), x[j].abs().max(1.0));
            let promise =
                (r.abs() - ROUNDING * summands).max(0.0) * bounds.room(j, x[j], -r).min(span);
            let inside = bounds.is_inside(j, x[j]);
            gap += promise;
            gap_inside += if inside { promise } else { 0.0 };
            size += summands * if inside { span } else { x[j].abs() };
            noise.push(ROUNDING * summands);
        }
        let gap = if max_norm(&reduced).is_finite() {
            gap
        } else {
            f64::INFINITY
        };
        let in_rows = y
            .iter()
            .zip(residuals)
            .zip(row_sizes)
            .map(|((y, c), size)| y.abs() * (c.abs() + ROUNDING * size));
        let is_feasible = relative_violation(residuals, row_sizes) <= 10.0 * FEASIBLE;
        let doubt = if is_feasible {
            ROUNDING * size + in_rows.sum::<f64>()
        } else {
            f64::INFINITY
        };
        Self {
            doubt,
            y,
            reduced,
            noise,
            gap,
            gap_inside,
            size,
            hinted: false,
        }
    }
}

impl Grg<'_, '_> {
    fn prices_for(&self, y: Vec<f64>) -> Prices {
        Prices::new(
            self.work,
            &self.bounds,
            &self.x,
            &self.gradient,
            (&self.residuals, &self.row_sizes),
            y,
        )
    }

    /// The multipliers that make every basic's reduced gradient zero.
    pub(super) fn basis_prices(&mut self) -> Prices {
        self.refresh_jacobian();
        let mut y = self.basis.multipliers(|j| self.gradient[j]);
        if self.program.form() > Form::Linear || self.degenerate_steps == 0 {
            let left = self.work.reduced_gradient(&self.gradient, &y);
            add_scaled(&mut y, 1.0, &self.basis.multipliers(|j| left[j]));
        }
        self.prices_for(y)
    }

    /// The basis's multipliers, or the hint where that shows the point to be nearer optimal: as it
    /// is, or corrected to balance the basics that are not on a bound.
    pub(super) fn prices(&mut self) -> Prices {
        let own = self.basis_prices();
        let Some(hint) = self
            .hint
            .clone()
            .filter(|_| own.gap + own.doubt > 1e-13 * own.size.min(1e4))
        else {
            return own;
        };
        let raw = self.prices_for(hint);
        let unbalanced = |j: usize| match raw.reduced[j] {
            r if self.bounds.room(j, self.x[j], -r) > 0.0 => r,
            _ => 0.0,
        };
        let corrected = self.prices_for(stepped(&raw.y, 1.0, &self.basis.multipliers(unbalanced)));
        let best = if corrected.gap + corrected.doubt <= 10.0 * (raw.gap + raw.doubt) {
            corrected
        } else {
            raw
        };
        if best.gap + best.doubt < 0.01 * (own.gap + own.doubt) {
            Prices {
                hinted: true,
                ..best
            }
        } else {
            own
        }
    }
}

impl Goal {
    /// What a gap is compared with at the least. Where the start was already optimal, the
    /// objective's change says nothing, and its terms take over.
    fn scale(&self, prices: &Prices, objective: f64) -> f64 {
        (objective - self.start_objective)
            .abs()
            .max(1e-4 * prices.size.min(1e4))
    }

    fn accepts(&self, prices: &Prices, objective: f64) -> bool {
        // From a very bad start the objective's change would let anything through.
        let local = prices.size.max(1e-6);
        prices.gap + prices.doubt
            <= REQUIRED * self.tolerance * self.scale(prices, objective).min(100.0 * local)
    }
}

pub struct Stopping {
    goal: Goal,
    first_x: Vec<f64>,
    first_objective: f64,
    /// Whether the last iterate was close to the aim.
    was_near: bool,
    /// The best acceptable point, with its error.
    kept: Option<(f64, Outcome)>,
    best_gap: f64,
    since_best: usize,
    /// The objective when negative curvature was last looked for.
    last_saddle: f64,
}

impl Stopping {
    pub fn new(goal: Goal, x: &[f64], objective: f64) -> Self {
        Self {
            goal,
            first_x: x.to_vec(),
            first_objective: objective,
            was_near: false,
            kept: None,
            best_gap: f64::INFINITY,
            since_best: 0,
            last_saddle: f64::INFINITY,
        }
    }

    pub fn is_stationary(&mut self, prices: &Prices, objective: f64) -> bool {
        let goal = &self.goal;
        self.since_best += 1;
        if prices.gap < 0.5 * self.best_gap || self.kept.is_none() {
            (self.best_gap, self.since_best) = (prices.gap, 0);
        }
        let aim = AIM * goal.tolerance * goal.scale(prices, objective).min(prices.size);
        // From a far start the aim is loose, and one more Newton step costs little.
        let was_near = std::mem::replace(&mut self.was_near, prices.gap <= 1e3 * aim);
        // So near the aim, a gap that a step did not halve is rounding, which long rows leave more of.
        let is_noise = was_near
            && self.was_near
            && self.since_best > 0
            && prices.gap_inside >= 0.5 * prices.gap;
        objective <= goal.floor
            || is_noise
            || prices.gap <= aim * if was_near { 1.0 } else { 1e-4 }
            || self.since_best > PATIENCE
    }

    /// Whether an acceptable point's Newton step is too small to be worth taking.
    pub fn is_negligible(
        &self,
        prices: &Prices,
        objective: f64,
        x: &[f64],
        direction: &Direction,
    ) -> bool {
        let (goal, step) = (&self.goal, relative_step(x, &direction.step));
        let far_below = prices.gap <= AIM * AIM * goal.tolerance * goal.scale(prices, objective);
        goal.accepts(prices, objective) && (step < 1e-14 || far_below && step < 1e-10)
    }

    /// Whether to look for negative curvature: not again unless the last time led somewhere.
    pub fn may_be_saddle(&mut self, objective: f64) -> bool {
        let worthwhile = objective + 1e-9 * objective.abs() < self.last_saddle;
        self.last_saddle = objective;
        worthwhile && !self.goal.convex && objective > self.goal.floor
    }

    /// Remembers the point that is best shown to be optimal. Later steps may lose the multipliers
    /// that showed it, while they chase a decrease far below the tolerance.
    pub fn keep_if_acceptable(
        &mut self,
        prices: &Prices,
        objective: f64,
        outcome: impl FnOnce() -> Outcome,
    ) {
        let error = if objective <= self.goal.floor {
            0.0
        } else {
            prices.gap + prices.doubt
        };
        // A decrease that the kept point's gap did not promise shows that it was no minimum.
        self.kept.take_if(|(error, kept)| {
            kept.objective - objective
                > 100.0 * *error
                    + ROUNDING * objective.abs()
                    + AIM * self.goal.tolerance * self.goal.scale(prices, objective)
        });
        let is_better = self.kept.as_ref().is_none_or(|kept| error < kept.0);
        if is_better && (error == 0.0 || self.goal.accepts(prices, objective)) {
            self.kept = Some((error, outcome()));
        }
    }

    /// The optimal point if there was one, and otherwise the last.
    pub fn conclude(self, last: Outcome) -> Outcome {
        match self.kept {
            Some((_, kept)) if !matches!(last.ending, Ending::Unbounded(_)) => kept,
            _ => last,
        }
    }

    /// Whether the iterates are running off to infinity.
    pub fn is_diverging(&self, x: &[f64], objective: f64) -> bool {
        let far = max_norm(x) > DIVERGED * max_norm(&self.first_x).clamp(1.0, 1e5);
        let fall = self.first_objective - objective;
        far && fall > 1.0 || fall > DIVERGED.powi(2) * self.first_objective.abs().max(1.0)
    }
}

/// A point found by other means, if it is feasible and optimal without a basis to show it. That
/// happens where the rows' gradients are dependent at the optimum, or infinite on a bound.
pub fn accept_as_it_is<'p>(
    program: &mut dyn Program<'p>,
    work: &mut Workspace<'p>,
    point: PrimalDual,
    goal: Goal,
) -> Option<Outcome> {
    let x = &point.x;
    let (residuals, objective, gradient) = (
        program.residuals(x)?,
        program.objective(x)?,
        program.gradient(x)?,
    );
    program
        .update_jacobian(x, &mut work.jacobian)
        .then_some(())?;
    let row_sizes = program.row_sizes(x, &work.jacobian);
    let violation = relative_violation(&residuals, &row_sizes);
    let prices = Prices::new(
        work,
        program.bounds(),
        x,
        &gradient,
        (&residuals, &row_sizes),
        point.y.clone(),
    );
    let passes = violation <= (1e-2 * goal.tolerance).min(10.0 * FEASIBLE)
        && goal.accepts(&prices, objective);
    passes.then_some(Outcome {
        ending: Ending::Optimal,
        point,
        objective,
    })
}

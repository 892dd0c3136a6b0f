//! Newton's method with a primal-dual active set (Hintermüller, Ito and Kunisch, 2002). Each step
//! holds the bounds whose multipliers have the right sign, frees the others, and adopts those that
//! it crosses.
//!
//! Near an optimum it takes two or three steps, and ends exactly on the bounds and rows. It needs no
//! basis, and its small proximal term keeps the multipliers near those it was given where the rows
//! leave them open. Nothing makes it converge from afar, so it gives up when the changes stop falling.

mod guess;

use veilopt_shared::Algorithm;

use crate::{
    algebra::{
        Accuracy, Curvature, Inertia,
        vector::{add_scaled, max_norm, relative_step},
    },
    finding::{Finding, Shortfall},
    optimality::{FEASIBLE, Goal, NEGATIVE_CURVATURE, Prices, ROUNDING, WEAK_MULTIPLIER},
    program::{Bounds, Form, PrimalDual, Program, Workspace},
    record_low::RecordLow,
};
use guess::{Guess, diagonals};

/// A cold start's first damping, as a share of the Hessian's mean diagonal, and its fall each step.
const FIRST_DAMPING: f64 = 0.3;
const DAMPING_FALL: f64 = 0.1;
/// The proximal weight, relative to the Hessian, whose size counts as no less than the second.
const PROXIMAL: f64 = 1e-11;
const LEAST_STIFFNESS: f64 = 1e-2;
/// After a relative step below the first, the last factors will serve the next. Dense ones are dear
/// enough to be kept after the second.
const SMALL_STEP: f64 = 1e-4;
const SMALL_DENSE_STEP: f64 = 0.03;
/// A multiplier below this share of the gradient frees no bound.
const NOISE: f64 = 1e-11;
/// While the set still changes, a larger relative violation is a step that was cut off at a bound.
const UNSETTLED: f64 = 1e-13;
/// Each step gains this much at least, or the next would not be worth its evaluations.
const SPARSE_ACCURACY: f64 = 1e-9;
const DENSE_ACCURACY: f64 = 1e-4;
/// While the set still changes, a step need only tell which bounds it crosses.
const ROUGH_ACCURACY: f64 = 1e-2;

/// Where the first point comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Cold,
    /// The optimum of a similar problem.
    Warm,
    /// The end of an interior path, with the active variables put on their bounds.
    Interior,
}

impl Origin {
    /// The steps allowed in all, and without a new low in the number of changes.
    fn patience(self) -> (usize, usize) {
        match self {
            Self::Cold => (40, 4),
            Self::Warm => (20, 3),
            Self::Interior => (10, 1),
        }
    }
}

struct Newton<'a, 'p, 'm> {
    program: &'a mut dyn Program<'p>,
    work: &'a mut Workspace<'p, 'm>,
    bounds: Bounds,
    guess: Guess,
    damping: f64,
    /// The last step's relative length, and the changes of the set since.
    moved: f64,
    changes: usize,
    /// Whether the last factorisation needed a shift, or should have had one.
    is_shifted: bool,
    /// Whether the last step was taken without a look at the curvature.
    is_rough: bool,
}

/// An acceptable point, with its prices and objective.
type Accepted = (PrimalDual, Prices, f64);

/// The optimum near `from`; or a stationary point that may be no minimum; or nothing.
pub fn solve<'p>(
    program: &mut dyn Program<'p>,
    work: &mut Workspace<'p, '_>,
    from: PrimalDual,
    origin: Origin,
    goal: Goal,
) -> Finding {
    work.reset(if goal.convex {
        Curvature::Semidefinite
    } else {
        Curvature::Unknown
    });
    let bounds = program.bounds().clone();
    let mut newton = Newton {
        guess: Guess::new(from, &bounds, &work.jacobian, origin == Origin::Cold),
        damping: if origin == Origin::Cold {
            f64::NAN
        } else {
            0.0
        },
        moved: f64::INFINITY,
        changes: 0,
        is_shifted: false,
        is_rough: false,
        program,
        work,
        bounds,
    };
    let mut best = None;
    newton.iterate(origin, goal, &mut best);
    let Some((at, prices, objective)) = best else {
        return Finding::Nothing;
    };
    let has_weak_bounds = held_firmly(&newton.bounds, &at.x, &prices) != newton.guess.held;
    let is_in_doubt = !goal.convex && (newton.is_shifted || newton.is_rough || has_weak_bounds);
    if is_in_doubt && !is_minimum(program, work, &at, &prices) {
        return Finding::Feasible {
            at,
            objective,
            cause: Shortfall::Stalled,
        };
    }
    let algorithm = if origin == Origin::Interior {
        Algorithm::InteriorPoint
    } else {
        Algorithm::ActiveSet
    };
    Finding::Optimal {
        at,
        objective,
        algorithm,
    }
}

fn held_firmly(bounds: &Bounds, x: &[f64], prices: &Prices) -> Vec<bool> {
    let weak = WEAK_MULTIPLIER * max_norm(&prices.noise) / ROUNDING;
    let holds = |j: usize| !bounds.is_inside(j, x[j]) && prices.reduced[j].abs() > weak;
    (0..x.len())
        .map(|j| bounds.is_fixed(j) || holds(j))
        .collect()
}

/// Whether a stationary point has no negative curvature along the rows and the strongly active bounds.
pub fn is_minimum(
    program: &mut dyn Program,
    work: &mut Workspace,
    at: &PrimalDual,
    prices: &Prices,
) -> bool {
    program.update_jacobian(&at.x, &mut work.jacobian);
    program.update_hessian(&at.x, 1.0, &at.y, &mut work.hessian);
    let margin = NEGATIVE_CURVATURE * work.hessian.stiffness(at.x.len());
    margin == 0.0 || is_convex_at(program, work, at, prices, margin)
}

/// Whether the Hessian in hand, plus `margin`, is definite along the rows and the strongly active
/// bounds.
pub fn is_convex_at(
    program: &mut dyn Program,
    work: &mut Workspace,
    at: &PrimalDual,
    prices: &Prices,
    margin: f64,
) -> bool {
    let (primal, dual) = diagonals(
        &held_firmly(program.bounds(), &at.x, prices),
        &work.jacobian,
    );
    work.curvature = Curvature::Unknown;
    work.factor(&primal, &dual, margin, PROXIMAL) == Inertia::Convex
}

impl Newton<'_, '_, '_> {
    /// Leaves the best acceptable point in `best`.
    fn iterate(&mut self, origin: Origin, goal: Goal, best: &mut Option<Accepted>) -> Option<()> {
        let ((most_steps, patience), mut fewest) = (origin.patience(), RecordLow::default());
        for step in 0..=most_steps {
            let x = &self.guess.at.x;
            let (mut residuals, objective) =
                (self.program.residuals(x)?, self.program.objective(x)?);
            self.changes +=
                self.guess
                    .fit_slacks(&self.bounds, &self.work.jacobian, &mut residuals);
            let PrimalDual { x, y } = &mut self.guess.at;
            let gradient = self.program.gradient(x)?;
            if max_norm(&gradient) == 0.0 {
                y.fill(0.0);
            }
            self.program
                .update_jacobian(x, &mut self.work.jacobian)
                .then_some(())?;
            let is_exact_model =
                self.program.form() <= Form::Quadratic && self.changes == 0 && step > 0;
            if self.moved < SMALL_STEP || is_exact_model {
                let rows = (
                    &residuals[..],
                    &self.program.row_sizes(x, &self.work.jacobian)[..],
                );
                let prices = Prices::new(self.work, &self.bounds, x, &gradient, rows, y.clone());
                if self.keep(best, goal, prices, objective) {
                    return None;
                }
            }
            // A cold start's first steps free nothing, and so change little.
            match self.changes == 0 || origin == Origin::Cold && step < 2 {
                true => fewest = RecordLow::default(),
                false => fewest.note(self.changes as f64, 1.0),
            }
            if fewest.age > patience || step == most_steps || self.work.monitor.is_over() {
                return None;
            }
            self.step(&gradient, &residuals)?;
            let objective = self.program.reported_objective(&self.guess.at.x, objective);
            self.work
                .monitor
                .iteration(objective, max_norm(&residuals), self.moved);
        }
        None
    }

    /// Keeps the point if it is the best acceptable one. Returns whether to stop.
    fn keep(
        &self,
        best: &mut Option<Accepted>,
        goal: Goal,
        prices: Prices,
        objective: f64,
    ) -> bool {
        let allowed = if self.changes == 0 {
            FEASIBLE
        } else {
            UNSETTLED
        };
        if prices.violation > allowed || !goal.accepts(&prices, objective) {
            return best.is_some();
        }
        let aim = goal.aim(&prices, objective).max(f64::MIN_POSITIVE);
        let excess = |prices: &Prices| (prices.violation / ROUNDING).max(prices.gap / aim);
        let (own, before) = (
            excess(&prices),
            best.as_ref().map_or(f64::INFINITY, |best| excess(&best.1)),
        );
        if own <= before {
            *best = Some((self.guess.at.clone(), prices, objective));
        }
        own <= 1.0 || own > 0.5 * before
    }

    fn step(&mut self, gradient: &[f64], residuals: &[f64]) -> Option<()> {
        let (work, PrimalDual { x, y }) = (&mut *self.work, &self.guess.at);
        self.program.update_hessian(x, 1.0, y, &mut work.hessian);
        if self.damping.is_nan() {
            let diagonal = work.hessian.diagonal(work.jacobian.structurals);
            self.damping = FIRST_DAMPING * diagonal.iter().map(|d| d.abs()).sum::<f64>()
                / diagonal.len() as f64;
        }
        let is_near = self.moved
            < if work.is_dense() {
                SMALL_DENSE_STEP
            } else {
                SMALL_STEP
            };
        let is_settled = self.changes == 0 && (is_near || self.program.form() <= Form::Quadratic);
        let is_settled = is_settled && self.moved.is_finite();
        if is_settled && !self.is_shifted {
            work.kkt.expect_small_change();
            self.damping = 0.0;
        } else if self.guess.is_cold && !is_settled {
            work.kkt.expect_rough_step();
        }
        let (primal, dual) = diagonals(&self.guess.held, &work.jacobian);
        let shift =
            self.damping + PROXIMAL * work.hessian.stiffness(x.len()).clamp(LEAST_STIFFNESS, 1.0);
        self.is_shifted = work.factor_convex(&primal, &dual, shift, PROXIMAL)? > shift;
        self.is_rough = !is_settled && work.kkt.has_stand_in();
        let accuracy = match work.is_dense() {
            true if is_settled => Accuracy::Wanted(DENSE_ACCURACY),
            true if self.is_rough => Accuracy::Wanted(ROUGH_ACCURACY),
            true => Accuracy::Unchecked,
            false => Accuracy::Wanted(SPARSE_ACCURACY),
        };
        let mut reduced = work.reduced_gradient(gradient, y);
        let step = work.newton_step(&reduced, residuals, accuracy)?;
        self.is_shifted |= work.kkt.is_refuted();

        // The bounds' multipliers after the step, as the linearisation has them.
        add_scaled(&mut reduced, 1.0, &work.hessian.times(&step.x));
        let reduced = work.reduced_gradient(&reduced, &step.y);
        self.moved = relative_step(x, &step.x);
        let multipliers = (&reduced[..], NOISE * max_norm(gradient));
        self.changes = self
            .guess
            .advance(&self.bounds, &work.jacobian, &step, multipliers);
        self.damping *= DAMPING_FALL;
        Some(())
    }
}

#[cfg(test)]
mod tests;

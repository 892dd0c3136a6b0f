//! The stopping test that every method for nonlinear programs shares.
//!
//! With multipliers y, the reduced gradient r = ∇f − Jᵀy, and dⱼ the distance to the bound that −rⱼ
//! points at, a feasible point's error is
//!
//! ```text
//! Σⱼ |rⱼ| · min(dⱼ, max(|xⱼ|, 1))  +  Σᵢ |yᵢ cᵢ|  +  rounding
//! ```
//!
//! That is the gap of Frank and Wolfe (1956) over a box of each variable's own size: for a convex
//! program it bounds what the objective can fall within that box. A point is optimal when
//! `error ≤ tolerance / 10 · |f − f(start)|`, so the objective's units do not matter.

use crate::{
    algebra::vector::{add_scaled, max_norm},
    program::{Bounds, PrimalDual, Program, Workspace},
};

/// The share of its summands that rounding may leave in a reduced gradient.
pub const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// The residual, relative to its row's terms, that still counts as feasible when rounding allows no
/// better; and that of a point that only its multipliers vouch for.
pub const FEASIBLE: f64 = 1e-9;
const BARELY_FEASIBLE: f64 = 1e-8;
/// How far below the tolerance the iterations aim, and how far below it they must get.
pub const AIM: f64 = 1e-5;
const REQUIRED: f64 = 0.1;
/// Where the start was already optimal the objective's change says nothing. This share of its terms
/// stands in, as long as those are no larger than a scaled program's should be.
const SHARE_OF_TERMS: f64 = 1e-4;
pub const LARGEST_TERMS: f64 = 1e4;
/// From a very bad start the change would let anything through, so it counts only up to this many
/// times the terms; which may all vanish at the optimum, and so have a floor.
const MOST_CHANGE: f64 = 100.0;
const LEAST_TERMS: f64 = 1e-6;

/// Curvature counts as negative below this share of the Hessian's size.
pub const NEGATIVE_CURVATURE: f64 = 1e-8;
/// A bound whose multiplier is this small, against the largest gradient entry, holds nothing back.
pub const WEAK_MULTIPLIER: f64 = 1e-9;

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

impl Goal {
    /// What an error is compared with.
    pub fn scale(&self, prices: &Prices, objective: f64) -> f64 {
        let change = (objective - self.start_objective).abs();
        change.max(SHARE_OF_TERMS * prices.size.min(LARGEST_TERMS))
    }

    pub fn accepts(&self, prices: &Prices, objective: f64) -> bool {
        prices.error() <= self.allowance(prices, objective)
    }

    /// The largest error of an optimum.
    pub fn allowance(&self, prices: &Prices, objective: f64) -> f64 {
        let local = MOST_CHANGE * prices.size.max(LEAST_TERMS);
        REQUIRED * self.tolerance * self.scale(prices, objective).min(local)
    }

    /// The gap below which more iterations gain nothing that matters.
    pub fn aim(&self, prices: &Prices, objective: f64) -> f64 {
        AIM * self.tolerance * self.scale(prices, objective).min(prices.size)
    }
}

/// The largest residual, relative to its row's size.
pub fn relative_violation(residuals: &[f64], sizes: &[f64]) -> f64 {
    let shares = residuals.iter().zip(sizes).map(|(c, size)| c.abs() / size);
    shares.fold(0.0, f64::max)
}

/// Multipliers, and how far they leave a point from optimal.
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
    pub violation: f64,
    /// What the rows' residuals, and rounding, may add to the gap.
    doubt: f64,
    /// Whether `y` is other than a basis's own.
    pub hinted: bool,
}

impl Prices {
    /// The most that may be left to gain.
    pub fn error(&self) -> f64 {
        self.gap + self.doubt
    }

    /// Evaluates the program at a point, and returns the objective too.
    pub fn at(
        program: &mut dyn Program,
        work: &mut Workspace,
        at: &PrimalDual,
    ) -> Option<(Self, f64)> {
        let x = &at.x;
        let (residuals, objective) = (program.residuals(x)?, program.objective(x)?);
        let gradient = program.gradient(x)?;
        program
            .update_jacobian(x, &mut work.jacobian)
            .then_some(())?;
        let rows = (&residuals[..], &program.row_sizes(x, &work.jacobian)[..]);
        Some((
            Self::new(work, program.bounds(), x, &gradient, rows, at.y.clone()),
            objective,
        ))
    }

    pub fn new(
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
        let rows = y.iter().zip(residuals).zip(row_sizes);
        let in_rows: f64 = rows
            .map(|((y, c), size)| y.abs() * (c.abs() + ROUNDING * size))
            .sum();
        let violation = relative_violation(residuals, row_sizes);
        let is_sound = violation <= BARELY_FEASIBLE;
        Self {
            gap: if max_norm(&reduced).is_finite() {
                gap
            } else {
                f64::INFINITY
            },
            doubt: if is_sound {
                ROUNDING * size + in_rows
            } else {
                f64::INFINITY
            },
            y,
            reduced,
            noise,
            gap_inside,
            size,
            violation,
            hinted: false,
        }
    }
}

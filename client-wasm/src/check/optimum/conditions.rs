//! The first-order conditions at a feasible point, as the gain that they leave possible:
//!
//! ```text
//! gap = Σⱼ |gⱼ| · min(radiusⱼ, roomⱼ) + Σᵢ |yᵢ| · |cᵢ(x) − boundᵢ|,    g = ∇f − Σᵢ yᵢ ∇cᵢ
//! ```
//!
//! where roomⱼ is the distance downhill to the bound. This is the gap of Frank and Wolfe (1956) over a
//! box, and it is zero exactly at a KKT point.

use crate::{
    analysis::has_objective,
    check::{
        point::{Feasibility, Point, Slopes, priced_bound},
        subject::Subject,
    },
    numerics::{Wide, product, worse},
};

/// An objective counts as at least this share of its least typical term, so that zero can be met.
const LEAST_SIZE: f64 = 1e-6;

/// Rounding in the objective's gradient is left out of the gap, up to this share of its typical size.
const FORGIVEN_ROUNDINGS: f64 = 32.0 * f64::EPSILON;
const MOST_FORGIVEN: f64 = 1e-9;

/// A reduced gradient above this share of its parts is significant, and a bound further away than this
/// share of the radius is inactive.
const PLAIN: f64 = 1e-3;

/// A feasible point with multipliers.
#[derive(Clone)]
pub struct Priced<'p> {
    pub point: Point<'p>,
    pub feasibility: Feasibility,
    /// With any that point at a missing bound set to zero.
    pub multipliers: Vec<Wide>,
    pub radius: Vec<f64>,
    pub gradient: Slopes,
    /// The Lagrangian's gradient.
    pub residual: Slopes,
    /// The first-order decrease if each variable moves by its radius or to its bound.
    pub descent: f64,
    /// Each multiplier times its row's distance from its bound.
    pub complementarity: f64,
    /// The objective's size, without any large constant in it.
    pub size: f64,
    /// The gain that counts as none.
    pub negligible: f64,
}

impl<'p> Priced<'p> {
    pub fn new(
        subject: &Subject<'p>,
        (point, feasibility): (Point<'p>, Feasibility),
        mut multipliers: Vec<Wide>,
    ) -> Self {
        let (problem, radius) = (point.problem, point.radius(subject));
        subject.spend(2.0 * subject.pass_cost);
        let (mut complementarity, is_priced) = (0.0, has_objective(problem));
        for (i, (row, y)) in problem.rows.iter().zip(&mut multipliers).enumerate() {
            let bound = priced_bound(row, y.high);
            if !(is_priced && bound.is_finite() && y.high.is_finite()) {
                *y = Wide::ZERO;
            }
            complementarity += product(
                y.high.abs(),
                point.excess(i, bound).abs() + point.rows[i].error,
            );
        }
        let gradient = point.objective_slopes(&radius);
        let residual = point.row_slopes(&multipliers, &radius).plus(&gradient);
        let (mut descent, mut rounding) = (0.0, point.objective.error);
        for (j, &radius) in radius.iter().enumerate() {
            let slope = residual.values[j].high;
            let error = if slope.is_finite() {
                residual.errors[j]
            } else {
                0.0
            };
            let [down, up] = [1.0, -1.0].map(|sign| point.room(j, sign).min(radius));
            descent += worse(
                worse(0.0, product(slope + error, down)),
                product(error - slope, up),
            );
            rounding += product(FORGIVEN_ROUNDINGS * gradient.parts[j], down.min(up));
        }
        let value = point.objective.value;
        let size = value.high.abs().min(
            (value - problem.sense.sign() * problem.objective.constant)
                .high
                .abs(),
        );
        let negligible = subject.tolerance * size.max(least_size(subject))
            + rounding.min(MOST_FORGIVEN * subject.typical_objective);
        Self {
            point,
            feasibility,
            multipliers,
            radius,
            gradient,
            residual,
            descent,
            complementarity,
            size,
            negligible,
        }
    }

    pub fn with_multipliers(&self, subject: &Subject<'p>, multipliers: Vec<Wide>) -> Self {
        Self::new(subject, (self.point.clone(), self.feasibility), multipliers)
    }

    pub fn gap(&self) -> f64 {
        self.descent + self.complementarity
    }

    /// The gap over the whole implied box and not a radius, from the slopes that are more than this
    /// `share` of their parts. In a recurrence with growth, such as compound interest, those predict
    /// little decrease within a radius.
    pub fn far_gain(&self, subject: &Subject, share: f64) -> f64 {
        /// Inactive rows give a variable with no cost a reduced gradient of noise, up to this share of
        /// the tolerance.
        const STRAY: f64 = 1e-7;
        let gain = |j: usize| {
            let (slope, range) = (self.slope(j), subject.implied[j]);
            let is_noise = slope.abs() <= share * self.residual.parts[j]
                || (self.gradient.parts[j] == 0.0
                    && slope.abs() * self.radius[j] <= STRAY * self.negligible);
            if is_noise {
                0.0
            } else {
                product(
                    slope,
                    (self.point.x[j] - if slope > 0.0 { range.low } else { range.high }).high,
                )
            }
        };
        (0..self.radius.len())
            .map(gain)
            .fold(self.gap(), |sum, gain| sum + worse(0.0, gain))
    }

    /// Whether no first-order decrease is left, once the variables that the rows fix are left out.
    /// Where they do so by touching, as `x² + y² ≤ 1` does `x ≥ 1`, no multipliers exist.
    pub fn is_pinned(&self, subject: &Subject) -> bool {
        let promise = |j: usize| {
            let (slope, error) = (self.gradient.values[j].high, self.gradient.errors[j]);
            let room = self.point.room(j, slope).min(self.radius[j]);
            product(slope.abs(), room) + product(error, self.radius[j])
        };
        let is_free = |&j: &usize| subject.implied[j].low < subject.implied[j].high;
        let free = (0..self.radius.len()).filter(is_free);
        free.map(promise).sum::<f64>() <= self.negligible
    }

    /// The gap, in units in which it passes at the tolerance.
    pub fn figure(&self, subject: &Subject) -> f64 {
        if self.gap() == 0.0 {
            0.0
        } else {
            worse(0.0, subject.tolerance * self.gap() / self.negligible)
        }
    }

    pub fn slope(&self, j: usize) -> f64 {
        self.residual.values[j].high
    }

    /// The variables with a significant reduced gradient and no active bound. The decrease that they
    /// offer may be tiny beside the rest of the objective, yet they are not stationary.
    pub fn unbalanced(&self) -> Vec<usize> {
        let (own, parts) = (&self.gradient.parts, &self.residual.parts);
        let is_passed_on = |&j: &usize| {
            own[j] > 0.0
                && parts[j] - own[j] > PLAIN * self.gradient.values[j].high.abs()
                && self.point.room(j, self.gradient.values[j].high) > 0.0
        };
        let pulls = (0..own.len())
            .filter(is_passed_on)
            .map(|j| self.gradient.values[j].high.abs() * self.radius[j]);
        let is_real = |(j, pull): &(usize, f64)| *pull > PLAIN * own[*j] * self.radius[*j];
        let least_pull = (0..own.len())
            .filter(is_passed_on)
            .zip(pulls)
            .filter(is_real)
            .fold(f64::INFINITY, |least, pull| least.min(pull.1));
        let is_unbalanced = |&j: &usize| {
            let slope = self.slope(j);
            slope.abs() > PLAIN * parts[j]
                && (own[j] > PLAIN * parts[j] || slope.abs() * self.radius[j] > PLAIN * least_pull)
                && self.point.room(j, slope) > PLAIN * self.radius[j]
        };
        (0..own.len()).filter(is_unbalanced).collect()
    }

    /// Whether a price holds something on a bound that lies `distance` away, where it could move by
    /// `span`: the distance must be the smaller of the two factors of the complementarity.
    fn holds(&self, price: f64, distance: f64, span: f64) -> bool {
        price != 0.0 && distance / span <= PLAIN.min(price.abs() * span / self.size)
    }

    /// The bound that its reduced cost holds variable `j` on.
    pub fn held_variable(&self, j: usize) -> Option<f64> {
        let (variable, slope) = (self.point.problem.variables[j], self.slope(j));
        let bound = if slope > 0.0 {
            variable.lower
        } else {
            variable.upper
        };
        self.holds(slope, self.point.room(j, slope), self.radius[j])
            .then_some(bound)
    }

    /// For each row, the bound that it must lie on, or that its multiplier holds it on.
    pub fn held_rows(&self) -> Vec<Option<f64>> {
        let variations = self.point.row_variations(&self.radius);
        let held = |(i, y): (usize, &Wide)| {
            let row = &self.point.problem.rows[i];
            let bound = priced_bound(row, y.high);
            (row.lower == row.upper
                || self.holds(y.high, self.point.excess(i, bound).abs(), variations[i]))
            .then_some(bound)
        };
        self.multipliers.iter().enumerate().map(held).collect()
    }
}

pub fn least_size(subject: &Subject) -> f64 {
    LEAST_SIZE * subject.least_objective_term
}

//! Newton's method on the basics, which brings a trial point back onto the rows. A basic that
//! meets a bound on the way stays there and gives up its slot, so one restoration can change many
//! members of the active set.

use super::{Grg, basis::Basis};
use crate::{
    algebra::{
        lu::Slot,
        vector::{dot, scaled, stepped},
    },
    optimality::{FEASIBLE, relative_violation},
    program::Form,
};

/// The residual that restoration aims for, relative to the size of a row's terms.
const RESTORED: f64 = 4.0 * f64::EPSILON;
/// A basic may pass its bound by this much, relative to its size, and simply be put back.
const OVERSHOOT: f64 = 1e-12;
/// A pivot this much smaller than the best in its row would ruin the basis.
const SMALLEST_PIVOT: f64 = 1e-7;
const MOST_STEPS: usize = 60;
/// A residual that is not worth a new Jacobian.
const AMPLY_FEASIBLE: f64 = 1e-2 * FEASIBLE;
/// A smaller relative change is rounding error, and takes no basic off its bound.
const NOISE: f64 = 1e-14;
/// A variable near zero may overshoot as if it were this large.
const LEAST_SIZE: f64 = 1e-2;
/// In the scaled program, a smaller pivot is rounding error.
const ZERO_PIVOT: f64 = 1e-11;
/// Harris's margin in the dual ratio test, as a share of the largest price.
const PRICE_SLACK: f64 = 1e-5;

/// How much a restoration may spend before it gives up.
#[derive(Clone, Copy)]
pub struct Effort {
    pub exchanges: usize,
    /// New Jacobians, each with a factorisation.
    pub refreshes: usize,
    /// Times that a Newton step which makes things worse may be halved.
    pub halvings: usize,
}

impl Effort {
    /// For a trial step, which can be shortened instead.
    pub const TRIAL: Self = Self {
        exchanges: 30,
        refreshes: 4,
        halvings: 0,
    };
    /// For a point that is nearly optimal.
    pub const CROSSOVER: Self = Self {
        exchanges: 500,
        refreshes: 12,
        halvings: 3,
    };
    /// For any start, before phase 1 proper.
    pub const CRASH: Self = Self {
        exchanges: 200,
        refreshes: 30,
        halvings: 10,
    };
}

/// A feasible point with a basis for it.
pub struct Trial {
    pub x: Vec<f64>,
    pub residuals: Vec<f64>,
    pub basis: Basis,
}

impl Grg<'_, '_, '_> {
    /// `costs` are reduced costs, by which a variable is chosen to leave its bound if one must.
    pub(super) fn restore(
        &mut self,
        mut x: Vec<f64>,
        mut basis: Basis,
        costs: Option<&[f64]>,
        mut effort: Effort,
    ) -> Option<Trial> {
        let mut residuals = self.program.residuals(&x)?;
        let mut is_fresh = self.program.form() < Form::General || x == self.x;
        let length = |residuals: &[f64]| dot(residuals, residuals).sqrt();
        for _ in 0..MOST_STEPS {
            let violation = relative_violation(&residuals, &self.row_sizes);
            if violation <= RESTORED {
                return Some(Trial {
                    x,
                    residuals,
                    basis,
                });
            }
            let mut next_basis = basis.clone();
            let step = self.newton_on_basics(
                &x,
                &residuals,
                &mut next_basis,
                costs,
                &mut effort.exchanges,
            );
            let halvings = if is_fresh && violation > FEASIBLE {
                effort.halvings
            } else {
                0
            };
            let improved = (0..=halvings as i32).find_map(|halving| {
                let next = if halving == 0 {
                    step.clone()
                } else {
                    stepped(&x, 0.5f64.powi(halving), &stepped(&step, -1.0, &x))
                };
                let after = self.program.residuals(&next)?;
                let rate = (length(&after) / length(&residuals))
                    .min(relative_violation(&after, &self.row_sizes) / violation);
                (rate < 1.0).then_some((next, after, rate))
            });
            let rate = improved.as_ref().map_or(1.0, |found| found.2);
            if let Some((next, after, _)) = improved {
                (x, residuals, basis) = (next, after, next_basis);
            }
            let was_fresh = std::mem::replace(&mut is_fresh, self.program.form() < Form::General);
            if rate < 0.25 {
                continue;
            }
            let hopeless = was_fresh && rate > if effort.halvings > 0 { 0.9999 } else { 0.8 };
            if hopeless
                || effort.refreshes == 0
                || relative_violation(&residuals, &self.row_sizes) <= AMPLY_FEASIBLE
                || self.work.monitor.is_over()
            {
                break;
            }
            effort.refreshes -= 1;
            if !is_fresh {
                self.jacobian_is_stale = true;
                self.program
                    .update_jacobian(&x, &mut self.work.jacobian)
                    .then_some(())?;
                basis = Basis::select(self.work, &self.bounds, &x, Some(&basis));
                is_fresh = true;
            }
        }
        let sizes = self.program.row_sizes(&x, &self.work.jacobian);
        // The line search must not lower the objective by raising the violation.
        let allowed = match effort.halvings {
            0 => {
                relative_violation(&self.residuals, &self.row_sizes).clamp(AMPLY_FEASIBLE, FEASIBLE)
            }
            _ => FEASIBLE,
        };
        (relative_violation(&residuals, &sizes) <= allowed).then_some(Trial {
            x,
            residuals,
            basis,
        })
    }

    /// Solves the linearised rows within the bounds, as far as the exchanges allowed will go.
    fn newton_on_basics(
        &self,
        x: &[f64],
        residuals: &[f64],
        basis: &mut Basis,
        costs: Option<&[f64]>,
        exchanges: &mut usize,
    ) -> Vec<f64> {
        let (mut x, mut left) = (x.to_vec(), residuals.to_vec());
        // Slots for which no exchange was found. They are clipped instead.
        let mut excused = Vec::new();
        loop {
            let changes = basis.cancel(&left);
            let blocker = self
                .first_blocker(&x, basis, &changes, &excused)
                .filter(|_| *exchanges > 0 && !self.work.monitor.is_over());
            let share = blocker.map_or(1.0, |(_, share)| share);
            for (slot, j) in basis.columns() {
                let is_noise = changes[slot].abs() <= NOISE * x[j].abs().max(1.0);
                if self.bounds.is_inside(j, x[j]) || !is_noise {
                    x[j] = self.bounds.clipped(j, x[j] + share * changes[slot]);
                }
            }
            let Some((slot, _)) = blocker else {
                return x;
            };
            *exchanges -= 1;
            left = scaled(1.0 - share, &left);
            if let Slot::Column(j) = basis.slots()[slot] {
                x[j] = self.bounds.ahead(j, changes[slot]);
            }
            let entering = self.replacement(&x, basis, slot, changes[slot], costs);
            if !entering.is_some_and(|j| basis.exchange(&self.work.jacobian, slot, j)) {
                excused.push(slot);
            }
        }
    }

    /// The slot that first passes a bound, and the share of `changes` taken by then.
    fn first_blocker(
        &self,
        x: &[f64],
        basis: &Basis,
        changes: &[f64],
        excused: &[usize],
    ) -> Option<(usize, f64)> {
        let blocks = |(slot, &change): (usize, &f64)| {
            let (room, allowed) = match basis.slots()[slot] {
                Slot::Column(j) => (
                    self.bounds.room(j, x[j], change),
                    OVERSHOOT * x[j].abs().max(LEAST_SIZE),
                ),
                Slot::Artificial(i) => (0.0, 0.1 * FEASIBLE * self.row_sizes[i]),
            };
            let passes = change.abs() > room + allowed && !excused.contains(&slot);
            passes.then(|| (slot, room / change.abs(), (room + allowed) / change.abs()))
        };
        let first = changes
            .iter()
            .enumerate()
            .filter_map(blocks)
            .min_by(|a, b| a.2.total_cmp(&b.2));
        first.map(|(slot, share, _)| (slot, share))
    }

    /// The variable that can best take over the `change` that a slot cannot make.
    fn replacement(
        &self,
        x: &[f64],
        basis: &Basis,
        slot: usize,
        change: f64,
        costs: Option<&[f64]>,
    ) -> Option<usize> {
        let row = basis.pivot_row(&self.work.jacobian, slot);
        let room = |j: usize| self.bounds.room(j, x[j], change * row[j]);
        let outside = (0..x.len()).filter(|&j| !basis.contains(j));
        let largest = outside
            .clone()
            .fold(0.0, |most: f64, j| most.max(row[j].abs()));
        let able = outside.filter(|&j| {
            row[j].abs() > (SMALLEST_PIVOT * largest).max(ZERO_PIVOT) && room(j) > 0.0
        });
        // The dual ratio test: the least cost for each unit of the change. Free variables cost
        // nothing, and among equals a large pivot with room to move is best.
        let price = |j: usize| match costs {
            _ if self.bounds.is_inside(j, x[j]) => 0.0,
            Some(costs) => costs[j].abs(),
            None => 1.0,
        };
        let slack = PRICE_SLACK * able.clone().map(price).fold(0.0, f64::max);
        let cheapest = able
            .clone()
            .map(|j| (price(j) + slack) / row[j].abs())
            .fold(f64::INFINITY, f64::min);
        let strength = |&j: &usize| row[j].abs() * (room(j) * row[j].abs() / change.abs()).min(1.0);
        able.filter(|&j| price(j) / row[j].abs() <= cheapest)
            .max_by(|a, b| strength(a).total_cmp(&strength(b)))
    }
}

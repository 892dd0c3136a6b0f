//! The dual simplex method: reduced costs keep their signs, and basics are brought within their
//! bounds one at a time. It follows Koberstein's thesis (2005).

use super::{Simplex, Stop, certificates::Evidence, ratio_test::Breakpoint};
use crate::{
    algebra::{
        kernels,
        lu::Zeros,
        vector::{dot, scaled},
    },
    monitor::Monitor,
};

/// Costs are perturbed by about this share, which is far above the tolerance and so breaks ties.
const PERTURBATION: f64 = 5e-7;
/// Pivots without a dual step after which costs are perturbed.
const STALLING: usize = 10;
/// An edge's weight is at least this, whatever rounding makes of its update.
const LEAST_WEIGHT: f64 = 1e-4;
/// With more reduced costs of the wrong sign than this, phase 1 pays better than shifting them.
const FEW_SHIFTS: usize = 10;
/// The box of a free variable in phase 1: wide, so that it soon becomes basic.
const FREE_BOX: f64 = 1e3;

/// What one run of the method keeps.
struct Run {
    /// For each slot, its squared violation over its edge's weight.
    merits: Vec<f64>,
    breakpoints: Vec<Breakpoint>,
    /// Under the working costs. It rises with every pivot.
    objective: f64,
    idle_pivots: usize,
    /// Whether the last ratio test found no variable to enter.
    is_blocked: bool,
}

impl Simplex {
    /// Reaches a feasible basis that is optimal for the working costs, which it may shift.
    pub(super) fn dual(&mut self, monitor: &Monitor) -> Result<(), Stop> {
        let bounds = &self.working.bounds;
        let cannot_flip = |&j: &usize| bounds.ahead(j, -self.reduced[j]).is_infinite();
        let wrong = (0..self.x.len()).filter(|&j| self.is_attractive(j));
        if self.pivots == 0 && wrong.filter(cannot_flip).count() > FEW_SHIFTS {
            self.dual_phase_one(monitor)?;
        }
        self.dual_pivots(monitor)
    }

    /// Minimises the dual infeasibility, by solving the program of the rays within a unit box.
    fn dual_phase_one(&mut self, monitor: &Monitor) -> Result<(), Stop> {
        for j in 0..self.x.len() {
            let bounds = &mut self.working.bounds;
            let [down, up] = [bounds.lower[j], bounds.upper[j]].map(f64::is_infinite);
            let size = if down && up { FREE_BOX } else { 1.0 };
            (bounds.lower[j], bounds.upper[j]) = (-size * f64::from(down), size * f64::from(up));
        }
        self.working.right.fill(0.0);
        self.follow_reduced_costs();
        let cutoff = self.cutoff.take();
        let outcome = self.dual_pivots(monitor);
        self.cutoff = cutoff;
        self.working.bounds.clone_from(&self.given.bounds);
        self.working.right.clone_from(&self.given.right);
        self.follow_reduced_costs();
        // Zero is feasible there, so any other end is rounding, and shifts will do the rest.
        outcome.or_else(|stop| {
            if stop == Stop::Interrupted {
                Err(stop)
            } else {
                Ok(())
            }
        })
    }

    fn follow_reduced_costs(&mut self) {
        (0..self.x.len()).for_each(|j| self.x[j] = self.bound_towards(j, -self.reduced[j]));
        self.place_nonbasics();
        self.compute_values();
    }

    fn dual_pivots(&mut self, monitor: &Monitor) -> Result<(), Stop> {
        let mut run = Run {
            merits: vec![0.0; self.y.len()],
            breakpoints: Vec::new(),
            objective: 0.0,
            idle_pivots: 0,
            is_blocked: false,
        };
        self.mend_reduced_costs(&mut run);
        while let Some(slot) = best_slot(&run.merits) {
            if self.cutoff.is_some_and(|cutoff| run.objective > cutoff) {
                return Err(Stop::CutOff);
            }
            self.count_pivot(monitor)?;
            let is_fresh = self.lu.updates() == 0;
            let has_pivoted = self.dual_pivot(slot, &mut run);
            if !has_pivoted && self.cutoff.is_some() && run.is_blocked {
                let sign = self.violation(self.basics[slot] as usize).signum();
                return Err(Stop::Infeasible(scaled(sign, &self.inverse_row.values)));
            } else if !has_pivoted && is_fresh {
                self.examine_blocked_slot(slot, &mut run)?;
            } else if !has_pivoted || self.is_due_for_refactoring() {
                self.refactor();
                self.compute_prices();
                self.mend_reduced_costs(&mut run);
            }
            if run.idle_pivots == STALLING && self.zeros == Zeros::BySize {
                self.perturb_costs();
                run.objective = dot(&self.working.costs, &self.x);
                run.idle_pivots += 1;
            }
        }
        Ok(())
    }

    /// No stable pivot exists: the row proves infeasibility, or needs a tiny pivot, or is rounding
    /// error.
    fn examine_blocked_slot(&mut self, slot: usize, run: &mut Run) -> Result<(), Stop> {
        let zeros = std::mem::replace(&mut self.zeros, Zeros::ByCancellation);
        let (j, evidence) = (self.basics[slot] as usize, self.farkas_evidence(slot));
        let outcome = match evidence {
            Evidence::Proof(weights) => Err(Stop::Infeasible(weights)),
            Evidence::None if self.dual_pivot(slot, run) => Ok(()),
            Evidence::Rounding | Evidence::None => {
                self.primal_tolerances[j] = 2.0 * self.violation(j).abs();
                run.merits[slot] = 0.0;
                Ok(())
            }
        };
        self.zeros = zeros;
        outcome
    }

    /// Gives every reduced cost its sign, by a flip of the variable or a shift of its cost.
    fn mend_reduced_costs(&mut self, run: &mut Run) {
        for j in 0..self.x.len() {
            if !self.is_attractive(j) {
                continue;
            }
            match self.working.bounds.ahead(j, -self.reduced[j]) {
                bound if bound.is_finite() => self.put(j, bound),
                _ => self.shift_cost(j),
            }
        }
        self.compute_values();
        (0..self.y.len()).for_each(|slot| run.merits[slot] = self.merit(slot));
        run.objective = dot(&self.working.costs, &self.x);
    }

    /// Makes a reduced cost zero.
    fn shift_cost(&mut self, j: usize) {
        self.shifted += self.reduced[j].abs();
        self.working.costs[j] -= std::mem::take(&mut self.reduced[j]);
    }

    fn perturb_costs(&mut self) {
        self.shifted += PERTURBATION;
        for j in 0..self.x.len() {
            let side = f64::from(self.moves[j].up) - f64::from(self.moves[j].down);
            let size = (1.0 + self.given.costs[j].abs()) * (1.0 + self.random.uniform());
            self.working.costs[j] += PERTURBATION * side * size;
            self.reduced[j] += PERTURBATION * side * size;
        }
    }

    #[inline]
    fn merit(&self, slot: usize) -> f64 {
        let j = self.basics[slot] as usize;
        let violation = self.violation(j);
        f64::from(violation.abs() > self.primal_tolerances[j]) * violation * violation
            / self.edge_weights[j]
    }

    /// Sends the slot's basic to the bound that it violates. Returns whether a pivot was found.
    fn dual_pivot(&mut self, slot: usize, run: &mut Run) -> bool {
        let leaving = self.basics[slot] as usize;
        let (violation, tolerance) = (self.violation(leaving), self.primal_tolerances[leaving]);
        self.compute_pivot_row(slot);
        let entering = self.dual_ratio_test(violation, tolerance, &mut run.breakpoints);
        run.is_blocked = entering.is_none();
        let Some(entering) = entering else {
            return false;
        };
        self.compute_pivot_column(entering);
        if !self.pivots_agree(slot, entering) {
            return false;
        }
        let pivot = self.pivot_column.values[slot];
        if self.reduced[entering] / pivot * violation <= 0.0 {
            self.shift_cost(entering);
        }
        let is_idle = self.reduced[entering].abs() <= self.dual_tolerances[entering];
        run.idle_pivots = if is_idle { run.idle_pivots + 1 } else { 0 };
        self.move_along_row(slot, self.reduced[entering] / pivot);
        let bound = self.working.bounds.ahead(leaving, violation);
        run.objective -= self.reduced[leaving] * violation;
        self.flip(violation, run);
        let lengths = self.pivot_column.indices.len() + self.inverse_row.indices.len();
        self.work += (200
            + self.y.len()
            + 25 * lengths
            + self.lu.entries()
            + 6 * self.pivot_row.indices.len()) as u64;
        self.move_along_column(entering, (self.x[leaving] - bound) / pivot);
        self.update_edge_weights(slot, entering);
        self.exchange(slot, entering, bound);
        for &slot in &self.pivot_column.indices {
            run.merits[slot as usize] = self.merit(slot as usize);
        }
        true
    }

    /// Sends the variables whose breakpoints were passed to their other bounds.
    fn flip(&mut self, violation: f64, run: &mut Run) {
        if run.breakpoints.is_empty() {
            return;
        }
        self.scratch.clear();
        for j in run.breakpoints.iter().map(|point| point.variable) {
            let direction = violation.signum() * self.pivot_row.values[j];
            let bound = self.working.bounds.ahead(j, direction);
            self.scratch.add(self.x[j] - bound, &self.matrix.columns[j]);
            run.objective += self.reduced[j] * (bound - self.x[j]);
            self.put(j, bound);
        }
        self.lu.solve(&mut self.scratch, self.zeros);
        for (slot, change) in self.scratch.entries() {
            self.x[self.basics[slot as usize] as usize] += change;
            run.merits[slot as usize] = self.merit(slot as usize);
        }
    }

    /// With κ = αᵢ/αᵣ and τ = B⁻¹ρᵣ: `‖ρᵢ − κρᵣ‖² = wᵢ − 2κτᵢ + κ²wᵣ`.
    fn update_edge_weights(&mut self, slot: usize, entering: usize) {
        let own: f64 = self.inverse_row.entries().map(|(_, a)| a * a).sum();
        self.lu.solve(&mut self.inverse_row, self.zeros);
        let inverse = self.pivot_column.values[slot].recip();
        for (i, a) in self.pivot_column.entries() {
            let (weight, ratio) = (
                &mut self.edge_weights[self.basics[i as usize] as usize],
                a * inverse,
            );
            let updated =
                *weight + ratio * (ratio * own - 2.0 * self.inverse_row.values[i as usize]);
            *weight = if updated > LEAST_WEIGHT {
                updated
            } else {
                LEAST_WEIGHT
            };
        }
        self.edge_weights[entering] = (own * inverse * inverse).max(LEAST_WEIGHT);
    }
}

fn best_slot(merits: &[f64]) -> Option<usize> {
    let best = kernels::largest(merits);
    merits
        .iter()
        .position(|&merit| merit == best && merit > 0.0)
}

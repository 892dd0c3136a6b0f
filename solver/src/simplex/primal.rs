//! The primal simplex method: basics stay within their bounds, and the objective falls.

use super::{Simplex, Stop};
use crate::{algebra::lu::Zeros, monitor::Monitor};

/// Bounds are widened by about this share, which is far above the tolerance and so breaks ties.
const PERTURBATION: f64 = 5e-7;
/// Pivots without a step after which bounds are perturbed.
const STALLING: usize = 30;
/// Devex weights beyond this have drifted too far from the edges' true lengths to help.
const STALE_WEIGHT: f64 = 1e8;

/// How a nonbasic's move ended.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Move {
    /// It entered, after a step of this length.
    Entered {
        leaving: usize,
        step: f64,
    },
    Flipped,
    Unblocked,
    /// The factors do not agree on the pivot.
    Unsound,
}

impl Simplex {
    /// Changes the costs of the first columns.
    pub fn set_costs(&mut self, costs: impl Iterator<Item = f64>) {
        (self.given.costs.iter_mut().zip(costs)).for_each(|(own, cost)| *own = cost);
        self.are_prices_stale = true;
    }

    /// From a feasible basis, reaches one that is optimal for the working bounds, which it may widen.
    pub(super) fn primal(&mut self, monitor: &Monitor) -> Result<(), Stop> {
        let (mut weights, mut idle_pivots) = (vec![1.0; self.x.len()], 0);
        while let Some(entering) = self.steepest_edge(&weights) {
            self.count_pivot(monitor)?;
            let (is_fresh, direction) = (self.lu.updates() == 0, -self.reduced[entering].signum());
            let mut outcome = self.primal_pivot(entering, direction);
            if is_fresh && matches!(outcome, Move::Unblocked | Move::Unsound) {
                outcome = self.examine_open_edge(entering, direction)?;
            }
            if let Move::Entered { leaving, step } = outcome {
                self.update_devex(&mut weights, entering, leaving);
                idle_pivots = if step > self.primal_tolerances[leaving] {
                    0
                } else {
                    idle_pivots + 1
                };
            }
            if matches!(outcome, Move::Unblocked | Move::Unsound) || self.is_due_for_refactoring() {
                self.refactor();
                self.compute_values();
                self.compute_prices();
            }
            if idle_pivots == STALLING && self.zeros == Zeros::BySize {
                self.perturb_bounds();
                idle_pivots = 0;
            }
        }
        Ok(())
    }

    /// No stable pivot blocks this edge: it is a ray, or needs a tiny pivot, or is rounding error.
    fn examine_open_edge(&mut self, entering: usize, direction: f64) -> Result<Move, Stop> {
        let zeros = std::mem::replace(&mut self.zeros, Zeros::ByCancellation);
        let outcome = match self.ray(entering, direction) {
            Some(ray) => Err(Stop::Unbounded(ray)),
            None => Ok(self.primal_pivot(entering, direction)),
        };
        if matches!(outcome, Ok(Move::Unblocked | Move::Unsound)) {
            self.dual_tolerances[entering] = 2.0 * self.reduced[entering].abs();
        }
        self.zeros = zeros;
        outcome
    }

    fn steepest_edge(&self, weights: &[f64]) -> Option<usize> {
        let attractive = (0..self.x.len()).filter(|&j| self.is_attractive(j));
        let merits = attractive.map(|j| (j, self.reduced[j].powi(2) / weights[j]));
        merits.max_by(|a, b| a.1.total_cmp(&b.1)).map(|best| best.0)
    }

    /// Harris's Devex estimates of the edges' squared lengths.
    fn update_devex(&self, weights: &mut [f64], entering: usize, leaving: usize) {
        let reference = weights[entering] / self.pivot_row.values[entering].powi(2);
        if reference > STALE_WEIGHT {
            return weights.fill(1.0);
        }
        for (j, a) in self.pivot_row.entries() {
            weights[j as usize] = weights[j as usize].max(a * a * reference);
        }
        weights[leaving] = reference.max(1.0);
    }

    fn perturb_bounds(&mut self) {
        for j in self.basics.iter().map(|&j| j as usize) {
            let (bounds, size) = (&mut self.working.bounds, 1.0 + self.x[j].abs());
            if bounds.lower[j] < bounds.upper[j] {
                bounds.lower[j] -= PERTURBATION * size * (1.0 + self.random.uniform());
                bounds.upper[j] += PERTURBATION * size * (1.0 + self.random.uniform());
            }
        }
    }

    /// Moves a nonbasic until it, or a basic, meets a bound.
    pub(super) fn primal_pivot(&mut self, entering: usize, direction: f64) -> Move {
        self.compute_pivot_column(entering);
        let range = self
            .working
            .bounds
            .room(entering, self.x[entering], direction);
        let Some((slot, step)) = self.primal_ratio_test(direction, range) else {
            if range.is_infinite() {
                return Move::Unblocked;
            }
            self.move_along_column(entering, direction * range);
            self.put(entering, self.working.bounds.ahead(entering, direction));
            return Move::Flipped;
        };
        self.compute_pivot_row(slot);
        if !self.pivots_agree(slot, entering) {
            return Move::Unsound;
        }
        let (leaving, pivot) = (self.basics[slot] as usize, self.pivot_column.values[slot]);
        // A basic that is already past its bound takes the bound with it, so that no step goes back.
        let (bounds, x) = (&mut self.working.bounds, self.x[leaving]);
        bounds.lower[leaving] = bounds.lower[leaving].min(x);
        bounds.upper[leaving] = bounds.upper[leaving].max(x);
        let bound = bounds.ahead(leaving, -direction * pivot);
        self.move_along_column(entering, direction * step);
        self.move_along_row(slot, self.reduced[entering] / pivot);
        self.exchange(slot, entering, bound);
        Move::Entered { leaving, step }
    }
}

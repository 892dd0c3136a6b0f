//! The basic variables, one for each independent row, and the factors of their columns.

use crate::{
    algebra::{
        Jacobian,
        lu::{Lu, PREFERRED, Slot},
    },
    program::{Bounds, Workspace},
};

/// Exchanges after which solving with the updates costs more than factoring anew.
const MOST_UPDATES: usize = 64;
/// A variable on its bound is basic only where the rows leave no other choice.
const ON_BOUND_WEIGHT: f64 = 1e-7;
/// The weight of a variable that is close to a bound, and so may soon have to leave.
const NEAR_BOUND_WEIGHT: f64 = 0.05;
/// The advantage of a variable that is basic already, so that the choice does not flicker.
const INCUMBENCY: f64 = 1.5;

#[derive(Clone)]
pub struct Basis {
    lu: Lu,
    slot_of: Vec<Option<u32>>,
}

impl Basis {
    /// Chooses basics that are well inside their bounds and well conditioned.
    pub fn select(work: &Workspace, bounds: &Bounds, x: &[f64], previous: Option<&Self>) -> Self {
        let jacobian = &work.jacobian;
        let weight = |j: usize| {
            let was_basic = previous.is_some_and(|basis| basis.contains(j));
            let room = (x[j] - bounds.lower[j]).min(bounds.upper[j] - x[j]);
            match (room > 0.0, was_basic) {
                (true, _) if j >= jacobian.structurals => PREFERRED,
                (true, _) => {
                    let freedom =
                        (100.0 * room / x[j].abs().max(1.0)).clamp(NEAR_BOUND_WEIGHT, 1.0);
                    freedom * if was_basic { INCUMBENCY } else { 1.0 }
                }
                (false, true) => 100.0 * ON_BOUND_WEIGHT,
                (false, false) => ON_BOUND_WEIGHT,
            }
        };
        Self::factor(work, &(0..x.len()).map(weight).collect::<Vec<_>>())
    }

    fn factor(work: &Workspace, weights: &[f64]) -> Self {
        let lu = Lu::select(&work.jacobian, weights, work.monitor);
        let mut slot_of = vec![None; weights.len()];
        for (slot, content) in (0..).zip(lu.slots()) {
            if let Slot::Column(j) = *content {
                slot_of[j] = Some(slot);
            }
        }
        Self { lu, slot_of }
    }

    /// Factors the same basics again.
    pub fn refactor(&mut self, work: &Workspace) {
        let weight = |j: usize| match self.contains(j) {
            true if j >= work.jacobian.structurals => PREFERRED,
            basic => f64::from(basic),
        };
        *self = Self::factor(
            work,
            &(0..self.slot_of.len()).map(weight).collect::<Vec<_>>(),
        );
    }

    pub fn refactor_if_due(&mut self, work: &Workspace) {
        if self.lu.updates() >= MOST_UPDATES {
            self.refactor(work);
        }
    }

    pub fn slots(&self) -> &[Slot] {
        self.lu.slots()
    }

    pub fn slot_of(&self, j: usize) -> Option<usize> {
        self.slot_of[j].map(|slot| slot as usize)
    }

    pub fn contains(&self, j: usize) -> bool {
        self.slot_of[j].is_some()
    }

    /// The change in each slot that cancels these residuals.
    pub fn cancel(&self, residuals: &[f64]) -> Vec<f64> {
        self.lu.solve(residuals.iter().map(|c| -c).collect())
    }

    /// Sets the basics' part of `step` so that the rows keep their values, to first order.
    pub fn complete(&self, jacobian: &Jacobian, step: &mut [f64]) {
        self.columns().for_each(|(_, j)| step[j] = 0.0);
        let changes = self.cancel(&jacobian.times(step));
        self.columns().for_each(|(slot, j)| step[j] = changes[slot]);
    }

    /// The multipliers that balance `cost(j)` for each basic j. Dependent rows get zero.
    pub fn multipliers(&self, cost: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut costs = vec![0.0; self.slots().len()];
        self.columns().for_each(|(slot, j)| costs[slot] = cost(j));
        self.lu.solve_transposed(costs)
    }

    /// How much a slot's content falls per unit rise of each variable.
    pub fn pivot_row(&self, jacobian: &Jacobian, slot: usize) -> Vec<f64> {
        let mut unit = vec![0.0; self.slots().len()];
        unit[slot] = 1.0;
        jacobian.transposed_times(&self.lu.solve_transposed(unit))
    }

    /// Puts `entering` in the slot, unless that would make the basis singular.
    pub fn exchange(&mut self, jacobian: &Jacobian, slot: usize, entering: usize) -> bool {
        let solved = self.lu.solve(jacobian.column(entering));
        if !solved[slot].is_normal() {
            return false;
        }
        if let Slot::Column(leaving) = self.slots()[slot] {
            self.slot_of[leaving] = None;
        }
        self.slot_of[entering] = Some(slot as u32);
        self.lu.exchange(slot, entering, &solved);
        true
    }

    /// Each slot that holds a variable, with that variable.
    pub fn columns(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.slots()
            .iter()
            .enumerate()
            .filter_map(|(slot, content)| match *content {
                Slot::Column(j) => Some((slot, j)),
                Slot::Artificial(_) => None,
            })
    }
}

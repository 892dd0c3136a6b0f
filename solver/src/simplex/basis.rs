//! The basis: where it begins, the values and prices that follow from it, and its exchanges.

use super::Simplex;
use crate::algebra::{Entry, SparseVector, lu::Zeros};

/// A column that elimination shrinks to this share depends on the others.
const SINGULAR: f64 = 1e-11;
/// The factors are made afresh after this many exchanges, or once those have added this share.
const MOST_UPDATES: usize = 250;
const MOST_GROWTH: f64 = 1.0;
/// A pivot that its row and its column give this differently shows that the factors have decayed.
const DISAGREEMENT: f64 = 1e-7;
/// With fewer products than this for each column, a pivot row's nonzeros are listed as they arise.
const DENSE_ROW: f64 = 0.15;

/// Where a variable stands in a basis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Place {
    Basic,
    AtLower,
    AtUpper,
}

/// The ways in which a variable may enter: none, if it is basic or fixed.
#[derive(Clone, Copy, Default)]
pub(super) struct Moves {
    pub up: bool,
    pub down: bool,
}

impl Moves {
    #[inline]
    pub fn allows(self, direction: f64) -> bool {
        (self.up & (direction > 0.0)) | (self.down & (direction < 0.0))
    }

    pub fn any(self) -> bool {
        self.up | self.down
    }
}

impl Simplex {
    pub fn places(&self) -> Vec<Place> {
        let side = |j: usize| match self.x[j] >= self.given.bounds.upper[j] {
            true => Place::AtUpper,
            false => Place::AtLower,
        };
        let mut places: Vec<Place> = (0..self.x.len()).map(side).collect();
        self.basics
            .iter()
            .for_each(|&j| places[j as usize] = Place::Basic);
        places
    }

    /// Begins at a basis that [`Self::places`] gave, unless it is of another shape.
    pub fn start_at(&mut self, places: &[Place]) -> Option<()> {
        (places.len() == self.x.len()).then_some(())?;
        for (j, place) in places.iter().enumerate() {
            self.x[j] = self.bound_towards(j, if *place == Place::AtUpper { 1.0 } else { -1.0 });
        }
        let basics = (0..places.len() as u32).filter(|&j| places[j as usize] == Place::Basic);
        self.basics = basics.collect();
        self.refactor();
        Some(())
    }

    /// Begins at the basis of the logicals, with each variable on the bound that its cost favours.
    pub fn start_cold(&mut self) {
        for j in 0..self.x.len() {
            let (bounds, cost) = (&self.given.bounds, self.given.costs[j]);
            let nearer = -(bounds.lower[j] + bounds.upper[j]);
            self.x[j] = self.bound_towards(j, if cost == 0.0 { nearer } else { -cost });
        }
        self.basics.clone_from(&self.matrix.logicals);
        self.edge_weights.fill(1.0);
        self.has_small_pivots = false;
        self.refactor();
    }

    /// The bound in this direction, or else the other, or else zero.
    pub(super) fn bound_towards(&self, j: usize, direction: f64) -> f64 {
        let direction = if direction > 0.0 { 1.0 } else { -1.0 };
        let both = [direction, -direction].map(|d| self.working.bounds.ahead(j, d));
        both.into_iter()
            .find(|bound| bound.is_finite())
            .unwrap_or(0.0)
    }

    /// Puts a nonbasic at a value.
    pub(super) fn put(&mut self, j: usize, value: f64) {
        let bounds = &self.working.bounds;
        self.x[j] = value;
        self.moves[j] = Moves {
            up: value < bounds.upper[j],
            down: value > bounds.lower[j],
        };
    }

    /// Clips the nonbasics to the working bounds, and works out their moves.
    pub(super) fn place_nonbasics(&mut self) {
        let values: Vec<f64> = self.basics.iter().map(|&j| self.x[j as usize]).collect();
        (0..self.x.len()).for_each(|j| self.put(j, self.working.bounds.clipped(j, self.x[j])));
        for (&j, value) in self.basics.iter().zip(values) {
            (self.x[j as usize], self.moves[j as usize]) = (value, Moves::default());
        }
    }

    pub(super) fn refactor(&mut self) {
        self.factor_independent(if self.has_small_pivots { 0.0 } else { SINGULAR });
    }

    /// Keeps those of the basics that are independent. Logicals fill the other slots.
    pub(super) fn factor_independent(&mut self, smallest_pivot: f64) {
        let column = |&j: &u32| &self.matrix.columns[j as usize];
        let columns: Vec<&[Entry]> = self.basics.iter().map(column).collect();
        let slots = self.lu.factor(self.y.len(), &columns, smallest_pivot);
        let filled = slots.iter().zip(&self.matrix.logicals);
        let basics = filled.map(|(slot, &logical)| slot.map_or(logical, |k| self.basics[k]));
        self.basics = basics.collect();
        self.work += 20 * self.lu.entries() as u64;
        self.place_nonbasics();
    }

    pub(super) fn is_due_for_refactoring(&self) -> bool {
        self.lu.updates() >= MOST_UPDATES || self.lu.growth() > MOST_GROWTH
    }

    /// Takes back every shift and perturbation.
    pub(super) fn restore_given_data(&mut self) {
        self.working.copy_from(&self.given);
        self.shifted = 0.0;
        self.place_nonbasics();
        self.compute_values();
        self.compute_prices();
    }

    /// `x_B = B⁻¹(b − N x_N)`.
    pub(super) fn compute_values(&mut self) {
        self.basics.iter().for_each(|&j| self.x[j as usize] = 0.0);
        let mut left = self.working.right.clone();
        for (column, &x) in self
            .matrix
            .columns
            .lists()
            .zip(&self.x)
            .filter(|(_, x)| **x != 0.0)
        {
            for &(i, a) in column {
                left[i as usize] = self.zeros.difference(left[i as usize], a * x);
            }
        }
        self.work += (4 * self.x.len() + self.lu.entries()) as u64;
        self.add_to_basics(left);
        if self.zeros == Zeros::ByCancellation {
            self.refine_values();
        }
    }

    /// `x_B += B⁻¹ v`.
    pub(super) fn add_to_basics(&mut self, v: Vec<f64>) {
        let mut change = SparseVector::from_dense(v);
        self.lu.solve(&mut change, self.zeros);
        for (slot, value) in change.entries() {
            let x = &mut self.x[self.basics[slot as usize] as usize];
            *x = self.zeros.difference(*x, -value);
        }
    }

    /// `y = B⁻ᵀc_B`, and the reduced costs `c − Aᵀy`.
    pub(super) fn compute_prices(&mut self) {
        self.y.fill(0.0);
        self.add_to_prices(
            self.basics
                .iter()
                .map(|&j| self.working.costs[j as usize])
                .collect(),
        );
        if self.zeros == Zeros::ByCancellation {
            self.refine_prices();
        }
        self.price_columns();
        self.are_prices_stale = false;
        self.basics
            .iter()
            .for_each(|&j| self.reduced[j as usize] = 0.0);
    }

    pub(super) fn price_columns(&mut self) {
        self.reduced.clone_from(&self.working.costs);
        for (row, &y) in self.matrix.rows.lists().zip(&self.y) {
            if y != 0.0 {
                row.iter()
                    .for_each(|&(j, a)| self.reduced[j as usize] -= a * y);
                self.work += row.len() as u64;
            }
        }
    }

    /// `y += B⁻ᵀ v`.
    pub(super) fn add_to_prices(&mut self, v: Vec<f64>) {
        let mut change = SparseVector::from_dense(v);
        self.lu.solve_transposed(&mut change, self.zeros);
        for (i, value) in change.entries() {
            self.y[i as usize] = self.zeros.difference(self.y[i as usize], -value);
        }
    }

    /// How far a variable is above its upper bound, or, as a negative number, below its lower.
    #[inline]
    pub(super) fn violation(&self, j: usize) -> f64 {
        let (x, bounds) = (self.x[j], &self.working.bounds);
        let (above, below) = (x - bounds.upper[j], x - bounds.lower[j]);
        (if above > 0.0 { above } else { 0.0 }) + if below < 0.0 { below } else { 0.0 }
    }

    pub(super) fn is_primal_feasible(&self) -> bool {
        let mut basics = self.basics.iter().map(|&j| j as usize);
        basics.all(|j| self.violation(j).abs() <= self.primal_tolerances[j])
    }

    /// Whether a nonbasic can lower the objective.
    #[inline]
    pub(super) fn is_attractive(&self, j: usize) -> bool {
        self.moves[j].allows(-self.reduced[j]) & (self.reduced[j].abs() > self.dual_tolerances[j])
    }

    pub(super) fn is_dual_feasible(&self) -> bool {
        !(0..self.x.len()).any(|j| self.is_attractive(j))
    }

    /// How much the slot's basic falls per unit rise of each variable that can move.
    pub(super) fn compute_pivot_row(&mut self, slot: usize) {
        self.lu
            .solve_leaving(slot, &mut self.inverse_row, self.zeros);
        let (row, weights) = (&mut self.pivot_row, &self.inverse_row);
        row.clear();
        if self.zeros == Zeros::BySize {
            let rows = weights
                .entries()
                .map(|(i, weight)| (weight, &self.matrix.rows[i as usize]));
            let products: usize = rows.clone().map(|own| own.1.len()).sum();
            self.work += products as u64;
            if (products as f64) < DENSE_ROW * self.x.len() as f64 {
                return rows.for_each(|(weight, entries)| row.add(weight, entries));
            }
            let (values, moves) = (&mut row.values[..], &self.moves[..]);
            for (weight, entries) in rows {
                entries
                    .iter()
                    .for_each(|&(j, a)| values[j as usize] += weight * a);
            }
            return row.list(0..moves.len() as u32, |j, value| {
                moves[j].any() & (value.abs() > 1e-14)
            });
        }
        for (j, column) in (0..).zip(self.matrix.columns.lists()) {
            if self.moves[j as usize].any() {
                let add = |sum, &(i, a): &Entry| {
                    self.zeros.difference(sum, -a * weights.values[i as usize])
                };
                row.set(j, column.iter().fold(0.0, add));
            }
        }
    }

    /// How much each slot's basic falls per unit rise of one variable.
    pub(super) fn compute_pivot_column(&mut self, j: usize) {
        self.pivot_column.clear();
        self.pivot_column.add(1.0, &self.matrix.columns[j]);
        self.lu.solve_entering(&mut self.pivot_column, self.zeros);
    }

    pub(super) fn pivots_agree(&self, slot: usize, entering: usize) -> bool {
        let (by_row, by_column) = (
            self.pivot_row.values[entering],
            self.pivot_column.values[slot],
        );
        let allowed = if self.lu.updates() > 0 {
            DISAGREEMENT
        } else {
            DISAGREEMENT.sqrt()
        };
        (by_row - by_column).abs() < allowed * by_column.abs()
    }

    /// Raises a nonbasic, whose pivot column is in hand, and lets the basics follow.
    pub(super) fn move_along_column(&mut self, j: usize, step: f64) {
        for (slot, a) in self.pivot_column.entries() {
            self.x[self.basics[slot as usize] as usize] -= step * a;
        }
        self.x[j] += step;
    }

    /// Lowers the reduced costs by a multiple of the slot's pivot row, which is in hand.
    pub(super) fn move_along_row(&mut self, slot: usize, step: f64) {
        for (j, a) in self.pivot_row.entries() {
            if self.moves[j as usize].any() {
                self.reduced[j as usize] -= step * a;
            }
        }
        self.reduced[self.basics[slot] as usize] -= step;
    }

    /// Gives the slot to `entering`, and puts the variable that leaves at `bound`.
    pub(super) fn exchange(&mut self, slot: usize, entering: usize, bound: f64) {
        let leaving = std::mem::replace(&mut self.basics[slot], entering as u32);
        self.lu.exchange(slot, self.pivot_column.values[slot]);
        self.put(leaving as usize, bound);
        (self.moves[entering], self.reduced[entering]) = (Moves::default(), 0.0);
        self.has_small_pivots |= self.zeros == Zeros::ByCancellation;
    }
}

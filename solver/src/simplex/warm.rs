//! What a search needs: bounds and rows that change between many short solves, and the tableau.
//!
//! The program is `min cᵀx` with bounds on x and on Ax. Row i's activity is the variable `n + i`.

use super::{Data, Matrix, Place, Simplex, Stop, basis::Moves};
use crate::{
    algebra::{Compressed, Entry, SparseVector, lu::UpdatableLu, vector::dot},
    monitor::Monitor,
    program::Bounds,
};

/// Costs that were shifted by less than this in all need not be put right.
const HARMLESS_SHIFT: f64 = 1e-7;

/// When a warm solve may end before the optimum.
#[derive(Clone, Copy)]
pub struct Limits {
    pub cutoff: f64,
    pub pivots: usize,
    /// Whether an optimum for perturbed costs will do.
    pub is_estimate: bool,
}

/// A solved state with its factors, to come back to while the rows stay the same.
#[derive(Default)]
pub struct Checkpoint {
    bounds: Bounds,
    costs: Vec<f64>,
    shifted: f64,
    x: Vec<f64>,
    reduced: Vec<f64>,
    basics: Vec<u32>,
    moves: Vec<Moves>,
    edge_weights: Vec<f64>,
    lu: UpdatableLu,
}

impl Simplex {
    pub fn without_rows(bounds: Bounds, costs: Vec<f64>) -> Self {
        let mut this = Self::of(Matrix {
            columns: Compressed::default().transposed(costs.len()),
            rows: Compressed::default(),
            logicals: Vec::new(),
            own: costs.len(),
        });
        let right = Vec::new();
        this.given = Data {
            bounds,
            costs,
            right,
        };
        this.working.copy_from(&this.given);
        this.use_absolute_tolerances();
        this.start_cold();

        this
    }

    fn refresh_prices(&mut self) {
        if self.are_prices_stale {
            self.working.costs.clone_from(&self.given.costs);

            self.shifted = 0.0;
            self.compute_prices();
        }
    }

    /// Keeps the chosen rows and appends others, whose logicals become basic.
    pub fn change_rows(&mut self, is_kept: &[bool], added: &[(Vec<Entry>, [f64; 2])]) {
        let (n, mut places) = (self.matrix.own, self.places());
        let mut rows = Compressed::default();
        let kept = self.matrix.rows.lists().zip(is_kept).filter(|row| *row.1);
        let kept = kept.map(|(row, _)| &row[..row.len() - 1]);
        for (logical, row) in (n as u32..).zip(kept.chain(added.iter().map(|row| &row.0[..]))) {
            rows.push(row.iter().copied().chain([(logical, -1.0)]));
        }
        let (m, bounds) = (rows.len(), &mut self.given.bounds);
        let lists = [&mut bounds.lower, &mut bounds.upper, &mut self.edge_weights];
        lists.into_iter().for_each(|list| keep_rows(list, is_kept));
        keep_rows(&mut places, is_kept);
        added.iter().for_each(|row| bounds.push(row.1[0], row.1[1]));
        places.resize(n + m, Place::Basic);
        self.edge_weights.resize(n + m, 1.0);
        self.work += 6 * rows.items().len() as u64;
        self.matrix = Matrix {
            columns: rows.transposed(n + m),
            rows,
            logicals: (n as u32..(n + m) as u32).collect(),
            own: n,
        };
        for list in [&mut self.given.costs, &mut self.x, &mut self.reduced] {
            list.resize(n + m, 0.0);
        }
        self.moves.resize(n + m, Moves::default());
        (self.given.right, self.y) = (vec![0.0; m], vec![0.0; m]);
        self.pivot_row = SparseVector::zeros(n + m);
        for vector in [
            &mut self.inverse_row,
            &mut self.pivot_column,
            &mut self.scratch,
        ] {
            *vector = SparseVector::zeros(m);
        }
        self.use_absolute_tolerances();
        self.restart_at(&places);
        for slot in 0..m {
            let j = self.basics[slot] as usize;
            if j + added.len() >= n + m {
                self.edge_weights[j] = self.inverse_row(slot).entries().map(|(_, a)| a * a).sum();
            }
        }
    }

    /// Goes on from another basis. Variables are dropped from it or added, if it is singular.
    pub fn restart_at(&mut self, places: &[Place]) {
        self.working.copy_from(&self.given);
        (self.are_prices_stale, self.has_small_pivots) = (true, false);
        self.start_at(places);
    }

    pub fn set_bounds(&mut self, j: usize, [lower, upper]: [f64; 2]) {
        let old = [self.given.bounds.lower[j], self.given.bounds.upper[j]];
        if old == [lower, upper] {
            return;
        }
        // Pivots skip the reduced cost of a fixed variable.
        self.are_prices_stale |= old[0] == old[1] && lower < upper;
        for bounds in [&mut self.given.bounds, &mut self.working.bounds] {
            (bounds.lower[j], bounds.upper[j]) = (lower, upper);
        }
        let is_nearer_upper = upper - self.x[j] < self.x[j] - lower;
        self.x[j] = self.bound_towards(j, if is_nearer_upper { 1.0 } else { -1.0 });
    }

    /// Dual pivots from the current basis, to an optimum for costs that may be slightly shifted. The weights of a conflict are not verified.
    pub fn resolve(&mut self, limits: Limits, monitor: &Monitor) -> Result<(), Stop> {
        (self.pivots, self.reported, self.pivot_limit) = (0, 0, limits.pivots);
        self.place_nonbasics();
        self.refresh_prices();
        self.cutoff = Some(limits.cutoff);
        let mut outcome = self.dual(monitor);
        self.cutoff = None;
        if outcome.is_ok() && self.shifted > HARMLESS_SHIFT && !limits.is_estimate {
            outcome = self.unshift(monitor);
        }
        outcome
    }

    /// From an optimum for the working costs, reaches one for the given costs.
    pub fn unshift(&mut self, monitor: &Monitor) -> Result<(), Stop> {
        let outcome = self.optimise(monitor);
        self.working.bounds.clone_from(&self.given.bounds);
        self.are_prices_stale = true;
        outcome
    }

    /// Solves from fresh factors, with every verification and to rounding.
    pub fn resolve_with_care(&mut self, pivots: usize, monitor: &Monitor) -> Result<(), Stop> {
        (self.pivots, self.reported, self.pivot_limit) = (0, 0, pivots);
        self.refactor();
        let outcome = self.solve(monitor);
        self.use_absolute_tolerances();
        self.working.copy_from(&self.given);
        self.are_prices_stale = true;
        outcome
    }

    /// The variables, and then the rows' activities.
    pub fn values(&self) -> &[f64] {
        &self.x
    }

    pub fn objective(&self) -> f64 {
        dot(&self.given.costs, &self.x)
    }

    /// The rows' multipliers for the given costs, in this basis.
    pub fn multipliers(&mut self) -> &SparseVector {
        self.scratch.clear();
        for (slot, &j) in (0..).zip(&self.basics) {
            self.scratch.set(slot, self.given.costs[j as usize]);
        }
        self.lu.solve_transposed(&mut self.scratch, self.zeros);
        &self.scratch
    }

    /// The variable in each slot.
    pub fn basics(&self) -> &[u32] {
        &self.basics
    }

    /// The squared length of a basic's row of B⁻¹, or an estimate of it.
    pub fn edge_weight(&self, j: usize) -> f64 {
        self.edge_weights[j]
    }

    pub fn set_edge_weight(&mut self, j: usize, weight: f64) {
        self.edge_weights[j] = weight;
    }

    /// The weights on the rows that give a slot's row of the tableau.
    pub fn inverse_row(&mut self, slot: usize) -> &SparseVector {
        (self.lu).solve_leaving(slot, &mut self.inverse_row, self.zeros);
        &self.inverse_row
    }

    /// Those of the last solve.
    pub fn pivots(&self) -> usize {
        self.pivots
    }

    pub fn take_work(&mut self) -> u64 {
        std::mem::take(&mut self.work)
    }

    pub fn save(&mut self, to: &mut Checkpoint) {
        self.refresh_prices();
        to.bounds.lower.clone_from(&self.given.bounds.lower);
        to.bounds.upper.clone_from(&self.given.bounds.upper);
        to.costs.clone_from(&self.working.costs);
        to.shifted = self.shifted;
        to.x.clone_from(&self.x);
        to.reduced.clone_from(&self.reduced);
        to.basics.clone_from(&self.basics);
        to.moves.clone_from(&self.moves);
        to.edge_weights.clone_from(&self.edge_weights);
        to.lu.clone_from(&self.lu);
    }

    pub fn restore(&mut self, from: &Checkpoint) {
        for bounds in [&mut self.given.bounds, &mut self.working.bounds] {
            bounds.lower.clone_from(&from.bounds.lower);
            bounds.upper.clone_from(&from.bounds.upper);
        }
        self.working.costs.clone_from(&from.costs);
        (self.shifted, self.are_prices_stale) = (from.shifted, false);
        self.x.clone_from(&from.x);
        self.reduced.clone_from(&from.reduced);
        self.basics.clone_from(&from.basics);
        self.moves.clone_from(&from.moves);
        self.edge_weights.clone_from(&from.edge_weights);
        self.lu.clone_from(&from.lu);
        self.work += (2 * self.x.len() + 2 * self.lu.entries()) as u64;
    }
}

/// Drops the entries of the rows that go from a list whose last entries are the rows'.
fn keep_rows<T>(list: &mut Vec<T>, is_kept: &[bool]) {
    let columns = std::iter::repeat_n(&true, list.len() - is_kept.len());
    let mut stays = columns.chain(is_kept);
    list.retain(|_| stays.next() == Some(&true));
}

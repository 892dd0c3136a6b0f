//! Chooses a well-conditioned square basis among a Jacobian's columns and factors it in the same
//! elimination. Later column exchanges are kept in product form.

mod dense;
mod markowitz;
#[cfg(test)]
mod tests;
mod updatable;

use std::rc::Rc;

use super::{Interrupt, Jacobian};
use dense::DenseLu;
pub use markowitz::SparseLu;
pub use updatable::{UpdatableLu, Zeros};

/// The weight that makes a logical column the pivot of its row, whatever else the row holds.
pub const PREFERRED: f64 = f64::INFINITY;

/// What fills one slot of a basis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    Column(usize),
    /// A unit column for a row that depends on the others.
    Artificial(usize),
}

enum Factors {
    Sparse(SparseLu),
    Dense(DenseLu),
}

/// One exchange: the entering column in terms of the basis before it.
struct Eta {
    slot: usize,
    pivot: f64,
    others: Vec<(u32, f64)>,
}

/// The factors of a basis B. A copy shares them, so a trial step can exchange columns cheaply.
#[derive(Clone)]
pub struct Lu {
    slots: Vec<Slot>,
    factors: Rc<Factors>,
    etas: Vec<Rc<Eta>>,
}

impl Lu {
    /// Pivots on entries that are large once multiplied by their column's weight. A column of
    /// weight zero stays out.
    pub fn select(jacobian: &Jacobian, weights: &[f64], interrupt: &dyn Interrupt) -> Self {
        let (factors, slots) = if jacobian.dense.is_some() {
            let (lu, slots) = DenseLu::select(jacobian, weights);
            (Factors::Dense(lu), slots)
        } else {
            let mut rows = vec![Vec::new(); jacobian.row_count];
            for j in (0..weights.len()).filter(|&j| weights[j] > 0.0) {
                for (i, value) in jacobian.sparse_column(j).filter(|entry| entry.1 != 0.0) {
                    rows[i].push((j as u32, value));
                }
            }
            let (lu, slots) = SparseLu::select(rows, weights, interrupt);
            (Factors::Sparse(lu), slots)
        };
        Self {
            slots,
            factors: Rc::new(factors),
            etas: Vec::new(),
        }
    }

    pub fn slots(&self) -> &[Slot] {
        &self.slots
    }

    /// Exchanges since the factorisation.
    pub fn updates(&self) -> usize {
        self.etas.len()
    }

    /// `B⁻¹ v`: from a value for each row to one for each slot.
    pub fn solve(&self, v: Vec<f64>) -> Vec<f64> {
        let mut x = match &*self.factors {
            Factors::Sparse(lu) => lu.solve(v),
            Factors::Dense(lu) => lu.solve(&v),
        };
        for eta in &self.etas {
            let value = x[eta.slot] / eta.pivot;
            x[eta.slot] = value;
            if value != 0.0 {
                eta.others
                    .iter()
                    .for_each(|&(k, a)| x[k as usize] -= a * value);
            }
        }
        x
    }

    /// `B⁻ᵀ v`: from a value for each slot to one for each row.
    pub fn solve_transposed(&self, mut v: Vec<f64>) -> Vec<f64> {
        for eta in self.etas.iter().rev() {
            let others: f64 = eta.others.iter().map(|&(k, a)| a * v[k as usize]).sum();
            v[eta.slot] = (v[eta.slot] - others) / eta.pivot;
        }
        match &*self.factors {
            Factors::Sparse(lu) => lu.solve_transposed(v),
            Factors::Dense(lu) => lu.solve_transposed(&v),
        }
    }

    /// Puts `column` in `slot`, given `solved`, the result of [`Lu::solve`] on it.
    pub fn exchange(&mut self, slot: usize, column: usize, solved: &[f64]) {
        let entries = (0..).zip(solved.iter().copied());
        let others = entries
            .filter(|&(k, a)| a != 0.0 && k as usize != slot)
            .collect();
        self.etas.push(Rc::new(Eta {
            slot,
            pivot: solved[slot],
            others,
        }));
        self.slots[slot] = Slot::Column(column);
    }
}

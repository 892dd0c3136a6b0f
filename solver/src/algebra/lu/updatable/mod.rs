//! The simplex method's basis: a sparse LU that is updated in place (Forrest and Tomlin, 1972).
//!
//! A column's slot is the row of its pivot, so every vector here has an entry for each row.

mod elimination;
mod lists;
mod triangle;

use crate::algebra::{Compressed, Entry, SparseVector};
use elimination::Elimination;
pub use triangle::Zeros;
use triangle::{Search, Triangle, VACANT};

/// `B = L R⁻¹ U`, where R holds a row operation for each exchange.
#[derive(Clone, Default)]
pub struct UpdatableLu {
    l_columns: Triangle,
    l_rows: Triangle,
    /// The pivots that have a column in L, and those that have a row.
    l_orders: [Vec<u32>; 2],
    u_columns: Triangle,
    u_rows: Triangle,
    /// It begins with so many pivots whose columns have nothing above them.
    u_order: Vec<u32>,
    bare: usize,
    u_places: Vec<u32>,
    /// Of U's diagonal.
    inverses: Vec<f64>,
    operations: Compressed<Entry>,
    operated_rows: Vec<u32>,
    /// What the last [`Self::solve_entering`] and [`Self::solve_leaving`] left for an exchange.
    spike: Vec<Entry>,
    inverse_row: Vec<Entry>,
    fresh_entries: usize,
    added_entries: usize,
    search: Search,
}

impl UpdatableLu {
    /// Factors as many of the columns as are independent, and returns the one in each slot. An
    /// empty slot is given minus the unit column of its row.
    pub fn factor(
        &mut self,
        rows: usize,
        columns: &[&[Entry]],
        smallest_pivot: f64,
    ) -> Vec<Option<usize>> {
        let Elimination {
            pivots,
            lower,
            upper,
            ..
        } = Elimination::run(rows, columns, smallest_pivot);
        let (mut slots, mut lengths) = (vec![None; rows], vec![0; rows]);
        self.inverses = vec![-1.0; rows];
        for (pivot, multipliers) in pivots.iter().zip(lower.lists()) {
            let row = pivot.row as usize;
            slots[row] = Some(pivot.column as usize);
            (lengths[row], self.inverses[row]) = (multipliers.len(), pivot.value.recip());
        }
        self.l_columns.lists.reset(lengths.into_iter());
        let above = |slot: &Option<usize>| slot.map_or(0, |j| upper[j].len());
        self.u_columns.lists.reset(slots.iter().map(above));
        for (pivot, multipliers) in pivots.iter().zip(lower.lists()) {
            let (row, above) = (pivot.row as usize, &upper[pivot.column as usize]);
            multipliers
                .iter()
                .for_each(|&entry| self.l_columns.lists.push(row, entry));
            above
                .iter()
                .for_each(|&entry| self.u_columns.lists.push(row, entry));
        }
        self.l_rows.set_to_transpose_of(&self.l_columns, rows);
        self.u_rows.set_to_transpose_of(&self.u_columns, rows);
        let empty = (0..rows as u32).filter(|&i| slots[i as usize].is_none());
        let order: Vec<u32> = pivots.iter().map(|pivot| pivot.row).chain(empty).collect();
        let with = |triangle: &Triangle, entries: bool| {
            let chosen = order
                .iter()
                .filter(|&&i| triangle.lists[i as usize].is_empty() != entries);
            chosen.copied().collect::<Vec<u32>>()
        };
        self.l_orders = [with(&self.l_columns, true), with(&self.l_rows, true)];
        self.u_order = with(&self.u_columns, false);
        self.bare = self.u_order.len();
        self.u_order.extend(with(&self.u_columns, true));
        self.u_places.resize(rows, 0);
        (0..)
            .zip(&self.u_order)
            .for_each(|(k, &i)| self.u_places[i as usize] = k);
        self.operations.clear();
        self.operated_rows.clear();
        self.fresh_entries = rows + lower.items().len() + slots.iter().map(above).sum::<usize>();
        self.added_entries = 0;
        slots
    }

    /// Exchanges since the factorisation.
    pub fn updates(&self) -> usize {
        self.operated_rows.len()
    }

    pub fn entries(&self) -> usize {
        self.fresh_entries + self.added_entries
    }

    /// The entries that exchanges have added, as a share of the fresh factors'.
    pub fn growth(&self) -> f64 {
        self.added_entries as f64 / self.fresh_entries.max(1) as f64
    }

    /// `v ← B⁻¹ v`.
    pub fn solve(&mut self, v: &mut SparseVector, zeros: Zeros) {
        self.solve_lower(v, zeros);
        self.solve_upper(v, zeros);
    }

    /// The same for a column that may enter.
    pub fn solve_entering(&mut self, v: &mut SparseVector, zeros: Zeros) {
        self.solve_lower(v, zeros);
        self.spike.clear();
        self.spike
            .extend(v.entries().filter(|entry| entry.1.abs() > zeros.largest()));
        self.solve_upper(v, zeros);
    }

    fn solve_lower(&mut self, v: &mut SparseVector, zeros: Zeros) {
        if !self.l_orders[0].is_empty() {
            self.l_columns
                .solve(v, self.l_orders[0].iter(), None, zeros, &mut self.search);
        }
        for (&row, operation) in self.operated_rows.iter().zip(self.operations.lists()) {
            let (terms, old) = (
                operation.iter().map(|&(i, m)| m * v.values[i as usize]),
                v.values[row as usize],
            );
            let new = match zeros {
                Zeros::BySize => old - terms.sum::<f64>(),
                _ => terms.fold(old, |sum, term| zeros.difference(sum, term)),
            };
            v.set(row, new);
        }
    }

    fn solve_upper(&mut self, v: &mut SparseVector, zeros: Zeros) {
        let (order, diagonal) = (
            self.u_order[self.bare..].iter().rev(),
            Some(&self.inverses[..]),
        );
        self.u_columns
            .solve(v, order, diagonal, zeros, &mut self.search);
    }

    /// `v ← B⁻ᵀ v`.
    pub fn solve_transposed(&mut self, v: &mut SparseVector, zeros: Zeros) {
        self.solve_upper_transposed(v, zeros);
        self.solve_lower_transposed(v, zeros);
    }

    /// Sets `v` to the row of B⁻¹ for a slot whose column may leave.
    pub fn solve_leaving(&mut self, slot: usize, v: &mut SparseVector, zeros: Zeros) {
        v.clear();
        v.set(slot as u32, 1.0);
        self.solve_upper_transposed(v, zeros);
        self.inverse_row.clear();
        self.inverse_row.extend(v.entries());
        self.solve_lower_transposed(v, zeros);
    }

    fn solve_upper_transposed(&mut self, v: &mut SparseVector, zeros: Zeros) {
        let diagonal = Some(&self.inverses[..]);
        self.u_rows
            .solve(v, self.u_order.iter(), diagonal, zeros, &mut self.search);
    }

    fn solve_lower_transposed(&mut self, v: &mut SparseVector, zeros: Zeros) {
        let is_swept = zeros == Zeros::BySize && !self.l_rows.is_hypersparse(v);
        for (k, &row) in self.operated_rows.iter().enumerate().rev() {
            let (value, operation) = (v.values[row as usize], self.operations[k].iter());
            if value.abs() <= zeros.largest() {
                continue;
            } else if is_swept {
                operation.for_each(|&(i, m)| v.values[i as usize] -= m * value);
            } else {
                operation.for_each(|&(i, m)| {
                    v.set(i, zeros.difference(v.values[i as usize], m * value))
                });
            }
        }
        self.l_rows.solve(
            v,
            self.l_orders[1].iter().rev(),
            None,
            zeros,
            &mut self.search,
        );
    }

    /// Puts the last entering column in the last leaving slot. `pivot` is its entry there, solved.
    pub fn exchange(&mut self, slot: usize, pivot: f64) {
        let (columns, rows, own) = (
            &mut self.u_columns.lists,
            &mut self.u_rows.lists,
            slot as u32,
        );
        for &(j, _) in &rows[slot] {
            columns.take(j as usize, |entry| entry.0 == own);
        }
        for &(i, _) in &columns[slot] {
            rows.take(i as usize, |entry| entry.0 == own);
        }
        rows.clear(slot);
        columns.clear(slot);
        for &(i, a) in self.spike.iter().filter(|entry| entry.0 != own) {
            columns.push(slot, (i, a));
            rows.push(i as usize, (own, a));
        }
        // The slot's row of U⁻¹ gives the multiples of the later rows that clear its row of U.
        let (old, later) = (
            self.inverses[slot].recip(),
            self.inverse_row.iter().filter(|e| e.0 != own),
        );
        self.operations.push(later.map(|&(i, z)| (i, -z * old)));
        self.operated_rows.push(own);
        self.inverses[slot] /= pivot;
        self.u_order[self.u_places[slot] as usize] = VACANT;
        self.u_places[slot] = self.u_order.len() as u32;
        self.u_order.push(own);
        self.added_entries += self.spike.len() + self.inverse_row.len();
    }
}

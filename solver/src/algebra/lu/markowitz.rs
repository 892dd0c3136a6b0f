//! Sparse Gaussian elimination on a wide matrix, which reveals its rank and picks a basis.
//!
//! A pivot must be nearly the largest weighted entry of its row: that is what keeps the basic
//! variables from being far more sensitive than the others. Among such entries, short rows and
//! short columns go first, to limit fill.

use std::{cmp::Reverse, collections::BinaryHeap};

use super::{PREFERRED, Slot};
use crate::algebra::Interrupt;

/// A pivot is at least this share of its row's largest weighted entry. With a looser threshold,
/// a discretised differential equation can be eliminated in its unstable direction.
const THRESHOLD: f64 = 0.6;
/// An entry that an update shrinks by this factor is rounding error.
const CANCELLED: f64 = 1e-12;
/// An entry this far below the largest that its row has held cannot be a pivot.
const NEGLIGIBLE: f64 = 1e-11;
/// How many of the shortest rows are searched for each pivot.
const ROWS_SEARCHED: usize = 4;

const WORK_BETWEEN_LOOKS: usize = 1 << 20;

type Entries = Vec<(u32, f64)>;

struct Pivot {
    row: usize,
    value: f64,
    /// The rows that the pivot row was subtracted from, and how many times.
    multipliers: Entries,
    /// The pivot row's other entries: by column during elimination, by slot afterwards.
    rest: Entries,
}

/// The factors, with a slot for each pivot in order.
pub struct SparseLu {
    pivots: Vec<Pivot>,
}

struct Elimination<'a> {
    rows: Vec<Entries>,
    weights: &'a [f64],
    /// The largest magnitude that each row has held.
    row_sizes: Vec<f64>,
    finished: Vec<bool>,
    /// The rows that have, or once had, an entry in each column.
    columns: Vec<Vec<u32>>,
    counts: Vec<u32>,
    singletons: Vec<u32>,
    /// Rows by length. An item is stale when its length is not the row's.
    shortest: BinaryHeap<Reverse<(u32, u32)>>,
    /// The pivot row, spread out; and which of its columns the row being updated has.
    spread: Vec<f64>,
    met: Vec<bool>,
    /// The entries that were updated since the last look at the clock.
    work: usize,
}

impl<'a> Elimination<'a> {
    fn new(rows: Vec<Entries>, weights: &'a [f64]) -> Self {
        let mut columns = vec![Vec::new(); weights.len()];
        for (i, row) in (0..).zip(&rows) {
            row.iter().for_each(|&(j, _)| columns[j as usize].push(i));
        }
        let counts: Vec<u32> = columns.iter().map(|rows| rows.len() as u32).collect();
        let largest = |row: &Entries| row.iter().fold(0.0, |most: f64, e| most.max(e.1.abs()));
        Self {
            row_sizes: rows.iter().map(largest).collect(),
            finished: vec![false; rows.len()],
            // Logical columns come last, so they are taken first.
            singletons: (0..)
                .zip(&counts)
                .filter(|(_, c)| **c == 1)
                .map(|(j, _)| j)
                .collect(),
            shortest: (0..)
                .zip(&rows)
                .map(|(i, row)| Reverse((row.len() as u32, i)))
                .collect(),
            spread: vec![0.0; weights.len()],
            met: vec![false; weights.len()],
            work: 0,
            rows,
            weights,
            columns,
            counts,
        }
    }

    /// The entries of a row that may be its pivot, each with its column and weighted size.
    fn candidates(&self, i: usize) -> impl Iterator<Item = (u32, f64)> + '_ {
        let floor = NEGLIGIBLE * self.row_sizes[i];
        let sized = self.rows[i].iter().filter_map(move |&(j, a)| {
            let weight = self.weights[j as usize];
            (weight > 0.0 && a.abs() > floor || weight == PREFERRED).then(|| (j, a.abs() * weight))
        });
        let best = sized
            .clone()
            .fold(0.0, |most: f64, entry| most.max(entry.1));
        sized.filter(move |entry| entry.1 >= THRESHOLD * best)
    }

    /// The next row to finish, with its pivot's column unless it has none left.
    fn choose(&mut self) -> Option<(usize, Option<u32>)> {
        while let Some(j) = self.singletons.pop() {
            if self.counts[j as usize] != 1 {
                continue;
            }
            let rows = self.columns[j as usize].iter().map(|&i| i as usize);
            // Searching a very long row for each of its columns would take quadratic time.
            let affordable =
                |i: usize| self.rows[i].len() < 200 || self.weights[j as usize] == PREFERRED;
            let mut rows = rows.filter(|&i| !self.finished[i] && affordable(i));
            if let Some(i) = rows.find(|&i| self.candidates(i).any(|entry| entry.0 == j)) {
                return Some((i, Some(j)));
            }
        }
        let mut searched = Vec::with_capacity(ROWS_SEARCHED);
        let mut best: Option<((u64, f64), usize, u32)> = None;
        while searched.len() < ROWS_SEARCHED && best.is_none_or(|b| b.0.0 > 0) {
            let Some(item @ Reverse((length, i))) = self.shortest.pop() else {
                break;
            };
            let i = i as usize;
            if self.finished[i] || self.rows[i].len() != length as usize || searched.contains(&item)
            {
                continue;
            }
            let mut has_pivot = false;
            for (j, size) in self.candidates(i) {
                has_pivot = true;
                let fill = u64::from(length - 1) * u64::from(self.counts[j as usize] - 1);
                let merit = (fill, self.row_sizes[i] / size);
                if best.is_none_or(|b| merit < b.0) {
                    best = Some((merit, i, j));
                }
            }
            if !has_pivot {
                self.shortest.extend(searched);
                return Some((i, None));
            }
            searched.push(item);
        }
        self.shortest.extend(searched);
        best.map(|(_, i, j)| (i, Some(j)))
    }

    fn lose_entry(&mut self, j: u32) {
        self.counts[j as usize] -= 1;
        if self.counts[j as usize] == 1 {
            self.singletons.push(j);
        }
    }

    fn finish_row(&mut self, row: usize, column: Option<u32>) -> Pivot {
        self.finished[row] = true;
        let mut rest = std::mem::take(&mut self.rows[row]);
        rest.iter().for_each(|&(j, _)| self.lose_entry(j));
        let mut multipliers = Vec::new();
        let place = rest.iter().position(|entry| Some(entry.0) == column);
        let Some((column, value)) = place.map(|k| rest.swap_remove(k)) else {
            return Pivot {
                row,
                value: 1.0,
                multipliers,
                rest,
            };
        };
        rest.iter().for_each(|&(j, a)| self.spread[j as usize] = a);
        self.counts[column as usize] = 0;
        for i in std::mem::take(&mut self.columns[column as usize]) {
            let target = &mut self.rows[i as usize];
            if let Some(k) = target.iter().position(|entry| entry.0 == column) {
                let multiplier = target.swap_remove(k).1 / value;
                multipliers.push((i, multiplier));
                self.subtract(i, multiplier, &rest);
            }
        }
        rest.iter()
            .for_each(|&(j, _)| self.spread[j as usize] = 0.0);
        Pivot {
            row,
            value,
            multipliers,
            rest,
        }
    }

    fn subtract(&mut self, i: u32, multiplier: f64, pivot_row: &Entries) {
        let mut row = std::mem::take(&mut self.rows[i as usize]);
        self.work += row.len() + pivot_row.len();
        let mut size = self.row_sizes[i as usize];
        row.retain_mut(|(j, a)| {
            let entry = self.spread[*j as usize];
            if entry == 0.0 {
                return true;
            }
            self.met[*j as usize] = true;
            let before = a.abs();
            *a -= multiplier * entry;
            size = size.max(a.abs());
            let survives = a.abs() > CANCELLED * before;
            if !survives {
                self.lose_entry(*j);
            }
            survives
        });
        for &(j, entry) in pivot_row {
            let fill = -multiplier * entry;
            if !std::mem::take(&mut self.met[j as usize]) && fill != 0.0 {
                row.push((j, fill));
                size = size.max(fill.abs());
                self.columns[j as usize].push(i);
                self.counts[j as usize] += 1;
            }
        }
        self.shortest.push(Reverse((row.len() as u32, i)));
        (self.rows[i as usize], self.row_sizes[i as usize]) = (row, size);
    }
}

impl SparseLu {
    /// Eliminates `rows`, which hold no zeros, and says what fills each slot.
    /// If it is interrupted, the rows that are left get artificial columns.
    pub fn select(
        rows: Vec<Entries>,
        weights: &[f64],
        interrupt: &dyn Interrupt,
    ) -> (Self, Vec<Slot>) {
        let mut elimination = Elimination::new(rows, weights);
        let (mut pivots, mut slots) = (Vec::new(), Vec::new());
        let mut slot_of = vec![None; weights.len()];
        let mut is_stopped = false;
        while let Some((row, column)) = elimination.choose() {
            if elimination.work > WORK_BETWEEN_LOOKS {
                (is_stopped, elimination.work) = (interrupt.is_requested(), 0);
            }
            let column = column.filter(|_| !is_stopped);
            if let Some(j) = column {
                slot_of[j as usize] = Some(slots.len() as u32);
            }
            slots.push(column.map_or(Slot::Artificial(row), |j| Slot::Column(j as usize)));
            pivots.push(elimination.finish_row(row, column));
        }
        for pivot in &mut pivots {
            pivot
                .rest
                .retain_mut(|(j, _)| slot_of[*j as usize].map(|slot| *j = slot).is_some());
        }
        (Self { pivots }, slots)
    }

    pub fn solve(&self, mut v: Vec<f64>) -> Vec<f64> {
        for pivot in &self.pivots {
            let value = v[pivot.row];
            if value != 0.0 {
                pivot
                    .multipliers
                    .iter()
                    .for_each(|&(i, m)| v[i as usize] -= m * value);
            }
        }
        let mut x = vec![0.0; v.len()];
        for (slot, pivot) in self.pivots.iter().enumerate().rev() {
            let known: f64 = pivot.rest.iter().map(|&(k, a)| a * x[k as usize]).sum();
            x[slot] = (v[pivot.row] - known) / pivot.value;
        }
        x
    }

    pub fn solve_transposed(&self, mut v: Vec<f64>) -> Vec<f64> {
        let mut y = vec![0.0; v.len()];
        for (slot, pivot) in self.pivots.iter().enumerate() {
            let value = v[slot] / pivot.value;
            y[pivot.row] = value;
            if value != 0.0 {
                pivot
                    .rest
                    .iter()
                    .for_each(|&(k, a)| v[k as usize] -= a * value);
            }
        }
        for pivot in self.pivots.iter().rev() {
            let later: f64 = pivot
                .multipliers
                .iter()
                .map(|&(i, m)| m * y[i as usize])
                .sum();
            y[pivot.row] -= later;
        }
        y
    }
}

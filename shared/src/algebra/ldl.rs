//! Sparse LDLᵀ without pivoting, a row at a time along the elimination tree.

use super::{Real, Wide};

const NO_PARENT: usize = usize::MAX;

/// The upper triangle of a symmetric matrix by columns, each ending with its diagonal entry.
pub(super) struct Upper {
    pub starts: Vec<usize>,
    pub rows: Vec<usize>,
    pub values: Vec<f64>,
}

impl Upper {
    pub fn order(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn column(&self, k: usize) -> impl Iterator<Item = (usize, f64)> {
        (self.starts[k]..self.starts[k + 1]).map(|p| (self.rows[p], self.values[p]))
    }
}

/// Where the factor has entries.
pub(super) struct Pattern {
    parents: Vec<usize>,
    starts: Vec<usize>,
    /// The multiplications that a factorisation takes.
    pub work: f64,
}

impl Pattern {
    /// Gives up as soon as the work passes `most_work`.
    pub fn of(matrix: &Upper, most_work: f64) -> Option<Self> {
        let n = matrix.order();
        let (mut parents, mut counts) = (vec![NO_PARENT; n], vec![0; n]);
        let (mut visited, mut work) = (vec![NO_PARENT; n], n as f64);
        for k in 0..n {
            visited[k] = k;
            for (mut i, _) in matrix.column(k) {
                while std::mem::replace(&mut visited[i], k) != k {
                    parents[i] = parents[i].min(k);
                    counts[i] += 1;
                    work += counts[i] as f64;
                    i = parents[i];
                }
            }
            if work > most_work {
                return None;
            }
        }
        let mut starts = vec![0];
        (0..n).for_each(|k| starts.push(starts[k] + counts[k]));
        Some(Self {
            parents,
            starts,
            work,
        })
    }
}

pub(super) struct Ldl<T> {
    starts: Vec<usize>,
    rows: Vec<u32>,
    values: Vec<T>,
    pivots: Vec<T>,
}

impl<T: Real> Ldl<T> {
    /// Factors `matrix + diag(shifts)`. `None` at a pivot that `accepts` does not. One of
    /// zero leaves its column out.
    pub fn new(
        matrix: &Upper,
        pattern: &Pattern,
        shifts: &[f64],
        accepts: fn(f64) -> bool,
    ) -> Option<Self> {
        let (n, starts) = (matrix.order(), pattern.starts.clone());
        let (mut rows, mut values) = (vec![0; starts[n]], vec![T::default(); starts[n]]);
        let (mut ends, mut pivots) = (starts.clone(), Vec::<T>::with_capacity(n));
        let (mut row, mut visited) = (vec![T::default(); n], vec![NO_PARENT; n]);
        let mut reach = Vec::new();
        for k in 0..n {
            visited[k] = k;
            for (mut i, value) in matrix.column(k) {
                row[i] = value.into();
                let path = reach.len();
                while std::mem::replace(&mut visited[i], k) != k {
                    reach.push(i);
                    i = pattern.parents[i];
                }
                reach[path..].reverse();
            }
            let mut pivot = std::mem::take(&mut row[k]) + shifts[k].into();
            while let Some(i) = reach.pop() {
                let (entry, column) = (std::mem::take(&mut row[i]), starts[i]..ends[i]);
                for (&below, &l) in rows[column.clone()].iter().zip(&values[column]) {
                    row[below as usize] -= l * entry;
                }
                let multiplier = if pivots[i].rounded() == 0.0 {
                    pivots[i]
                } else {
                    entry / pivots[i]
                };
                pivot -= multiplier * entry;
                (rows[ends[i]], values[ends[i]]) = (k as u32, multiplier);
                ends[i] += 1;
            }
            pivots.push(Some(pivot).filter(|pivot| accepts(pivot.rounded()))?);
        }
        Some(Self {
            starts,
            rows,
            values,
            pivots,
        })
    }

    /// Each pivot with its column of L, the unit diagonal included.
    pub fn columns(&self) -> impl Iterator<Item = (f64, impl Iterator<Item = (usize, f64)>)> {
        self.pivots.iter().enumerate().map(|(k, pivot)| {
            let below = (self.starts[k]..self.starts[k + 1])
                .map(|p| (self.rows[p] as usize, self.values[p].rounded()));
            (pivot.rounded(), std::iter::once((k, 1.0)).chain(below))
        })
    }

    pub fn negative_pivots(&self) -> usize {
        self.pivots
            .iter()
            .filter(|pivot| pivot.rounded() < 0.0)
            .count()
    }

    pub fn solve(&self, right_side: &[Wide]) -> Vec<Wide> {
        let mut x: Vec<T> = right_side.iter().map(|&b| T::nearest(b)).collect();
        let column = |k: usize| {
            let span = self.starts[k]..self.starts[k + 1];
            self.rows[span.clone()].iter().zip(&self.values[span])
        };
        for k in 0..x.len() {
            let known = x[k];
            column(k).for_each(|(&i, &l)| x[i as usize] -= l * known);
        }
        for k in (0..x.len()).rev() {
            x[k] = column(k).fold(x[k] / self.pivots[k], |sum, (&i, &l)| {
                sum - l * x[i as usize]
            });
        }
        x.into_iter().map(Into::into).collect()
    }
}

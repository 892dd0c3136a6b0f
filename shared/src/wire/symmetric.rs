//! Rebuilds a symmetric matrix from the lower triangle that travels.

use crate::Coefficients;

/// Rows transposed together, so that both sides of the copy stay in cache.
const TILE: usize = 64;

pub(super) fn mirror(lower: Vec<Coefficients>) -> Vec<Coefficients> {
    let is_full = |(i, row): (usize, &Coefficients)| row.values().len() == i + 1;
    // Dense rows must be paid for in bytes sent: a few short ones do not earn n² of memory.
    let full_entries: u64 = (0..)
        .zip(&lower)
        .filter(|&row| is_full(row))
        .map(|(i, _)| i as u64 + 1)
        .sum();
    let all_entries = (lower.len() as u64).pow(2);
    if lower.len() >= TILE && 3 * full_entries >= all_entries {
        mirror_dense(lower)
    } else {
        mirror_sparse(&lower)
    }
}

fn mirror_dense(lower: Vec<Coefficients>) -> Vec<Coefficients> {
    let n = lower.len();
    let widen = |row: Coefficients| {
        let mut values = vec![0.0; n];
        row.add_to(1.0, &mut values);
        values
    };
    let mut rows: Vec<Vec<f64>> = lower.into_iter().map(widen).collect();
    for first in (0..n).step_by(TILE) {
        let last = n.min(first + TILE);
        for j in 0..last {
            let (through_j, below) = rows.split_at_mut(j + 1);
            let from = first.max(j + 1);
            let column = &below[from - j - 1..last - j - 1];
            for (entry, row) in through_j[j][from..last].iter_mut().zip(column) {
                *entry = row[j];
            }
        }
    }
    rows.into_iter().map(Coefficients::Dense).collect()
}

fn mirror_sparse(lower: &[Coefficients]) -> Vec<Coefficients> {
    let n = lower.len();
    let mut rows = vec![Vec::new(); n];
    for (i, row) in lower.iter().enumerate() {
        for (j, value) in row.entries() {
            rows[i].push((j as u32, value));
            if j != i {
                rows[j].push((i as u32, value));
            }
        }
    }
    let rows = rows.into_iter();
    rows.map(|entries| Coefficients::from_entries(n, entries))
        .collect()
}

//! Cholesky factorisation of a sparse matrix within its envelope, whose cost is known beforehand.

use nalgebra::DVectorView;

use super::symmetric::NoFactor;

/// The factor's rows, each from its first nonzero to the diagonal.
pub struct Envelope {
    /// The place of each of the matrix's rows in the order of elimination.
    places: Vec<usize>,
    /// Where each row ends in `values`, after a leading 0.
    ends: Vec<usize>,
    values: Vec<f64>,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    DVectorView::from_slice(a, a.len()).dot(&DVectorView::from_slice(b, b.len()))
}

impl Envelope {
    /// `entries` are from either triangle, and add up. `work` is the most multiplications allowed.
    pub fn factor(order: usize, entries: &[(u32, u32, f64)], work: f64) -> Result<Self, NoFactor> {
        let places = banded_order(order, entries);
        let placed = entries.iter().map(|&(i, j, value)| {
            let (i, j) = (places[i as usize], places[j as usize]);
            (i.max(j), i.min(j), value)
        });
        let mut firsts: Vec<usize> = (0..order).collect();
        (placed.clone()).for_each(|(i, j, _)| firsts[i] = firsts[i].min(j));
        if multiplications(&firsts) > work {
            return Err(NoFactor::TooCostly);
        }
        let mut ends = vec![0];
        (0..order).for_each(|i| ends.push(ends[i] + i + 1 - firsts[i]));
        let mut values = vec![0.0; ends[order]];
        placed.for_each(|(i, j, value)| values[ends[i] + j - firsts[i]] += value);

        for (i, &first) in firsts.iter().enumerate() {
            let (above, row) = values[..ends[i + 1]].split_at_mut(ends[i]);
            for j in first..i {
                let (shared, pivot) = (j - first.max(firsts[j]), ends[j + 1] - 1);
                let k = j - first;
                let known = dot(&row[k - shared..k], &above[pivot - shared..pivot]);
                row[k] = (row[k] - known) / above[pivot];
            }
            let (left, diagonal) = row.split_at_mut(i - first);
            diagonal[0] = (diagonal[0] - dot(left, left)).sqrt();
            if !diagonal[0].is_normal() {
                return Err(NoFactor::NotDefinite);
            }
        }
        Ok(Self {
            places,
            ends,
            values,
        })
    }

    pub fn solve(&self, right_side: &[f64]) -> Vec<f64> {
        let mut x = vec![0.0; right_side.len()];
        (self.places.iter().zip(right_side)).for_each(|(&place, &b)| x[place] = b);
        let row = |i: usize| {
            let pivot = self.ends[i + 1] - 1;
            (&self.values[self.ends[i]..pivot], self.values[pivot])
        };
        for i in 0..x.len() {
            let (left, diagonal) = row(i);
            x[i] = (x[i] - dot(left, &x[i - left.len()..i])) / diagonal;
        }
        for i in (0..x.len()).rev() {
            let (left, diagonal) = row(i);
            x[i] /= diagonal;
            let (before, solved) = x.split_at_mut(i);
            let columns = before[i - left.len()..].iter_mut().zip(left);
            columns.for_each(|(entry, l)| *entry -= l * solved[0]);
        }
        self.places.iter().map(|&place| x[place]).collect()
    }
}

/// Each column costs half the square of the number of rows that span it.
fn multiplications(firsts: &[usize]) -> f64 {
    let mut opened = vec![0.0; firsts.len()];
    firsts.iter().for_each(|&first| opened[first] += 1.0);
    let (mut spanning, mut total) = (0.0, 0.0);
    for count in opened {
        spanning += count - 1.0;
        total += 0.5 * spanning * spanning;
    }
    total
}

/// The place of each row in the reverse Cuthill–McKee order.
fn banded_order(order: usize, entries: &[(u32, u32, f64)]) -> Vec<usize> {
    let mut neighbours = vec![Vec::new(); order];
    for &(i, j, _) in entries.iter().filter(|entry| entry.0 != entry.1) {
        neighbours[i as usize].push(j as usize);
        neighbours[j as usize].push(i as usize);
    }
    let degree = |&k: &usize| neighbours[k].len();
    let mut roots: Vec<usize> = (0..order).collect();
    roots.sort_by_key(degree);
    let (mut queue, mut seen, mut next) = (Vec::with_capacity(order), vec![false; order], 0);
    for root in roots {
        if !std::mem::replace(&mut seen[root], true) {
            queue.push(root);
        }
        while let Some(&k) = queue.get(next) {
            let (adjacent, first_new) = (neighbours[k].iter(), queue.len());
            queue.extend(adjacent.filter(|&&j| !std::mem::replace(&mut seen[j], true)));
            queue[first_new..].sort_by_key(degree);
            next += 1;
        }
    }
    let mut places = vec![0; order];
    for (place, &k) in queue.iter().rev().enumerate() {
        places[k] = place;
    }
    places
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A ring, whose least eigenvalue is `diagonal − 2`.
    fn ring(order: u32, diagonal: f64) -> Vec<(u32, u32, f64)> {
        let row = |k| [(k, k, diagonal), (k, (k + 7) % order, -1.0)];
        (0..order).flat_map(row).collect()
    }

    #[test]
    fn solves_a_definite_system_and_refuses_an_indefinite_or_costly_one() {
        let entries = ring(500, 2.5);
        let b: Vec<f64> = (0..500).map(|k| f64::from(k % 11)).collect();
        let x = Envelope::factor(500, &entries, 1e4).unwrap().solve(&b);
        for k in 0..500 {
            let product = 2.5 * x[k] - x[(k + 7) % 500] - x[(k + 493) % 500];
            assert!((product - b[k]).abs() < 1e-12);
        }
        let refusal = |entries: &[_], work| Envelope::factor(500, entries, work).err();
        assert_eq!(refusal(&ring(500, 1.99), 1e4), Some(NoFactor::NotDefinite));
        assert_eq!(refusal(&entries, 100.0), Some(NoFactor::TooCostly));
    }
}

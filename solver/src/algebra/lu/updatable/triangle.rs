//! Solves with one sparse triangular factor, in time that follows the solution's nonzeros
//! (Gilbert and Peierls, 1988; Hall and McKinnon, 2005).

use super::lists::Lists;
use crate::algebra::{Entry, SparseVector};

/// A solve searches the graph, and does not sweep, while fewer than this share of the entries have
/// lately been nonzero.
const HYPERSPARSE: f64 = 0.03;
/// The weight of the latest solve in that running mean.
const RECENT: f64 = 0.1;
/// A place in the order whose pivot has moved to the end.
pub const VACANT: u32 = u32::MAX;

/// What a solve takes for rounding error.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Zeros {
    /// Whatever is tiny, which keeps vectors sparse in a well-scaled problem.
    BySize,
    /// What a subtraction leaves of numbers that nearly agree, whatever their size.
    ByCancellation,
}

impl Zeros {
    const TINY: f64 = 1e-14;
    const CANCELLED: f64 = 2e-13;

    pub fn largest(self) -> f64 {
        match self {
            Self::BySize => Self::TINY,
            Self::ByCancellation => SparseVector::VANISHED,
        }
    }

    #[inline]
    pub fn difference(self, a: f64, b: f64) -> f64 {
        match self {
            Self::ByCancellation if (a - b).abs() <= Self::CANCELLED * a.abs() => 0.0,
            _ => a - b,
        }
    }
}

/// For each pivot's row, the entries that its unknown is carried to.
#[derive(Clone, Default)]
pub struct Triangle {
    pub lists: Lists<Entry>,
    density: f64,
}

/// The memory of a depth-first search.
#[derive(Clone, Default)]
pub struct Search {
    seen: Vec<bool>,
    stack: Vec<(u32, u32)>,
    finished: Vec<u32>,
}

impl Triangle {
    /// `order` has each unknown before those that it is carried to, and may leave out any that is
    /// carried nowhere. `inverses` are those of the diagonal.
    pub fn solve<'a>(
        &mut self,
        v: &mut SparseVector,
        order: impl Iterator<Item = &'a u32>,
        inverses: Option<&[f64]>,
        zeros: Zeros,
        search: &mut Search,
    ) {
        let (size, floor) = (v.values.len() as f64, zeros.largest());
        if self.is_hypersparse(v) {
            self.reach(v, search);
            self.substitute(&mut v.values, search.finished.iter().rev(), inverses, zeros);
            v.list(search.finished.iter().rev().copied(), |_, value| {
                value.abs() > floor
            });
        } else {
            self.substitute(&mut v.values, order, inverses, zeros);
            v.list(0..size as u32, |_, value| value.abs() > floor);
        }
        if let Some(inverses) = inverses {
            v.indices
                .iter()
                .for_each(|&i| v.values[i as usize] *= inverses[i as usize]);
        }
        self.density += RECENT * (v.indices.len() as f64 / size - self.density);
    }

    /// If not, a solve does not read the vector's list of its nonzeros.
    pub fn is_hypersparse(&self, v: &SparseVector) -> bool {
        self.density < HYPERSPARSE && (v.indices.len() as f64) < HYPERSPARSE * v.values.len() as f64
    }

    /// Leaves each unknown times its diagonal entry.
    fn substitute<'a>(
        &self,
        values: &mut [f64],
        order: impl Iterator<Item = &'a u32>,
        inverses: Option<&[f64]>,
        zeros: Zeros,
    ) {
        let floor = zeros.largest();
        for &row in order {
            let Some(&entry) = values.get(row as usize).filter(|entry| entry.abs() > floor) else {
                continue;
            };
            let value = inverses.map_or(entry, |inverses| entry * inverses[row as usize]);
            let list = self.lists[row as usize].iter();
            match zeros {
                Zeros::BySize => list.for_each(|&(i, a)| values[i as usize] -= a * value),
                _ => list.for_each(|&(i, a)| {
                    values[i as usize] = zeros.difference(values[i as usize], a * value)
                }),
            }
        }
    }

    /// Lists the unknowns that can become nonzero, each after those that it is carried to.
    fn reach(&self, v: &SparseVector, search: &mut Search) {
        let Search {
            seen,
            stack,
            finished,
        } = search;
        seen.resize(v.values.len(), false);
        finished.clear();
        for &root in &v.indices {
            if std::mem::replace(&mut seen[root as usize], true) {
                continue;
            }
            stack.push((root, 0));
            while let Some((node, visited)) = stack.pop() {
                let rest = &self.lists[node as usize][visited as usize..];
                match rest.iter().position(|entry| !seen[entry.0 as usize]) {
                    Some(k) => {
                        seen[rest[k].0 as usize] = true;
                        stack.extend([(node, visited + k as u32 + 1), (rest[k].0, 0)]);
                    }
                    None => finished.push(node),
                }
            }
        }
        finished
            .iter()
            .for_each(|&node| seen[node as usize] = false);
    }

    pub fn set_to_transpose_of(&mut self, other: &Self, size: usize) {
        let mut counts = vec![0; size];
        for j in 0..size {
            other.lists[j]
                .iter()
                .for_each(|entry| counts[entry.0 as usize] += 1);
        }
        self.lists.reset(counts.into_iter());
        for j in 0..size {
            for &(i, a) in &other.lists[j] {
                self.lists.push(i as usize, (j as u32, a));
            }
        }
    }
}

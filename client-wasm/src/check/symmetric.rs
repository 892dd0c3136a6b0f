//! Cholesky factorisation of a symmetric matrix, where a weak device can afford it.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};
use nalgebra_sparse::{CooMatrix, CscMatrix, factorization::CscCholesky};
use veilopt_shared::Problem;

/// A dense matrix of this order takes a few milliseconds.
pub(super) const LARGEST_CHEAP_ORDER: usize = 300;

/// How many entries, and how many multiplications, a piece of algebra may cost.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    pub entries: usize,
    pub work: f64,
}

impl Budget {
    /// A fixed allowance, and more in step with the problem's size.
    pub fn cheap(problem: &Problem) -> Self {
        let size = problem.variables.len() + problem.rows.len() + problem.tape.len();
        Self {
            entries: 2 * LARGEST_CHEAP_ORDER.pow(2) + 16 * size,
            work: LARGEST_CHEAP_ORDER.pow(3) as f64 + 200.0 * size as f64,
        }
    }
}

/// A matrix as a list of its entries on one side of the diagonal. Repeated ones add up.
pub(super) struct Symmetric {
    order: usize,
    entries: Entries,
    budget: Budget,
}

enum Entries {
    /// The lower triangle.
    Dense(DMatrix<f64>),
    Sparse(Vec<(u32, u32, f64)>),
    TooMany,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum NoFactor {
    NotDefinite,
    TooCostly,
}

pub(super) enum Factor {
    Dense(Cholesky<f64, Dyn>),
    /// With the place of each row in the order of elimination.
    Sparse(Box<CscCholesky<f64>>, Vec<usize>),
}

impl Symmetric {
    pub fn zero(order: usize, budget: Budget) -> Self {
        let entries = match order <= LARGEST_CHEAP_ORDER {
            true => Entries::Dense(DMatrix::zeros(order, order)),
            false => Entries::Sparse(Vec::new()),
        };
        Self {
            order,
            entries,
            budget,
        }
    }

    /// Adds to an entry and to its mirror image.
    pub fn add(&mut self, i: usize, j: usize, value: f64) {
        match &mut self.entries {
            Entries::Dense(lower) => lower[(i.max(j), i.min(j))] += value,
            Entries::Sparse(entries) if entries.len() < self.budget.entries => {
                entries.push((i as u32, j as u32, value));
            }
            entries => *entries = Entries::TooMany,
        }
    }

    /// Adds `weight · a aᵀ`, where `a` names each position once.
    pub fn add_outer(&mut self, weight: f64, a: &[(usize, f64)]) {
        for (k, &(i, left)) in a.iter().enumerate() {
            if self.is_too_large() {
                return;
            }
            for &(j, right) in &a[..=k] {
                self.add(i, j, weight * left * right);
            }
        }
    }

    pub fn is_too_large(&self) -> bool {
        matches!(self.entries, Entries::TooMany)
    }

    /// The diagonal, and for each row the sum of the magnitudes off it.
    pub fn diagonal_and_rest(&self) -> (Vec<f64>, Vec<f64>) {
        let (mut diagonal, mut rest) = (vec![0.0; self.order], vec![0.0; self.order]);
        let mut visit = |i: usize, j: usize, value: f64| match i == j {
            true => diagonal[i] += value,
            false => [i, j].into_iter().for_each(|k| rest[k] += value.abs()),
        };
        match &self.entries {
            Entries::Dense(lower) => (0..self.order)
                .for_each(|j| (j..self.order).for_each(|i| visit(i, j, lower[(i, j)]))),
            Entries::Sparse(entries) => {
                (entries.iter()).for_each(|&(i, j, value)| visit(i as usize, j as usize, value));
            }
            Entries::TooMany => {}
        }
        (diagonal, rest)
    }

    pub fn factor(self) -> Result<Factor, NoFactor> {
        match self.entries {
            Entries::Dense(lower) if lower.iter().all(|entry| entry.is_finite()) => {
                let factor = Cholesky::new(lower).ok_or(NoFactor::NotDefinite)?;
                Ok(Factor::Dense(factor))
            }
            Entries::Sparse(entries) if entries.iter().all(|entry| entry.2.is_finite()) => {
                factor_sparse(self.order, &entries, self.budget.work)
            }
            _ => Err(NoFactor::TooCostly),
        }
    }
}

impl Factor {
    pub fn solve(&self, right_side: &[f64]) -> Vec<f64> {
        let mut vector = DVector::from_column_slice(right_side);
        match self {
            Self::Dense(factor) => factor.solve(&vector).data.into(),
            Self::Sparse(factor, places) => {
                (places.iter().zip(right_side)).for_each(|(&place, &b)| vector[place] = b);
                factor.solve_mut(&mut vector);
                places.iter().map(|&place| vector[place]).collect()
            }
        }
    }
}

fn factor_sparse(order: usize, entries: &[(u32, u32, f64)], work: f64) -> Result<Factor, NoFactor> {
    let assemble = |places: &[usize]| {
        let mut both_sides = CooMatrix::new(order, order);
        (0..order).for_each(|k| both_sides.push(k, k, 0.0));
        for &(i, j, value) in entries {
            let (i, j) = (places[i as usize], places[j as usize]);
            both_sides.push(i, j, value);
            if i != j {
                both_sides.push(j, i, value);
            }
        }
        CscMatrix::from(&both_sides)
    };
    let places = banded_order(&assemble(&(0..order).collect::<Vec<_>>()));
    let matrix = assemble(&places);
    // Fill stays within the envelope, where a column costs the square of the rows that span it.
    let mut opened = vec![0.0; order];
    (matrix.col_iter()).for_each(|column| opened[column.row_indices()[0]] += 1.0);
    let (mut spanning, mut needed) = (0.0, 0.0);
    for count in opened {
        spanning += count - 1.0;
        needed += spanning * spanning;
    }
    if needed > work {
        return Err(NoFactor::TooCostly);
    }
    let factor = CscCholesky::factor(&matrix).map_err(|_| NoFactor::NotDefinite)?;
    Ok(Factor::Sparse(Box::new(factor), places))
}

/// The place of each row in the reverse Cuthill–McKee order.
fn banded_order(matrix: &CscMatrix<f64>) -> Vec<usize> {
    let (order, pattern) = (matrix.ncols(), matrix.pattern());
    let degree = |&k: &usize| pattern.lane(k).len();
    let mut roots: Vec<usize> = (0..order).collect();
    roots.sort_by_key(degree);
    let (mut queue, mut seen, mut next) = (Vec::with_capacity(order), vec![false; order], 0);
    for root in roots {
        if !std::mem::replace(&mut seen[root], true) {
            queue.push(root);
        }
        while let Some(&k) = queue.get(next) {
            let (neighbours, first_new) = (pattern.lane(k).iter(), queue.len());
            queue.extend(neighbours.filter(|&&j| !std::mem::replace(&mut seen[j], true)));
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

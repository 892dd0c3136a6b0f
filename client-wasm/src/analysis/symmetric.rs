//! Cholesky factorisation of a symmetric matrix, where a weak device can afford it.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};
use veilopt_shared::Problem;

use super::envelope::Envelope;

/// A dense matrix of this order takes a few milliseconds.
pub const LARGEST_CHEAP_ORDER: usize = 300;

/// How many entries, and how many multiplications, a piece of algebra may cost.
#[derive(Clone, Copy)]
pub struct Budget {
    pub entries: usize,
    pub work: f64,
}

impl Budget {
    /// A fixed allowance, and more in step with the problem's size.
    pub fn cheap(problem: &Problem) -> Self {
        let size = problem.variables.len() + problem.rows.len() + problem.tape.len();
        Self {
            entries: 2 * LARGEST_CHEAP_ORDER.pow(2) + 16 * size,
            work: LARGEST_CHEAP_ORDER.pow(3) as f64 / 3.0 + 200.0 * size as f64,
        }
    }
}

/// A matrix as a list of its entries on one side of the diagonal. Repeated ones add up.
pub struct Symmetric {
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
pub enum NoFactor {
    NotDefinite,
    TooCostly,
}

pub enum Factor {
    Dense(Cholesky<f64, Dyn>),
    Sparse(Envelope),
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
                Envelope::factor(self.order, &entries, self.budget.work).map(Factor::Sparse)
            }
            _ => Err(NoFactor::TooCostly),
        }
    }
}

impl Factor {
    pub fn solve(&self, right_side: &[f64]) -> Vec<f64> {
        match self {
            Self::Dense(factor) => {
                (factor.solve(&DVector::from_column_slice(right_side)).data).into()
            }
            Self::Sparse(factor) => factor.solve(right_side),
        }
    }
}

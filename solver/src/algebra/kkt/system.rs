//! The blocks of Newton's equations, and what a factorisation of them can say.

use crate::algebra::{Hessian, Interrupt, Jacobian};

/// A diagonal entry that takes its variable or row out of the equations; its solution is zero.
pub const HELD: f64 = f64::INFINITY;

/// The blocks of the matrix.
#[derive(Clone, Copy)]
pub struct System<'a> {
    pub hessian: &'a Hessian<'a>,
    pub jacobian: &'a Jacobian,
    pub primal: &'a [f64],
    pub dual: &'a [f64],
    pub curvature: Curvature,
}

/// What is known beforehand of the top left block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Curvature {
    #[default]
    Unknown,
    /// A pivot of the wrong sign is then rounding error.
    Semidefinite,
    /// Its own pivots then need no shift.
    Definite,
}

/// What a factorisation found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Inertia {
    /// Positive curvature along the rows.
    Convex,
    /// Negative curvature along the rows.
    Indefinite,
    /// Dependent rows, or a flat direction.
    Singular,
    /// It was interrupted.
    Unknown,
}

impl Inertia {
    pub(super) fn from_counts(negative: usize, zero: usize, rows: usize) -> Self {
        if negative > rows {
            Self::Indefinite
        } else if zero > 0 || negative < rows {
            Self::Singular
        } else {
            Self::Convex
        }
    }
}

/// What may take the place of a matrix's own factors, as a preconditioner. The matrix's inertia is
/// then taken on trust.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum StandIn {
    #[default]
    Nothing,
    EarlierFactors,
    /// The factors of the matrix with the Hessian's diagonal in place of the Hessian.
    Diagonal,
}

/// A way to factor a system without logical variables, whose diagonals hold every shift.
pub(super) trait Factors: Send {
    fn factor(&mut self, system: System, stand_in: StandIn, interrupt: &dyn Interrupt) -> Inertia;
    /// An approximate solution.
    fn solve(&self, right: &[f64]) -> Vec<f64>;
    /// The matrix that was last given, times `v`, whose held entries are zero.
    fn times(&self, system: System, v: &[f64]) -> Vec<f64>;
    /// Whether the factors are of another matrix.
    fn stands_in(&self) -> bool;
    /// Makes later factorisations slower and more accurate, if they can be.
    fn escalate(&mut self) -> bool;
    /// Goes back to the fastest way.
    fn reset(&mut self);
}

impl System<'_> {
    pub(super) fn diagonals(&self) -> impl Iterator<Item = f64> + '_ {
        self.primal.iter().chain(self.dual).copied()
    }

    pub(super) fn zero_held(&self, v: &mut [f64]) {
        let (top, bottom) = v.split_at_mut(self.primal.len());
        for (part, diagonal) in [(top, self.primal), (bottom, self.dual)] {
            for (entry, &d) in part.iter_mut().zip(diagonal) {
                *entry = if d == HELD { 0.0 } else { *entry };
            }
        }
    }
}

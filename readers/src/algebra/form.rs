//! A constant plus multiples of atoms.

use std::ops::{Add, AddAssign, Neg, Sub};

use smallvec::{SmallVec, smallvec};
use veilopt_shared::{Coefficients, Function, NodeId, Problem, Term};

/// A summand without its coefficient.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Atom {
    Variable(u32),
    /// Two variables in increasing order. They are equal in a square.
    Product(u32, u32),
    Node(NodeId),
    Shared(u32),
    /// The shared sum is linear.
    VariableTimesShared(u32, u32),
}

impl Atom {
    pub fn shared(self) -> Option<u32> {
        match self {
            Self::Shared(k) | Self::VariableTimesShared(_, k) => Some(k),
            _ => None,
        }
    }
}

/// The value of an expression in variables. An atom may occur more than once.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Form {
    pub constant: f64,
    pub(super) parts: SmallVec<[(Atom, f64); 1]>,
}

impl From<f64> for Form {
    fn from(constant: f64) -> Self {
        let parts = SmallVec::new();
        Self { constant, parts }
    }
}

impl Form {
    pub fn variable(index: u32) -> Self {
        Self::of(Atom::Variable(index), 1.0)
    }

    /// A function of a problem, given the form of each node of its tape.
    pub fn of_function(
        problem: &Problem,
        function: &Function,
        of: impl Fn(NodeId) -> Self,
    ) -> Self {
        let mut form = Self::from(function.constant);
        (function.linear.entries()).for_each(|(j, a)| form.add_linear(j as u32, a));
        for (t, c) in function.nonlinear.entries() {
            match problem.terms[t] {
                Term::Square(j) => form.add_product(j, j, c),
                Term::Product(i, j) => form.add_product(i, j, c),
                Term::Expression(node) => form += of(node).scaled(c),
            }
        }
        form
    }

    /// ½ xᵀQx
    pub fn of_matrix(rows: &[Coefficients]) -> Self {
        let mut form = Self::default();
        for (i, row) in rows.iter().enumerate() {
            for (j, q) in row.entries().take_while(|&(j, _)| j <= i) {
                form.add_product(j as u32, i as u32, if j == i { 0.5 * q } else { q });
            }
        }
        form
    }

    pub(super) fn of(atom: Atom, coefficient: f64) -> Self {
        Self {
            constant: 0.0,
            parts: smallvec![(atom, coefficient)],
        }
    }

    pub fn add_linear(&mut self, variable: u32, coefficient: f64) {
        if coefficient != 0.0 {
            self.parts.push((Atom::Variable(variable), coefficient));
        }
    }

    /// A constant, with room for this many summands.
    pub fn with_capacity(constant: f64, summands: usize) -> Self {
        let parts = SmallVec::with_capacity(summands);
        Self { constant, parts }
    }

    pub fn add_product(&mut self, i: u32, j: u32, coefficient: f64) {
        let atom = Atom::Product(i.min(j), i.max(j));
        self.parts.push((atom, coefficient));
    }

    /// The number of summands besides the constant.
    #[allow(clippy::len_without_is_empty, reason = "`as_constant` tells that")]
    pub fn len(&self) -> usize {
        self.parts.len()
    }

    pub fn as_constant(&self) -> Option<f64> {
        self.parts.is_empty().then_some(self.constant)
    }

    pub(super) fn as_multiple(&self) -> Option<(Atom, f64)> {
        match self.parts[..] {
            [part] if self.constant == 0.0 => Some(part),
            _ => None,
        }
    }

    pub fn scaled(self, factor: f64) -> Self {
        match factor {
            0.0 if !self.parts.is_empty() => Self::default(),
            1.0 => self,
            _ => self.map(|value| value * factor),
        }
    }

    pub(super) fn divided(self, divisor: f64) -> Self {
        self.map(|value| value / divisor)
    }

    fn map(mut self, change: impl Fn(f64) -> f64) -> Self {
        self.constant = change(self.constant);
        for part in &mut self.parts {
            part.1 = change(part.1);
        }
        self
    }

    /// Sorts the atoms, adds up repeated ones and drops those that cancel.
    pub fn merge(&mut self) {
        if self.parts.len() < 2 {
            return;
        }
        if self.parts.is_sorted_by(|a, b| a.0 < b.0) {
            return self.parts.retain(|part| part.1 != 0.0);
        }
        if let Some(sums) = self.sums_by_variable() {
            self.parts.clear();
            return (0..).zip(sums).for_each(|(j, sum)| self.add_linear(j, sum));
        }
        self.parts.sort_by_key(|part| part.0);
        self.parts.dedup_by(|next, kept| {
            let repeated = next.0 == kept.0;
            if repeated {
                kept.1 += next.1;
            }
            repeated
        });
        self.parts.retain(|part| part.1 != 0.0);
    }

    /// A linear form that repeats its variables often needs no sorting to be added up in its order.
    fn sums_by_variable(&self) -> Option<Vec<f64>> {
        const LEAST_REPEATS: usize = 2;
        let mut sums = Vec::new();
        for &(atom, coefficient) in &self.parts {
            let j = match atom {
                Atom::Variable(j) if (j as usize) < self.parts.len() / LEAST_REPEATS => j as usize,
                _ => return None,
            };
            if j >= sums.len() {
                sums.resize(j + 1, 0.0);
            }
            sums[j] += coefficient;
        }
        Some(sums)
    }
}

impl AddAssign for Form {
    /// Costs the length of the shorter form, so a sum is linear in time however it is nested.
    fn add_assign(&mut self, mut other: Self) {
        if other.len() > self.len() {
            std::mem::swap(self, &mut other);
        }
        self.constant += other.constant;
        self.parts.extend_from_slice(&other.parts);
    }
}

impl Add for Form {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        self += other;
        self
    }
}

impl Neg for Form {
    type Output = Self;

    fn neg(self) -> Self {
        self.map(|value| -value)
    }
}

impl Sub for Form {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

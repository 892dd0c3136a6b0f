//! Linear forms over columns, which are the model's variables and whatever stands for its nodes.

use std::ops::{Add, Mul, Sub};

use crate::analysis::combine;

pub type ColumnId = u32;

/// A number this near a whole one, as a share of its size, is meant as that.
const NEARLY_WHOLE: f64 = 1e-12;

/// A lattice that is finer than this share of the largest coefficient is no use to a search.
const FINEST_LATTICE: f64 = 1e-5;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Linear {
    pub constant: f64,
    /// By rising column, without zeros.
    pub entries: Vec<(ColumnId, f64)>,
}

impl From<f64> for Linear {
    fn from(constant: f64) -> Self {
        let entries = Vec::new();
        Self { constant, entries }
    }
}

impl Linear {
    pub fn new(constant: f64, entries: Vec<(ColumnId, f64)>) -> Self {
        // An infinite entry would pass for one that cancels.
        let is_finite = entries.iter().all(|entry| entry.1.is_finite());
        let constant = if is_finite { constant } else { f64::NAN };
        let entries = combine(entries);
        Self { constant, entries }
    }

    pub fn column(id: ColumnId) -> Self {
        Self::new(0.0, vec![(id, 1.0)])
    }

    pub fn as_constant(&self) -> Option<f64> {
        self.entries.is_empty().then_some(self.constant)
    }

    /// `1 − self`
    pub fn complement(&self) -> Self {
        self * -1.0 + 1.0
    }

    pub fn is_finite(&self) -> bool {
        self.constant.is_finite() && self.entries.iter().all(|entry| entry.1.is_finite())
    }

    /// The factor by which the entries are those of `other`, if there is one.
    pub fn multiple_of(&self, other: &Self) -> Option<f64> {
        let factor = self.entries.first()?.1 / other.entries.first()?.1;
        let is_same = |(a, b): (&(ColumnId, f64), &(ColumnId, f64))| {
            a.0 == b.0 && (a.1 - factor * b.1).abs() <= 8.0 * f64::EPSILON * a.1.abs()
        };
        let mut pairs = self.entries.iter().zip(&other.entries);
        (self.entries.len() == other.entries.len() && pairs.all(is_same)).then_some(factor)
    }
}

/// The greatest number of which each is a whole multiple, by Euclid's algorithm.
pub fn common_divisor(numbers: &[f64]) -> Option<f64> {
    let sizes = || numbers.iter().map(|number| number.abs());
    let largest = sizes()
        .reduce(f64::max)
        .filter(|largest| largest.is_normal())?;
    let rough = sizes().fold(0.0, |mut a: f64, mut b: f64| {
        while b > 1e-4 * FINEST_LATTICE * largest {
            (a, b) = (b, (a - b * (a / b).round()).abs());
        }
        a
    });
    let divisor = largest / (largest / rough).round();
    let divides = |size: f64| snapped(size / divisor).fract() == 0.0 && size >= 0.5 * divisor;
    (divisor >= FINEST_LATTICE * largest && sizes().all(divides)).then_some(divisor)
}

/// The whole number that `value` misses only by rounding, or else `value`.
pub fn snapped(value: f64) -> f64 {
    match (value - value.round()).abs() <= NEARLY_WHOLE * value.abs().max(1.0) {
        true => value.round(),
        false => value,
    }
}

impl Add<&Linear> for Linear {
    type Output = Self;

    fn add(mut self, other: &Self) -> Self {
        self.entries.extend(&other.entries);
        Self::new(self.constant + other.constant, self.entries)
    }
}

impl Add<f64> for Linear {
    type Output = Self;

    fn add(mut self, constant: f64) -> Self {
        self.constant += constant;
        self
    }
}

impl Sub<&Linear> for Linear {
    type Output = Self;

    fn sub(self, other: &Self) -> Self {
        self + &(other * -1.0)
    }
}

impl Mul<f64> for &Linear {
    type Output = Linear;

    fn mul(self, factor: f64) -> Linear {
        let entries = self.entries.iter().map(|&(id, c)| (id, c * factor));
        Linear {
            constant: self.constant * factor,
            entries: entries.filter(|entry| entry.1 != 0.0).collect(),
        }
    }
}

//! Numbers that may depend on the variables. Each carries its value at the saved point beside its
//! form, so that every cell can be compared with what the spreadsheet made of it.

use std::{cmp::Ordering, ops};

use veilopt_shared::{BinaryOp, UnaryOp};

use crate::{
    algebra::{Assembly, Form},
    workbook::book::Dialect,
};

/// A spreadsheet takes numbers that agree in 15 digits for equal.
pub const SAME_NUMBER: f64 = 2e-15;

/// A form of up to this many parts is copied where it is used, so that a long chain of cells in a
/// few variables stays flat.
const LONGEST_COPIED: usize = 8;

#[derive(Clone)]
pub struct Number {
    pub form: Form,
    /// NaN where the spreadsheet would show an error.
    pub at: f64,
}

impl From<f64> for Number {
    fn from(at: f64) -> Self {
        Self {
            form: at.into(),
            at,
        }
    }
}

impl Number {
    pub fn constant(&self) -> Option<f64> {
        self.form.as_constant()
    }

    fn new(form: Form, at: f64) -> Self {
        let at = if at.is_finite() { at } else { f64::NAN };
        match form.as_constant() {
            Some(value) if !value.is_finite() => f64::NAN.into(),
            _ => Self { form, at },
        }
    }
}

impl ops::Add for Number {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.form + other.form, self.at + other.at)
    }
}

impl ops::Sub for Number {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::new(self.form - other.form, self.at - other.at)
    }
}

impl ops::Mul<f64> for Number {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self::new(self.form.scaled(factor), self.at * factor)
    }
}

impl std::iter::Sum for Number {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(0.0.into(), |sum, term| sum + term)
    }
}

pub fn order(a: f64, b: f64) -> Option<Ordering> {
    let is_same = (a - b).abs() <= SAME_NUMBER * a.abs().min(b.abs());
    if is_same {
        Some(Ordering::Equal)
    } else {
        a.partial_cmp(&b)
    }
}

#[derive(Default)]
pub struct Arithmetic {
    pub assembly: Assembly,
    pub dialect: Dialect,
    /// The results of lookups with a key that varies, where their only error is `#N/A`.
    pub found: Vec<Form>,
    /// The parts of all forms that are stored.
    pub stored_parts: usize,
    /// The largest size that the present formula has met, which bounds its rounding error.
    pub largest: f64,
}

impl Arithmetic {
    /// An equal number that is cheap to copy.
    pub fn share(&mut self, Number { mut form, at }: Number) -> Number {
        form.merge();
        if form.len() > LONGEST_COPIED {
            self.stored_parts += form.len();
            form = self.assembly.algebra.share(form);
        }
        Number { form, at }
    }

    pub fn meet(&mut self, number: &Number) {
        self.largest = self.largest.max(number.at.abs());
    }

    /// The sum of constants, at a small part of the cost of making a [`Number`] of each.
    pub fn add_up(&mut self, terms: impl Iterator<Item = f64>) -> Number {
        let add = |(sum, largest): (f64, f64), term: f64| (sum + term, largest.max(term.abs()));
        let sum;
        (sum, self.largest) = terms.fold((0.0, self.largest), add);
        Number::new(sum.into(), sum)
    }

    pub fn unary(&mut self, op: UnaryOp, a: Number) -> Number {
        Number::new(self.assembly.algebra.unary(op, a.form), op.apply(a.at))
    }

    pub fn binary(&mut self, op: BinaryOp, a: Number, b: Number) -> Number {
        match (op, a.constant(), b.constant()) {
            (BinaryOp::Divide, _, Some(0.0)) => return f64::INFINITY.into(),
            (BinaryOp::Power, Some(0.0), Some(0.0)) if !self.dialect.is_libreoffice => {
                return f64::NAN.into();
            }
            _ => {}
        }
        let result = Number::new(
            self.assembly.algebra.binary(op, a.form, b.form),
            op.apply(a.at, b.at),
        );
        self.meet(&result);
        result
    }

    pub fn multiply(&mut self, a: Number, b: Number) -> Number {
        self.binary(BinaryOp::Multiply, a, b)
    }

    pub fn divide(&mut self, a: Number, b: Number) -> Number {
        self.binary(BinaryOp::Divide, a, b)
    }

    pub fn power(&mut self, base: Number, exponent: impl Into<Number>) -> Number {
        self.binary(BinaryOp::Power, base, exponent.into())
    }

    /// `op` is one of the four comparisons.
    pub fn compare(&mut self, op: BinaryOp, a: Number, b: Number) -> Number {
        let at = order(a.at, b.at).map_or(f64::NAN, |order| op.apply((order as i8).into(), 0.0));
        if a.constant().is_some() && b.constant().is_some() && !at.is_nan() {
            return at.into();
        }
        Number {
            at,
            ..self.binary(op, a, b)
        }
    }

    pub fn choose(&mut self, condition: Number, then: Number, otherwise: Number) -> Number {
        let at = match condition.at {
            0.0 => otherwise.at,
            undefined if undefined.is_nan() => undefined,
            _ => then.at,
        };
        Number::new(
            self.assembly
                .algebra
                .choose(condition.form, then.form, otherwise.form),
            at,
        )
    }

    /// For a function that is smooth across 0, and is written in two halves.
    pub fn by_sign(&mut self, x: &Number, negative: Number, otherwise: Number) -> Number {
        let is_negative = self.binary(BinaryOp::Less, x.clone(), 0.0.into());
        self.choose(is_negative, negative, otherwise)
    }

    /// 1 where it is defined, and 0 where it is an error.
    pub fn is_defined(&mut self, number: &Number) -> Number {
        let form = self.assembly.algebra.domain(number.form.clone());
        Number {
            at: form.as_constant().unwrap_or(f64::from(!number.at.is_nan())),
            form,
        }
    }

    /// From the highest power down.
    pub fn polynomial(&mut self, coefficients: &[f64], x: &Number) -> Number {
        let step = |sum, &coefficient: &f64| self.multiply(sum, x.clone()) + coefficient.into();
        coefficients.iter().fold(0.0.into(), step)
    }
}

//! Lets a formula be written once, for a double and for a range.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::{FUNCTION_ERROR, power};
use crate::{UnaryOp, numbers::Interval};

/// A double or an [`Interval`].
pub trait Number:
    Copy
    + From<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// A function of it.
    fn through(self, op: UnaryOp) -> Self;
    /// A power of it.
    fn to(self, exponent: f64) -> Self;
    /// Times a constant that a double holds only nearly.
    fn times_nearly(self, constant: f64) -> Self;
}

impl Number for f64 {
    #[inline]
    fn through(self, op: UnaryOp) -> Self {
        op.apply(self)
    }

    #[inline]
    fn to(self, exponent: f64) -> Self {
        power::value(self, exponent)
    }

    fn times_nearly(self, constant: f64) -> Self {
        self * constant
    }
}

impl Number for Interval {
    fn through(self, op: UnaryOp) -> Self {
        op.range(self)
    }

    fn to(self, exponent: f64) -> Self {
        power::range(self, exponent)
    }

    fn times_nearly(self, constant: f64) -> Self {
        self * Interval::point(constant).widened(FUNCTION_ERROR)
    }
}

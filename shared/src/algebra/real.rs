//! Doubles and double-doubles alike.

use std::{
    fmt::Debug,
    ops::{Add, AddAssign, Div, Mul, MulAssign, Sub, SubAssign},
};

use num_traits::{One, Zero};

use super::Wide;

/// What a factorisation needs of its numbers.
pub trait Real:
    Copy
    + Default
    + Debug
    + PartialEq
    + Zero
    + One
    + From<f64>
    + Into<Wide>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
    + 'static
{
    /// The relative error of one operation.
    const ROUNDING: f64;
    /// The nearest of these numbers.
    fn nearest(value: Wide) -> Self;
    /// The nearest double.
    fn rounded(self) -> f64;
}

impl Real for f64 {
    const ROUNDING: f64 = f64::EPSILON;

    fn nearest(value: Wide) -> Self {
        value.high
    }

    fn rounded(self) -> f64 {
        self
    }
}

impl Real for Wide {
    const ROUNDING: f64 = f64::EPSILON * f64::EPSILON;

    fn nearest(value: Wide) -> Self {
        value
    }

    fn rounded(self) -> f64 {
        self.high
    }
}

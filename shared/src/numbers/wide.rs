//! Double-double arithmetic: about 32 digits, for sums whose terms cancel.
//!
//! The sums are Knuth's and the products Dekker's. They need no fused multiply-add, which
//! WebAssembly lacks, so every target computes the same bits.

use std::{
    iter::Sum,
    ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign},
};

/// `high + low`, where `high` is that sum rounded to a double.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Wide {
    /// The number, rounded.
    pub high: f64,
    /// The rest.
    pub low: f64,
}

/// The rounded sum, and its error.
#[inline]
pub fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let from_b = sum - a;
    (sum, (a - (sum - from_b)) + (b - from_b))
}

/// The rounded product, and its error.
#[inline]
pub fn two_product(a: f64, b: f64) -> (f64, f64) {
    const SPLITTER: f64 = (1 << 27) as f64 + 1.0;
    let halves = |x: f64| {
        let high = SPLITTER * x - (SPLITTER * x - x);
        (high, x - high)
    };
    let ((a1, a2), (b1, b2)) = (halves(a), halves(b));
    (a * b, a1 * b1 - a * b + a1 * b2 + a2 * b1 + a2 * b2)
}

impl Wide {
    /// Zero.
    pub const ZERO: Self = Self {
        high: 0.0,
        low: 0.0,
    };

    /// A value with a correction, which an overflow may have left undefined.
    #[inline]
    pub fn corrected(value: f64, correction: f64) -> Self {
        let (high, low) = two_sum(value, correction);
        match low.is_finite() {
            true => Self { high, low },
            false => value.into(),
        }
    }

    /// The square root.
    pub fn sqrt(self) -> Self {
        let root = self.high.sqrt();
        Self::corrected(root, (self - Self::from(root) * root).high / (2.0 * root))
    }

    /// To the precision of a double, however large the argument.
    pub fn exp(self) -> Self {
        let value = libm::exp(self.high);
        Self::corrected(value, value * self.low)
    }

    /// The nearest value within these bounds.
    pub fn clamp(self, lower: f64, upper: f64) -> Self {
        match self {
            _ if self > upper.into() => upper.into(),
            _ if self < lower.into() => lower.min(upper).into(),
            _ => self,
        }
    }

    /// The largest double that is not above it.
    pub fn rounded_down(self) -> f64 {
        if self.low < 0.0 {
            self.high.next_down()
        } else {
            self.high
        }
    }
}

impl From<f64> for Wide {
    #[inline]
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl Neg for Wide {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self {
            high: -self.high,
            low: -self.low,
        }
    }
}

impl<T: Into<Wide>> Add<T> for Wide {
    type Output = Self;

    #[inline]
    fn add(self, other: T) -> Self {
        let other = other.into();
        let (sum, error) = two_sum(self.high, other.high);
        Self::corrected(sum, error + (self.low + other.low))
    }
}

impl<T: Into<Wide>> Sub<T> for Wide {
    type Output = Self;

    #[inline]
    fn sub(self, other: T) -> Self {
        self.add(other.into().neg())
    }
}

impl<T: Into<Wide>> Mul<T> for Wide {
    type Output = Self;

    #[inline]
    fn mul(self, other: T) -> Self {
        let other = other.into();
        let (product, error) = two_product(self.high, other.high);
        Self::corrected(
            product,
            error + (self.high * other.low + self.low * other.high),
        )
    }
}

impl<T: Into<Wide>> Div<T> for Wide {
    type Output = Self;

    fn div(self, other: T) -> Self {
        let other = other.into();
        let quotient = self.high / other.high;
        Self::corrected(quotient, (self - other * quotient).high / other.high)
    }
}

impl<T: Into<Wide>> AddAssign<T> for Wide {
    #[inline]
    fn add_assign(&mut self, other: T) {
        *self = *self + other;
    }
}

impl<T: Into<Wide>> SubAssign<T> for Wide {
    #[inline]
    fn sub_assign(&mut self, other: T) {
        *self = *self - other;
    }
}

impl MulAssign for Wide {
    #[inline]
    fn mul_assign(&mut self, other: Self) {
        *self = *self * other;
    }
}

impl num_traits::Zero for Wide {
    fn zero() -> Self {
        Self::ZERO
    }

    fn is_zero(&self) -> bool {
        self.high == 0.0
    }
}

impl num_traits::One for Wide {
    fn one() -> Self {
        1.0.into()
    }
}

impl Sum for Wide {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_of_whole_numbers_are_exact() {
        let rng = &mut fastrand::Rng::with_seed(1);
        for _ in 0..1000 {
            let [a, b, c] = [(); 3].map(|()| rng.i64(-1 << 50..1 << 50));
            let found = Wide::from(a as f64) * b as f64 + c as f64;
            let expected = i128::from(a) * i128::from(b) + i128::from(c);
            assert_eq!(found.high as i128 + found.low as i128, expected);
        }
    }

    #[test]
    fn quotients_and_roots_have_thirty_digits_and_overflow_stays_infinite() {
        let (third, root) = (Wide::from(1.0) / 3.0, Wide::from(2.0).sqrt());
        assert!((third * 3.0 - 1.0).high.abs() < 1e-31);
        assert!((root * root - 2.0).high.abs() < 1e-30);
        assert_eq!(Wide::from(1e200) * 1e200 + 1.0, f64::INFINITY.into());
        assert_eq!(
            (Wide::from(1e305) * 0.5, Wide::ZERO.sqrt()),
            (5e304.into(), Wide::ZERO)
        );
    }
}

//! Ranges of real numbers, rounded outward. A result that is exact is not widened, so a sign or a
//! cancellation is never lost needlessly.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::{two_product, two_sum};

/// Below this, the error of a product may itself underflow.
const TINY: f64 = 1e-280;

/// `value`, or the next double if its error is positive or unknown.
#[inline]
fn up(value: f64, error: f64) -> f64 {
    if error <= 0.0 { value } else { value.next_up() }
}

/// The least double that is not below `a + b`. `∞ − ∞` is `∞`.
#[inline]
pub fn add_up(a: f64, b: f64) -> f64 {
    match two_sum(a, b) {
        (sum, error) if sum.is_finite() => up(sum, error),
        (f64::NEG_INFINITY, _) => {
            if a.is_finite() && b.is_finite() {
                f64::MIN
            } else {
                f64::NEG_INFINITY
            }
        }
        _ => f64::INFINITY,
    }
}

/// A double that is not below `a · b`. Zero times an infinite end of a range is zero.
#[inline]
pub fn multiply_up(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 {
        return 0.0;
    }
    match two_product(a, b) {
        (product, error) if (TINY..1.0 / TINY).contains(&product.abs()) => up(product, error),
        (product, _) if product.is_nan() => f64::INFINITY,
        (product, _) if a.is_infinite() || b.is_infinite() => product,
        (product, _) if (a < 0.0) != (b < 0.0) => product.next_up().min(0.0),
        (product, _) => product.next_up(),
    }
}

/// A double that is not below `a / b`, for a `b` that is not negative. Zero over zero is zero.
#[inline]
pub fn divide_up(a: f64, b: f64) -> f64 {
    let quotient = a / b.abs();
    match two_product(quotient, b) {
        _ if a == 0.0 || (b.is_infinite() && a.is_finite()) => 0.0,
        _ if quotient.is_nan() => f64::INFINITY,
        _ if b == 0.0 || a.is_infinite() => quotient,
        (product, error) if product == a && (TINY..1.0 / TINY).contains(&a.abs()) => {
            up(quotient, -error)
        }
        (product, _) if product > a && product.is_finite() => quotient,
        _ if a < 0.0 => quotient.next_up().min(0.0),
        _ => quotient.next_up(),
    }
}

/// Every real number from `low` to `high`. An infinite end is open, and crossed ends hold nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// The least value.
    pub low: f64,
    /// The greatest value.
    pub high: f64,
}

impl Interval {
    /// Every number.
    pub const ALL: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    /// No number: the range of a function that is defined nowhere.
    pub const EMPTY: Self = Self::new(f64::INFINITY, f64::NEG_INFINITY);
    /// Zero and above.
    pub const NONNEGATIVE: Self = Self::new(0.0, f64::INFINITY);
    /// Zero alone.
    pub const ZERO: Self = Self::point(0.0);

    /// An undefined end is an open one.
    #[inline]
    pub const fn new(low: f64, high: f64) -> Self {
        Self {
            low: low.max(f64::NEG_INFINITY),
            high: high.min(f64::INFINITY),
        }
    }

    /// One number.
    #[inline]
    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// Every number up to `high`.
    pub const fn at_most(high: f64) -> Self {
        Self::new(f64::NEG_INFINITY, high)
    }

    /// Every number from `low` on.
    pub const fn at_least(low: f64) -> Self {
        Self::new(low, f64::INFINITY)
    }

    /// Every number within `radius` of `centre`.
    #[inline]
    pub fn around(centre: f64, radius: f64) -> Self {
        match centre.is_finite() {
            true => Self::new(-add_up(-centre, radius), add_up(centre, radius)),
            false => Self::ALL,
        }
    }

    /// Whether it holds no real number.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.low > self.high || self.low == f64::INFINITY || self.high == f64::NEG_INFINITY
    }

    /// Whether it holds just one.
    #[inline]
    pub fn is_point(self) -> bool {
        self.low == self.high
    }

    /// Whether both ends are finite.
    #[inline]
    pub fn is_bounded(self) -> bool {
        self.low.is_finite() && self.high.is_finite()
    }

    /// Whether it holds this number.
    #[inline]
    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    /// Whether it holds numbers of both signs.
    #[inline]
    pub fn straddles_zero(self) -> bool {
        self.low < 0.0 && self.high > 0.0
    }

    /// The intersection.
    #[inline]
    pub fn meet(self, other: Self) -> Self {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }

    /// The least range that holds both.
    #[inline]
    pub fn hull(self, other: Self) -> Self {
        match (self.is_empty(), other.is_empty()) {
            (true, _) => other,
            (_, true) => self,
            _ => Self::new(self.low.min(other.low), self.high.max(other.high)),
        }
    }

    /// The absolute values.
    #[inline]
    pub fn abs(self) -> Self {
        Self::new(self.low.max(-self.high).max(0.0), self.magnitude())
    }

    /// The greatest absolute value.
    #[inline]
    pub fn magnitude(self) -> f64 {
        self.high.max(-self.low)
    }

    /// The distance between its ends, rounded up.
    #[inline]
    pub fn width(self) -> f64 {
        add_up(self.high, -self.low)
    }

    /// About halfway between the ends of a bounded range, and within it.
    #[inline]
    pub fn middle(self) -> f64 {
        self.clip(0.5 * self.low + 0.5 * self.high)
    }

    /// The nearest of its numbers.
    #[inline]
    pub fn clip(self, value: f64) -> f64 {
        value.max(self.low).min(self.high)
    }

    /// The least range that holds its whole numbers.
    pub fn whole(self) -> Self {
        Self::new(self.low.ceil(), self.high.floor())
    }

    /// With each end moved outward by this share of itself.
    pub fn widened(self, share: f64) -> Self {
        let moved = |end: f64| add_up(end, multiply_up(share, end.abs()));
        Self::new(-moved(-self.low), moved(self.high))
    }

    /// The greatest product of two numbers from two ranges that are not empty.
    #[inline]
    pub fn greatest_product(self, other: Self) -> f64 {
        let by =
            |factor: f64| multiply_up(factor, if factor < 0.0 { other.low } else { other.high });
        match () {
            _ if self.is_point() || other.low >= 0.0 => by(self.high),
            _ if other.high <= 0.0 => by(self.low),
            _ => by(self.low).max(by(self.high)),
        }
    }
}

impl From<f64> for Interval {
    #[inline]
    fn from(value: f64) -> Self {
        Self::point(value)
    }
}

impl Neg for Interval {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self {
            low: -self.high,
            high: -self.low,
        }
    }
}

impl<T: Into<Interval>> Add<T> for Interval {
    type Output = Self;

    #[inline]
    fn add(self, other: T) -> Self {
        let other = other.into();
        match self.is_empty() || other.is_empty() {
            true => Self::EMPTY,
            false => Self {
                low: -add_up(-self.low, -other.low),
                high: add_up(self.high, other.high),
            },
        }
    }
}

impl<T: Into<Interval>> Sub<T> for Interval {
    type Output = Self;

    #[inline]
    fn sub(self, other: T) -> Self {
        self.add(other.into().neg())
    }
}

impl<T: Into<Interval>> Mul<T> for Interval {
    type Output = Self;

    #[inline]
    fn mul(self, other: T) -> Self {
        let other = other.into();
        match self.is_empty() || other.is_empty() {
            true => Self::EMPTY,
            false => Self {
                low: -other.neg().greatest_product(self),
                high: other.greatest_product(self),
            },
        }
    }
}

/// The quotients by every divisor but zero.
impl<T: Into<Interval>> Div<T> for Interval {
    type Output = Self;

    fn div(self, other: T) -> Self {
        let other = other.into();
        let greatest = |top: f64| divide_up(top, if top < 0.0 { other.high } else { other.low });
        match () {
            _ if self.is_empty() || other.is_empty() || other == Self::ZERO => Self::EMPTY,
            _ if other.low >= 0.0 => Self {
                low: -greatest(-self.low),
                high: greatest(self.high),
            },
            _ if other.high <= 0.0 => self.neg().div(other.neg()),
            _ if self == Self::ZERO => self,
            _ => Self::ALL,
        }
    }
}

macro_rules! with_a_double_first {
    ($($operator:ident $method:ident),+) => {$(
        impl $operator<Interval> for f64 {
            type Output = Interval;

            #[inline]
            fn $method(self, other: Interval) -> Interval {
                Interval::point(self).$method(other)
            }
        }
    )+};
}
with_a_double_first!(Add add, Sub sub, Mul mul, Div div);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numbers::Wide;

    #[test]
    fn every_operation_holds_its_exact_result_and_is_at_most_one_step_wide() {
        let rng = &mut fastrand::Rng::with_seed(1);
        for _ in 0..100_000 {
            let [a, b] = [(); 2].map(|()| (rng.f64() - 0.5) * 2_f64.powi(rng.i32(-60..60)));
            let (range, wide) = (Interval::point(a), Wide::from(a));
            for (range, exact) in [
                (range + b, wide + b),
                (range * b, wide * b),
                (range / b, wide / b),
            ] {
                assert!(
                    Wide::from(range.low) <= exact && exact <= range.high.into(),
                    "{a} {b}"
                );
                assert!(range.high <= range.low.next_up().next_up());
            }
        }
    }

    #[test]
    fn exact_results_overflow_underflow_and_poles() {
        let of = Interval::new;
        assert_eq!((of(1.0, 2.0) * -3.0 + 6.0) / 0.5, of(0.0, 6.0));
        assert_eq!(of(1e308, 1e308) * 10.0, Interval::at_least(f64::MAX));
        assert_eq!(of(1e308, 1e308) + 1e308, Interval::at_least(f64::MAX));
        let tiny = of(1e-200, 1e-200) * 1e-200;
        assert!(tiny.low == 0.0 && tiny.high > 0.0);
        assert_eq!(1.0 / of(0.0, 2.0), Interval::at_least(0.5));
        assert_eq!(1.0 / of(-2.0, -0.0), Interval::at_most(-0.5));
        assert_eq!(1.0 / of(-1.0, 2.0), Interval::ALL);
        assert!((1.0 / Interval::ZERO).is_empty());
        assert_eq!(Interval::ALL * 0.0, Interval::ZERO);
    }
}

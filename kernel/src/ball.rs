//! A sum in double-double, with a running bound on its error (Higham, 2002, section 3.3).

use veilopt_shared::numbers::{Interval, add_up, two_product, two_sum};

/// Twice the relative error of one operation.
const EPSILON: f64 = f64::EPSILON;

/// Radii are summed to nearest, and this makes up for four billion such roundings.
const INFLATION: f64 = 1.0 + 1.0 / (1 << 20) as f64;

/// Below this, the error of a product may itself underflow.
const TINY: f64 = 1e-280;

/// A number within `radius` of `high + low`. If any of the three is not finite, it is unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Ball {
    pub high: f64,
    pub low: f64,
    pub radius: f64,
}

/// `|a · b|`, which does not underflow to zero.
#[inline]
pub fn size_of_product(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 {
        0.0
    } else {
        (a * b).abs() + f64::MIN_POSITIVE
    }
}

impl Ball {
    pub const UNKNOWN: Self = Self {
        high: f64::NAN,
        low: 0.0,
        radius: f64::INFINITY,
    };

    #[inline]
    pub fn add(&mut self, term: f64) {
        let error;
        (self.high, error) = two_sum(self.high, term);
        self.add_low(error);
    }

    #[inline]
    fn add_low(&mut self, term: f64) {
        self.low += term;
        self.radius += EPSILON * (term.abs() + self.low.abs());
    }

    /// Adds `a · b`. The radius stays zero if that is exact in doubles.
    #[inline]
    pub fn add_product(&mut self, a: f64, b: f64) {
        let (product, error) = two_product(a, b);
        self.add(product);
        match product.abs() < TINY {
            true => self.radius += size_of_product(a, b),
            false => self.add_low(error),
        }
    }

    /// Adds `a · b` in plain doubles, where `b` is known to within this share of itself.
    #[inline]
    pub fn add_roughly(&mut self, a: f64, b: f64, share: f64) {
        let product = a * b;
        self.high += product;
        self.radius += (0.5 * EPSILON + share) * product.abs()
            + 0.5 * EPSILON * self.high.abs()
            + f64::MIN_POSITIVE;
    }

    /// Adds `factor · other`.
    #[inline]
    pub fn add_scaled(&mut self, factor: f64, other: Self) {
        if factor != 0.0 {
            self.add_product(factor, other.high);
            self.add_low(factor * other.low);
            self.radius += size_of_product(factor, other.radius + EPSILON * other.low.abs());
        }
    }

    /// Adds `a · b`.
    #[inline]
    pub fn add_times(&mut self, a: Self, b: Self) {
        self.add_scaled(a.high, b);
        self.add_scaled(a.low, b);
        self.radius += size_of_product(a.radius, b.high.abs() + b.low.abs() + b.radius);
    }

    /// The same with `high` as the nearest double.
    pub fn normalised(self) -> Self {
        let (high, low) = two_sum(self.high, self.low);
        Self { high, low, ..self }
    }

    pub fn is_zero(self) -> bool {
        self == Self::default()
    }

    #[inline]
    pub fn range(self) -> Interval {
        let radius = self.radius * INFLATION;
        match (self.high + self.low + radius).is_finite() {
            true => Interval {
                low: -add_up(-self.high, add_up(-self.low, radius)),
                high: add_up(self.high, add_up(self.low, radius)),
            },
            false => Interval::ALL,
        }
    }
}

impl From<f64> for Ball {
    #[inline]
    fn from(high: f64) -> Self {
        Self {
            high,
            low: 0.0,
            radius: 0.0,
        }
    }
}

impl From<Interval> for Ball {
    #[inline]
    fn from(range: Interval) -> Self {
        let high = range.middle();
        match range.is_bounded() && !range.is_empty() {
            true => Self {
                high,
                low: 0.0,
                radius: (range.high - high).max(high - range.low),
            },
            false => Self::UNKNOWN,
        }
    }
}

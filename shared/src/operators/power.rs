//! A power with a constant exponent. A fractional one is defined only for a base that is not negative.

use std::ops::{Div, Mul};

use super::enclose;
use crate::numbers::Interval;

/// Up to this exponent, repeated multiplication is faster than `pow` and about as accurate.
const LARGEST_MULTIPLIED: f64 = 8.0;

fn is_multiplied(exponent: f64) -> bool {
    exponent.abs() <= LARGEST_MULTIPLIED && f64::from(exponent as i32) == exponent
}

#[inline]
fn multiplied<T: Copy + From<f64> + Mul<Output = T> + Div<Output = T>>(
    base: T,
    exponent: f64,
) -> T {
    let one = T::from(1.0);
    let product = (0..exponent.abs() as u32).fold(one, |product, _| product * base);
    if exponent < 0.0 {
        one / product
    } else {
        product
    }
}

#[inline]
pub fn value(base: f64, exponent: f64) -> f64 {
    match exponent {
        2.0 => base * base,
        _ if is_multiplied(exponent) => multiplied(base, exponent),
        _ => libm::pow(base, exponent),
    }
}

#[inline]
pub fn derivatives(base: f64, exponent: f64) -> (f64, f64) {
    // A zero factor hides an infinite power, as in the derivatives of x¹ at 0.
    let scaled = |factor: f64, exponent| {
        if factor == 0.0 {
            0.0
        } else {
            factor * value(base, exponent)
        }
    };
    (
        scaled(exponent, exponent - 1.0),
        scaled(exponent * (exponent - 1.0), exponent - 2.0),
    )
}

/// The powers of the part of `base` that is not negative.
pub fn of_nonnegative(base: Interval, exponent: Interval) -> Interval {
    let base = base.meet(Interval::NONNEGATIVE).abs();
    if base.is_empty() || exponent.is_empty() || (base.high == 0.0 && exponent.high < 0.0) {
        return Interval::EMPTY;
    }
    if exponent.is_point() && is_multiplied(exponent.low) {
        return multiplied(base, exponent.low);
    }
    // It is monotone in each argument, so its extremes are at corners.
    let corner = |a: f64, b: f64| match a == 1.0 || b == 0.0 {
        true => Interval::point(1.0),
        false => enclose(libm::pow(a.abs(), b), a == 0.0),
    };
    let by = |b: f64| corner(base.low, b).hull(corner(base.high, b));
    let powers = if exponent.is_point() {
        by(exponent.low)
    } else {
        by(exponent.low).hull(by(exponent.high))
    };
    powers.meet(Interval::NONNEGATIVE)
}

/// The powers of the negative part of a base are these times the powers of its magnitudes.
fn mirror(exponent: f64) -> Interval {
    match exponent.abs() % 2.0 {
        0.0 => 1.0.into(),
        1.0 => (-1.0).into(),
        _ => Interval::EMPTY,
    }
}

fn both_signs(base: Interval, exponent: Interval, mirror: Interval) -> Interval {
    match base.low < 0.0 && !mirror.is_empty() {
        true => of_nonnegative(base, exponent).hull(of_nonnegative(-base, exponent) * mirror),
        false => of_nonnegative(base, exponent),
    }
}

pub fn range(base: Interval, exponent: f64) -> Interval {
    match exponent {
        2.0 => base.abs() * base.abs(),
        _ => both_signs(base, exponent.into(), mirror(exponent)),
    }
}

/// The bases within `base` whose power can lie in `result`.
pub fn inverse(result: Interval, base: Interval, exponent: f64) -> Interval {
    let roots = |powers: Interval| match exponent {
        2.0 => crate::UnaryOp::Sqrt.range(powers),
        _ => of_nonnegative(powers, 1.0 / Interval::point(exponent)),
    };
    match exponent {
        0.0 => base,
        _ => (roots(result).meet(base)).hull((-roots(result * mirror(exponent))).meet(base)),
    }
}

pub fn derivative_ranges(base: Interval, exponent: f64) -> (Interval, Interval) {
    if exponent < 0.0 && base.straddles_zero() {
        return (Interval::ALL, Interval::ALL);
    }
    let (p, mirror) = (Interval::point(exponent), mirror(exponent));
    let scaled = |factor: Interval, exponent, mirror| match factor == Interval::ZERO {
        true => factor,
        false => factor * both_signs(base, exponent, mirror),
    };
    (
        scaled(p, p - 1.0, -mirror),
        scaled(p * (p - 1.0), p - 2.0, mirror),
    )
}

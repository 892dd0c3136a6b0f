//! The logarithms of the normal distribution function and of the gamma function.
//!
//! Each formula is worked out in doubles for a value, and in ranges for a proof. Every series here
//! errs by less than its first term that is left out, and is cut off where that is far below the
//! rounding that `times_nearly` allows.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use super::{FUNCTION_ERROR, Number, enclose};
use crate::{UnaryOp, UnaryOp::*, numbers::Interval};

/// Below this, Φ is written with Mills's series. Its thirteenth term is then 2e-20.
const FAR_TAIL: f64 = -20.0;
const MILLS_TERMS: u8 = 12;

/// Stirling's series is used from here on. Its next term is then below 1e-18 of its sum.
const STIRLING_FROM: f64 = 16.0;
/// B₂, B₄, … B₁₄
const BERNOULLI: [(f64, f64); 7] = [
    (1.0, 6.0),
    (-1.0, 30.0),
    (1.0, 42.0),
    (-1.0, 30.0),
    (5.0, 66.0),
    (-691.0, 2730.0),
    (7.0, 6.0),
];

/// Where log Γ is least, and a number just below its value there.
const LEAST_GAMMA_AT: Interval = Interval::new(1.461_632_144_968_36, 1.461_632_144_968_37);
pub const LEAST_LOG_GAMMA: f64 = -0.121_486_290_535_849_7;

/// Holds a monotone function's values, given its limits at the two ends of its domain.
fn between(a: Interval, limits: [(f64, f64); 2], at: impl Fn(f64) -> Interval) -> Interval {
    let end = |a: f64| match limits.iter().find(|limit| limit.0 == a) {
        Some(&(_, value)) => enclose(value, true),
        None => Some(at(a))
            .filter(|range| !range.is_empty())
            .unwrap_or(Interval::ALL),
    };
    match a.is_empty() {
        true => Interval::EMPTY,
        false => end(a.low).hull(end(a.high)),
    }
}

/// `libm`'s `erfc` is less exact than its other functions.
pub fn erfc_range(a: Interval) -> Interval {
    between(a, [(f64::NEG_INFINITY, 2.0), (f64::INFINITY, 0.0)], |a| {
        enclose(libm::erfc(a), false).widened(3.0 * FUNCTION_ERROR)
    })
}

/// Holds the arguments at which a monotone function has these values. It must change within ±64.
pub fn by_bisection(op: UnaryOp, value: Interval) -> Interval {
    let is_rising = op.apply(0.0) < op.apply(1.0);
    let end = |side: f64| {
        let is_beyond = |a: f64| match (side < 0.0) == is_rising {
            true => op.range(a.into()).high < value.low,
            false => op.range(a.into()).low > value.high,
        };
        let (mut outside, mut inside) = (64.0 * side, -64.0 * side);
        if !is_beyond(outside) {
            return side * f64::INFINITY;
        }
        for _ in 0..40 {
            let middle = 0.5 * (outside + inside);
            *(if is_beyond(middle) {
                &mut outside
            } else {
                &mut inside
            }) = middle;
        }
        outside
    };
    Interval::new(end(-1.0), end(1.0))
}

fn log_root_tau<T: Number>() -> T {
    T::from(1.0).times_nearly(TAU).through(Log) * 0.5.into()
}

/// `1 − |a| Φ(a) / φ(a) = 1/a² − 3/a⁴ + 15/a⁶ − …`
fn mills<T: Number>(a: T) -> T {
    let small = a.to(-2.0);
    let nest = |rest, k| small * f64::from(2 * k - 1).into() * (T::from(1.0) - rest);
    (1..=MILLS_TERMS)
        .rev()
        .fold(T::from(0.0), nest)
        .times_nearly(1.0)
}

pub fn log_ndtr<T: Number>(a: f64) -> T {
    let x = T::from(a);
    let tail = |x: T| x.times_nearly(FRAC_1_SQRT_2).through(Erfc) * 0.5.into();
    match a {
        ..FAR_TAIL => {
            (-mills(x)).through(Log1p) - x.to(2.0) * 0.5.into() - (-x).through(Log) - log_root_tau()
        }
        ..0.0 => tail(-x).through(Log),
        _ => (-tail(x)).through(Log1p),
    }
}

/// With h = φ / Φ, they are h and −h (a + h).
pub fn log_ndtr_derivatives<T: Number>(a: f64, value: T) -> (T, T) {
    let x = T::from(a);
    if a < FAR_TAIL {
        let lack = mills(x);
        let slope = -x / (T::from(1.0) - lack);
        return (slope, -slope.to(2.0) * lack);
    }
    let slope = (x.to(2.0) * (-0.5).into() - log_root_tau() - value).through(Exp);
    (slope, -slope * (x + slope))
}

pub fn log_ndtr_range(a: Interval) -> Interval {
    let limits = [(f64::NEG_INFINITY, f64::NEG_INFINITY), (f64::INFINITY, 0.0)];
    between(a, limits, log_ndtr)
}

/// Both are monotone: Sampford, "Some inequalities on Mill's ratio and related functions" (1953).
pub fn log_ndtr_derivative_ranges(a: Interval) -> (Interval, Interval) {
    let at = |a: f64| log_ndtr_derivatives::<Interval>(a, log_ndtr(a));
    let limits = |left| [(f64::NEG_INFINITY, left), (f64::INFINITY, 0.0)];
    (
        between(a, limits(f64::INFINITY), |a| at(a).0).meet(Interval::NONNEGATIVE),
        between(a, limits(-1.0), |a| at(a).1).meet(Interval::new(-1.0, 0.0)),
    )
}

/// The first of a, a + 1, … for Stirling's series, and the sum of `term` over those before it.
fn shifted<T: Number>(a: f64, term: impl Fn(T) -> T) -> (T, T) {
    let steps = (STIRLING_FROM - a).ceil().clamp(0.0, STIRLING_FROM) as u8;
    let at = |k: u8| T::from(a) + f64::from(k).into();
    (
        at(steps),
        (0..steps).fold(T::from(0.0), |sum, k| sum + term(at(k))),
    )
}

/// `Σ Bₙ / (divisor(n) xⁿ)` over n = 2, 4, …
fn stirling<T: Number>(x: T, divisor: impl Fn(f64) -> f64) -> T {
    let (small, terms) = (x.to(-2.0), BERNOULLI.iter().enumerate().rev());
    terms.fold(T::from(0.0), |rest, (k, &(above, below))| {
        (rest + T::from(above) / (below * divisor(2.0 * (k + 1) as f64)).into()) * small
    })
}

fn log_gamma(a: f64) -> Interval {
    let (x, lost) = shifted(a, |x: Interval| x.through(Log));
    let main = (x - 0.5) * x.through(Log) - x + log_root_tau::<Interval>();
    (main + x * stirling(x, |n| n * (n - 1.0))).times_nearly(1.0) - lost
}

pub fn digamma<T: Number>(a: f64) -> T {
    let (x, lost) = shifted(a, |x| T::from(1.0) / x);
    (x.through(Log) - T::from(0.5) / x - stirling(x, |n| n)).times_nearly(1.0) - lost
}

pub fn trigamma<T: Number>(a: f64) -> T {
    let (x, gained) = shifted(a, |x: T| x.to(-2.0));
    ((T::from(1.0) + T::from(0.5) / x + stirling(x, |_| 1.0)) / x).times_nearly(1.0) + gained
}

pub fn log_gamma_range(a: Interval) -> Interval {
    let limits = [(0.0, f64::INFINITY), (f64::INFINITY, f64::INFINITY)];
    let ends = between(a, limits, log_gamma);
    match a.meet(LEAST_GAMMA_AT).is_empty() {
        true => ends,
        false => ends.hull(LEAST_LOG_GAMMA.into()),
    }
}

pub fn log_gamma_derivative_ranges(a: Interval) -> (Interval, Interval) {
    let limits = |left, right| [(0.0, left), (f64::INFINITY, right)];
    (
        between(a, limits(f64::NEG_INFINITY, f64::INFINITY), digamma),
        between(a, limits(f64::INFINITY, 0.0), trigamma).meet(Interval::NONNEGATIVE),
    )
}

//! The table of functions of one argument. An entry says all that the solver and the kernel know of
//! its function: monotonicity and curvature are the signs of its derivatives' ranges.

use std::f64::consts::{FRAC_2_SQRT_PI, FRAC_PI_2, LN_10, PI};

use super::{FUNCTION_ERROR, Number, enclose, special, truth, truths};
use crate::{
    UnaryOp::{self, *},
    numbers::{Interval, divide_up},
};

const ALL: Interval = Interval::ALL;
const POSITIVE: Interval = Interval::NONNEGATIVE;
const UNIT: Interval = Interval::new(-1.0, 1.0);
const QUARTER_TURNS: Interval = Interval::new(-FRAC_PI_2.next_up(), FRAC_PI_2.next_up());

struct Entry {
    value: fn(f64) -> f64,
    /// Outside it the function is undefined.
    domain: Interval,
    /// Every value lies in it.
    image: Interval,
    shape: Shape,
    /// Holds every argument whose value lies in a range of the image. For a bowl, the magnitudes.
    inverse: fn(Interval) -> Interval,
    derivatives: Derivatives,
    /// Whether the second derivative can be nonzero where there is one.
    is_curved: bool,
}

/// How the values over a range of the domain follow from those at its ends.
enum Shape {
    Rising,
    Falling,
    /// Even, and rising from zero on.
    Bowl,
    Other(fn(Interval) -> Interval),
}

/// The first and the second, from the argument and the value. Over a range, a kink or a jump makes
/// the derivative that it lacks unbounded.
struct Derivatives {
    at: fn(f64, f64) -> (f64, f64),
    over: fn(Interval, Interval) -> (Interval, Interval),
}

/// One formula for doubles and for ranges.
macro_rules! smooth {
    (|$a:pat_param, $value:pat_param| $formula:expr) => {
        Derivatives {
            at: |$a, $value| $formula,
            over: |$a, $value| $formula,
        }
    };
}

/// What an entry leaves unsaid.
const USUAL: Entry = Entry {
    value: |a| a,
    domain: ALL,
    image: ALL,
    shape: Shape::Rising,
    inverse: |_| ALL,
    derivatives: Derivatives {
        at: |_, _| (0.0, 0.0),
        over: |_, value| {
            if value.is_point() {
                (Interval::ZERO, Interval::ZERO)
            } else {
                (ALL, ALL)
            }
        },
    },
    is_curved: true,
};

const STEP: Entry = Entry {
    is_curved: false,
    ..USUAL
};

#[inline]
fn entry(op: UnaryOp) -> &'static Entry {
    match op {
        Abs => &Entry {
            value: f64::abs,
            image: POSITIVE,
            shape: Shape::Other(Interval::abs),
            derivatives: Derivatives {
                at: |a, _| (truth(a > 0.0) - truth(a < 0.0), 0.0),
                over: |a, _| match () {
                    _ if a.straddles_zero() || a == Interval::ZERO => (UNIT, POSITIVE),
                    _ => (
                        (if a.low < 0.0 { -1.0 } else { 1.0 }).into(),
                        Interval::ZERO,
                    ),
                },
            },
            inverse: |value| value,
            ..STEP
        },
        Sqrt => &Entry {
            value: f64::sqrt,
            domain: POSITIVE,
            image: POSITIVE,
            shape: Shape::Other(|a| root(a.low).hull(root(a.high))),
            inverse: |value| value.to(2.0),
            derivatives: smooth!(|a, value| (0.5 / value, -0.25 / (value * a))),
            ..USUAL
        },
        Exp => &Entry {
            value: libm::exp,
            image: POSITIVE,
            inverse: |value| value.through(Log),
            derivatives: smooth!(|_, value| (value, value)),
            ..USUAL
        },
        Log => &Entry {
            value: libm::log,
            domain: POSITIVE,
            inverse: |value| value.through(Exp),
            derivatives: smooth!(|a, _| (1.0 / a, -1.0 / (a * a))),
            ..USUAL
        },
        Log10 => &Entry {
            value: libm::log10,
            domain: POSITIVE,
            inverse: |value| value.times_nearly(LN_10).through(Exp),
            derivatives: smooth!(|a, _| (
                1.0 / a.times_nearly(LN_10),
                -1.0 / (a * a).times_nearly(LN_10)
            )),
            ..USUAL
        },
        Sin => &Entry {
            value: libm::sin,
            image: UNIT,
            shape: Shape::Other(|a| wave(a, Sin, 0.25)),
            derivatives: smooth!(|a, value| (a.through(Cos), -value)),
            ..USUAL
        },
        Cos => &Entry {
            value: libm::cos,
            image: UNIT,
            shape: Shape::Other(|a| wave(a, Cos, 0.0)),
            derivatives: smooth!(|a, value| (-a.through(Sin), -value)),
            ..USUAL
        },
        Tan => &Entry {
            value: libm::tan,
            shape: Shape::Other(|a| {
                if meets(a, 0.25) || meets(a, 0.75) {
                    ALL
                } else {
                    ends(a, Tan)
                }
            }),
            derivatives: Derivatives {
                at: |_, value| tangent_derivatives(value),
                over: |_, value| {
                    if value == ALL {
                        (ALL, ALL)
                    } else {
                        tangent_derivatives(value)
                    }
                },
            },
            ..USUAL
        },
        Asin => &Entry {
            value: libm::asin,
            domain: UNIT,
            image: QUARTER_TURNS,
            inverse: |value| value.through(Sin),
            derivatives: smooth!(|a, _| inverse_root((1.0 - a) * (1.0 + a), 1.0, a)),
            ..USUAL
        },
        Acos => &Entry {
            value: libm::acos,
            domain: UNIT,
            image: const { Interval::new(0.0, PI.next_up()) },
            shape: Shape::Falling,
            inverse: |value| value.through(Cos),
            derivatives: smooth!(|a, _| inverse_root((1.0 - a) * (1.0 + a), -1.0, a)),
            ..USUAL
        },
        Atan => &Entry {
            value: libm::atan,
            image: QUARTER_TURNS,
            inverse: |value| value.through(Tan),
            derivatives: smooth!(|a, _| {
                let slope = 1.0 / (1.0 + a.to(2.0));
                (slope, -2.0 * a * slope * slope)
            }),
            ..USUAL
        },
        Sinh => &Entry {
            value: libm::sinh,
            inverse: |value| value.through(Asinh),
            derivatives: smooth!(|a, value| (a.through(Cosh), value)),
            ..USUAL
        },
        Cosh => &Entry {
            value: libm::cosh,
            image: const { Interval::at_least(1.0) },
            shape: Shape::Bowl,
            inverse: |value| value.through(Acosh),
            derivatives: smooth!(|a, value| (a.through(Sinh), value)),
            ..USUAL
        },
        Tanh => &Entry {
            value: libm::tanh,
            image: UNIT,
            inverse: |value| value.through(Atanh),
            derivatives: smooth!(|a, value| {
                let slope = a.through(Cosh).to(-2.0);
                (slope, -2.0 * value * slope)
            }),
            ..USUAL
        },
        Asinh => &Entry {
            value: libm::asinh,
            inverse: |value| value.through(Sinh),
            derivatives: smooth!(|a, _| inverse_root(a.to(2.0) + 1.0, 1.0, -a)),
            ..USUAL
        },
        Acosh => &Entry {
            value: libm::acosh,
            domain: const { Interval::at_least(1.0) },
            image: POSITIVE,
            inverse: |value| value.through(Cosh),
            derivatives: smooth!(|a, _| inverse_root((a - 1.0) * (a + 1.0), 1.0, -a)),
            ..USUAL
        },
        Atanh => &Entry {
            value: libm::atanh,
            domain: UNIT,
            inverse: |value| value.through(Tanh),
            derivatives: smooth!(|a, _| {
                let slope = 1.0 / ((1.0 - a) * (1.0 + a));
                (slope, 2.0 * a * slope * slope)
            }),
            ..USUAL
        },
        Floor => &Entry {
            value: f64::floor,
            shape: Shape::Other(|a| Interval::new(a.low.floor(), a.high.floor())),
            inverse: |value| value.whole() + Interval::new(0.0, 1.0),
            ..STEP
        },
        Ceil => &Entry {
            value: f64::ceil,
            shape: Shape::Other(|a| Interval::new(a.low.ceil(), a.high.ceil())),
            inverse: |value| value.whole() - Interval::new(0.0, 1.0),
            ..STEP
        },
        Not => &Entry {
            value: |a| if a.is_nan() { a } else { truth(a == 0.0) },
            shape: Shape::Other(|a| truths(a.contains(0.0), a != Interval::ZERO)),
            ..STEP
        },
        Log1p => &Entry {
            value: libm::log1p,
            domain: const { Interval::at_least(-1.0) },
            inverse: |value| value.through(Expm1),
            derivatives: smooth!(|a, _| (1.0 / (1.0 + a), -(1.0 + a).to(-2.0))),
            ..USUAL
        },
        Expm1 => &Entry {
            value: libm::expm1,
            image: const { Interval::at_least(-1.0) },
            inverse: |value| value.through(Log1p),
            derivatives: smooth!(|a, _| (a.through(Exp), a.through(Exp))),
            ..USUAL
        },
        Erf => &Entry {
            value: libm::erf,
            image: UNIT,
            inverse: |value| special::by_bisection(Erf, value),
            derivatives: smooth!(|a, _| bell(a, 1.0)),
            ..USUAL
        },
        Erfc => &Entry {
            value: libm::erfc,
            image: const { Interval::new(0.0, 2.0) },
            shape: Shape::Other(special::erfc_range),
            inverse: |value| special::by_bisection(Erfc, value),
            derivatives: smooth!(|a, _| bell(a, -1.0)),
            ..USUAL
        },
        LogNdtr => &Entry {
            value: special::log_ndtr,
            image: const { Interval::at_most(0.0) },
            shape: Shape::Other(special::log_ndtr_range),
            inverse: |value| special::by_bisection(LogNdtr, value),
            derivatives: Derivatives {
                at: special::log_ndtr_derivatives,
                over: |a, _| special::log_ndtr_derivative_ranges(a),
            },
            ..USUAL
        },
        LogGamma => &Entry {
            value: |a| if a < 0.0 { f64::NAN } else { libm::lgamma(a) },
            domain: POSITIVE,
            image: const { Interval::at_least(special::LEAST_LOG_GAMMA) },
            shape: Shape::Other(special::log_gamma_range),
            // It lies above a − 3, and above −log a − 1/8.
            inverse: |value| {
                let least = (-value - 0.125).through(Exp).low;
                Interval::new(least, (value + 3.0).high)
            },
            derivatives: Derivatives {
                at: |a, _| (special::digamma(a), special::trigamma(a)),
                over: |a, _| special::log_gamma_derivative_ranges(a),
            },
            ..USUAL
        },
        Huber => &Entry {
            value: |a| {
                if a.abs() <= 1.0 {
                    0.5 * a * a
                } else {
                    a.abs() - 0.5
                }
            },
            image: POSITIVE,
            shape: Shape::Bowl,
            inverse: |value| (2.0 * value).through(Sqrt).hull(value + 0.5),
            derivatives: Derivatives {
                at: |a, _| (a.clamp(-1.0, 1.0), truth(a.abs() <= 1.0)),
                over: |a, _| {
                    let slopes = Interval::new(UNIT.clip(a.low), UNIT.clip(a.high));
                    (slopes, truths(a.abs().low <= 1.0, a.magnitude() > 1.0))
                },
            },
            ..USUAL
        },
    }
}

/// The derivatives of `sign · erf a`.
fn bell<T: Number>(a: T, sign: f64) -> (T, T) {
    let slope = (-a.to(2.0)).through(Exp).times_nearly(FRAC_2_SQRT_PI) * sign.into();
    (slope, T::from(-2.0) * a * slope)
}

/// `sign / √radicand`, and that times `half_fall / radicand`.
fn inverse_root<T: Number>(radicand: T, sign: f64, half_fall: T) -> (T, T) {
    let slope = T::from(sign) / radicand.through(Sqrt);
    (slope, half_fall * slope / radicand)
}

fn tangent_derivatives<T: Number>(value: T) -> (T, T) {
    let slope = T::from(1.0) + value.to(2.0);
    (slope, T::from(2.0) * value * slope)
}

/// The root lies between any estimate r and `a / r`.
fn root(a: f64) -> Interval {
    match a.sqrt() {
        f64::INFINITY => Interval::at_least(f64::MAX),
        r => Interval::new(r.min(-divide_up(-a, r)), r.max(divide_up(a, r))),
    }
}

/// Holds the value at one argument, or the limit there. Every function is exact at 0 and at 1 if
/// its value there is 0, and at 0 if it is 1.
fn at(a: f64, op: UnaryOp) -> Interval {
    let value = op.apply(a);
    enclose(
        value,
        (a == 0.0 && value == 1.0) || ((a == 0.0 || a == 1.0) && value == 0.0),
    )
}

fn ends(a: Interval, op: UnaryOp) -> Interval {
    if a.is_point() {
        at(a.low, op)
    } else {
        at(a.low, op).hull(at(a.high, op))
    }
}

/// Whether a range of angles may hold this share of a turn, plus any whole turns.
fn meets(a: Interval, share: f64) -> bool {
    !(a / Interval::point(2.0 * PI).widened(FUNCTION_ERROR) - share)
        .whole()
        .is_empty()
}

fn wave(a: Interval, op: UnaryOp, crest: f64) -> Interval {
    let ends = ends(a, op);
    let extreme = |share, extreme, end| {
        if !a.is_point() && meets(a, share) {
            extreme
        } else {
            end
        }
    };
    Interval::new(
        extreme(crest + 0.5, -1.0, ends.low),
        extreme(crest, 1.0, ends.high),
    )
}

impl UnaryOp {
    /// The function's value.
    #[inline]
    pub fn apply(self, a: f64) -> f64 {
        (entry(self).value)(a)
    }

    /// The first and second derivatives at `a`, where the function's value is `value`.
    #[inline]
    pub fn derivatives(self, a: f64, value: f64) -> (f64, f64) {
        (entry(self).derivatives.at)(a, value)
    }

    /// Holds its value wherever in `a` it is defined.
    #[doc(hidden)]
    pub fn range(self, a: Interval) -> Interval {
        let entry = entry(self);
        let a = a.meet(entry.domain);
        let values = match entry.shape {
            _ if a.is_empty() || (a.is_point() && self.is_pole(a.low)) => Interval::EMPTY,
            Shape::Rising | Shape::Falling => ends(a, self),
            Shape::Bowl => ends(a.abs(), self),
            Shape::Other(range) => range(a),
        };
        values.meet(entry.image)
    }

    fn is_pole(self, a: f64) -> bool {
        let domain = entry(self).domain;
        (a == domain.low || a == domain.high) && self.apply(a).is_infinite()
    }

    /// Where it can be defined.
    #[doc(hidden)]
    pub fn domain(self) -> Interval {
        entry(self).domain
    }

    /// Holds the arguments in `a` at which it is defined, and has a value in `value`.
    pub(super) fn inverse(self, value: Interval, a: Interval) -> Interval {
        let entry = entry(self);
        let (found, a) = (
            (entry.inverse)(value.meet(entry.image)),
            a.meet(entry.domain),
        );
        match (self, &entry.shape) {
            (Abs, _) | (_, Shape::Bowl) => found.meet(a).hull((-found).meet(a)),
            _ => found.meet(a),
        }
    }

    pub(super) fn derivative_ranges(self, a: Interval) -> (Interval, Interval) {
        (entry(self).derivatives.over)(a.meet(self.domain()), self.range(a))
    }

    /// Whether the second derivative can be nonzero.
    pub(crate) fn is_curved(self) -> bool {
        entry(self).is_curved
    }
}

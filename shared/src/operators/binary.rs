//! The functions of two arguments `a` and `b`.

use std::f64::consts::PI;

use super::{
    Number, Partials,
    decimal::{round_at, to_precision, truncate_at},
    enclose, power, truth, truths,
};
use crate::{
    BinaryOp::{self, *},
    UnaryOp,
    numbers::Interval,
};

fn product<T: Number>(a: T, b: T) -> Partials<T> {
    Partials {
        first: [b, a],
        second: [0.0, 1.0, 0.0].map(T::from),
    }
}

fn quotient<T: Number>(b: T, value: T) -> Partials<T> {
    let [zero, one, two] = [0.0, 1.0, 2.0].map(T::from);
    Partials {
        first: [one / b, -value / b],
        second: [zero, -one / b.to(2.0), two * value / b.to(2.0)],
    }
}

fn angle<T: Number>(a: T, b: T) -> Partials<T> {
    let radius = a.to(2.0) + b.to(2.0);
    let (by_a, by_b) = (b / radius, -a / radius);
    let bend = T::from(2.0) * by_a * by_b;
    Partials {
        first: [by_a, by_b],
        second: [bend, by_b.to(2.0) - by_a.to(2.0), -bend],
    }
}

/// Whether the angle is continuous over a box: its cut is the negative half of the axis of `b`.
fn avoids_the_cut(a: Interval, b: Interval) -> bool {
    b.low > 0.0 || !a.contains(0.0)
}

fn truncated(a: Interval) -> Interval {
    Interval::new(a.low.trunc(), a.high.trunc())
}

impl BinaryOp {
    /// The function's value.
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Multiply => a * b,
            Divide => a / b,
            And if a == 0.0 => 0.0,
            Or if a != 0.0 && !a.is_nan() => 1.0,
            // Comparisons, min and max would otherwise swallow an undefined operand.
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Power => power::value(a, b),
            Atan2 => libm::atan2(a, b),
            Min => a.min(b),
            Max => a.max(b),
            Remainder => libm::fmod(a, b),
            IntegerDivide => (a / b).trunc(),
            Round => round_at(a, b),
            Truncate => truncate_at(a, b),
            Precision if a == 0.0 || b < 1.0 => a,
            Precision => to_precision(a, b),
            Less => truth(a < b),
            LessOrEqual => truth(a <= b),
            Equal => truth(a == b),
            NotEqual => truth(a != b),
            And | Or => truth(b != 0.0),
        }
    }

    #[inline]
    pub(super) fn partials(self, a: f64, b: f64, value: f64) -> Partials {
        match self {
            Multiply => product(a, b),
            Divide => quotient(b, value),
            Power => {
                let mut partials = Partials::of_one(power::derivatives(a, b));
                // aᵇ·log a tends to 0 with a.
                let log = if value == 0.0 { 0.0 } else { libm::log(a) };
                partials.first[1] = value * log;
                partials.second[1] = power::value(a, b - 1.0) * (1.0 + b * log);
                partials.second[2] = value * log * log;
                partials
            }
            Atan2 => angle(a, b),
            Min => Partials::linear(truth(a <= b), truth(a > b)),
            Max => Partials::linear(truth(a >= b), truth(a < b)),
            Remainder => Partials::linear(1.0, -(a / b).trunc()),
            Precision if b < 1.0 => Partials::linear(1.0, 0.0),
            _ => Partials::default(),
        }
    }

    /// Which of the second derivatives aa, ab and bb can be nonzero.
    pub(crate) fn curvature_pattern(self) -> [bool; 3] {
        match self {
            Multiply => [false, true, false],
            Divide => [false, true, true],
            Power | Atan2 => [true; 3],
            _ => [false; 3],
        }
    }

    pub(super) fn range(self, a: Interval, b: Interval) -> Interval {
        let zero = Interval::ZERO;
        let (can_hold, can_fail) = (
            |x: Interval| !x.is_empty() && x != zero,
            |x: Interval| x.contains(0.0),
        );
        let (can_be_equal, must_be_equal) = (!a.meet(b).is_empty(), a.is_point() && a == b);
        match self {
            _ if a.is_empty() => Interval::EMPTY,
            And => truths(can_hold(a) && can_hold(b), can_fail(a) || can_fail(b)),
            Or => truths(can_hold(a) || can_hold(b), can_fail(a) && can_fail(b)),
            _ if b.is_empty() => Interval::EMPTY,
            Multiply => a * b,
            Divide => a / b,
            Power if b.is_point() => power::range(a, b.low),
            Power => {
                // A negative base has powers of either sign, at whole exponents.
                let others = power::of_nonnegative(-a, b.whole()) * Interval::new(-1.0, 1.0);
                power::of_nonnegative(a, b).hull(if a.low < 0.0 { others } else { Interval::EMPTY })
            }
            Atan2 if avoids_the_cut(a, b) || (a.is_point() && b.is_point()) => {
                let corner = |a, b| enclose(libm::atan2(a, b), false);
                let by = |b| corner(a.low, b).hull(corner(a.high, b));
                by(b.low).hull(by(b.high))
            }
            Atan2 => Interval::around(0.0, PI.next_up()),
            Min => Interval::new(a.low.min(b.low), a.high.min(b.high)),
            Max => Interval::new(a.low.max(b.low), a.high.max(b.high)),
            Remainder => (a - b * truncated(a / b))
                .meet(a.hull(zero))
                .meet(b.hull(-b)),
            IntegerDivide => truncated(a / b),
            // Each of these rises with `a`, as it is computed.
            Round | Truncate | Precision if b.is_point() => {
                let end = |x: f64| {
                    if x.is_finite() {
                        self.apply(x, b.low)
                    } else {
                        x
                    }
                };
                Interval::new(end(a.low), end(a.high))
            }
            Round | Truncate | Precision => Interval::ALL,
            Less => truths(a.low < b.high, a.high >= b.low),
            LessOrEqual => truths(a.low <= b.high, a.high > b.low),
            Equal => truths(can_be_equal, !must_be_equal),
            NotEqual => truths(!must_be_equal, can_be_equal),
        }
    }

    /// Hold the arguments at which the value lies in `value`.
    pub(super) fn inverse(self, value: Interval, a: Interval, b: Interval) -> [Interval; 2] {
        let all = Interval::ALL;
        let factor = |product: Interval, other: Interval, own: Interval| match product.contains(0.0)
            && other.contains(0.0)
        {
            true => all,
            false => [Interval::NONNEGATIVE, -Interval::NONNEGATIVE]
                .map(|side| (product / other.meet(side)).meet(own))
                .into_iter()
                .fold(Interval::EMPTY, Interval::hull),
        };
        let ordered = [Interval::at_most(b.high), Interval::at_least(a.low)];
        match self {
            Multiply => [factor(value, b, a), factor(value, a, b)],
            Divide => [value * b, factor(a, value, b)],
            Power if b.is_point() => [power::inverse(value, a, b.low), all],
            Power if a.low > 0.0 => [
                all,
                factor(value.through(UnaryOp::Log), a.through(UnaryOp::Log), b),
            ],
            Max => [b, a].map(|other| {
                if other.high < value.low {
                    value
                } else {
                    Interval::at_most(value.high)
                }
            }),
            Min => Max.inverse(-value, -a, -b).map(|range| -range),
            Less | LessOrEqual if value.low > 0.0 => ordered,
            Less | LessOrEqual if value.high < 1.0 => {
                [Interval::at_least(b.low), Interval::at_most(a.high)]
            }
            Equal if value.low > 0.0 => [b, a],
            NotEqual if value.high < 1.0 => [b, a],
            _ => [all; 2],
        }
    }

    pub(super) fn partial_ranges(self, a: Interval, b: Interval) -> Partials<Interval> {
        let (value, one) = (self.range(a, b), Interval::point(1.0));
        let kink = |bend: Interval| Partials {
            first: [Interval::new(0.0, 1.0); 2],
            second: [bend, -bend, bend],
        };
        match self {
            Multiply => product(a, b),
            Divide if !b.straddles_zero() => quotient(b, value),
            Power if b.is_point() => {
                let mut partials = Partials::of_one(power::derivative_ranges(a, b.low));
                let log = if a.low > 0.0 {
                    a.through(UnaryOp::Log)
                } else {
                    Interval::ALL
                };
                (partials.first[1], partials.second[1], partials.second[2]) =
                    (value * log, Interval::ALL, Interval::ALL);
                partials
            }
            Power if a.low > 0.0 => {
                let (log, lower) = (a.through(UnaryOp::Log), power::of_nonnegative(a, b - 1.0));
                Partials {
                    first: [b * lower, value * log],
                    second: [
                        b * (b - 1.0) * power::of_nonnegative(a, b - 2.0),
                        lower * (1.0 + b * log),
                        value * log.to(2.0),
                    ],
                }
            }
            Atan2 if avoids_the_cut(a, b) => angle(a, b),
            Min | Max if a.high < b.low || b.high < a.low => {
                let by_a = Interval::point(truth((a.high < b.low) == (self == Min)));
                Partials::linear(by_a, one - by_a)
            }
            Min => kink(-Interval::NONNEGATIVE),
            Max => kink(Interval::NONNEGATIVE),
            Remainder if !b.contains(0.0) && truncated(a / b).is_point() => {
                Partials::linear(one, -truncated(a / b))
            }
            Precision if b.low < 1.0 => Partials::UNKNOWN,
            IntegerDivide | Round | Truncate | Precision | Less | LessOrEqual | Equal
            | NotEqual | And | Or
                if value.is_point() =>
            {
                Partials::linear(Interval::ZERO, Interval::ZERO)
            }
            _ => Partials::UNKNOWN,
        }
    }
}

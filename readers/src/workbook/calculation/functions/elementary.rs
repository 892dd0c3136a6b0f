//! Powers, logarithms, angles and rounding.

use std::f64::consts::PI;

use veilopt_shared::{BinaryOp, UnaryOp};

use super::{Arithmetic, Number, OfNumbers, or_zero};

/// A spreadsheet sees 15 digits, so that 1.005 is a tie, and 0.3 / 0.1 is 3.
const UNSEEN: f64 = 2e-15;

pub fn find(name: &str) -> Option<OfNumbers> {
    macro_rules! unary {
        ($op:ident) => {
            (1..=1, |a, x| a.unary(UnaryOp::$op, x[0].clone()))
        };
    }
    Some(match name {
        "ABS" => unary!(Abs),
        "SQRT" => unary!(Sqrt),
        "EXP" => unary!(Exp),
        "LN" => unary!(Log),
        "LOG10" => unary!(Log10),
        "SIN" => unary!(Sin),
        "COS" => unary!(Cos),
        "TAN" => unary!(Tan),
        "ASIN" => unary!(Asin),
        "ACOS" => unary!(Acos),
        "ATAN" => unary!(Atan),
        "SINH" => unary!(Sinh),
        "COSH" => unary!(Cosh),
        "TANH" => unary!(Tanh),
        "ASINH" => unary!(Asinh),
        "ACOSH" => unary!(Acosh),
        "ATANH" => unary!(Atanh),
        "INT" => (1..=1, |a, x| down(a, x[0].clone())),
        "VALUE" => (1..=1, |_, x| x[0].clone()),
        "PI" => (0..=0, |_, _| PI.into()),
        "RADIANS" => (1..=1, |_, x| x[0].clone() * (PI / 180.0)),
        "DEGREES" => (1..=1, |_, x| x[0].clone() * (180.0 / PI)),
        "POWER" => (2..=2, |a, x| a.power(x[0].clone(), x[1].clone())),
        "ATAN2" => (2..=2, |a, x| {
            a.binary(BinaryOp::Atan2, x[1].clone(), x[0].clone())
        }),
        "LOG" => (1..=2, logarithm),
        "SIGN" => (1..=1, |a, x| {
            a.compare(BinaryOp::Less, 0.0.into(), x[0].clone())
                - a.compare(BinaryOp::Less, x[0].clone(), 0.0.into())
        }),
        "MOD" => (2..=2, |a, x| {
            let quotient = a.divide(x[0].clone(), x[1].clone());
            let whole = a.unary(UnaryOp::Floor, quotient);
            x[0].clone() - a.multiply(whole, x[1].clone())
        }),
        "ROUND" => (2..=2, |a, x| {
            rounded(a, x, |a, size| {
                a.unary(UnaryOp::Floor, size * (1.0 + UNSEEN) + 0.5.into())
            })
        }),
        "ROUNDUP" => (2..=2, |a, x| rounded(a, x, up)),
        "ROUNDDOWN" | "TRUNC" => (1..=2, |a, x| rounded(a, x, down)),
        "MROUND" => (2..=2, |a, x| {
            let units = a.divide(x[0].clone(), x[1].clone());
            let whole = a.unary(UnaryOp::Floor, units * (1.0 + UNSEEN) + 0.5.into());
            a.multiply(whole, x[1].clone())
        }),
        "CEILING.MATH" => (1..=2, |a, x| to_any_multiple(a, x, up)),
        "FLOOR.MATH" => (1..=2, |a, x| to_any_multiple(a, x, down)),
        "CEILING" => (2..=2, |a, x| to_multiple(a, x, up)),
        "FLOOR" => (2..=2, |a, x| to_multiple(a, x, down)),
        _ => return None,
    })
}

fn logarithm(a: &mut Arithmetic, x: &[Number]) -> Number {
    let Some(base) = x.get(1) else {
        return a.unary(UnaryOp::Log10, x[0].clone());
    };
    let [above, below] = [&x[0], base].map(|x| a.unary(UnaryOp::Log, x.clone()));
    a.divide(above, below)
}

type Rounding = fn(&mut Arithmetic, Number) -> Number;

fn up(a: &mut Arithmetic, x: Number) -> Number {
    let unseen = a.unary(UnaryOp::Abs, x.clone()) * UNSEEN;
    a.unary(UnaryOp::Ceil, x - unseen)
}

fn down(a: &mut Arithmetic, x: Number) -> Number {
    up(a, x * -1.0) * -1.0
}

/// Rounds the size of a number at a decimal place, and keeps its sign.
fn rounded(a: &mut Arithmetic, x: &[Number], round: Rounding) -> Number {
    let places = a.binary(BinaryOp::IntegerDivide, or_zero(x, 1), 1.0.into());
    let unit = a.power(10.0.into(), places);
    let size = a.unary(UnaryOp::Abs, x[0].clone());
    let units = a.multiply(size, unit.clone());
    let whole = round(a, units);
    let size = a.divide(whole, unit);
    a.by_sign(&x[0], size.clone() * -1.0, size)
}

fn to_multiple(a: &mut Arithmetic, x: &[Number], round: Rounding) -> Number {
    let units = a.divide(x[0].clone(), x[1].clone());
    let whole = round(a, units);
    let multiple = a.multiply(whole, x[1].clone());
    a.choose(x[1].clone(), multiple, 0.0.into())
}

/// The multiple is 1 unless it is given, and its sign does not count.
fn to_any_multiple(a: &mut Arithmetic, x: &[Number], round: Rounding) -> Number {
    let multiple = a.unary(UnaryOp::Abs, x.get(1).cloned().unwrap_or(1.0.into()));
    to_multiple(a, &[x[0].clone(), multiple], round)
}

//! The numbers that the format gives to operators.

use veilopt_shared::{BinaryOp, UnaryOp};

pub(super) fn unary_code(op: UnaryOp) -> Option<&'static str> {
    Some(match op {
        UnaryOp::Floor => "13",
        UnaryOp::Ceil => "14",
        UnaryOp::Abs => "15",
        UnaryOp::Not => "34",
        UnaryOp::Tanh => "37",
        UnaryOp::Tan => "38",
        UnaryOp::Sqrt => "39",
        UnaryOp::Sinh => "40",
        UnaryOp::Sin => "41",
        UnaryOp::Log10 => "42",
        UnaryOp::Log => "43",
        UnaryOp::Exp => "44",
        UnaryOp::Cosh => "45",
        UnaryOp::Cos => "46",
        UnaryOp::Atanh => "47",
        UnaryOp::Atan => "49",
        UnaryOp::Asinh => "50",
        UnaryOp::Asin => "51",
        UnaryOp::Acosh => "52",
        UnaryOp::Acos => "53",
        _ => return None,
    })
}

/// Min and max take a list, whose length follows the code.
pub(super) fn binary_code(op: BinaryOp) -> &'static str {
    match op {
        BinaryOp::Multiply => "2",
        BinaryOp::Divide => "3",
        BinaryOp::Remainder => "4",
        BinaryOp::Power => "5",
        BinaryOp::Min => "11\n2",
        BinaryOp::Max => "12\n2",
        BinaryOp::Or => "20",
        BinaryOp::And => "21",
        BinaryOp::Less => "22",
        BinaryOp::LessOrEqual => "23",
        BinaryOp::Equal => "24",
        BinaryOp::NotEqual => "30",
        BinaryOp::Atan2 => "48",
        BinaryOp::IntegerDivide => "55",
        BinaryOp::Precision => "56",
        BinaryOp::Round => "57",
        BinaryOp::Truncate => "58",
    }
}

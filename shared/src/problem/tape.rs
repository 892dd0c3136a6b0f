//! General expressions as a flat list of nodes, so that nothing recurses on their depth.
//!
//! A key's fingerprint counts on the order of the operators: add new ones at the end.

/// A position on the tape.
pub type NodeId = u32;

/// One step of an expression. Truth values are 1 and 0, and any nonzero number is true.
#[derive(Clone, Debug, PartialEq)]
pub enum Node {
    /// A finite number.
    Constant(f64),
    /// The variable with this index.
    Variable(u32),
    /// `constant + Σ coefficient · node`.
    Sum {
        /// The part that depends on no operand.
        constant: f64,
        /// Each operand with its coefficient.
        operands: Vec<(NodeId, f64)>,
    },
    /// A node raised to a constant exponent.
    Power(NodeId, f64),
    /// A function of one node.
    Unary(UnaryOp, NodeId),
    /// A function of two nodes.
    Binary(BinaryOp, NodeId, NodeId),
    /// A choice. The branch that is not taken may be undefined.
    If {
        /// Picks `then` when it is nonzero.
        condition: NodeId,
        /// The value when the condition holds.
        then: NodeId,
        /// The value when it does not.
        otherwise: NodeId,
    },
}

/// Functions of one argument, with their usual mathematical meanings.
#[allow(missing_docs)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    Abs,
    Sqrt,
    Exp,
    Log,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Floor,
    Ceil,
    Not,
    /// `log(1 + a)`
    Log1p,
    /// `exp(a) − 1`
    Expm1,
    Erf,
    Erfc,
    /// The logarithm of the standard normal distribution function
    LogNdtr,
    /// `log Γ(a)`, for a > 0
    LogGamma,
    /// `a² / 2` where |a| ≤ 1, and `|a| − 1/2` beyond
    Huber,
}

impl UnaryOp {
    /// Every one.
    #[doc(hidden)]
    pub const ALL: &[Self] = {
        use UnaryOp::*;
        &[
            Abs, Sqrt, Exp, Log, Log10, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Asinh,
            Acosh, Atanh, Floor, Ceil, Not, Log1p, Expm1, Erf, Erfc, LogNdtr, LogGamma, Huber,
        ]
    };
}

/// Functions of two arguments `a` and `b`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    /// `a · b`
    Multiply,
    /// `a / b`
    Divide,
    /// `a` to the power `b`
    Power,
    /// The angle of the point (b, a)
    Atan2,
    /// The smaller
    Min,
    /// The larger
    Max,
    /// `a − b · trunc(a / b)`
    Remainder,
    /// `trunc(a / b)`
    IntegerDivide,
    /// `a` rounded to `b` decimal places
    Round,
    /// `a` cut off after `b` decimal places
    Truncate,
    /// `a` rounded to `b` significant digits
    Precision,
    /// `a < b`
    Less,
    /// `a ≤ b`
    LessOrEqual,
    /// `a = b`
    Equal,
    /// `a ≠ b`
    NotEqual,
    /// Both are true; `b` may be undefined when `a` is false
    And,
    /// Either is true; `b` may be undefined when `a` is true
    Or,
}

impl Node {
    /// The nodes that this one reads.
    #[inline]
    pub fn operands(&self) -> impl Iterator<Item = NodeId> + '_ {
        let (fixed, count, summed): ([NodeId; 3], usize, &[(NodeId, f64)]) = match *self {
            Self::Constant(_) | Self::Variable(_) => ([0; 3], 0, &[]),
            Self::Sum { ref operands, .. } => ([0; 3], 0, operands),
            Self::Power(a, _) | Self::Unary(_, a) => ([a, 0, 0], 1, &[]),
            Self::Binary(_, a, b) => ([a, b, 0], 2, &[]),
            Self::If {
                condition,
                then,
                otherwise,
            } => ([condition, then, otherwise], 3, &[]),
        };
        let fixed = fixed.into_iter().take(count);
        fixed.chain(summed.iter().map(|operand| operand.0))
    }

    /// Whether it is `abs`, `min` or `max`.
    pub fn has_kink(&self) -> bool {
        matches!(
            self,
            Self::Unary(UnaryOp::Abs, _) | Self::Binary(BinaryOp::Min | BinaryOp::Max, ..)
        )
    }

    /// The same step reading other nodes.
    pub fn with_operands(&self, mut rename: impl FnMut(NodeId) -> NodeId) -> Self {
        match *self {
            Self::Constant(_) | Self::Variable(_) => self.clone(),
            Self::Sum {
                constant,
                ref operands,
            } => Self::Sum {
                constant,
                operands: operands.iter().map(|&(a, c)| (rename(a), c)).collect(),
            },
            Self::Power(a, exponent) => Self::Power(rename(a), exponent),
            Self::Unary(op, a) => Self::Unary(op, rename(a)),
            Self::Binary(op, a, b) => Self::Binary(op, rename(a), rename(b)),
            Self::If {
                condition,
                then,
                otherwise,
            } => Self::If {
                condition: rename(condition),
                then: rename(then),
                otherwise: rename(otherwise),
            },
        }
    }
}

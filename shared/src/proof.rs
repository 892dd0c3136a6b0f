//! The language of proofs. The solver writes it, and the kernel works out what each step gives.
//!
//! A proof shows that no feasible point has an objective below the *cutoff*. It is a list of steps
//! on a box and a list of rows. A step can be useless, and never unsound.
//!
//! | Columns | | Rows | |
//! |---|---|---|---|
//! | `0..n` | The variables | `0..m` | The problem's rows |
//! | `n` | `t`, whose upper bound is the cutoff | `m` | `t − objective ≥ 0`, in the sense of minimising |
//! | `n + 1..` | The nodes of the tape | `m + 1..` | Derived rows, in their order |
//!
//! [`Step::Split`] and [`Step::Assume`] open a scope, and [`Step::Close`] ends the innermost one.
//! That undoes the scope's bounds and drops its rows, whose numbers are then given out again. The
//! proof begins in an outermost scope, and its last step closes that.

use serde::{Deserialize, Serialize};

/// One end of a range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Side {
    /// `≥`
    Lower,
    /// `≤`
    Upper,
}

impl Side {
    /// The other end.
    pub fn opposite(self) -> Self {
        match self {
            Self::Lower => Self::Upper,
            Self::Upper => Self::Lower,
        }
    }

    /// 1 for the lower end and −1 for the upper, so that `sign · (x − bound) ≥ 0`.
    pub fn sign(self) -> f64 {
        match self {
            Self::Lower => 1.0,
            Self::Upper => -1.0,
        }
    }

    /// The end that this one becomes when its range is multiplied by `factor`.
    pub fn times(self, factor: f64) -> Self {
        if factor < 0.0 { self.opposite() } else { self }
    }
}

/// `column ≥ value` or `column ≤ value`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bound {
    /// The column.
    pub column: u32,
    /// Which end of its range.
    pub side: Side,
    /// Where that end is.
    pub value: f64,
}

/// The inequality `Σ weightᵢ (rowᵢ − boundᵢ) ≥ 0`. A positive weight takes its row's lower bound,
/// and a negative one its upper bound. Derived rows have only a lower bound.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Combination {
    /// Rows, each with its weight.
    pub weights: Vec<(u32, f64)>,
    /// If there is a point, the nonlinear part gives way to its tangent plane there, raised as far
    /// as it fails to be concave. Only the variables of that part need a value.
    pub point: Vec<(u32, f64)>,
}

/// A multiple of a row's distance from one of its bounds, which is never negative.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Slack {
    /// A linear row.
    pub row: u32,
    /// The bound.
    pub side: Side,
    /// Of either sign.
    pub weight: f64,
}

/// A mixed-integer rounding cut (Marchand and Wolsey, 2001).
///
/// With sᵢ for the slacks, `Σ weightᵢ sᵢ` is a linear function of the columns. Each column is
/// replaced by its distance yⱼ from its origin, which gives
/// `Σ aⱼ yⱼ − Σ weightᵢ sᵢ = b`. With f for the fractional part of b, the cut is
///
/// ```text
/// Σ_integer (f ⌊aⱼ⌋ + min(f, aⱼ − ⌊aⱼ⌋)) yⱼ + Σ_continuous max(aⱼ, 0) yⱼ + Σ max(−weightᵢ, 0) sᵢ ≥ f ⌈b⌉
/// ```
///
/// and the derived row is this in the columns again, at this very scale.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Rounding {
    /// The rows.
    pub slacks: Vec<Slack>,
    /// The bound that each column is measured from. It may be looser than the box's. A column that
    /// is not named is taken to have cancelled, and its greatest value in the box is moved to b.
    pub origins: Vec<Bound>,
}

/// A linear function that the definition of one node keeps above some constant: a tangent, a secant
/// or one of McCormick's planes. The kernel works out the constant.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    /// The node's column, with its coefficient.
    pub node: (u32, f64),
    /// The two operands of a product, a quotient, a `min` or a `max`, with theirs. Or one column,
    /// of which the node is then taken as a function.
    pub arguments: Vec<(u32, f64)>,
    /// The value of that one column at which the function is thought to be least.
    pub at: f64,
}

/// One step.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Step {
    /// Lowers the cutoff to this.
    Cutoff(f64),
    /// Opens a scope with this bound. After it the opposite bound holds, which for an integer
    /// variable is the next whole number.
    Split(Bound),
    /// Opens a scope with the derived row `−Σ aⱼ xⱼ ≥ −upper`. After it, the row of that number is
    /// `Σ aⱼ xⱼ ≥ upper`, or `≥ ⌊upper⌋ + 1` if the sum is of whole multiples of integer variables.
    /// A learnt conflict, a clique, a lifted cover and a tightened coefficient are proved so.
    Assume {
        /// Columns, each with its aⱼ.
        entries: Vec<(u32, f64)>,
        /// The bound on their sum.
        upper: f64,
    },
    /// Tightens every column's range as far as this inequality allows: propagation from one row,
    /// fixing by reduced costs, or a bound from a linear program.
    Tighten(Combination),
    /// Keeps this inequality as a derived row.
    Derive(Combination),
    /// Keeps this cut as a derived row.
    Round(Rounding),
    /// Keeps this estimator as a derived row.
    Estimate(Estimate),
    /// Carries ranges up the tape, through these rows in turn, down the tape, and up again.
    Propagate(Vec<u32>),
    /// Tightens, and ends the scope. If its box is not empty then, the cutoff falls to the least `t`
    /// in it. So a leaf that a stopped search left open is closed like any other.
    Close(Combination),
}

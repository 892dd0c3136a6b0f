//! A nonlinear program as numbers.
//!
//! ```text
//! minimise or maximise   ½ xᵀQx + objective(x)
//! subject to             row.lower ≤ row.body(x) ≤ row.upper
//!                        variable.lower ≤ x ≤ variable.upper
//! ```
//!
//! Every function is a constant, a linear part, and coefficients on one shared list of nonlinear
//! terms. Matrices are kept a row at a time, each dense or sparse as its data is, so that they can
//! be masked and sent without a second copy.

mod builder;
mod coefficients;
mod tape;
pub(crate) mod validation;

pub use builder::{GONE, TapeBuilder, prune_tape};
pub use coefficients::Coefficients;
pub use tape::{BinaryOp, Node, NodeId, UnaryOp};
pub use validation::InvalidProblem;

/// A nonlinear program. Code that evaluates one expects [`Problem::validate`] to pass.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Problem {
    /// Whether the objective is minimised or maximised.
    pub sense: Sense,
    /// The unknowns.
    pub variables: Vec<Variable>,
    /// General expressions. A node refers only to nodes before it.
    pub tape: Vec<Node>,
    /// The nonlinear terms that functions put coefficients on.
    pub terms: Vec<Term>,
    /// The symmetric matrix Q with both triangles: a row for each variable, or no rows.
    pub quadratic: Vec<Coefficients>,
    /// The objective apart from ½ xᵀQx.
    pub objective: Function,
    /// The constraints.
    pub rows: Vec<Row>,
}

/// The direction of optimisation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sense {
    /// Smaller is better.
    #[default]
    Minimise,
    /// Larger is better.
    Maximise,
}

impl Sense {
    /// The factor that turns the objective into one to minimise.
    pub fn sign(self) -> f64 {
        match self {
            Self::Minimise => 1.0,
            Self::Maximise => -1.0,
        }
    }
}

/// One unknown. A missing bound is infinite; crossed bounds make the problem infeasible.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Variable {
    /// The least value allowed.
    pub lower: f64,
    /// The greatest value allowed.
    pub upper: f64,
    /// Where the search begins. It may lie outside the bounds.
    pub start: f64,
}

impl Variable {
    /// Unbounded, starting at zero.
    pub const FREE: Self = Self {
        lower: f64::NEG_INFINITY,
        upper: f64::INFINITY,
        start: 0.0,
    };

    /// The value within the bounds that is nearest to `value`.
    pub fn clip(&self, value: f64) -> f64 {
        value.max(self.lower).min(self.upper)
    }
}

/// A nonlinear term.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    /// The square of a variable.
    Square(u32),
    /// The product of two different variables.
    Product(u32, u32),
    /// The value of a node of the tape.
    Expression(NodeId),
}

/// `constant + linear · x + nonlinear · terms(x)`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Function {
    /// The part that depends on no variable.
    pub constant: f64,
    /// Coefficients on the variables.
    pub linear: Coefficients,
    /// Coefficients on [`Problem::terms`].
    pub nonlinear: Coefficients,
}

/// A constraint. It is an equality when its two bounds are equal.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    /// The least value allowed, or −∞.
    pub lower: f64,
    /// The greatest value allowed, or +∞.
    pub upper: f64,
    /// The function that is bounded.
    pub body: Function,
}

impl Row {
    /// How far `value` lies outside the bounds; NaN if `value` is.
    pub fn violation(&self, value: f64) -> f64 {
        if value >= self.lower && value <= self.upper {
            0.0
        } else {
            (self.lower - value).max(value - self.upper)
        }
    }
}

impl Problem {
    /// The objective apart from ½ xᵀQx, and then each row's body.
    pub fn functions(&self) -> impl Iterator<Item = &Function> + Clone {
        std::iter::once(&self.objective).chain(self.rows.iter().map(|row| &row.body))
    }

    /// How many numbers the matrices hold, which is most of a large problem's memory.
    pub fn stored_coefficients(&self) -> usize {
        let rows = self.functions().flat_map(|f| [&f.linear, &f.nonlinear]);
        rows.chain(&self.quadratic)
            .map(|row| row.values().len())
            .sum()
    }

    /// A point clipped to the bounds, without any entries past the last variable.
    pub fn clipped(&self, point: &[f64]) -> Vec<f64> {
        let variables = self.variables.iter().zip(point);
        variables.map(|(variable, &x)| variable.clip(x)).collect()
    }

    /// The start point, clipped to the bounds.
    pub fn clipped_start(&self) -> Vec<f64> {
        self.variables.iter().map(|v| v.clip(v.start)).collect()
    }
}

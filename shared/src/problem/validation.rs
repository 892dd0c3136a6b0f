//! What makes a problem safe to evaluate, a part at a time so that a stream can be checked too.

use super::{Coefficients, Function, Node, Problem, Row, Term, Variable};

/// A part of a problem that breaks its rules.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{place} {cause}")]
pub struct InvalidProblem {
    /// Which part, counted from 1.
    pub place: String,
    /// What is wrong with it.
    pub cause: &'static str,
}

pub(crate) type Verdict = Result<(), &'static str>;

/// Names the part that a verdict is about.
pub(crate) fn locate(kind: &str, index: usize, verdict: Verdict) -> Result<(), InvalidProblem> {
    verdict.map_err(|cause| InvalidProblem {
        place: format!("{kind} {}", index + 1),
        cause,
    })
}

fn require(holds: bool, cause: &'static str) -> Verdict {
    if holds { Ok(()) } else { Err(cause) }
}

fn finite(value: f64) -> Verdict {
    require(value.is_finite(), "holds a number that is not finite")
}

fn bounds(lower: f64, upper: f64) -> Verdict {
    require(
        lower < f64::INFINITY && upper > f64::NEG_INFINITY,
        "has a bound that is not a number, or is infinite on the wrong side",
    )
}

pub(crate) fn variable(variable: &Variable) -> Verdict {
    bounds(variable.lower, variable.upper).and(finite(variable.start))
}

fn variable_index(index: u32, variables: usize) -> Verdict {
    require(
        (index as usize) < variables,
        "refers to a variable that does not exist",
    )
}

pub(crate) fn node(node: &Node, position: usize, variables: usize) -> Verdict {
    require(
        node.operands().all(|a| (a as usize) < position),
        "refers to itself or to a later node",
    )?;
    match node {
        Node::Constant(value) | Node::Power(_, value) => finite(*value),
        Node::Variable(index) => variable_index(*index, variables),
        Node::Sum { constant, operands } => {
            finite(*constant).and(operands.iter().try_for_each(|operand| finite(operand.1)))
        }
        Node::Unary(..) | Node::Binary(..) | Node::If { .. } => Ok(()),
    }
}

pub(crate) fn term(term: &Term, variables: usize, nodes: usize) -> Verdict {
    match *term {
        Term::Square(j) => variable_index(j, variables),
        Term::Product(i, j) => variable_index(i.max(j), variables)
            .and(require(i != j, "is a product of a variable with itself")),
        Term::Expression(node) => require(
            (node as usize) < nodes,
            "refers to a node that does not exist",
        ),
    }
}

pub(crate) fn coefficients(row: &Coefficients, width: usize) -> Verdict {
    let in_range = match row {
        Coefficients::Dense(values) => values.len() <= width,
        Coefficients::Sparse { indices, values } => {
            require(
                indices.len() == values.len() && indices.is_sorted_by(|a, b| a < b),
                "has indices that are repeated, out of order or without values",
            )?;
            indices.last().is_none_or(|&last| (last as usize) < width)
        }
    };
    require(in_range, "has an index out of range")?;
    // No early exit, so that the pass vectorises.
    let all_finite = row.values().iter().fold(true, |all, v| all & v.is_finite());
    require(all_finite, "holds a number that is not finite")
}

pub(crate) fn function(function: &Function, variables: usize, terms: usize) -> Verdict {
    finite(function.constant)?;
    coefficients(&function.linear, variables)?;
    coefficients(&function.nonlinear, terms)
}

pub(crate) fn row(row: &Row, variables: usize, terms: usize) -> Verdict {
    bounds(row.lower, row.upper)?;
    function(&row.body, variables, terms)
}

impl Problem {
    /// Checks that indices are in range, numbers are finite, expressions have no cycle and Q is
    /// symmetric.
    pub fn validate(&self) -> Result<(), InvalidProblem> {
        let (n, terms) = (self.variables.len(), self.terms.len());
        for (j, item) in self.variables.iter().enumerate() {
            locate("variable", j, variable(item))?;
        }
        for (k, item) in self.tape.iter().enumerate() {
            locate("expression node", k, node(item, k, n))?;
        }
        for (t, item) in self.terms.iter().enumerate() {
            locate("term", t, term(item, n, self.tape.len()))?;
        }
        for (i, item) in self.rows.iter().enumerate() {
            locate("row", i, row(item, n, terms))?;
        }
        locate("objective", 0, function(&self.objective, n, terms))?;
        self.validate_quadratic()
    }

    fn validate_quadratic(&self) -> Result<(), InvalidProblem> {
        let (q, n) = (&self.quadratic, self.variables.len());
        let square = q.is_empty() || q.len() == n;
        locate(
            "objective",
            0,
            require(square, "has a quadratic matrix of the wrong size"),
        )?;
        for (i, row) in q.iter().enumerate() {
            locate("quadratic row", i, coefficients(row, n))?;
        }
        for (i, row) in q.iter().enumerate() {
            let mirrored = row.entries().all(|(j, value)| q[j].get(i) == value);
            locate(
                "quadratic row",
                i,
                require(mirrored, "differs from its column"),
            )?;
        }
        Ok(())
    }
}

//! How large terms are before their parts cancel.

use veilopt_shared::{BinaryOp, Coefficients, Evaluator, Function, Node, Term, UnaryOp};

use super::yardstick::{Extents, TRUSTED_SIZES, Yardstick, larger_of};

/// An expression counts only up to this many canonical sizes: near a pole it is as large as the
/// server likes.
const TRUSTED_TERM_SIZES: f64 = 1e4;

/// Multiplied out, (x − 1000)² has parts far larger than it ever is near its minimum, so only this
/// share of an expression's parts is taken as its typical size.
const TYPICAL_SHARE: f64 = 0.1;

/// A sum whose rounding error is more than this share of its size has lost its digits.
const LOST: f64 = 1e-6;

/// A number for each variable, and what follows from it for each term.
pub(super) struct Magnitudes {
    pub variables: Vec<f64>,
    pub terms: Vec<f64>,
}

impl Magnitudes {
    fn new(at: &Evaluator, variables: &[f64], expression: impl Fn(usize, usize) -> f64) -> Self {
        let of_term = |(t, term): (usize, &Term)| match *term {
            Term::Square(j) => variables[j as usize] * variables[j as usize],
            Term::Product(i, j) => variables[i as usize] * variables[j as usize],
            Term::Expression(node) => expression(t, node as usize),
        };
        let terms = at.problem().terms.iter().enumerate().map(of_term);
        Self {
            variables: variables.to_vec(),
            terms: terms.collect(),
        }
    }

    /// The sum of the magnitudes of a function's terms, its constant apart.
    pub fn total(&self, function: &Function) -> f64 {
        function.linear.dot_magnitudes(&self.variables)
            + function.nonlinear.dot_magnitudes(&self.terms)
    }

    /// The smallest and the largest of a function's nonzero terms; ∞ and 0 if it has none.
    pub fn extremes(&self, function: &Function) -> (f64, f64) {
        let of = |row: &Coefficients, sizes: &[f64], extremes| {
            let terms = row.entries().map(|(k, a)| (a * sizes[k]).abs());
            terms
                .filter(|&term| term > 0.0)
                .fold(extremes, |(low, high), term| {
                    (term.min(low), term.max(high))
                })
        };
        let linear = of(&function.linear, &self.variables, (f64::INFINITY, 0.0));
        of(&function.nonlinear, &self.terms, linear)
    }
}

/// The terms at a point, by each of its [`Extents`].
pub(super) struct TermSizes {
    /// What rounding errors are proportional to.
    pub actual: Magnitudes,
    pub trusted: Magnitudes,
    pub typical: Magnitudes,
    /// Multiplied out, with each variable at the larger of its trusted and typical extents.
    pub whole: Magnitudes,
    /// Whether huge values cancel inside an expression, so that its value means nothing.
    pub has_lost_digits: bool,
}

impl TermSizes {
    pub fn new(yardstick: &Yardstick, at: &Evaluator, extents: &Extents) -> Self {
        let cap = |t: usize| TRUSTED_TERM_SIZES * yardstick.sizes.terms[t];
        let outer = larger_of(&extents.trusted, &extents.typical);
        let [actual, trusted] = [&extents.actual, &extents.trusted].map(|x| sensitivities(at, x));
        let [typical, whole] = [&extents.typical, &outer].map(|x| multiplied_out(at, x));
        Self {
            actual: Magnitudes::new(at, &extents.actual, |_, k| {
                actual[k]
                    .min(10.0 * whole[k])
                    .max(at.node_values()[k].abs())
            }),
            trusted: Magnitudes::new(at, &extents.trusted, |t, k| {
                trusted[k].min(whole[k]).min(cap(t))
            }),
            typical: Magnitudes::new(at, &extents.typical, |t, k| {
                TYPICAL_SHARE * typical[k].min(cap(t))
            }),
            has_lost_digits: has_lost_digits(at, &whole),
            whole: Magnitudes::new(at, &outer, |t, k| whole[k].min(cap(t))),
        }
    }
}

fn has_lost_digits(at: &Evaluator, whole: &[f64]) -> bool {
    let values = at.node_values();
    let mut nodes = at.problem().tape.iter().enumerate();
    nodes.any(|(k, node)| {
        let Node::Sum { operands, .. } = node else {
            return false;
        };
        let parts = operands
            .iter()
            .map(|&(a, c)| (c * values[a as usize]).abs());
        let size = values[k].abs().max(whole[k] / TRUSTED_SIZES);
        f64::EPSILON * parts.sum::<f64>() > LOST * size
    })
}

/// For each node, the larger of its value and its first-order change when every variable and
/// constant moves by its own size.
fn sensitivities(at: &Evaluator, variables: &[f64]) -> Vec<f64> {
    let (tape, values) = (&at.problem().tape, at.node_values());
    let mut sizes: Vec<f64> = Vec::with_capacity(tape.len());
    for (node, &value) in tape.iter().zip(values) {
        let mut change = 0.0;
        node.for_each_partial(values, value, |a, partial| {
            let share = partial.abs() * sizes[a as usize];
            change += if share.is_finite() { share } else { 0.0 };
        });
        sizes.push(match *node {
            Node::Variable(j) => variables[j as usize],
            _ => value.abs().max(change),
        });
    }
    sizes
}

/// For each node, its value if sums and products were multiplied out and nothing cancelled. A
/// function that cannot be multiplied out keeps the size that it has at the point.
fn multiplied_out(at: &Evaluator, variables: &[f64]) -> Vec<f64> {
    use UnaryOp::{Abs, Cosh, Exp, Sqrt};
    let (tape, values) = (&at.problem().tape, at.node_values());
    let mut sizes: Vec<f64> = Vec::with_capacity(tape.len());
    for (node, value) in tape.iter().zip(values) {
        let of = |k: u32| sizes[k as usize];
        let size = match *node {
            Node::Variable(j) => variables[j as usize],
            Node::Sum {
                constant,
                ref operands,
            } => (operands.iter()).fold(constant.abs(), |sum, &(a, c)| sum + c.abs() * of(a)),
            Node::Power(_, exponent) if exponent > 0.0 => node.value(variables, &sizes),
            Node::Unary(Abs | Sqrt, _) | Node::Binary(BinaryOp::Multiply, ..) => {
                node.value(variables, &sizes)
            }
            Node::Binary(BinaryOp::Divide, a, b) => of(a) / values[b as usize].abs(),
            Node::Binary(BinaryOp::Min | BinaryOp::Max, a, b) => of(a).max(of(b)),
            Node::If { condition, .. } => {
                let taken = 1 + usize::from(values[condition as usize] == 0.0);
                node.operands().nth(taken).map_or(0.0, of)
            }
            Node::Constant(_)
            | Node::Power(..)
            | Node::Unary(Exp | Cosh, _)
            | Node::Binary(BinaryOp::Power, ..) => value.abs(),
            Node::Unary(..) | Node::Binary(..) => value.abs().max(1.0),
        };
        sizes.push(if size.is_finite() { size } else { value.abs() });
    }
    sizes
}

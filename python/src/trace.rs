//! The builder, with numbers for expressions so that numpy can hold them in arrays.

use pyo3::{buffer::PyBuffer, prelude::*};
use veilopt_client::model::{BinaryOp, Builder, Expression, UnaryOp};

use crate::{model::Model, model_error, value_error};

/// A method that makes several expressions returns the number of the first. The rest follow it.
#[pyclass(module = "veilopt._native")]
#[derive(Default)]
pub struct Trace {
    builder: Builder,
    expressions: Vec<Expression>,
    kinds: Vec<Kind>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Number,
    Exponential,
    Truth,
    /// A comparison with what is missing.
    Settled(bool),
    /// NaN at every point, as what is worked out from an empty cell is.
    Missing,
}

#[derive(Clone, Copy)]
enum Operation {
    Unary(UnaryOp),
    Binary(BinaryOp),
    /// `a + sign · b`
    Add(f64),
    Where,
}

impl Operation {
    /// By numpy's names.
    fn named(name: &str) -> PyResult<Self> {
        Ok(match name {
            "add" => Self::Add(1.0),
            "subtract" => Self::Add(-1.0),
            "where" => Self::Where,
            "multiply" => Self::Binary(BinaryOp::Multiply),
            "divide" => Self::Binary(BinaryOp::Divide),
            "power" => Self::Binary(BinaryOp::Power),
            "arctan2" => Self::Binary(BinaryOp::Atan2),
            "minimum" => Self::Binary(BinaryOp::Min),
            "maximum" => Self::Binary(BinaryOp::Max),
            "fmod" => Self::Binary(BinaryOp::Remainder),
            "less" => Self::Binary(BinaryOp::Less),
            "less_equal" => Self::Binary(BinaryOp::LessOrEqual),
            "equal" => Self::Binary(BinaryOp::Equal),
            "not_equal" => Self::Binary(BinaryOp::NotEqual),
            "logical_and" => Self::Binary(BinaryOp::And),
            "logical_or" => Self::Binary(BinaryOp::Or),
            "logical_not" => Self::Unary(UnaryOp::Not),
            "absolute" => Self::Unary(UnaryOp::Abs),
            "sqrt" => Self::Unary(UnaryOp::Sqrt),
            "exp" => Self::Unary(UnaryOp::Exp),
            "log" => Self::Unary(UnaryOp::Log),
            "log10" => Self::Unary(UnaryOp::Log10),
            "sin" => Self::Unary(UnaryOp::Sin),
            "cos" => Self::Unary(UnaryOp::Cos),
            "tan" => Self::Unary(UnaryOp::Tan),
            "arcsin" => Self::Unary(UnaryOp::Asin),
            "arccos" => Self::Unary(UnaryOp::Acos),
            "arctan" => Self::Unary(UnaryOp::Atan),
            "sinh" => Self::Unary(UnaryOp::Sinh),
            "cosh" => Self::Unary(UnaryOp::Cosh),
            "tanh" => Self::Unary(UnaryOp::Tanh),
            "arcsinh" => Self::Unary(UnaryOp::Asinh),
            "arccosh" => Self::Unary(UnaryOp::Acosh),
            "arctanh" => Self::Unary(UnaryOp::Atanh),
            "log1p" => Self::Unary(UnaryOp::Log1p),
            "expm1" => Self::Unary(UnaryOp::Expm1),
            "erf" => Self::Unary(UnaryOp::Erf),
            "erfc" => Self::Unary(UnaryOp::Erfc),
            "log_ndtr" => Self::Unary(UnaryOp::LogNdtr),
            "gammaln" => Self::Unary(UnaryOp::LogGamma),
            "huber" => Self::Unary(UnaryOp::Huber),
            "floor" => Self::Unary(UnaryOp::Floor),
            "ceil" => Self::Unary(UnaryOp::Ceil),
            _ => {
                return Err(value_error(format!(
                    "the function `{name}` is not supported"
                )));
            }
        })
    }
}

impl Trace {
    fn keep(&mut self, expression: Expression, kind: Kind) -> usize {
        self.expressions.push(expression);
        self.kinds.push(kind);
        self.expressions.len() - 1
    }

    fn record(&mut self, operation: Operation, operands: &[u32]) -> usize {
        use BinaryOp::{And, Equal, Less, LessOrEqual, NotEqual, Or};
        let Self {
            builder,
            expressions,
            kinds,
        } = self;
        let at = |k: usize| expressions[operands[k] as usize];
        let first = kinds[operands[0] as usize];
        let has_gap = operands.iter().any(|&k| kinds[k as usize] == Kind::Missing);
        if let (Operation::Where, Kind::Settled(holds)) = (operation, first) {
            let branch = operands[if holds { 1 } else { 2 }] as usize;
            return self.keep(self.expressions[branch], self.kinds[branch]);
        }
        let kind = match operation {
            Operation::Binary(op @ (Less | LessOrEqual | Equal | NotEqual)) if has_gap => {
                Kind::Settled(op == NotEqual)
            }
            Operation::Where => Kind::Number,
            Operation::Unary(UnaryOp::Not)
            | Operation::Binary(Less | LessOrEqual | Equal | NotEqual | And | Or) => Kind::Truth,
            _ if has_gap => Kind::Missing,
            Operation::Unary(UnaryOp::Exp) => Kind::Exponential,
            _ => Kind::Number,
        };
        let made = match (operation, kind) {
            (_, Kind::Settled(holds)) => builder.constant(holds.into()),
            // In this form the client sees that it is convex, and keeps it from overflowing.
            (Operation::Unary(UnaryOp::Log1p), _) if first == Kind::Exponential => {
                let one = builder.constant(1.0);
                let sum = builder.sum([(one, 1.0), (at(0), 1.0)]);
                builder.unary(UnaryOp::Log, sum)
            }
            (Operation::Unary(op), _) => builder.unary(op, at(0)),
            (Operation::Binary(op), _) => builder.binary(op, at(0), at(1)),
            (Operation::Add(sign), _) => builder.sum([(at(0), 1.0), (at(1), sign)]),
            (Operation::Where, _) => builder.choose(at(0), at(1), at(2)),
        };
        self.keep(made, kind)
    }

    fn is_missing(&self, expression: u32) -> bool {
        self.kinds[expression as usize] == Kind::Missing
    }

    /// A byte for each expression: 1 if it is of this kind.
    fn marks(&self, py: Python, of: PyBuffer<u32>, kind: Kind) -> PyResult<Vec<u8>> {
        let mark = |k: u32| u8::from(self.kinds[k as usize] == kind);
        Ok(of.to_vec(py)?.into_iter().map(mark).collect())
    }
}

#[pymethods]
impl Trace {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn variable(
        &mut self,
        name: &str,
        lower: f64,
        upper: f64,
        start: f64,
        is_integer: bool,
    ) -> usize {
        let made = match is_integer {
            true => self.builder.integer(name, lower, upper, start),
            false => self.builder.variable(name, lower, upper, start),
        };
        self.keep(made, Kind::Number)
    }

    fn constant(&mut self, value: f64) -> usize {
        let made = self.builder.constant(value);
        self.keep(
            made,
            if value.is_nan() {
                Kind::Missing
            } else {
                Kind::Number
            },
        )
    }

    fn constants(&mut self, py: Python, values: PyBuffer<f64>) -> PyResult<usize> {
        let first = self.expressions.len();
        for value in values.to_vec(py)? {
            self.constant(value);
        }
        Ok(first)
    }

    fn apply(&mut self, name: &str, operands: Vec<u32>) -> PyResult<usize> {
        Ok(self.record(Operation::named(name)?, &operands))
    }

    /// `operands` has a row for each application.
    fn apply_to_rows(
        &mut self,
        py: Python,
        name: &str,
        operands: PyBuffer<u32>,
    ) -> PyResult<usize> {
        let (first, operation) = (self.expressions.len(), Operation::named(name)?);
        for row in operands.to_vec(py)?.chunks(operands.shape()[1]) {
            self.record(operation, row);
        }
        Ok(first)
    }

    /// A weighted sum for each row of a sparse matrix.
    fn sums(
        &mut self,
        py: Python,
        starts: PyBuffer<u32>,
        operands: PyBuffer<u32>,
        weights: PyBuffer<f64>,
    ) -> PyResult<usize> {
        let first = self.expressions.len();
        let (operands, weights) = (operands.to_vec(py)?, weights.to_vec(py)?);
        for ends in starts.to_vec(py)?.windows(2) {
            let part = |k: usize| (self.expressions[operands[k] as usize], weights[k]);
            let span = ends[0] as usize..ends[1] as usize;
            let is_gap = |k: usize| weights[k].is_nan() || self.is_missing(operands[k]);
            let has_gap = span.clone().any(is_gap);
            let made = self.builder.sum(span.map(part));
            self.keep(made, if has_gap { Kind::Missing } else { Kind::Number });
        }
        Ok(first)
    }

    fn missing(&self, py: Python, expressions: PyBuffer<u32>) -> PyResult<Vec<u8>> {
        self.marks(py, expressions, Kind::Missing)
    }

    fn truth_values(&self, py: Python, expressions: PyBuffer<u32>) -> PyResult<Vec<u8>> {
        self.marks(py, expressions, Kind::Truth)
    }

    /// A model with no objective, whose last constraints have these bodies.
    fn with_rows(&self, py: Python, bodies: PyBuffer<u32>) -> PyResult<Model> {
        let mut builder = self.builder.clone();
        for body in bodies.to_vec(py)? {
            builder.constrain("", 0.0, self.expressions[body as usize], 0.0);
        }
        let nothing = builder.constant(0.0);
        let built = builder.minimise("objective", nothing);
        built.map(Model).map_err(model_error)
    }

    fn constrain(&mut self, name: &str, lower: f64, body: usize, upper: f64) {
        self.builder
            .constrain(name, lower, self.expressions[body], upper);
    }

    fn minimise(&self, py: Python, objective: usize) -> PyResult<Model> {
        let built = py.detach(|| {
            self.builder
                .minimise("objective", self.expressions[objective])
        });
        built.map(Model).map_err(model_error)
    }
}

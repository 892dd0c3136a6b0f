//! A model that a program writes, with its own names.
//!
//! Operations are only recorded at first. When the model is built, each one's uses are known, so a
//! sum that is used once is extended in place, and the whole takes time linear in the operations.

use veilopt_readers::{
    Names,
    algebra::{Algebra, Assembly, Form},
};
pub use veilopt_shared::{BinaryOp, UnaryOp};
use veilopt_shared::{Sense, Variable};

use super::Model;

/// A sum of at most this many parts is always copied to where it is used.
const SHORT_SUM: usize = 4;

/// Longer ones are too, since the reformulations know a table's rows by their flat sums, until the
/// copies are this many times the size of all that was recorded.
const MOST_COPYING: usize = 4;

/// A value in the variables of the [`Builder`] that made it. It means nothing to another builder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Expression(u32);

/// Why a model could not be built. It names the variable or the function at fault.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct BuildError(String);

#[derive(Clone, Copy, Debug)]
enum Operation {
    Variable(u32),
    /// This constant, plus the operands times their weights.
    Sum(f64),
    Unary(UnaryOp),
    Binary(BinaryOp),
    Choose,
}

/// Collects variables, expressions and constraints.
#[derive(Clone, Debug, Default)]
pub struct Builder {
    /// Each with the end of its operands, which begin where the last one's ended.
    operations: Vec<(Operation, usize)>,
    operands: Vec<(Expression, f64)>,
    variables: Vec<Variable>,
    integers: Vec<u32>,
    rows: Vec<(f64, Expression, f64)>,
    names: Names,
}

impl Builder {
    /// A new variable. A missing bound is infinite.
    pub fn variable(&mut self, name: &str, lower: f64, upper: f64, start: f64) -> Expression {
        let index = self.variables.len() as u32;
        self.variables.push(Variable {
            lower,
            upper,
            start,
        });
        self.names.variables.push(name.to_owned());
        self.record(Operation::Variable(index), [])
    }

    /// A new variable that takes only whole numbers.
    pub fn integer(&mut self, name: &str, lower: f64, upper: f64, start: f64) -> Expression {
        self.integers.push(self.variables.len() as u32);
        self.variable(name, lower, upper, start)
    }

    /// A number.
    pub fn constant(&mut self, value: f64) -> Expression {
        self.record(Operation::Sum(value), [])
    }

    /// The sum of expressions, each times its weight.
    pub fn sum(&mut self, parts: impl IntoIterator<Item = (Expression, f64)>) -> Expression {
        self.record(Operation::Sum(0.0), parts)
    }

    /// A function of one expression.
    pub fn unary(&mut self, op: UnaryOp, a: Expression) -> Expression {
        self.record(Operation::Unary(op), [(a, 1.0)])
    }

    /// A function of two. A comparison is 1 if it holds, and otherwise 0.
    pub fn binary(&mut self, op: BinaryOp, a: Expression, b: Expression) -> Expression {
        self.record(Operation::Binary(op), [(a, 1.0), (b, 1.0)])
    }

    /// `then` where the condition is not 0, and elsewhere `otherwise`.
    pub fn choose(
        &mut self,
        condition: Expression,
        then: Expression,
        otherwise: Expression,
    ) -> Expression {
        self.record(
            Operation::Choose,
            [condition, then, otherwise].map(|a| (a, 1.0)),
        )
    }

    /// Adds the constraint `lower ≤ body ≤ upper`.
    pub fn constrain(&mut self, name: &str, lower: f64, body: Expression, upper: f64) {
        self.rows.push((lower, body, upper));
        self.names.rows.push(name.to_owned());
    }

    /// The model that minimises this objective.
    pub fn minimise(&self, name: &str, objective: Expression) -> Result<Model, BuildError> {
        self.build(Sense::Minimise, name, objective)
    }

    /// The model that maximises this objective.
    pub fn maximise(&self, name: &str, objective: Expression) -> Result<Model, BuildError> {
        self.build(Sense::Maximise, name, objective)
    }

    fn record(
        &mut self,
        operation: Operation,
        operands: impl IntoIterator<Item = (Expression, f64)>,
    ) -> Expression {
        self.operands.extend(operands);
        self.operations.push((operation, self.operands.len()));
        Expression(self.operations.len() as u32 - 1)
    }

    fn operands_of(&self, k: usize) -> &[(Expression, f64)] {
        let start = k.checked_sub(1).map_or(0, |last| self.operations[last].1);
        &self.operands[start..self.operations[k].1]
    }

    fn build(&self, sense: Sense, name: &str, objective: Expression) -> Result<Model, BuildError> {
        let mut assembly = Assembly::default();
        assembly.set_variables(self.variables.clone());
        let wanted = self.rows.iter().map(|row| row.1).chain([objective]);
        let mut forms = self.forms(wanted, &mut assembly.algebra);
        let blame = |name: &str, cause: String| BuildError(format!("`{name}` {cause}"));
        for (&(lower, body, upper), name) in self.rows.iter().zip(&self.names.rows) {
            let added = assembly.add_row(lower, forms.take(body), upper);
            added.map_err(|cause| blame(name, cause))?;
        }
        let set = assembly.set_objective(sense, forms.take(objective));
        set.map_err(|cause| blame(name, cause))?;
        let mut names = self.names.clone();
        names.objective = Some(name.to_owned());
        let written = assembly.finish("", names);
        written
            .map(|written| Model::new(written.with_integers(self.integers.clone())))
            .map_err(|error| BuildError(error.cause().to_owned()))
    }

    /// A sum of variables alone, as each row of a matrix product is.
    fn linear_form(&self, operation: Operation, operands: &[(Expression, f64)]) -> Option<Form> {
        let Operation::Sum(constant) = operation else {
            return None;
        };
        let variable = |Expression(k): Expression| match self.operations[k as usize].0 {
            Operation::Variable(j) => Some(j),
            _ => None,
        };
        variable(operands.last()?.0)?;
        let mut form = Form::with_capacity(constant, operands.len());
        for &(operand, weight) in operands {
            form.add_linear(variable(operand)?, weight);
        }
        Some(form)
    }

    fn forms(&self, wanted: impl Iterator<Item = Expression>, algebra: &mut Algebra) -> Forms {
        let mut uses = vec![0; self.operations.len()];
        wanted.for_each(|Expression(k)| uses[k as usize] += 1);
        for k in (0..uses.len()).rev() {
            if uses[k] > 0 {
                self.operands_of(k)
                    .iter()
                    .for_each(|(Expression(a), _)| uses[*a as usize] += 1);
            }
        }
        let mut allowance = MOST_COPYING * self.operands.len();
        let mut forms = Forms {
            forms: vec![Form::default(); uses.len()],
            uses,
        };
        for (k, &(operation, _)) in self.operations.iter().enumerate() {
            let Some(copies) = forms.uses[k].checked_sub(1) else {
                continue;
            };
            let mut form = match self.linear_form(operation, self.operands_of(k)) {
                Some(linear) => linear,
                None => forms.work_out(operation, self.operands_of(k), algebra),
            };
            if form.len() > SHORT_SUM {
                match allowance.checked_sub(copies.saturating_mul(form.len())) {
                    Some(left) => allowance = left,
                    None => form = algebra.share(form),
                }
            }
            forms.forms[k] = form;
        }
        forms
    }
}

/// The value of each operation, with the number of its uses that are still to come.
struct Forms {
    forms: Vec<Form>,
    uses: Vec<usize>,
}

impl Forms {
    fn take(&mut self, Expression(k): Expression) -> Form {
        let (form, uses) = (&mut self.forms[k as usize], &mut self.uses[k as usize]);
        *uses -= 1;
        if *uses == 0 {
            std::mem::take(form)
        } else {
            form.clone()
        }
    }

    fn work_out(
        &mut self,
        operation: Operation,
        operands: &[(Expression, f64)],
        algebra: &mut Algebra,
    ) -> Form {
        let mut operand = |k: usize| self.take(operands[k].0).scaled(operands[k].1);
        match operation {
            Operation::Variable(j) => Form::variable(j),
            Operation::Sum(constant) => {
                (0..operands.len()).fold(constant.into(), |sum: Form, k| sum + operand(k))
            }
            Operation::Unary(op) => algebra.unary(op, operand(0)),
            Operation::Binary(op) => algebra.binary(op, operand(0), operand(1)),
            Operation::Choose => algebra.choose(operand(0), operand(1), operand(2)),
        }
    }
}

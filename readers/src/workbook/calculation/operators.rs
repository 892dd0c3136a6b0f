//! Excel's operators on single values, and the choice that `IF` makes between two.

use formualizer_parse::BinaryOperator as Operator;
use veilopt_shared::BinaryOp;

use super::{
    arithmetic::{Arithmetic, Number},
    selection::is_text,
    value::{Fault, Outcome, Scalar, order_alike},
};
use crate::workbook::{book::Literal, typed::Typed};

/// The characters that a cell holds.
const LONGEST_TEXT: usize = 32_767;

pub fn joined(parts: &[Scalar]) -> Outcome<Scalar> {
    let text: String = parts.iter().map(Scalar::text).collect::<Outcome<_>>()?;
    if text.chars().count() > LONGEST_TEXT {
        return Err(Fault::error("#VALUE!"));
    }
    Ok(Scalar::Text(text.into()))
}

impl Arithmetic {
    pub(super) fn in_dialect(&self, scalar: Scalar) -> Scalar {
        match scalar {
            Scalar::Truth(number) if self.dialect.is_libreoffice => Scalar::Number(number),
            other => other,
        }
    }

    /// Takes the number without copying it, so that a long sum costs its length.
    pub(super) fn operand(&self, scalar: Scalar) -> Outcome<Number> {
        match scalar {
            Scalar::Number(number) => Ok(number),
            Scalar::Text(text) if let Typed::Number(number) = self.dialect.typed(&text) => {
                Ok(number.into())
            }
            other => other.number(),
        }
    }

    pub(super) fn operate(&mut self, op: Operator, a: Scalar, b: Scalar) -> Outcome<Scalar> {
        let op = match op {
            Operator::Add | Operator::Subtract => {
                let (a, b) = (self.operand(a)?, self.operand(b)?);
                self.meet(&b);
                return Ok(if op == Operator::Add { a + b } else { a - b }.into());
            }
            Operator::Multiply => BinaryOp::Multiply,
            Operator::Divide => BinaryOp::Divide,
            Operator::Power => BinaryOp::Power,
            Operator::Concat => return joined(&[a, b]),
            _ => {
                let holds = self.comparison(op, a, b)?;
                return Ok(self.in_dialect(Scalar::Truth(holds)));
            }
        };
        Ok(self.binary(op, self.operand(a)?, self.operand(b)?).into())
    }

    /// Nothing is converted: any number is less than any text, and any text than any truth.
    pub(super) fn comparison(&mut self, op: Operator, a: Scalar, b: Scalar) -> Outcome<Number> {
        match (&a, &b) {
            (Scalar::Texts(options), _) => {
                return self
                    .count_texts(options, |this, text| this.comparison(op, text, b.clone()));
            }
            (_, Scalar::Texts(options)) => {
                return self
                    .count_texts(options, |this, text| this.comparison(op, a.clone(), text));
            }
            _ => {}
        }
        let (op, a, b) = match op {
            Operator::Equal => (BinaryOp::Equal, a, b),
            Operator::NotEqual => (BinaryOp::NotEqual, a, b),
            Operator::Less => (BinaryOp::Less, a, b),
            Operator::LessEqual => (BinaryOp::LessOrEqual, a, b),
            Operator::Greater => (BinaryOp::Less, b, a),
            _ => (BinaryOp::LessOrEqual, b, a),
        };
        let rank = |scalar: &Scalar| match scalar {
            Scalar::Empty => Ok(None),
            Scalar::Text(_) => Ok(Some(1.0)),
            Scalar::Truth(_) => Ok(Some(2.0)),
            _ => scalar.number().map(|_| Some(0.0)),
        };
        let (a, b) = match (rank(&a)?, rank(&b)?) {
            (Some(a), Some(b)) if a != b => (a.into(), b.into()),
            (Some(1.0), _) | (_, Some(1.0)) => {
                let [a, b] = [a.text()?, b.text()?].map(|text| Literal::Text(text.into()));
                (
                    order_alike(&a, &b)
                        .map_or(0.0, |order| (order as i8).into())
                        .into(),
                    0.0.into(),
                )
            }
            _ => (self.operand(a)?, self.operand(b)?),
        };
        Ok(self.compare(op, a, b))
    }

    pub(super) fn either(
        &mut self,
        condition: Number,
        then: &Scalar,
        otherwise: &Scalar,
    ) -> Outcome<Scalar> {
        match condition.constant() {
            Some(0.0) => return Ok(otherwise.clone()),
            Some(_) => return Ok(then.clone()),
            None => {}
        }
        if is_text(then) && is_text(otherwise) {
            let holds = self.compare(BinaryOp::NotEqual, condition, 0.0.into());
            let fails = Number::from(1.0) - holds.clone();
            return Ok(self.picked_text(vec![(holds, then.clone()), (fails, otherwise.clone())]));
        }
        let is_truth = |branch: &Scalar| matches!(branch, Scalar::Truth(_));
        let are_truths = is_truth(then) && is_truth(otherwise);
        let mut are_numbers = true;
        let mut number = |branch: &Scalar| match branch {
            Scalar::Fault(Fault::Error(_)) => Ok(f64::NAN.into()),
            Scalar::Truth(truth) if !are_truths && truth.constant() != Some(0.0) => {
                Err(Fault::varying("the choice between TRUE and a number"))
            }
            Scalar::Truth(_) | Scalar::Text(_) | Scalar::Texts(_) | Scalar::Summand(_)
                if !are_truths =>
            {
                are_numbers = false;
                Ok(branch.summand()?.unwrap_or(0.0.into()))
            }
            _ => branch.number(),
        };
        let (then, otherwise) = (number(then)?, number(otherwise)?);
        let chosen = self.choose(condition, then, otherwise);
        Ok(match (are_truths, are_numbers) {
            (true, _) => Scalar::Truth(chosen),
            (_, true) => Scalar::Number(chosen),
            _ => Scalar::Summand(chosen),
        })
    }
}

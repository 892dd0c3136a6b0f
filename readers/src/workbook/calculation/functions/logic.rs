//! Choices, truths, and questions about a value's kind.

use veilopt_shared::{BinaryOp, UnaryOp};

use super::{Arguments, Calculation, Expression, Fault, Number, Outcome, Scalar, Site, Value};
use crate::workbook::book::Literal;

impl<'b> Calculation<'b> {
    pub(super) fn logical(
        &mut self,
        name: &str,
        arguments: Arguments<'b>,
        site: Site,
    ) -> Option<Outcome<Value>> {
        Some(match (name, arguments) {
            ("TRUE" | "FALSE", []) => Ok((name == "TRUE").into()),
            ("NA", []) => Err(Fault::error("#N/A")),
            ("IF", [_, _] | [_, _, _]) => self.first_that_holds(arguments, false.into(), site),
            ("IFS", [_, _, ..]) if arguments.len().is_multiple_of(2) => {
                self.first_that_holds(arguments, Scalar::Fault(Fault::error("#N/A")), site)
            }
            ("IFERROR" | "IFNA", [tried, fallback]) => {
                self.caught(name == "IFNA", tried, fallback, site)
            }
            ("AND", [_, ..]) => self.all_or_any(BinaryOp::Min, arguments, site),
            ("OR", [_, ..]) => self.all_or_any(BinaryOp::Max, arguments, site),
            ("CHOOSE", [position, choices @ ..]) => self.chosen(position, choices, site),
            ("LET", [definitions @ .., body]) if definitions.len().is_multiple_of(2) => {
                Ok(self.with_locals(definitions, body, site))
            }
            ("NOT" | "N" | "ISNUMBER" | "ISTEXT" | "ISBLANK" | "ISERROR" | "ISNA", [tree]) => {
                let value = self.evaluate(tree, site);
                self.map([value], site, |this, scalars| this.ask(name, &scalars[0]))
            }
            _ => return None,
        })
    }

    /// Conditions alternate with their values, and a value may come last for when none holds. A
    /// branch that a constant rules out is not worked out.
    fn first_that_holds(
        &mut self,
        arguments: Arguments<'b>,
        default: Scalar,
        site: Site,
    ) -> Outcome<Value> {
        let (pairs, last) = arguments.as_chunks();
        let (mut undecided, mut chosen) = (Vec::new(), last.first());
        for [condition, then] in pairs {
            let condition = self.evaluate(condition, site);
            let condition = self.intersected(condition, site);
            let is_single = condition.shape() == (1, 1);
            let holds = is_single.then(|| self.element(&condition, 0, 0).condition());
            match holds.map(|holds| holds.map(|holds| holds.constant())) {
                Some(Ok(Some(0.0))) => {}
                Some(Ok(Some(_))) => {
                    chosen = Some(then);
                    break;
                }
                Some(Err(fault)) if undecided.is_empty() => return Err(fault),
                _ => undecided.push([condition, self.evaluate(then, site)]),
            }
        }
        let mut value = chosen.map_or(default.into(), |tree| self.evaluate(tree, site));
        for [condition, then] in undecided.into_iter().rev() {
            value = self.map([condition, then, value], site, |this, x| {
                this.arithmetic.either(x[0].condition()?, &x[1], &x[2])
            })?;
        }
        Ok(value)
    }

    fn caught(
        &mut self,
        only_absence: bool,
        tried: &'b Expression,
        fallback: &'b Expression,
        site: Site,
    ) -> Outcome<Value> {
        let (tried, mut replacement) = (self.evaluate(tried, site), None);
        self.map([tried], site, |this, scalars| {
            let is_sound = this.is_sound(only_absence, &scalars[0])?;
            if is_sound.constant() == Some(1.0) {
                return Ok(scalars[0].clone());
            }
            let replacement = replacement.get_or_insert_with(|| this.scalar(fallback, site));
            this.arithmetic.either(is_sound, &scalars[0], replacement)
        })
    }

    /// Whether it is no error, or not `#N/A`.
    fn is_sound(&mut self, only_absence: bool, scalar: &Scalar) -> Outcome<Number> {
        match scalar {
            Scalar::Fault(Fault::Error(code)) => {
                Ok(f64::from(only_absence && &**code != "#N/A").into())
            }
            Scalar::Fault(fault) => Err(fault.clone()),
            Scalar::Number(number) | Scalar::Truth(number) | Scalar::Summand(number)
                if scalar.varies() =>
            {
                let is_defined = self.arithmetic.is_defined(number);
                if only_absence
                    && is_defined.constant().is_none()
                    && !self.arithmetic.is_found(number)
                {
                    return Err(Fault::varying("an error that IFNA or ISNA looks at"));
                }
                Ok(is_defined)
            }
            Scalar::Texts(options) => Ok(options.iter().map(|option| option.0.clone()).sum()),
            _ => Ok(1.0.into()),
        }
    }

    fn ask(&mut self, name: &str, scalar: &Scalar) -> Outcome<Scalar> {
        let is_sound = |this: &mut Self| this.is_sound(name == "ISNA", scalar);
        let truth = match (name, scalar) {
            ("N", Scalar::Text(_) | Scalar::Texts(_)) => return Ok(0.0.into()),
            ("N", Scalar::Summand(number)) => return Ok(number.clone().into()),
            ("N", _) => return Ok(scalar.number()?.into()),
            ("NOT", _) => self.arithmetic.unary(UnaryOp::Not, scalar.condition()?),
            ("ISERROR" | "ISNA", _) => Number::from(1.0) - is_sound(self)?,
            ("ISNUMBER", Scalar::Number(_)) => is_sound(self)?,
            ("ISTEXT", Scalar::Texts(_)) => is_sound(self)?,
            (_, Scalar::Summand(_)) => return Err(Fault::varying("a value's kind")),
            _ => f64::from(matches!(
                (name, scalar.literal()?),
                ("ISTEXT", Literal::Text(_)) | ("ISBLANK", Literal::Empty)
            ))
            .into(),
        };
        Ok(Scalar::Truth(truth))
    }

    fn all_or_any(&mut self, op: BinaryOp, arguments: Arguments<'b>, site: Site) -> Outcome<Value> {
        let mut truths = Vec::new();
        for (scalar, is_outright) in self.listed(arguments, site) {
            match scalar {
                Scalar::Truth(truth) => truths.push(truth),
                Scalar::Text(_) | Scalar::Texts(_) | Scalar::Empty if !is_outright => {}
                _ => truths.push(self.arithmetic.compare(
                    BinaryOp::NotEqual,
                    scalar.condition()?,
                    0.0.into(),
                )),
            }
        }
        let truth = truths
            .into_iter()
            .reduce(|all, next| self.arithmetic.binary(op, all, next));
        Ok(Scalar::Truth(truth.ok_or_else(|| Fault::error("#VALUE!"))?).into())
    }

    fn chosen(
        &mut self,
        position: &'b Expression,
        choices: Arguments<'b>,
        site: Site,
    ) -> Outcome<Value> {
        let position = self.scalar(position, site);
        if position.varies() {
            let values = choices
                .iter()
                .map(|choice| self.scalar(choice, site))
                .collect();
            return Ok(self
                .arithmetic
                .at_position(position.number()?, values)
                .into());
        }
        let position = position.constant("the position in CHOOSE")? as usize;
        let choice = choices
            .get(position.wrapping_sub(1))
            .ok_or_else(|| Fault::error("#VALUE!"))?;
        Ok(self.evaluate(choice, site))
    }

    fn with_locals(
        &mut self,
        definitions: Arguments<'b>,
        body: &'b Expression,
        site: Site,
    ) -> Value {
        let before = self.attempt.locals.len();
        for [name, tree] in definitions.as_chunks().0 {
            let value = match self.evaluate(tree, site.for_arrays()) {
                Value::Scalar(Scalar::Number(number)) => self.arithmetic.share(number).into(),
                other => other,
            };
            if let Expression::Name(_, name) = name {
                self.attempt.locals.push((name, value));
            }
        }
        let value = self.evaluate(body, site);
        self.attempt.locals.truncate(before);
        value
    }
}

//! The value of one formula's tree.

use formualizer_parse::{BinaryOperator, UnaryOperator};

use super::{
    Calculation,
    value::{Fault, Outcome, Scalar, Value},
};
use crate::{
    limits,
    workbook::{
        address::{Area, Place},
        book::Expression,
    },
};

/// Where a formula stands.
#[derive(Clone, Copy)]
pub struct Site {
    /// The cell that its text was written for.
    pub origin: Place,
    pub place: Place,
    /// Whether a range is taken whole where one value is expected.
    pub is_array: bool,
}

impl Site {
    pub fn for_arrays(self) -> Self {
        Self {
            is_array: true,
            ..self
        }
    }
}

impl<'b> Calculation<'b> {
    pub(super) fn evaluate(&mut self, tree: &'b Expression, site: Site) -> Value {
        self.attempt.depth += 1;
        let value = self.step(1).and_then(|()| self.try_evaluate(tree, site));
        self.attempt.depth -= 1;
        match value.unwrap_or_else(|fault| Scalar::Fault(fault).into()) {
            Value::Scalar(scalar) => self.arithmetic.in_dialect(scalar).into(),
            other => other,
        }
    }

    fn try_evaluate(&mut self, tree: &'b Expression, site: Site) -> Outcome<Value> {
        if self.attempt.depth > limits::FORMULA_NESTING + 1 {
            return Err(Fault::unknown(
                "the formula is nested too deeply, or a name in it refers to itself",
            ));
        }
        match tree {
            Expression::Literal(literal) => Ok(literal.into()),
            Expression::Reference(reference) => {
                let areas: smallvec::SmallVec<[_; 1]> =
                    reference.areas(site.origin, site.place).collect();
                Ok(match areas[..] {
                    [area] => Value::Area(area),
                    _ => Value::Union(areas.into_vec()),
                })
            }
            Expression::Name(sheet, name) => self.named(*sheet, name, site),
            Expression::Table(part) => (part.area(self.book, site.place).map(Value::Area))
                .ok_or_else(|| {
                    Fault::unknown("the formula refers to a part of a table that is not there")
                }),
            Expression::Unary(op, operand) => {
                let operand = self.evaluate(operand, site);
                self.unary(*op, operand, site)
            }
            Expression::Chain(first, rest) => {
                let mut left = self.evaluate(first, site);
                for (op, right) in rest {
                    let right = self.evaluate(right, site);
                    left = self
                        .combine(*op, left, right, site)
                        .unwrap_or_else(|fault| Scalar::Fault(fault).into());
                }
                Ok(left)
            }
            Expression::Call(name, arguments) => self.call(name, arguments, site),
            Expression::Array(rows) => {
                let columns = rows.first().map_or(0, Vec::len);
                if columns == 0 || rows.iter().any(|row| row.len() != columns) {
                    return Err(Fault::unknown("the rows of an array differ in length"));
                }
                let cells = rows.iter().flatten().map(|tree| self.scalar(tree, site));
                Ok(Value::array(columns, cells.collect()))
            }
            Expression::Link => Err(Fault::unknown("the formula has a link to another file")),
            Expression::Opaque(cause) => Err(Fault::unknown(cause)),
        }
    }

    pub(super) fn named(&mut self, sheet: Option<usize>, name: &str, site: Site) -> Outcome<Value> {
        if let Some((_, value)) = self.attempt.locals.iter().rfind(|local| local.0 == name) {
            return Ok(value.clone());
        }
        let script = (self.book.name(sheet.unwrap_or(site.place.sheet), name))
            .ok_or_else(|| Fault::unknown(format!("the workbook has no name `{name}`")))?;
        let origin = Place {
            row: 0,
            column: 0,
            ..site.place
        };
        Ok(self.evaluate(
            script.tree(self.book),
            Site {
                origin,
                ..site.for_arrays()
            },
        ))
    }

    /// An argument that must be one value.
    pub(super) fn scalar(&mut self, tree: &'b Expression, site: Site) -> Scalar {
        let value = self.evaluate(tree, site);
        match self.intersected(value, site) {
            value if value.shape() == (1, 1) => self.element(&value, 0, 0),
            _ => Scalar::Fault(Fault::unknown("an array stands where one value is read")),
        }
    }

    pub(super) fn unary(
        &mut self,
        op: UnaryOperator,
        operand: Value,
        site: Site,
    ) -> Outcome<Value> {
        let factor = match op {
            UnaryOperator::Plus => return Ok(operand),
            UnaryOperator::Minus => -1.0,
            UnaryOperator::Percent => 0.01,
            UnaryOperator::ImplicitIntersection => {
                let value = self.intersected(
                    operand,
                    Site {
                        is_array: false,
                        ..site
                    },
                );
                return value.part((0, 0), (1, 1));
            }
            UnaryOperator::Spill => {
                let formula = self.book.formula_at(operand.area()?.first());
                let formula = formula.ok_or_else(|| Fault::error("#REF!"))?;
                return Ok(Value::Area(self.book.formulas[formula].area));
            }
            _ => {
                return Err(Fault::unknown(format!(
                    "the operator {op} is not supported"
                )));
            }
        };
        self.map([operand], site, |this, operands| {
            Ok((this.arithmetic.operand(operands[0].clone())? * factor).into())
        })
    }

    fn combine(
        &mut self,
        op: BinaryOperator,
        left: Value,
        right: Value,
        site: Site,
    ) -> Outcome<Value> {
        match op {
            BinaryOperator::Range => Ok(Value::Area(Area::spanning(left.area()?, right.area()?))),
            BinaryOperator::Union => {
                let mut areas = left.areas()?;
                areas.extend(right.areas()?);
                self.step(areas.len())?;
                Ok(Value::Union(areas))
            }
            BinaryOperator::Intersection => {
                let common = left.area()?.intersection(right.area()?);
                common
                    .map(Value::Area)
                    .ok_or_else(|| Fault::error("#NULL!"))
            }
            _ => self.map([left, right], site, |this, operands| {
                let [a, b] = [0, 1].map(|k| std::mem::replace(&mut operands[k], Scalar::Empty));
                this.arithmetic.operate(op, a, b)
            }),
        }
    }
}

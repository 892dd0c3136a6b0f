//! Functions that give a range, or tell where one lies.

use formualizer_parse::UnaryOperator;

use super::{Arguments, Calculation, Expression, Fault, Outcome, Scalar, Site, Value};
use crate::workbook::{
    address::{Area, SHEET_COLUMNS, SHEET_ROWS},
    book::Literal,
    book::formula,
};

impl<'b> Calculation<'b> {
    pub(super) fn reference(
        &mut self,
        name: &str,
        arguments: Arguments<'b>,
        site: Site,
    ) -> Option<Outcome<Value>> {
        Some(match (name, arguments) {
            ("INDEX", [_, _] | [_, _, _]) => self.index(arguments, site),
            ("OFFSET", [_, _, _, size @ ..]) if size.len() <= 2 => self.offset(arguments, site),
            ("INDIRECT", [address]) => self.indirect(address, site),
            ("ROW" | "COLUMN", [] | [_]) => self.numbering(name == "ROW", arguments.first(), site),
            ("ROWS" | "COLUMNS", [tree]) => {
                self.evaluate(tree, site.for_arrays())
                    .checked()
                    .map(|value| {
                        let (rows, columns) = value.shape();
                        (if name == "ROWS" { rows } else { columns } as f64).into()
                    })
            }
            // As `A1#` and `@A1:A9` are saved.
            ("ANCHORARRAY" | "SINGLE", [tree]) => {
                let op = if name == "SINGLE" {
                    UnaryOperator::ImplicitIntersection
                } else {
                    UnaryOperator::Spill
                };
                let operand = self.evaluate(tree, site);
                self.unary(op, operand, site)
            }
            _ => return None,
        })
    }

    /// A position of 0 takes the whole row or column.
    fn index(&mut self, arguments: Arguments<'b>, site: Site) -> Outcome<Value> {
        let table = self.evaluate(&arguments[0], site.for_arrays()).checked()?;
        let positions = [1, 2].map(|k| arguments.get(k).map(|tree| self.scalar(tree, site)));
        if positions.iter().flatten().any(Scalar::varies) {
            return Ok(self.varying_index(&table, positions).into());
        }
        let [row, column] =
            positions.map(|given| given.map_or(Ok(0.0), |given| given.constant("")));
        let (row, column, (rows, columns)) = (row?, column?, table.shape());
        if row < 0.0 || column < 0.0 {
            return Err(Fault::error("#VALUE!"));
        }
        let (row, column) = if rows == 1 && arguments.len() == 2 {
            (0.0, row)
        } else {
            (row, column)
        };
        let span = |position: f64, all| {
            (position as usize)
                .checked_sub(1)
                .map_or((0, all), |first| (first, 1))
        };
        let ((top, rows), (left, columns)) = (span(row, rows), span(column, columns));
        table.part((top, left), (rows, columns))
    }

    fn varying_index(
        &mut self,
        table: &Value,
        [row, column]: [Option<Scalar>; 2],
    ) -> Outcome<Scalar> {
        let (rows, columns) = self.used_shape(table);
        let (row, column) = match column {
            None if rows == 1 => (None, row),
            column => (row, column),
        };
        let pick = |this: &mut Self,
                    position: &Option<Scalar>,
                    count,
                    value: &mut dyn FnMut(&mut Self, usize) -> Scalar| {
            let position = position.as_ref().map_or(Ok(0.0.into()), Scalar::number)?;
            match position.constant() {
                Some(0.0) if count == 1 => Ok(value(this, 0)),
                Some(0.0) => Err(Fault::varying(
                    "the position of a whole row or column in INDEX",
                )),
                Some(k) if (1..=count).contains(&(k as usize)) => Ok(value(this, k as usize - 1)),
                Some(_) => Err(Fault::error("#REF!")),
                None => {
                    let values = (0..count).map(|k| value(this, k)).collect();
                    this.arithmetic.at_position(position, values)
                }
            }
        };
        pick(self, &row, rows, &mut |this, i| {
            pick(this, &column, columns, &mut |this, j| {
                this.element(table, i, j)
            })
            .into()
        })
    }

    fn offset(&mut self, arguments: Arguments<'b>, site: Site) -> Outcome<Value> {
        let base = self.evaluate(&arguments[0], site).area()?;
        let given = |k: usize| {
            arguments
                .get(k)
                .filter(|tree| !matches!(tree, Expression::Literal(Literal::Empty)))
        };
        let mut span = |k: usize, first: u32, length: usize, count: u32| {
            let [shift, length] = [(k, 0.0), (k + 2, length as f64)].map(|(k, default)| {
                self.option(given(k), default, "a distance or a size in OFFSET", site)
            });
            let (first, length) = (f64::from(first) + shift?.trunc(), length?.trunc());
            let last = first + length - length.signum();
            let is_on_sheet =
                length != 0.0 && first.min(last) >= 0.0 && first.max(last) < count.into();
            is_on_sheet
                .then_some((first.min(last) as u32, first.max(last) as u32))
                .ok_or_else(|| Fault::error("#REF!"))
        };
        let (top, bottom) = span(1, base.top, base.rows(), SHEET_ROWS)?;
        let (left, right) = span(2, base.left, base.columns(), SHEET_COLUMNS)?;
        Ok(Value::Area(Area {
            top,
            left,
            bottom,
            right,
            ..base
        }))
    }

    fn indirect(&mut self, address: &'b Expression, site: Site) -> Outcome<Value> {
        let address = self.scalar(address, site).text()?;
        let area = match formula::parse(&address, self.book) {
            Expression::Reference(reference) => reference.areas(site.place, site.place).next(),
            Expression::Table(part) => part.area(self.book, site.place),
            Expression::Name(sheet, name) => Some(self.named(sheet, &name, site)?.area()?),
            _ => None,
        };
        area.map(Value::Area)
            .ok_or_else(|| Fault::unknown(format!("INDIRECT cannot follow `{address}`")))
    }

    fn numbering(
        &mut self,
        of_rows: bool,
        range: Option<&'b Expression>,
        site: Site,
    ) -> Outcome<Value> {
        let own = self
            .book
            .formula_at(site.place)
            .map_or(site.place.into(), |k| self.book.formulas[k].area);
        let area = range.map_or(Ok(own), |tree| self.evaluate(tree, site).area())?;
        let (rows, columns) = if site.is_array {
            self.used_shape(&Value::Area(area))
        } else {
            (1, 1)
        };
        let (first, shape) = if of_rows {
            (area.top, (rows, 1))
        } else {
            (area.left, (1, columns))
        };
        self.tabulate(shape, |_, row, column| {
            ((first as usize + row + column + 1) as f64).into()
        })
    }
}

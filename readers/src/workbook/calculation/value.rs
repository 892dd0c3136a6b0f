//! What a formula or a part of one comes to, and Excel's conversions between kinds of value.

use std::{cmp::Ordering, rc::Rc};

use super::arithmetic::{Number, order};
use crate::{
    ReadError,
    workbook::{address::Area, book::Literal, typed::amount},
};

#[derive(Clone)]
pub enum Fault {
    /// One of Excel's own, such as `#N/A`. Only this kind can be caught by `IFERROR`.
    Error(Rc<str>),
    /// What Excel would make of it is not known, for this reason.
    Unknown(Rc<str>),
    /// The same, from another cell.
    Refused(Rc<ReadError>),
    /// It needs a cell that is still to be worked out.
    Pending,
}

pub type Outcome<T> = Result<T, Fault>;

#[derive(Clone)]
pub enum Scalar {
    Empty,
    Number(Number),
    /// 1 or 0.
    Truth(Number),
    /// A number for some values of the variables, and text or FALSE for others, where it is held as 0.
    /// That is right only in a sum.
    Summand(Number),
    Text(Rc<str>),
    /// Texts of which the variables pick one, each with 1 where it is picked. With none it is an error.
    Texts(Rc<[(Number, Rc<str>)]>),
    Fault(Fault),
}

/// Row by row. It is never empty.
pub struct Grid {
    pub columns: usize,
    pub cells: Vec<Scalar>,
}

#[derive(Clone)]
pub enum Value {
    Scalar(Scalar),
    Array(Rc<Grid>),
    Area(Area),
    Union(Vec<Area>),
}

impl Fault {
    pub fn error(code: &str) -> Self {
        Self::Error(code.into())
    }

    pub fn unknown(cause: impl AsRef<str>) -> Self {
        Self::Unknown(cause.as_ref().into())
    }

    pub fn varying(what: &str) -> Self {
        Self::unknown(format!("{what} must not depend on the variable cells"))
    }
}

impl From<&Literal> for Scalar {
    fn from(literal: &Literal) -> Self {
        match literal {
            Literal::Empty => Self::Empty,
            Literal::Number(number) => (*number).into(),
            Literal::Truth(holds) => (*holds).into(),
            Literal::Text(text) => Self::Text(text.clone()),
            Literal::Error(code) => Self::Fault(Fault::Error(code.clone())),
        }
    }
}

impl From<Number> for Scalar {
    fn from(number: Number) -> Self {
        match number.constant() {
            Some(value) if value.is_nan() => Self::Fault(Fault::error("#NUM!")),
            Some(value) if value.is_infinite() => Self::Fault(Fault::error("#DIV/0!")),
            _ => Self::Number(number),
        }
    }
}

impl From<f64> for Scalar {
    fn from(number: f64) -> Self {
        Number::from(number).into()
    }
}

impl From<bool> for Scalar {
    fn from(holds: bool) -> Self {
        Self::Truth(f64::from(holds).into())
    }
}

impl<T: Into<Scalar>> From<Outcome<T>> for Scalar {
    fn from(outcome: Outcome<T>) -> Self {
        outcome.map_or_else(Self::Fault, Into::into)
    }
}

impl<T: Into<Scalar>> From<T> for Value {
    fn from(scalar: T) -> Self {
        Self::Scalar(scalar.into())
    }
}

impl Value {
    pub fn array(columns: usize, cells: Vec<Scalar>) -> Self {
        Self::Array(Grid { columns, cells }.into())
    }

    /// Its rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        match self {
            Self::Array(grid) => (grid.cells.len() / grid.columns, grid.columns),
            Self::Area(area) => (area.rows(), area.columns()),
            Self::Scalar(_) | Self::Union(_) => (1, 1),
        }
    }

    pub fn checked(self) -> Outcome<Self> {
        match self {
            Self::Scalar(Scalar::Fault(fault)) => Err(fault),
            other => Ok(other),
        }
    }

    pub fn area(self) -> Outcome<Area> {
        match self.checked()? {
            Self::Area(area) => Ok(area),
            _ => Err(Fault::unknown("a single range of cells is needed here")),
        }
    }

    pub fn areas(self) -> Outcome<Vec<Area>> {
        match self {
            Self::Union(areas) => Ok(areas),
            other => Ok(vec![other.area()?]),
        }
    }

    /// A rectangle within it.
    pub fn part(
        &self,
        (top, left): (usize, usize),
        (rows, columns): (usize, usize),
    ) -> Outcome<Self> {
        let (all_rows, all_columns) = self.shape();
        if top.saturating_add(rows) > all_rows || left.saturating_add(columns) > all_columns {
            return Err(Fault::error("#REF!"));
        }
        match self {
            Self::Area(area) => Ok(Self::Area(
                Area::from(area.at(top, left)).resized(rows, columns),
            )),
            Self::Array(grid) => {
                let kept = grid.cells.chunks(all_columns).skip(top).take(rows);
                Ok(Self::array(
                    columns,
                    kept.flat_map(|row| &row[left..left + columns])
                        .cloned()
                        .collect(),
                ))
            }
            Self::Scalar(_) => self.clone().checked(),
            Self::Union(_) => self.clone().area().map(Self::Area),
        }
    }
}

/// Whether Excel might take it for a date, a time or an amount, as the user's country writes them.
fn may_be_local_number(text: &str) -> bool {
    let letters = text.chars().filter(|c| c.is_alphabetic()).count();
    let digits = text.chars().filter(char::is_ascii_digit).count();
    digits > 0 && (letters == 0 || (digits > 2 && text.contains(['/', '-', ',', ':'])))
}

impl Scalar {
    pub fn varies(&self) -> bool {
        matches!(self, Self::Texts(_))
            || matches!(self, Self::Number(n) | Self::Truth(n) | Self::Summand(n) if n.constant().is_none())
    }

    /// As an operand of `+` is converted.
    pub fn number(&self) -> Outcome<Number> {
        match self {
            Self::Empty => Ok(0.0.into()),
            Self::Number(number) | Self::Truth(number) => Ok(number.clone()),
            Self::Summand(_) => Err(Fault::unknown(
                "an IF that gives a number or else text, as the variable cells decide, can only be summed; let it give 0",
            )),
            Self::Text(text) => match amount(text) {
                Some(number) => Ok(number.into()),
                None if may_be_local_number(text) => Err(Fault::unknown(format!(
                    "the text `{text}` is used as a number, and which one depends on the country"
                ))),
                None => Err(Fault::error("#VALUE!")),
            },
            Self::Texts(_) => Err(Fault::varying("text that is used as a number")),
            Self::Fault(fault) => Err(fault.clone()),
        }
    }

    /// As a cell of a range is taken by `AVERAGE`: text and truths do not count.
    pub fn listed_number(&self) -> Outcome<Option<Number>> {
        match self {
            Self::Empty | Self::Text(_) | Self::Texts(_) | Self::Truth(_) => Ok(None),
            _ => self.number().map(Some),
        }
    }

    /// The same, for `SUM`.
    pub fn summand(&self) -> Outcome<Option<Number>> {
        match self {
            Self::Summand(number) => Ok(Some(number.clone())),
            _ => self.listed_number(),
        }
    }

    /// `what` names it in a refusal.
    pub fn constant(&self, what: &str) -> Outcome<f64> {
        self.number()?
            .constant()
            .ok_or_else(|| Fault::varying(what))
    }

    /// A number that is not 0 where it holds.
    pub fn condition(&self) -> Outcome<Number> {
        match self {
            Self::Text(text) if text.eq_ignore_ascii_case("true") => Ok(1.0.into()),
            Self::Text(text) if text.eq_ignore_ascii_case("false") => Ok(0.0.into()),
            Self::Text(_) => Err(Fault::error("#VALUE!")),
            _ => self.number(),
        }
    }

    /// What it is at the saved point.
    pub fn literal(&self) -> Outcome<Literal> {
        Ok(match self {
            Self::Empty => Literal::Empty,
            Self::Number(n) | Self::Truth(n) | Self::Summand(n) if n.at.is_nan() => {
                Literal::Error("#NUM!".into())
            }
            Self::Number(number) | Self::Summand(number) => Literal::Number(number.at),
            Self::Truth(truth) => Literal::Truth(truth.at != 0.0),
            Self::Text(text) => Literal::Text(text.clone()),
            Self::Texts(options) => (options.iter().find(|option| option.0.at > 0.5))
                .map_or(Literal::Error("#N/A".into()), |option| {
                    Literal::Text(option.1.clone())
                }),
            Self::Fault(Fault::Error(code)) => Literal::Error(code.clone()),
            Self::Fault(fault) => return Err(fault.clone()),
        })
    }

    /// A constant that is no error. `what` names it in a refusal.
    pub fn fixed(&self, what: &str) -> Outcome<Literal> {
        match self {
            Self::Fault(fault) => Err(fault.clone()),
            _ if self.varies() => Err(Fault::varying(what)),
            _ => self.literal(),
        }
    }

    pub fn text(&self) -> Outcome<String> {
        Ok(self.fixed("text")?.to_string())
    }
}

/// The order of two values of one kind. Letter case does not count.
pub fn order_alike(a: &Literal, b: &Literal) -> Option<Ordering> {
    match (a, b) {
        (Literal::Number(a), Literal::Number(b)) => order(*a, *b),
        (Literal::Truth(a), Literal::Truth(b)) => Some(a.cmp(b)),
        (Literal::Text(a), Literal::Text(b)) => {
            let [a, b] = [a, b].map(|text| text.chars().flat_map(char::to_lowercase));
            Some(a.cmp(b))
        }
        _ => None,
    }
}

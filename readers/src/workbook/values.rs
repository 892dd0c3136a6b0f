//! What a workbook's cells show. A formula without a saved value that can be trusted is worked out.

use chrono::{Datelike, Timelike};

use super::{
    address::Place,
    book::{Book, Literal},
    calculation::{Calculation, Inputs, Point},
};
use crate::{Cell, Result, document::File};

/// The serial number of 1 January 10000.
const LAST_DATE: f64 = 2_958_466.0;

pub struct Values<'b> {
    book: &'b Book,
    calculation: Calculation<'b>,
}

impl<'b> Values<'b> {
    pub fn new(file: &'b File, book: &'b Book) -> Self {
        let calculation = Calculation::new(file, book, Inputs::default(), &[], Point::Saved);
        Self { book, calculation }
    }

    /// Nothing, for a formula that cannot be worked out.
    pub fn literal(&mut self, place: Place) -> Result<Option<Literal>> {
        Ok(match self.is_worked_out(place) {
            true => self.calculation.cell(place)?.0.literal().ok(),
            false => Some(self.book.saved(place).clone()),
        })
    }

    fn is_worked_out(&self, place: Place) -> bool {
        let is_unsaved = self.book.has_only_zeros || *self.book.saved(place) == Literal::Empty;
        is_unsaved && self.book.formula_at(place).is_some()
    }

    /// As a table has it. A date is a label, and a formula that fails stays as its text, which is an
    /// error where a model needs it.
    pub fn datum(&mut self, place: Place) -> Result<Cell> {
        let book = self.book;
        let is_date = |serial| {
            book.cell(place).is_some_and(|cell| cell.is_date) && (1.0..LAST_DATE).contains(&serial)
        };
        Ok(match self.literal(place)? {
            Some(Literal::Number(serial))
                if is_date(serial)
                    && let Some(time) = book.dialect.date(serial) =>
            {
                let day = format!("{}-{:02}-{:02}", time.year(), time.month(), time.day());
                Cell::Text(match time.num_seconds_from_midnight() {
                    0 => day,
                    _ => format!("{day} {}", time.time()),
                })
            }
            Some(Literal::Number(number)) => Cell::Number(number),
            Some(Literal::Truth(holds)) => Cell::Number(holds.into()),
            Some(Literal::Text(text)) => Cell::from_text(&text),
            Some(Literal::Error(code)) if &*code == "#N/A" || !self.is_worked_out(place) => {
                Cell::from_text(&code)
            }
            _ => book.formula_at(place).map_or(Cell::Empty, |formula| {
                Cell::Text(format!(
                    "={}",
                    book.scripts[book.formulas[formula].script].text
                ))
            }),
        })
    }
}

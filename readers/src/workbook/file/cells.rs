//! The rows and cells of a sheet's part, as they are written there.

use std::ops::Range;

use super::xml::{Damage, Element, Xml};
use crate::workbook::address::{Place, SHEET_COLUMNS, SHEET_ROWS};

pub struct WrittenFormula<'t> {
    pub element: Element<'t>,
    pub text: String,
    /// Where the element ends.
    pub end: usize,
}

pub struct WrittenCell<'t> {
    pub place: Place,
    pub element: Element<'t>,
    pub formula: Option<WrittenFormula<'t>>,
    pub value: Option<String>,
    pub span: Range<usize>,
}

pub struct WrittenRow<'t> {
    pub row: u32,
    pub element: Element<'t>,
    pub cells: Vec<WrittenCell<'t>>,
    /// Where the element ends.
    pub end: usize,
}

pub struct Rows<'t> {
    xml: Xml<'t>,
    sheet: usize,
    /// The element that holds the rows.
    pub parent: Element<'t>,
    next_row: u32,
}

impl<'t> Rows<'t> {
    pub fn new(text: &'t str, sheet: usize) -> Result<Self, Damage> {
        let mut xml = Xml::new(text);
        while let Some(parent) = xml.next()? {
            if parent.is("sheetData") {
                return Ok(Self {
                    xml,
                    sheet,
                    parent,
                    next_row: 0,
                });
            }
        }
        Err("a sheet has no list of cells".into())
    }

    /// A row or a cell that does not say where it is follows the one before.
    pub fn next(&mut self) -> Result<Option<WrittenRow<'t>>, Damage> {
        let Some(element) = self.xml.child(&self.parent)? else {
            return Ok(None);
        };
        let row = element
            .number("r")
            .map_or(self.next_row, |number| number.wrapping_sub(1));
        let mut next = Place {
            sheet: self.sheet,
            row,
            column: 0,
        };
        let mut cells = Vec::new();
        while let Some(cell) = self.xml.child(&element)? {
            if !cell.is("c") {
                self.xml.skip(&cell)?;
                continue;
            }
            let stated = cell
                .attribute("r")
                .map(|text| Place::parse(self.sheet, &text));
            let is_on_sheet =
                |place: &Place| place.row < SHEET_ROWS && place.column < SHEET_COLUMNS;
            let place = stated
                .unwrap_or(Some(next))
                .filter(is_on_sheet)
                .ok_or("a cell lies outside its sheet")?;
            next = Place {
                column: place.column + 1,
                ..place
            };
            cells.push(self.cell(cell, place)?);
        }
        self.next_row = next.row.saturating_add(1);
        Ok(Some(WrittenRow {
            row: next.row,
            element,
            cells,
            end: self.xml.position(),
        }))
    }

    /// What follows the last row.
    pub fn into_rest(self) -> Xml<'t> {
        self.xml
    }

    fn cell(&mut self, element: Element<'t>, place: Place) -> Result<WrittenCell<'t>, Damage> {
        let (mut formula, mut value) = (None, None);
        while let Some(inner) = self.xml.child(&element)? {
            if inner.is("f") {
                let text = self.xml.text(&inner)?;
                formula = Some(WrittenFormula {
                    element: inner,
                    text,
                    end: self.xml.position(),
                });
            } else if inner.is("v") {
                value = Some(self.xml.text(&inner)?);
            } else if inner.is("is") {
                value = Some(self.xml.rich_text(&inner)?);
            } else {
                self.xml.skip(&inner)?;
            }
        }
        let span = element.span.start..self.xml.position();
        Ok(WrittenCell {
            place,
            element,
            formula,
            value,
            span,
        })
    }
}

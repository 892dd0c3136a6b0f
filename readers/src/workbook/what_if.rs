//! Works out a what-if data table, by one calculation for each of its cells.

use super::{
    address::Place,
    book::{Book, Formula, Literal},
    calculation::{Calculation, Inputs, Point},
    dependents::may_vary,
};
use crate::{Result, document::File};

/// A table's cells times the workbook's. A larger table is left to the spreadsheet.
const MOST_WORK: usize = 20_000_000;

/// The table's values, row by row, when the variable cells hold `inputs`. One that cannot be worked
/// out is empty, and so are all of a formula that is no such table.
pub fn values(file: &File, book: &Book, table: &Formula, inputs: &Inputs) -> Result<Vec<Literal>> {
    let area = table.area;
    let filled: usize = book.sheets.iter().map(|sheet| sheet.cells.len()).sum();
    let is_small = area.size().saturating_mul(filled) <= MOST_WORK;
    let Some(what_if) = table.what_if.as_ref().filter(|_| is_small) else {
        return Ok(vec![Literal::Empty; area.size()]);
    };
    let varied = [what_if.top_input, what_if.side_input];
    let sources = inputs.keys().copied().chain(varied.into_iter().flatten());
    let may_vary = may_vary(file, book, &Vec::from_iter(sources))?;
    let at = |inputs| Calculation::new(file, book, inputs, &may_vary, Point::New);
    let mut base = at(inputs.clone());
    let value = |place: Place| {
        let (row, column) = (area.top - 1, area.left - 1);
        let (top, side) = (Place { row, ..place }, Place { column, ..place });
        let mut inputs = inputs.clone();
        for (input, edge) in varied.into_iter().zip([top, side]) {
            if let Some(input) = input {
                inputs.insert(input, base.cell(edge)?.0);
            }
        }
        let shown = match varied {
            [Some(_), Some(_)] => Place { column, ..top },
            [Some(_), None] => side,
            _ => top,
        };
        Ok(at(inputs).cell(shown)?.0.literal().unwrap_or_default())
    };
    area.places().map(value).collect()
}

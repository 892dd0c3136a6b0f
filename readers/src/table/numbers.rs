//! Settles which mark a table's numbers have for the decimal point.

use super::{Cell, Sheet};
use crate::{
    Result,
    document::File,
    numerals::{is_plain, readings},
};

/// Turns the cells that spell numbers into numbers. One like 1,234 follows the others in its table;
/// failing that, the delimiter's custom, if the cell keeps to it; and otherwise it stays text.
pub(super) fn recognise(file: &File, sheet: &mut Sheet) -> Result<()> {
    const REPORTED_ROWS: usize = 1 << 10;
    let delimiter = sheet.text.as_ref().map(|text| text.1);
    let (mut has_points, mut has_commas, mut has_true_numbers) = (false, false, false);
    let (mut undecided, count) = (Vec::new(), sheet.rows.len());
    for (at, row) in sheet.rows.iter_mut().enumerate() {
        if at % REPORTED_ROWS == REPORTED_ROWS - 1 {
            file.report(at as f64 / count as f64)?;
        }
        for (column, cell) in row.cells.iter_mut().enumerate() {
            has_true_numbers |= cell.number().is_some();
            has_points |=
                delimiter.is_some() && cell.number().is_some_and(|own| own.fract() != 0.0);
            let Cell::Text(text) = cell else { continue };
            let [point, comma] = readings(text);
            let Some(number) = point.or(comma) else {
                continue;
            };
            if delimiter.is_none() || !is_plain(text) {
                row.spellings.push((column, text.clone()));
            }
            if let Some(other) = comma.filter(|&other| other != number) {
                undecided.push((
                    (row.number, column),
                    text.contains(','),
                    number,
                    other,
                    cell,
                ));
            } else {
                has_points |= comma.is_none();
                has_commas |= point.is_none();
                *cell = Cell::Number(number);
            }
        }
    }
    for (place, shows_comma, point, comma, cell) in undecided {
        match (has_points, has_commas, delimiter, shows_comma) {
            (true, false, ..) => *cell = Cell::Number(point),
            (false, true, ..) | (false, false, Some(b';'), true) => *cell = Cell::Number(comma),
            (false, false, delimiter, false) if delimiter != Some(b';') => {
                *cell = Cell::Number(point)
            }
            // A spreadsheet that knew the comma as a decimal mark would have made a number of it.
            (false, false, None, true) if has_true_numbers => {
                *cell = Cell::Number(point);
                sheet.remarks.push((
                    place,
                    "this is text, in which the comma is taken to set off thousands",
                ));
            }
            _ => {}
        }
    }
    Ok(())
}

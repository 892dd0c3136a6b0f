//! Cells from the clipboard, where `3.000` is three or three thousand by the custom of their source.
//!
//! Such numbers are written out anew, so that the saved table means the same wherever it is read.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Cell, delimited, numbers};
use crate::{
    Result, Source,
    document::File,
    numerals::{is_ambiguous, is_number, readings},
    unwatched,
};

/// What stands before a number's fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DecimalMark {
    /// As in 1,234.5.
    Point,
    /// As in 1.234,5.
    Comma,
}

/// Pasted cells as a file that no number is ambiguous in.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PastedTable {
    /// The file's text.
    pub text: String,
    /// The mark that was taken.
    pub mark: DecimalMark,
    /// The first cell that the mark decides, with its value for a point and for a comma.
    pub example: Option<(String, f64, f64)>,
}

/// A cell that spells a number.
struct Numeral<'t> {
    span: Range<usize>,
    text: &'t str,
    /// What the table's reader would make of it unaided.
    unaided: Option<f64>,
}

/// The mark is the `chosen` one, or the one that the other numbers show, or else the `customary` one.
pub fn pasted_table(
    text: &str,
    customary: DecimalMark,
    chosen: Option<DecimalMark>,
) -> Result<PastedTable> {
    let mut text = text.replace("\r\n", "\n").replace(['\r', '\u{feff}'], "");
    let source = Source {
        name: "the pasted table",
        bytes: text.as_bytes(),
    };
    let file = File::open(source, &unwatched)?;
    let numerals = match lone_column(&text) {
        Some(numerals) => numerals,
        None => numerals(&file, &text)?,
    };
    let mark = chosen.or(shown_mark(&numerals)).unwrap_or(customary);
    let value = |numeral: &Numeral| {
        let both = readings(numeral.text);
        both[mark as usize].or(both[1 - mark as usize])
    };
    let example = numerals.iter().find(|numeral| is_ambiguous(numeral.text));
    let example = example.and_then(|&Numeral { text, .. }| {
        let [point, comma] = readings(text);
        Some((text.to_owned(), point?, comma?))
    });
    // A number that is written anew can change how the others are read, so all doubtful ones are.
    if (numerals.iter()).any(|numeral| numeral.unaided != value(numeral)) {
        let (mut plain, mut end) = (String::new(), 0);
        for numeral in &numerals {
            let is_doubtful = is_ambiguous(numeral.text) || numeral.text.contains(',');
            if let Some(value) = value(numeral).filter(|_| is_doubtful) {
                plain += &text[end..numeral.span.start];
                plain += &unmistakable(value);
                end = numeral.span.end;
            }
        }
        text = plain + &text[end..];
    }
    Ok(PastedTable {
        text,
        mark,
        example,
    })
}

/// One column has no tabs, so the commas of its numbers would pass for delimiters.
fn lone_column(text: &str) -> Option<Vec<Numeral<'_>>> {
    let (mut numerals, mut start) = (Vec::new(), 0);
    for line in text.split('\n') {
        let (span, cell) = (start..start + line.len(), line.trim());
        start = span.end + 1;
        if is_number(cell) && !line.contains('\t') {
            numerals.push(Numeral {
                span,
                text: cell,
                unaided: readings(cell)[0].filter(|_| !cell.contains(',')),
            });
        } else if line.contains(delimited::DELIMITERS.map(char::from)) {
            return None;
        }
    }
    let has_comma = |numeral: &Numeral| numeral.text.contains(',');
    numerals.iter().any(has_comma).then_some(numerals)
}

fn numerals<'t>(file: &File, text: &'t str) -> Result<Vec<Numeral<'t>>> {
    let mut sheet = delimited::read(file)?;
    let written = sheet.rows.clone();
    numbers::recognise(file, &mut sheet)?;
    let mut numerals = Vec::new();
    for (row, read) in written.iter().zip(&sheet.rows) {
        let mut start = row.span.start;
        for (cell, read) in row.cells.iter().zip(&read.cells) {
            let Cell::Text(cell) = cell else { continue };
            // A quotation mark in a cell is doubled in the file, so the parts between are sought.
            let mut span = start..start;
            for part in cell.split('"') {
                if let Some(offset) = text[start..row.span.end].find(part) {
                    span = start + offset..start + offset + part.len();
                    start = span.end;
                }
            }
            if is_number(cell) {
                numerals.push(Numeral {
                    text: &text[span.clone()],
                    span,
                    unaided: read.number(),
                });
            }
        }
    }
    Ok(numerals)
}

/// The mark of the numbers that have only one reading, if they agree.
fn shown_mark(numerals: &[Numeral]) -> Option<DecimalMark> {
    let rules_out = |mark: DecimalMark| {
        (numerals.iter()).any(|numeral| readings(numeral.text)[mark as usize].is_none())
    };
    match (rules_out(DecimalMark::Comma), rules_out(DecimalMark::Point)) {
        (true, false) => Some(DecimalMark::Point),
        (false, true) => Some(DecimalMark::Comma),
        _ => None,
    }
}

/// With a fourth decimal, `1.2340` cannot be taken for thousands.
fn unmistakable(value: f64) -> String {
    let text = value.to_string();
    if is_ambiguous(&text) {
        text + "0"
    } else {
        text
    }
}

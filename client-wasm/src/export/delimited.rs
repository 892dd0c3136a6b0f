//! The report as one CSV table.

use super::{
    sheets::{self, Cell},
    words::exact,
};
use crate::check::Report;

const HEADINGS: [&str; 8] = [
    "kind", "name", "value", "lower", "upper", "slack", "binding", "price",
];

/// Without it, Excel reads UTF-8 as Windows-1252.
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// A row for each line of the verdict, the objective, each variable and each constraint. `price` is
/// the reduced cost or the shadow price. Text that a spreadsheet would run as a formula gets a
/// leading apostrophe.
pub fn csv(report: &Report) -> Vec<u8> {
    use Cell::{Empty, Text};
    let mut rows = Vec::new();
    let mut put = |kind: &str, cells: &[Cell]| {
        let cells = [Text(kind)]
            .into_iter()
            .chain(cells.iter().copied())
            .chain(std::iter::repeat(Empty));
        rows.push(cells.take(HEADINGS.len()).map(field).collect());
    };
    put(HEADINGS[0], &HEADINGS.map(Text)[1..]);
    for (label, words) in sheets::verdict(report) {
        put(label, &[Text(&words)]);
    }
    if let Some(objective) = sheets::objective(report) {
        put("objective", &[Empty, objective.into()]);
    }
    for [name, value, lower, upper, cost] in sheets::variables(report) {
        put("variable", &[name, value, lower, upper, Empty, Empty, cost]);
    }
    for cells in sheets::constraints(report) {
        put("constraint", &cells);
    }
    csv_table(rows)
}

/// The rows must have one length.
pub fn csv_table(rows: impl IntoIterator<Item = Vec<String>>) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        (writer.write_record(row)).expect("records have one length, and memory takes every write");
    }
    let bytes = writer.into_inner().expect("memory takes every write");
    if bytes.is_ascii() {
        bytes
    } else {
        [BYTE_ORDER_MARK, &bytes].concat()
    }
}

pub fn field(cell: Cell) -> String {
    match cell {
        Cell::Text(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => {
            format!("'{text}")
        }
        Cell::Text(text) => text.into(),
        Cell::Number(value) => exact(value),
        Cell::Empty => String::new(),
    }
}

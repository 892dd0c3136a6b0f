//! Passes over the rows and columns in which a table adds itself up.

use super::{
    axes::{Axes, simplified},
    filler::Filler,
};
use crate::table::Cell;

/// In the last row or column, these need no proof.
const TOTALS: [&str; 9] = [
    "total",
    "totals",
    "grand_total",
    "sum",
    "gesamt",
    "summe",
    "totale",
    "totaal",
    "overall",
];

/// A total is often rounded apart from its parts.
const ROUNDING: f64 = 1e-3;

/// `TOTAL` is also a company, so within a table, and in a longer label, the numbers must agree.
fn is_total(label: &str, is_last: bool, adds_up: impl FnOnce() -> bool) -> bool {
    let has_word = label
        .split('_')
        .any(|word| TOTALS.contains(&word) || word == "all");
    is_last && TOTALS.contains(&label)
        || label.split('_').any(|word| word == "subtotal")
        || has_word && adds_up()
}

fn is_sum<'c>(total: &Cell, parts: impl Iterator<Item = &'c Cell>) -> bool {
    let parts: Vec<_> = parts.filter_map(Cell::number).collect();
    let agrees = |total: f64| (total - parts.iter().sum::<f64>()).abs() < ROUNDING * total.abs();
    parts.len() > 1 && total.number().is_some_and(agrees)
}

impl Filler<'_> {
    /// A label that the model lists, or that a set's own data hold, is a member like any other.
    pub(super) fn is_member(&self, axes: &Axes, label: &Cell) -> bool {
        let label = label.to_string().to_lowercase();
        (0..axes.axes.len()).any(|axis| self.spellings(axes, axis).contains_key(&label))
    }

    /// pandas ends a pivot table with a row and a column `All`, which need not be sums.
    fn has_margins(&self) -> bool {
        let (table, all) = (self.table, Cell::Text("All".to_owned()));
        *table.cell(0, table.width() - 1) == all && *table.cell(table.rows.len() - 1, 0) == all
    }

    pub(super) fn drop_total_rows(&mut self, axes: &Axes) {
        let (table, rows) = (self.table, self.body.clone());
        let is_total_row = |&row: &usize| {
            let Some(label) = table.rows[row].cells.iter().find(|cell| cell.is_text()) else {
                return false;
            };
            let parts = |column| {
                rows.iter()
                    .filter(move |&&other| other != row)
                    .map(move |&other| table.cell(other, column))
            };
            let adds_up =
                || (0..table.width()).any(|column| is_sum(table.cell(row, column), parts(column)));
            let is_last = rows.len() > 1 && rows.last() == Some(&row);
            (is_last && self.has_margins()
                || is_total(&simplified(&label.to_string()), is_last, adds_up))
                && !self.is_member(axes, label)
        };
        let (totals, body): (Vec<_>, Vec<_>) = rows.iter().copied().partition(is_total_row);
        if !body.is_empty() {
            self.body = body;
            totals
                .into_iter()
                .for_each(|row| self.notice(row, 0, "this row of totals is not read"));
        }
    }

    pub(super) fn drop_total_columns(&mut self, axes: &Axes, columns: Vec<usize>) -> Vec<usize> {
        let (table, Some(header)) = (self.table, self.header) else {
            return columns;
        };
        let is_total_column = |&column: &usize| {
            let parts = |row| {
                columns
                    .iter()
                    .filter(move |&&other| other != column)
                    .map(move |&other| table.cell(row, other))
            };
            let is_zero = |row| table.cell(row, column).number() == Some(0.0);
            let adds_up = || {
                self.body
                    .iter()
                    .all(|&row| is_zero(row) || is_sum(table.cell(row, column), parts(row)))
            };
            let is_last = columns.len() > 1 && columns.last() == Some(&column);
            (is_last && self.has_margins() || is_total(&self.heading(column), is_last, adds_up))
                && !self.is_member(axes, table.cell(header, column))
        };
        let (totals, values): (Vec<_>, _) = columns.iter().copied().partition(is_total_column);
        totals
            .into_iter()
            .for_each(|column| self.notice(header, column, "this column of totals is not read"));
        values
    }
}

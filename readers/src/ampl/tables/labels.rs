//! Makes members of a table's labels, and puts those that are dates in order.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{axes::Axes, filler::Filler};
use crate::{
    Result,
    ampl::{member::Member, set::Set, syntax::EntityId},
    dates::chronology,
    numerals::has_leading_zero,
    table::Cell,
};

/// Headings, or the last words of headings, above columns that label their rows.
const LABEL_WORDS: [&str; 25] = [
    "id",
    "index",
    "idx",
    "no",
    "nr",
    "number",
    "key",
    "code",
    "label",
    "name",
    "row",
    "obs",
    "observation",
    "sample",
    "record",
    "case",
    "t",
    "time",
    "hour",
    "day",
    "date",
    "week",
    "month",
    "year",
    "period",
];

/// Whether a number's spelling marks it as a name, whatever the model does with it.
fn is_code(text: &str) -> bool {
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let has_letter = text
        .split_once(['e', 'E'])
        .is_some_and(|(a, b)| is_digits(a) && is_digits(b));
    has_leading_zero(text) || has_letter || text.starts_with('(')
}

/// As pandas and numpy write a whole number that they hold as a decimal one.
fn is_float_format(text: &str) -> bool {
    text.ends_with(".0") || text.contains("e+") || text.contains("e-")
}

impl Filler<'_> {
    pub(super) fn given_set(&self, id: EntityId) -> Option<(&Set, u32)> {
        let (set, span) = self.data.given[id].values.set()?;
        Some((set, span.file))
    }

    /// An axis's known members by their lower case; none where two differ only in case.
    pub(super) fn spellings(&self, axes: &Axes, axis: usize) -> FxHashMap<String, Option<Member>> {
        let sets = axes.sets_of(axis).filter_map(|id| self.given_set(id));
        let given = sets.flat_map(|(set, _)| set.iter()).flatten();
        let mut spellings = FxHashMap::default();
        for member in axes.axes[axis].listed.iter().cloned().chain(given) {
            let known = spellings
                .entry(member.plain().to_lowercase())
                .or_insert(Some(member.clone()));
            known.take_if(|known| *known != member);
        }
        spellings
    }

    /// Whether a column's cells are all different, and each a name or a whole number.
    pub(super) fn holds_labels(&self, column: usize) -> bool {
        let mut seen = FxHashSet::default();
        self.body.iter().all(|&row| {
            match (
                self.table.cell(row, column),
                self.typed_as_text(row, column),
            ) {
                (_, Some(text)) => seen.insert(text.to_owned()),
                (Cell::Number(number), _) if number.fract() != 0.0 => false,
                (cell, _) => *cell != Cell::Empty && seen.insert(cell.to_string()),
            }
        })
    }

    pub(super) fn typed_as_text(&self, row: usize, column: usize) -> Option<&str> {
        (self.table.spelling(row, column))
            .filter(|text| self.table.sheet.is_some() || has_leading_zero(text))
    }

    pub(super) fn is_headed_as_labels(&self, column: usize) -> bool {
        let heading = self.heading(column);
        LABEL_WORDS.contains(&heading.rsplit('_').next().unwrap_or(""))
    }

    /// Whether a column counts its rows, from 0 or from 1.
    pub(super) fn counts_rows(&self, column: usize) -> bool {
        let counts_from = |first: u32| {
            (first..)
                .zip(self.cells(column))
                .all(|(k, cell)| cell.number() == Some(k.into()))
        };
        counts_from(0) || counts_from(1)
    }

    /// Whether the first column is the unnamed one in which pandas and R number the rows.
    pub(super) fn has_index_column(&self) -> bool {
        let is_whole = |cell: &Cell| cell.number().is_some_and(|number| number.fract() == 0.0);
        self.header.is_some()
            && self.heading(0).is_empty()
            && self.cells(0).all(is_whole)
            && self.holds_labels(0)
    }

    /// Whether every cell of a column is a known member of an axis.
    pub(super) fn holds_members(&self, axes: &Axes, axis: usize, column: usize) -> bool {
        let spellings = self.spellings(axes, axis);
        self.cells(column)
            .all(|cell| spellings.contains_key(&cell.to_string().to_lowercase()))
    }

    /// The members in some cells, each in the spelling that its set has. Labels such as `007` and
    /// `1.10` stay text, where they make up a set with which the model does not compute.
    pub(super) fn labels(
        &self,
        axes: &Axes,
        axis: usize,
        cells: &[(usize, usize)],
    ) -> Result<Vec<Member>> {
        let (spellings, table) = (self.spellings(axes, axis), self.table);
        let is_name = |text: &str| {
            is_code(text) || !self.program.computes_with_members && !is_float_format(text)
        };
        let are_text = !axes.axes[axis].is_range
            && axes.sets.iter().any(|set| set.1.contains(&axis))
            && cells
                .iter()
                .any(|&(row, column)| table.spelling(row, column).is_some_and(is_name));
        let label = |&(row, column): &(usize, usize)| {
            let (cell, spelling) = (table.cell(row, column), table.spelling(row, column));
            let known = |text: &str| spellings.get(&text.to_lowercase()).cloned().flatten();
            let text = |text: &str| Member::Text(text.into());
            let by_value = || {
                known(&cell.to_string()).filter(|known| {
                    spelling.is_none() || !are_text || matches!(known, Member::Number(_))
                })
            };
            Ok(
                match (spelling.and_then(known).or_else(by_value), cell, spelling) {
                    (_, Cell::Empty, _) => {
                        return Err(table.error(
                            row,
                            column,
                            "the cell is empty, but a label belongs here",
                        ));
                    }
                    _ if cell.is_formula() => {
                        return Err(table.error(
                            row,
                            column,
                            &format!("the formula `{cell}` has no saved value"),
                        ));
                    }
                    (Some(known), ..) => known,
                    (_, _, Some(spelling)) if are_text => text(spelling),
                    (_, Cell::Number(_), None) if are_text && table.sheet.is_none() => {
                        text(&cell.to_string())
                    }
                    (_, Cell::Number(number), _) => Member::Number(*number),
                    (_, Cell::Text(words), _) => text(words),
                },
            )
        };
        cells.iter().map(label).collect()
    }

    /// The positions of the members from the earliest on, if they are dates that are out of order.
    pub(super) fn order_of_dates<'m>(
        &mut self,
        members: impl Iterator<Item = &'m Member>,
        names: &[String],
    ) -> Result<Option<Vec<usize>>> {
        let labels: Vec<_> = members.map(Member::plain).collect();
        let mut names = names.iter().cloned().chain([self.heading(0)]);
        let are_years = names.any(|name| matches!(name.as_str(), "year" | "years"));
        let top = self.header.unwrap_or(0);
        let order = chronology(&labels, are_years).map_err(|cause| {
            self.table
                .error(top, 0, &cause)
                .remedy("write every date as 2024-01-31")
        })?;
        let order = order.filter(|order| !order.is_sorted());
        if let Some([first, .., last]) = order.as_deref() {
            let cause = format!(
                "the dates are put in order, from {} to {}",
                labels[*first], labels[*last]
            );
            self.data.warnings.add(|| self.table.error(top, 0, &cause));
        }
        Ok(order)
    }
}

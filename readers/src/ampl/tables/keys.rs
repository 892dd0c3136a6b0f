//! Finds a table's subscripts, and makes sets of them.

use rustc_hash::FxHashSet;

use super::{axes::Axes, defined_parameter, filler::Filler, is_constant};
use crate::{
    Result,
    ampl::{
        data::{Datum, UnreadColumn, already_defined},
        member::{Member, Tuple},
        set::Set,
        syntax::{EntityId, Role},
    },
    error::suggestion,
    table::Cell,
};

/// Where the values of one subscript are.
#[derive(Clone, PartialEq)]
pub(super) enum Line {
    Column(usize),
    Row(usize, Vec<usize>),
    /// They are 1, 2, … up to this.
    Counted(usize),
}

impl Filler<'_> {
    /// Picks each subscript's column among `others`: by heading, else in order from the left. A
    /// single subscript without a column counts the rows.
    pub(super) fn key_columns(
        &mut self,
        axes: &Axes,
        mut others: Vec<usize>,
        first_value: usize,
        id: EntityId,
    ) -> Result<Vec<Line>> {
        let mut named = Vec::new();
        for axis in &axes.axes {
            let found = others
                .iter()
                .position(|&column| axis.is_named(&self.heading(column)));
            named.push(found.map(|at| others.remove(at)));
        }
        let needed = named.iter().filter(|column| column.is_none()).count();
        self.drop_index_column(axes, &mut others, first_value, needed);
        let leading = others
            .iter()
            .filter(|&&column| column < first_value)
            .count();
        let mut is_found = leading >= needed || others.len() == needed;
        if let ([axis], [None], Some(&column)) = (&axes.axes[..], &named[..], others.first()) {
            let is_text = self.table.cell(self.body[0], column).is_text();
            let counts_lines = column == 0 || self.is_headed_as_labels(column);
            is_found &= self.holds_labels(column) && (!(axis.is_range && is_text) || counts_lines)
                || column == 0 && is_text && !axis.is_range;
            let is_plain =
                is_text || self.is_headed_as_labels(column) || self.heading(column).is_empty();
            if is_found
                && !is_plain
                && !self.counts_rows(column)
                && !self.holds_members(axes, 0, column)
            {
                self.note_numbers_as_labels(column);
            }
        }
        if !is_found && named.len() > 1 {
            let name = &self.program.entities[id].name;
            let cause = format!(
                "it is not clear which {} columns are the subscripts of `{name}`",
                named.len()
            );
            return Err(self
                .table
                .error(0, 0, &cause)
                .remedy("put them first, or head them with their sets' names"));
        }
        let mut line = |named: Option<usize>| match named {
            Some(column) => Line::Column(column),
            None if is_found => Line::Column(others.remove(0)),
            None => Line::Counted(self.body.len()),
        };
        let keys = named.into_iter().map(&mut line).collect();
        others
            .into_iter()
            .try_for_each(|column| self.pass_over(column, id))?;
        Ok(keys)
    }

    /// The unnamed index of pandas or R gives way to columns that label the rows.
    fn drop_index_column(
        &self,
        axes: &Axes,
        others: &mut Vec<usize>,
        first_value: usize,
        needed: usize,
    ) {
        let [0, rest @ ..] = &others[..] else {
            return;
        };
        let has_labels = match (&axes.axes[..], rest) {
            _ if needed == 0 => true,
            ([axis], &[next, ..]) => {
                let is_text = self.table.cell(self.body[0], next).is_text();
                (is_text || self.is_headed_as_labels(next) && !axis.is_range)
                    && self.holds_labels(next)
                    && (axis.is_range || !self.holds_members(axes, 0, 0))
            }
            _ => rest.iter().filter(|&&column| column < first_value).count() >= needed,
        };
        if has_labels && self.has_index_column() {
            others.remove(0);
        }
    }

    pub(super) fn note_numbers_as_labels(&mut self, column: usize) {
        let top = self.header.unwrap_or(0);
        let heading = self.table.cell(top, column);
        self.unread(
            top,
            column,
            &format!(
                "the numbers under `{heading}` are taken as the rows' labels, and not as data"
            ),
        );
    }

    fn pass_over(&mut self, column: usize, beside: EntityId) -> Result<()> {
        let Some(header) = self.header else {
            self.unread(0, column, "this column is not read");
            return Ok(());
        };
        let heading = self.table.cell(header, column).to_string();
        let first_filled = self
            .body
            .iter()
            .copied()
            .find(|&row| *self.table.cell(row, column) != Cell::Empty);
        // An unquoted 1,5 between commas makes such a cell, and would be read as 1.
        if let Some(row) = first_filled.filter(|&row| {
            heading.is_empty() && column > 0 && !self.table.cell(row, column).is_text()
        }) {
            let error = self
                .table
                .error(row, column, "this number has no heading above it");
            return Err(error
                .remedy("a decimal comma needs quotation marks, or semicolons between the cells"));
        }
        if let Some(entity) = defined_parameter(self.program, &heading) {
            if is_constant(entity) {
                return Err(already_defined(
                    self.sources,
                    entity,
                    self.span(header, column),
                ));
            }
            let cause = format!(
                "the column `{heading}` is not read, since the model computes `{}` itself",
                entity.name
            );
            self.notice(header, column, &cause);
            return Ok(());
        }
        if self.cells(column).any(|cell| cell.number().is_some()) {
            self.data.unread_columns.push(UnreadColumn {
                heading: heading.clone(),
                span: self.span(header, column),
                beside,
            });
        }
        let open = self
            .program
            .entities
            .iter()
            .filter(|entity| entity.takes_tables());
        let guess = suggestion(&heading, open.map(|entity| entity.name.as_str()));
        let guess = guess.map_or(String::new(), |guess| format!("; {guess}"));
        self.unread(
            header,
            column,
            &format!("the column `{heading}` is not read{guess}"),
        );
        Ok(())
    }

    pub(super) fn keys(&mut self, axes: &Axes, axis: usize, line: Line) -> Result<Vec<Member>> {
        let counted = |count: usize| {
            (1..=count)
                .map(|number| Member::Number(number as f64))
                .collect::<Vec<_>>()
        };
        let (cells, is_unnamed): (Vec<_>, _) = match line {
            Line::Column(column) => (
                self.body.iter().map(|&row| (row, column)).collect(),
                column == 0 && self.has_index_column(),
            ),
            Line::Row(row, columns) => (
                columns.into_iter().map(|column| (row, column)).collect(),
                true,
            ),
            Line::Counted(count) => return Ok(counted(count)),
        };
        let (labels, axis) = (self.labels(axes, axis, &cells)?, &axes.axes[axis]);
        // Over 1..n, distinct names such as dates only count the lines. So does pandas' count from 0.
        let is_text = |label: &Member| matches!(label, Member::Text(_));
        let is_index = is_unnamed && axis.starts_at_one && labels.contains(&Member::Number(0.0));
        let are_distinct = || labels.iter().collect::<FxHashSet<_>>().len() == labels.len();
        if !(axis.is_range && (is_index || labels.iter().all(is_text)) && are_distinct()) {
            return Ok(labels);
        }
        let mut numbers = counted(labels.len());
        if self.program.computes_with_members || self.program.asks_for_order {
            let order = self.order_of_dates(labels.iter(), &[])?;
            for (&line, number) in order.iter().flatten().zip(counted(labels.len())) {
                numbers[line] = number;
            }
        }
        Ok(numbers)
    }

    pub(super) fn row_keys(&mut self, axes: &Axes, lines: &[Line]) -> Result<Vec<Tuple>> {
        let mut keys = vec![Tuple::new(); self.body.len()];
        for (axis, line) in lines.iter().enumerate() {
            for (key, label) in keys.iter_mut().zip(self.keys(axes, axis, line.clone())?) {
                key.push(label);
            }
        }
        Ok(keys)
    }

    /// Gives members to the sets behind `keys` that have none, and its value to the `n` of `1..n`.
    /// With `replaces`, what the model's own data section gave them does not count.
    pub(super) fn supply_sets<'k>(
        &mut self,
        axes: &Axes,
        keys: impl IntoIterator<Item = &'k Tuple> + Clone,
        replaces: bool,
    ) -> Result<()> {
        let span = self.span(self.header.unwrap_or(0), 0);
        let is_wanted = |filler: &Self, id: EntityId| {
            let first = filler.data.given[id].values.place();
            first.is_none_or(|span| replaces && span.file == 0)
        };
        for (position, (id, components)) in axes.sets.iter().cloned().enumerate() {
            let is_open = self.open_sets.contains(&id);
            if !is_open && !is_wanted(self, id) {
                continue;
            }
            let earlier = self.given_set(id).filter(|_| is_open);
            let earlier: Vec<Tuple> = earlier.iter().flat_map(|(set, _)| set.iter()).collect();
            let own = keys.clone().into_iter().map(|key| &key[components.clone()]);
            let members: Vec<&[Member]> = earlier.iter().map(|key| &key[..]).chain(own).collect();
            let mut set = Set::of(components.len(), members.into_iter());
            if position > 0 || components.len() < axes.axes.len() {
                self.open_sets.insert(id);
            }
            let is_ordered =
                matches!(&self.program.entities[id].role, Role::Set(shape) if shape.is_ordered);
            if components.len() == 1 && (is_ordered || self.program.asks_for_order) {
                let names = &axes.axes[components.start].names;
                let members: Vec<Tuple> = set.iter().collect();
                if let Some(order) = self.order_of_dates(members.iter().flatten(), names)? {
                    set = Set::of(1, order.into_iter().map(|at| &members[at][..]));
                }
            }
            self.data.replaces_own_data |= self.replaces_sample(id);
            let set = Datum::Set(set);
            self.data.given[id].values.insert(Tuple::new(), (set, span));
        }
        for (position, axis) in axes.axes.iter().enumerate() {
            let Some(id) = axis.count.filter(|&id| is_wanted(self, id)) else {
                continue;
            };
            let distinct: FxHashSet<_> =
                keys.clone().into_iter().map(|key| &key[position]).collect();
            let count = Datum::Member(Member::Number(distinct.len() as f64));
            self.data.given[id]
                .values
                .insert(Tuple::new(), (count, span));
        }
        Ok(())
    }
}

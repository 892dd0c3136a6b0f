//! Stores one table's cells, by its layout.

use std::rc::Rc;

use rustc_hash::FxHashSet;
use smallvec::smallvec;

use super::{
    axes::{Axes, simplified},
    layout::{Column, Layout},
};
use crate::{
    Result,
    ampl::{
        data::{Data, Datum},
        member::{Member, Tuple, subscripted},
        set::Set,
        sources::{Sources, Span},
        syntax::{EntityId, Program},
        values::Block,
    },
    numerals::has_leading_zero,
    table::{Cell, Table},
};

pub(super) struct Filler<'f> {
    pub sources: &'f Sources<'f>,
    pub program: &'f Program,
    pub data: &'f mut Data,
    /// Sets that are known only from the subscripts of larger tables, and may gain members.
    pub open_sets: &'f mut FxHashSet<EntityId>,
    pub table: &'f Table<'f>,
    /// The table's number among the sources.
    pub file: u32,
    pub header: Option<usize>,
    /// The rows that hold data.
    pub body: Vec<usize>,
}

impl Filler<'_> {
    pub fn fill(mut self, layout: Layout) -> Result<()> {
        self.note_guesses(&layout);
        if let Layout::Scalars(rows) = layout {
            return self.scalars(&rows);
        }
        if self.body.is_empty() {
            return Err(self
                .table
                .error(0, 0, "the table has no rows below its header"));
        }
        match layout {
            Layout::Scalars(_) => Ok(()),
            Layout::Lists(sets) => sets
                .into_iter()
                .try_for_each(|(id, column)| self.list(id, column)),
            Layout::Tuples(id) => {
                let axes = Axes::of_members(self.program, id);
                let keys =
                    self.key_columns(&axes, (0..self.table.width()).collect(), usize::MAX, id)?;
                let members = self.row_keys(&axes, &keys)?;
                self.supply_sets(&axes, &members, true)
            }
            Layout::Long(columns) => self.long(&columns),
            Layout::Wide(id) | Layout::Unnamed(id) => self.wide(id),
        }
    }

    fn note_guesses(&mut self, layout: &Layout) {
        for &(row, column, remark) in &self.table.remarks {
            self.notice(row, column, remark);
        }
        if self.table.is_hidden {
            self.notice(
                0,
                0,
                "this sheet is hidden, and is read because nothing else gives its data",
            );
        }
        if self.table.has_numbered_header() {
            self.notice(
                0,
                0,
                "this row is taken as a header that numbers the columns, and not as data",
            );
        }
        if let Layout::Unnamed(id) = *layout
            && self.table.has_siblings
        {
            let name = &self.program.entities[id].name;
            self.notice(
                0,
                0,
                &format!("this table names nothing, and is taken as `{name}`"),
            );
        }
    }

    fn scalars(&mut self, rows: &[(EntityId, usize)]) -> Result<()> {
        for &(id, row) in rows {
            self.store(id, Tuple::new(), row, 1)?;
            let is_number = |&column: &usize| self.table.cell(row, column).number().is_some();
            if let Some(column) = (2..self.table.width()).find(is_number) {
                let name = &self.program.entities[id].name;
                self.unread(
                    row,
                    column,
                    &format!("`{name}` takes the number beside its name, and this one is not read"),
                );
            }
        }
        Ok(())
    }

    /// The cells of a column that hold data.
    pub(super) fn cells(&self, column: usize) -> impl Iterator<Item = &Cell> + Clone {
        self.body
            .iter()
            .map(move |&row| self.table.cell(row, column))
    }

    pub(super) fn span(&self, row: usize, column: usize) -> Span {
        Span {
            file: self.file,
            start: row as u32,
            end: column as u32,
        }
    }

    /// Empty also for the `Unnamed: 0` that pandas gives to a column without one.
    pub(super) fn heading(&self, column: usize) -> String {
        let heading = self
            .header
            .map(|row| simplified(&self.table.cell(row, column).to_string()));
        heading
            .filter(|heading| !heading.starts_with("unnamed_0"))
            .unwrap_or_default()
    }

    pub(super) fn notice(&mut self, row: usize, column: usize, cause: &str) {
        self.data
            .warnings
            .notice(|| self.table.error(row, column, cause));
    }

    /// A notice of data that may have been meant for something in the model.
    pub(super) fn unread(&mut self, row: usize, column: usize, cause: &str) {
        self.data.has_unread_data = true;
        self.notice(row, column, cause);
    }

    /// Whether the table takes the place of values in the model's own data section.
    pub(super) fn replaces_sample(&self, id: EntityId) -> bool {
        self.data.given[id]
            .values
            .place()
            .is_some_and(|span| span.file == 0)
    }

    fn list(&mut self, id: EntityId, column: usize) -> Result<()> {
        let axes = Axes::of_members(self.program, id);
        let filled = self
            .body
            .iter()
            .copied()
            .filter(|&row| *self.table.cell(row, column) != Cell::Empty);
        let members = self.labels(&axes, 0, &Vec::from_iter(filled.map(|row| (row, column))))?;
        let members: Vec<Tuple> = members
            .into_iter()
            .map(|member| smallvec![member])
            .collect();
        self.supply_sets(&axes, &members, true)
    }

    fn long(&mut self, columns: &[Column]) -> Result<()> {
        let entities = &self.program.entities;
        let (first, first_column) = columns[0];
        let arity = entities[first].domain.arity;
        if let Some(&(id, column)) = columns
            .iter()
            .find(|column| entities[column.0].domain.arity != arity)
        {
            let (name, first) = (&entities[id].name, &entities[first].name);
            let cause = format!("`{name}` and `{first}` differ in their number of subscripts");
            return Err(self
                .table
                .error(0, column, &cause)
                .remedy("give each a table of its own"));
        }
        let others =
            (0..self.table.width()).filter(|&other| columns.iter().all(|column| column.1 != other));
        let axes = Axes::of_subscripts(self.program, &entities[first]);
        self.drop_total_rows(&axes);
        let keys = self.key_columns(&axes, others.collect(), first_column, first)?;
        let subscripts = self.row_keys(&axes, &keys)?;
        let replaces = columns.iter().any(|column| self.replaces_sample(column.0));
        let keys = Set::of(arity, subscripts.iter().map(|key| &key[..]));
        let mut supplied = Vec::new();
        for &(id, column) in columns {
            let axes = Axes::of_subscripts(self.program, &entities[id]);
            let behind = (
                axes.sets.clone(),
                Vec::from_iter(axes.axes.iter().map(|axis| axis.count)),
            );
            if !supplied.contains(&behind) {
                self.supply_sets(&axes, &subscripts, replaces)?;
                supplied.push(behind);
            }
            if self.store_block(id, &keys, &[column]) {
                continue;
            }
            for (row, subscripts) in self.body.clone().into_iter().zip(&subscripts) {
                self.store(id, subscripts.clone(), row, column)?;
            }
        }
        Ok(())
    }

    /// Stores the body's cells in some columns at once, if they are a rectangle of numbers with
    /// distinct `keys`, and all that the parameter is given so far.
    pub(super) fn store_block(&mut self, id: EntityId, keys: &Rc<Set>, columns: &[usize]) -> bool {
        let is_run = |lines: &[usize]| lines.is_sorted_by(|a, b| a + 1 == *b) && !lines.is_empty();
        let entity = &self.program.entities[id];
        if !(is_run(&self.body) && is_run(columns))
            || keys.len() != (self.body.len() * columns.len()) as u64
            || entity.is_symbolic()
            || !self.data.given[id].values.is_empty()
        {
            return false;
        }
        let cells = (self.body.iter())
            .flat_map(|&row| &self.table.rows[row].cells[columns[0]..][..columns.len()]);
        let Some(numbers) = cells.map(Cell::number).collect() else {
            return false;
        };
        let (keys, corner) = (keys.clone(), self.span(self.body[0], columns[0]));
        self.data.given[id].values = Block {
            keys,
            numbers,
            corner,
            width: columns.len(),
        }
        .into();
        true
    }

    pub(super) fn store(
        &mut self,
        id: EntityId,
        subscripts: Tuple,
        row: usize,
        column: usize,
    ) -> Result<()> {
        const REPORTED_CELLS: usize = 1 << 14;
        if self.data.given[id].values.len() % REPORTED_CELLS == REPORTED_CELLS - 1 {
            self.table
                .file
                .report(row as f64 / self.table.rows.len() as f64)?;
        }
        let (entity, cell) = (&self.program.entities[id], self.table.cell(row, column));
        let fault =
            |cause: &str, remedy: &str| Err(self.table.error(row, column, cause).remedy(remedy));
        let code = self
            .table
            .spelling(row, column)
            .filter(|text| entity.is_symbolic() && has_leading_zero(text));
        let member = match cell {
            Cell::Number(number) => {
                code.map_or(Member::Number(*number), |text| Member::Text(text.into()))
            }
            Cell::Text(text) if cell.is_ambiguous() => {
                let cause =
                    format!("{text} is ambiguous: its mark may set off decimals or thousands");
                return fault(
                    &cause,
                    match self.table.sheet {
                        Some(_) => "type it as a number, and not as text",
                        None => {
                            "save the numbers with a decimal point and commas between the cells, and no thousands marks"
                        }
                    },
                );
            }
            Cell::Text(text) if cell.is_formula() => {
                let cause = format!(
                    "the formula `{text}` has no saved value, and cannot be worked out here"
                );
                return fault(
                    &cause,
                    "open the file in a spreadsheet, let it recalculate, and save it",
                );
            }
            Cell::Text(text)
                if !cell.is_gap()
                    || entity.is_symbolic() && !entity.may_have_gaps && text != "." =>
            {
                Member::Text(text.as_str().into())
            }
            // A dash may also be an accountant's zero, for which no default should stand in.
            _ if entity.may_have_gaps
                || entity.default.is_some() && !cell.to_string().starts_with(['-', '–', '—']) =>
            {
                let span = self.span(row, column);
                self.data.given[id].gaps.insert(subscripts, span);
                return Ok(());
            }
            _ => {
                let (name, entry) = (&entity.name, subscripted(&entity.name, &subscripts));
                let cause = match cell {
                    Cell::Empty => format!("the cell is empty, and `{entry}` has no default"),
                    mark => format!("`{entry}` needs a number, but '{mark}' is given"),
                };
                let remedy = format!(
                    "fill it in, declare `{name}` with a `default`, or leave it out with `missing({name}[…])`"
                );
                return fault(&cause, &remedy);
            }
        };
        let value = (Datum::Member(member), self.span(row, column));
        self.data
            .give(self.sources, (id, entity), subscripts, value)
    }
}

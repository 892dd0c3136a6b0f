//! A table that is a matrix.

use smallvec::smallvec;

use super::{
    axes::{Axes, simplified},
    filler::Filler,
    keys::Line,
};
use crate::{
    Result,
    ampl::{
        member::{Member, Tuple},
        set::Set,
        syntax::{Entity, EntityId},
    },
    table::Cell,
};

impl Filler<'_> {
    pub(super) fn wide(&mut self, id: EntityId) -> Result<()> {
        let entity = &self.program.entities[id];
        let axes = Axes::of_subscripts(self.program, entity);
        self.settle_counting_row(entity, &axes)?;
        self.drop_index_name(&axes);
        self.drop_total_rows(&axes);
        let labels = self.label_column(id, &axes)?;
        let columns = self.value_columns(entity, &axes, labels)?;
        let columns = self.drop_total_columns(&axes, columns);
        let is_transposed = labels
            .zip(columns.first())
            .is_some_and(|(labels, &first)| self.is_transposed(&axes, labels, first));
        let (down, across) = (usize::from(is_transposed), usize::from(!is_transposed));
        let header = self.header.map_or(Line::Counted(columns.len()), |row| {
            Line::Row(row, columns.clone())
        });
        let column_labels = self.keys(&axes, across, header)?;
        let row_labels = match labels {
            Some(column) => self.keys(&axes, down, Line::Column(column))?,
            None if !axes.is_square() || self.header.is_none() => {
                self.keys(&axes, down, Line::Counted(self.body.len()))?
            }
            None if columns.len() == self.body.len() => column_labels.clone(),
            None => {
                let cause = format!(
                    "`{}` is square, but this table has {} rows without labels, and {} columns",
                    entity.name,
                    self.body.len(),
                    columns.len()
                );
                return Err(self.table.error(0, 0, &cause));
            }
        };

        let is_number = |label: &Member| matches!(label, Member::Number(_));
        if axes.is_square()
            && row_labels.iter().all(is_number)
            && !column_labels.iter().any(is_number)
        {
            let cause = format!(
                "the rows and the columns of `{}` have the same labels, but here the rows are numbered and the columns are named",
                entity.name
            );
            return Err((self.table.error(0, 0, &cause))
                .remedy("put the names down the first column too, or leave that column out"));
        }

        // Over a set of pairs, a blank cell is a pair that is not in it.
        let is_sparse =
            axes.sets.iter().any(|set| set.1.len() == 2) || entity.domain.condition.is_some();
        let (table, body) = (self.table, self.body.clone());
        let cells = (0..body.len()).flat_map(|i| (0..columns.len()).map(move |j| (i, j)));
        let cells =
            cells.filter(|&(i, j)| !is_sparse || *table.cell(body[i], columns[j]) != Cell::Empty);
        let subscripts = |(i, j): (usize, usize)| {
            let mut subscripts: Tuple = smallvec![row_labels[i].clone(), column_labels[j].clone()];
            subscripts.swap(0, down);
            subscripts
        };
        let with_new_labels = cells
            .clone()
            .filter(|&(i, j)| is_sparse || i == 0 || j == 0);
        self.supply_sets(
            &axes,
            &Vec::from_iter(with_new_labels.map(subscripts)),
            self.replaces_sample(id),
        )?;
        let sets = [&row_labels, &column_labels].map(|labels| Set::of(1, labels.chunks(1)));
        if !is_transposed && self.store_block(id, &Set::product(sets), &columns) {
            return Ok(());
        }
        for (i, j) in cells {
            self.store(id, subscripts((i, j)), body[i], columns[j])?;
        }
        Ok(())
    }

    /// A first row of 0, 1, 2 above whole numbers is pandas' header, or a row of distances.
    fn settle_counting_row(&mut self, entity: &Entity, axes: &Axes) -> Result<()> {
        let (table, width) = (self.table, self.table.width());
        let Some(first) = table.counts_across_from().filter(|_| self.header.is_none()) else {
            return Ok(());
        };
        match table
            .rows
            .len()
            .checked_sub(width)
            .filter(|_| axes.is_square())
        {
            Some(0) => {}
            Some(1) => self.header = Some(self.body.remove(0)),
            _ if first == 0.0 => {
                let remedy = format!(
                    "give the table a header of names, or row labels under `{}`",
                    entity.name
                );
                return Err(table
                    .error(
                        0,
                        0,
                        "it is not clear whether this row numbers the columns or holds data",
                    )
                    .remedy(remedy));
            }
            _ if width > 2 => self.notice(0, 0, "this row is taken as data, and not as a header"),
            _ => {}
        }
        Ok(())
    }

    /// Under columns with a name of their own, pandas gives the name of the labels a row to itself.
    fn drop_index_name(&mut self, axes: &Axes) {
        let cells = &self.table.rows[self.body[0]].cells;
        let name = simplified(&cells[0].to_string());
        let is_name = name == "date" || axes.axes.iter().any(|axis| axis.is_named(&name));
        if self.body.len() > 1 && is_name && cells[1..].iter().all(|cell| *cell == Cell::Empty) {
            self.body.remove(0);
        }
    }

    /// Whether a column has words, and nothing that could be a value of `entity`.
    fn holds_words(&self, entity: &Entity, column: usize) -> bool {
        !entity.is_symbolic()
            && self.cells(column).any(Cell::is_word)
            && self
                .cells(column)
                .all(|cell| cell.is_word() || cell.is_gap())
    }

    /// The column that labels the rows, unless they are counted.
    fn label_column(&mut self, id: EntityId, axes: &Axes) -> Result<Option<usize>> {
        let (entity, table) = (&self.program.entities[id], self.table);
        let Some(header) = self
            .header
            .filter(|&row| table.cell(row, 0).number().is_none())
        else {
            return Ok(None);
        };
        let (corner, heading) = (table.cell(header, 0), self.heading(0));
        let names_axis = |column| {
            axes.axes
                .iter()
                .any(|axis| axis.is_named(&self.heading(column)))
        };
        let holds_names =
            |column: usize| self.holds_words(entity, column) && self.holds_labels(column);
        if self.has_index_column()
            && table.width() > 2
            && (holds_names(1)
                || self.holds_labels(1) && (names_axis(1) || self.is_headed_as_labels(1)))
            && (self.replaces_sample(id) || !self.holds_members(axes, 0, 0))
        {
            return Ok(Some(1));
        }
        let first = table.cell(self.body[0], 0);
        let has_words = first.is_word() || first.is_gap() && self.holds_words(entity, 0);
        if heading == simplified(&entity.name) || names_axis(0) || has_words {
            return Ok(Some(0));
        }
        let is_member = self
            .spellings(axes, 1)
            .contains_key(&corner.to_string().to_lowercase());
        let is_numbering = !is_member && self.holds_labels(0);
        if !is_numbering && table.cell(header, 1).number().is_some() {
            let cause = "this is no number, and it is not clear whether its row is a header";
            let remedy = format!(
                "put the missing value here, or `{}` if the row is a header",
                entity.name
            );
            return Err(table.error(header, 0, cause).remedy(remedy));
        }
        match (1..table.width()).find(|&column| holds_names(column)) {
            _ if heading.is_empty() => Ok(Some(0)),
            Some(column) if is_numbering => {
                let cause = "it is not clear whether this column or the first labels the rows";
                let remedy = format!("put the labels first, and head them `{}`", entity.name);
                Err(table.error(header, column, cause).remedy(remedy))
            }
            None if is_numbering => Ok(self.are_numbers_labels(id, axes, header)?.then_some(0)),
            names => Ok(names),
        }
    }

    /// Different whole numbers in the first column, under a heading that the model does not know.
    fn are_numbers_labels(&mut self, id: EntityId, axes: &Axes, header: usize) -> Result<bool> {
        /// Data rise over this many rows by chance in one table of 720.
        const RISING_ROWS: usize = 6;
        let (rows, width) = (self.body.len(), self.table.width());
        if axes.is_square() && (rows..=rows + 1).contains(&width) {
            return Ok(width > rows);
        }
        let knows_columns = !self.spellings(axes, 1).is_empty();
        let is_known =
            !self.replaces_sample(id) && (knows_columns || self.holds_members(axes, 0, 0));
        let is_typed = self.table.cell(self.body[0], 0).is_text()
            || self.typed_as_text(self.body[0], 0).is_some();
        if is_known
            || is_typed
            || self.is_headed_as_labels(0)
            || self.table.cell(header, 1).number().is_some()
        {
            return Ok(true);
        }
        // As in V1, V2, V3.
        let stem = |column| {
            self.heading(column)
                .trim_end_matches(|c: char| c.is_ascii_digit())
                .to_owned()
        };
        if stem(0) == stem(1) {
            return Ok(false);
        }
        if rows > 2 && self.counts_rows(0)
            || rows >= RISING_ROWS && self.cells(0).map(Cell::number).is_sorted()
        {
            self.note_numbers_as_labels(0);
            return Ok(true);
        }
        let (name, corner) = (&self.program.entities[id].name, self.table.cell(header, 0));
        let cause = format!(
            "it is not clear whether the numbers under `{corner}` are data or label the rows"
        );
        let remedy = format!(
            "if they are labels, head them `{name}`; if they are data, add a first column of labels"
        );
        Err(self.table.error(header, 0, &cause).remedy(remedy))
    }

    fn value_columns(
        &mut self,
        entity: &Entity,
        axes: &Axes,
        labels: Option<usize>,
    ) -> Result<Vec<usize>> {
        let first = usize::from(labels == Some(1) && self.has_index_column());
        let others = (first..self.table.width()).filter(|&column| Some(column) != labels);
        // One row is too few to tell a column of remarks from a mistake.
        let is_remark = |&column: &usize| {
            self.header.is_some() && self.body.len() > 1 && self.holds_words(entity, column)
        };
        let (remarks, values): (Vec<_>, _) = others.partition(is_remark);
        let are_most = remarks.len() > values.len();
        for column in remarks {
            if are_most || self.is_member(axes, self.table.cell(0, column)) {
                let cell = self.table.cell(self.body[0], column);
                let cause = format!(
                    "`{}` needs numbers, but this column holds text such as `{cell}`",
                    entity.name
                );
                return Err((self.table.error(self.body[0], column, &cause))
                    .remedy("write each number without its unit, or delete a column of remarks"));
            }
            self.notice(0, column, "this column holds no numbers, and is not read");
        }
        Ok(values)
    }

    /// Rows are the first subscript, unless the headings or the known members say otherwise.
    fn is_transposed(&self, axes: &Axes, labels: usize, first_values: usize) -> bool {
        let spellings = [0, 1].map(|axis| self.spellings(axes, axis));
        let is_in = |axis: usize, row, column| {
            spellings[axis].contains_key(&self.table.cell(row, column).to_string().to_lowercase())
        };
        let runs_down = |axis: usize| {
            axes.axes[axis].is_named(&self.heading(labels))
                || self.body.iter().all(|&row| is_in(axis, row, labels))
                || is_in(1 - axis, 0, first_values)
        };
        runs_down(1) && !runs_down(0)
    }
}

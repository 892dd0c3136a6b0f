//! Works out which of a model's sets and parameters a table is for.

use rustc_hash::FxHashSet;

use super::{
    axes::{Axes, simplified},
    defined_parameter,
};
use crate::{
    Result,
    ampl::{
        data::{Data, MAKE_IT_A_DEFAULT},
        set::Set,
        syntax::{Entity, EntityId, Program, Role},
    },
    table::{Cell, Table},
};

const NAME_THE_MATRIX: &str =
    "put the parameter's name in the top left cell, or name the file or sheet after it";

/// An entity and the column that holds its values.
pub(super) type Column = (EntityId, usize);

pub(super) enum Layout {
    /// A scalar's name and its value on each of these rows.
    Scalars(Vec<(EntityId, usize)>),
    /// The members of a set in each column.
    Lists(Vec<Column>),
    /// A member of one set on each row.
    Tuples(EntityId),
    /// A parameter in each column, and subscripts in others.
    Long(Vec<Column>),
    /// A matrix.
    Wide(EntityId),
    /// A matrix that names nothing, and so goes to the only one that waits for data.
    Unnamed(EntityId),
}

pub(super) struct Survey<'s> {
    pub program: &'s Program,
    pub data: &'s Data,
    pub table: &'s Table<'s>,
    /// The row of the header, unless there is none.
    pub header: Option<usize>,
}

impl<'s> Survey<'s> {
    pub fn new(program: &'s Program, data: &'s Data, table: &'s Table) -> Self {
        let header = table.has_header().then_some(0);
        let mut survey = Self {
            program,
            data,
            table,
            header,
        };
        // In a single column only the names tell a title from the header.
        if table.width() == 1 {
            let mut leading = table.rows.iter().take_while(|row| row.cells[0].is_text());
            let named = leading.position(|row| survey.named(&row.cells[0].to_string()).is_some());
            survey.header = named.or(header);
        }
        survey
    }

    fn entities(&self) -> impl Iterator<Item = (EntityId, &'s Entity)> {
        self.program
            .entities
            .iter()
            .enumerate()
            .filter(|(_, entity)| entity.takes_tables())
    }

    /// The entity with exactly this name, or else the only one with it in another spelling.
    fn named(&self, name: &str) -> Option<EntityId> {
        if let Some(&id) = self.program.by_name.get(name) {
            return self.program.entities[id].takes_tables().then_some(id);
        }
        let name = simplified(name);
        let alike: Vec<_> = self
            .entities()
            .filter(|(_, entity)| simplified(&entity.name) == name)
            .collect();
        let mut parameters = alike
            .iter()
            .filter(|(_, entity)| matches!(entity.role, Role::Parameter { .. }));
        match (&alike[..], parameters.next(), parameters.next()) {
            ([(id, _)], ..) | (_, Some((id, _)), None) => Some(*id),
            _ => None,
        }
    }

    fn named_by(&self, cell: &Cell) -> Option<EntityId> {
        match cell {
            Cell::Text(text) => self.named(text),
            _ => None,
        }
    }

    /// The entities that the table's corner, titles, sheet and file are named after.
    fn hints(&self) -> impl Iterator<Item = EntityId> {
        let table = self.table;
        let base = table
            .file
            .name
            .rsplit(['/', '\\'])
            .next()
            .unwrap_or(table.file.name);
        let stem = base.split('.').next().unwrap_or(base);
        let names = table
            .titles
            .iter()
            .chain(&table.sheet)
            .map(String::as_str)
            .chain(Some(stem).filter(|_| !table.has_siblings || self.is_mostly_numbers()));
        let named = move |name: &str| {
            self.named(name)
                .or_else(|| self.named(name.strip_suffix('s')?))
        };
        self.named_by(table.cell(0, 0))
            .into_iter()
            .chain(names.filter_map(named))
    }

    /// The layout, unless the table is a hidden one that the model can do without.
    pub fn wanted_layout(
        &self,
        mut later: impl Iterator<Item = &'s Table<'s>>,
    ) -> Result<Option<Layout>> {
        let table = self.table;
        let layout = self.layout().or_else(|error| {
            if table.is_hidden {
                Ok(None)
            } else {
                Err(error)
            }
        })?;
        let targets = match &layout {
            Some(Layout::Scalars(found) | Layout::Lists(found) | Layout::Long(found)) => {
                found.iter().map(|target| target.0).collect()
            }
            Some(Layout::Tuples(id) | Layout::Wide(id) | Layout::Unnamed(id)) => vec![*id],
            None => Vec::new(),
        };
        let is_waiting = |&id: &EntityId| {
            self.data.given[id].values.is_empty() && self.program.entities[id].default.is_none()
        };
        if table.is_hidden && !targets.iter().any(is_waiting) {
            return Ok(None);
        }
        let is_rival = |other: &&'s Table| {
            let is_beside =
                other.file.name == table.file.name && other.is_hidden == table.is_hidden;
            is_beside
                && matches!(
                    Survey::new(self.program, self.data, other).layout(),
                    Ok(Some(Layout::Unnamed(_)))
                )
        };
        if let Some(Layout::Unnamed(id)) = layout
            && let Some(rival) = later.find(is_rival)
        {
            let (name, other) = (
                &self.program.entities[id].name,
                rival.error(0, 0, "this is the other"),
            );
            let cause = format!("either of two tables could be `{name}`: {}", other.cause());
            return Err(table.error(0, 0, &cause).remedy(NAME_THE_MATRIX));
        }
        Ok(layout)
    }

    fn is_mostly_numbers(&self) -> bool {
        let cells = self
            .table
            .rows
            .iter()
            .skip(1)
            .flat_map(|row| row.cells.iter().skip(1));
        let words = cells.clone().filter(|cell| cell.is_word()).count();
        cells
            .filter(|cell| cell.number().is_some() || cell.is_formula())
            .count()
            > words
    }

    /// Among a workbook's tables, a matrix has numbers, and some of the labels that other files gave.
    fn could_be(&self, id: EntityId) -> bool {
        let (table, entity) = (self.table, &self.program.entities[id]);
        let has_label = |set: &Set| {
            let members: FxHashSet<_> = set
                .iter()
                .map(|member| member[0].plain().to_lowercase())
                .collect();
            let firsts = table.rows.iter().flat_map(|row| row.cells.iter().take(2));
            firsts
                .chain(&table.rows[0].cells)
                .any(|cell| members.contains(&cell.to_string().to_lowercase()))
        };
        let fits = |(set, _): &(EntityId, _)| match self.data.given[*set].values.set() {
            Some((set, span)) if span.file != 0 => !table.has_header() || has_label(set),
            _ => true,
        };
        let is_list = table.width() == 3 && self.ends_with_values_of(id);
        (entity.is_symbolic() || is_list || self.is_mostly_numbers())
            && Axes::of_subscripts(self.program, entity)
                .sets
                .iter()
                .all(fits)
    }

    /// Nothing if the table names nothing and no matrix waits for it.
    pub fn layout(&self) -> Result<Option<Layout>> {
        let (table, entities) = (self.table, &self.program.entities);
        if let Some(scalars) = self.scalars()? {
            return Ok(Some(Layout::Scalars(scalars)));
        }
        let headings = self
            .header
            .iter()
            .flat_map(|&row| table.rows[row].cells.iter().enumerate());
        let named = headings.filter_map(|(column, cell)| Some((self.named_by(cell)?, column)));
        let (sets, mut values): (Vec<Column>, Vec<Column>) =
            named.partition(|column| entities[column.0].set_arity().is_some());
        let arity = |id: EntityId| entities[id].domain.arity;
        // The name of a matrix in its corner heads no column. Nor does that of a scalar above
        // several rows.
        values.retain(|&(id, column)| column > 0 || arity(id) != 2);
        if table.rows.len() > self.header.map_or(0, |row| row + 2) {
            values.retain(|&(id, _)| arity(id) > 0);
        }

        let hinted = self
            .hints()
            .find(|&id| arity(id) > 0 && matches!(entities[id].role, Role::Parameter { .. }));
        if let Some(id) = hinted.filter(|&id| values.iter().all(|value| value.0 != id)) {
            if values.is_empty() && self.ends_with_values_of(id) {
                return Ok(Some(Layout::Long(vec![(id, table.width() - 1)])));
            }
            if arity(id) == 2 && 2 * values.len() < table.width() - 1 {
                return Ok(Some(Layout::Wide(id)));
            }
        }
        let matrices = self.matrices();
        // A matrix's label may chance to be a parameter's name, but most of them will not.
        let is_mostly_unnamed =
            4 * values.len() < table.width() && values.iter().all(|value| arity(value.0) == 1);
        let is_waiting = matrices
            .iter()
            .any(|&id| self.data.given[id].values.is_empty());
        let is_matrix = is_mostly_unnamed && is_waiting;
        if !values.is_empty() && !is_matrix {
            return Ok(Some(Layout::Long(values)));
        }
        let is_plain_set =
            |id: EntityId, width| arity(id) == 0 && entities[id].set_arity() == Some(width);
        if let Some(id) = self
            .hints()
            .find(|&id| table.width() > 1 && is_plain_set(id, table.width()))
        {
            return Ok(Some(Layout::Tuples(id)));
        }
        if sets.len() == table.width() && sets.iter().all(|set| is_plain_set(set.0, 1)) {
            return Ok(Some(Layout::Lists(sets)));
        }
        match matrices[..] {
            [] => Ok(None),
            _ if table.has_siblings && !matrices.iter().any(|&id| self.could_be(id)) => Ok(None),
            [id] if self.ends_with_values_of(id) => Ok(Some(Layout::Long(vec![(id, 2)]))),
            [id] => Ok((table.width() > 1 && table.rows.len() > 1).then_some(Layout::Unnamed(id))),
            [first, second, ..] => {
                let (first, second) = (&entities[first].name, &entities[second].name);
                let cause = format!("this table could be `{first}` or `{second}`");
                Err(table.error(0, 0, &cause).remedy(NAME_THE_MATRIX))
            }
        }
    }

    /// Whether the columns are the subscripts of `id` and then its values, under any heading.
    fn ends_with_values_of(&self, id: EntityId) -> bool {
        let (table, entity) = (self.table, &self.program.entities[id]);
        let arity = entity.domain.arity;
        if arity != 2 || table.width() != 3 {
            return table.width() == arity + 1 || table.width() == 1 && arity == 1;
        }
        let axes = Axes::of_subscripts(self.program, entity);
        let holds_names = table
            .rows
            .iter()
            .skip(1)
            .all(|row| row.cells[1].is_text() && !row.cells[1].is_ambiguous());
        holds_names && !entity.is_symbolic()
            || axes.axes[1].is_named(&simplified(&table.cell(0, 1).to_string()))
    }

    /// The parameters with two subscripts that are most in need of a table.
    fn matrices(&self) -> Vec<EntityId> {
        let is_matrix = |entity: &Entity| {
            entity.domain.arity == 2 && matches!(entity.role, Role::Parameter { .. })
        };
        let supply = |(id, entity): (EntityId, &Entity)| {
            let rank = match self.data.given[id].values.place() {
                None if entity.default.is_none() => 0,
                Some(span) if span.file == 0 => 1,
                None => 2,
                Some(_) => return None,
            };
            is_matrix(entity).then_some((rank, id))
        };
        let ranked: Vec<_> = self.entities().filter_map(supply).collect();
        let least = ranked.iter().map(|found| found.0).min();
        ranked
            .into_iter()
            .filter(|found| Some(found.0) == least)
            .map(|found| found.1)
            .collect()
    }

    /// A table whose first column names scalars, under a header or not.
    fn scalars(&self) -> Result<Option<Vec<(EntityId, usize)>>> {
        let table = self.table;
        let scalar = |row: usize| {
            let id = self.named_by(table.cell(row, 0))?;
            let entity = &self.program.entities[id];
            (entity.domain.arity == 0 && entity.set_arity().is_none()).then_some((id, row))
        };
        if table.width() < 2 || self.named_by(table.cell(0, 1)).is_some() {
            return Ok(None);
        }
        let names_scalar = |row: usize| {
            let defined = || defined_parameter(self.program, &table.cell(row, 0).to_string());
            scalar(row).is_some() || defined().is_some_and(|entity| entity.domain.arity == 0)
        };
        let rows = usize::from(!names_scalar(0))..table.rows.len();
        let is_list = rows.clone().take(2).all(names_scalar);
        if rows.is_empty() || !is_list {
            return Ok(None);
        }
        let stranger = |row| {
            let name = table.cell(row, 0).to_string();
            match defined_parameter(self.program, &name) {
                Some(_) => table
                    .error(
                        row,
                        0,
                        &format!("`{name}` is defined in the model, and takes no other value"),
                    )
                    .remedy(MAKE_IT_A_DEFAULT),
                None => table.error(row, 0, &format!("the model has no scalar `{name}`")),
            }
        };
        rows.map(|row| scalar(row).ok_or_else(|| stranger(row)))
            .collect::<Result<_>>()
            .map(Some)
    }
}

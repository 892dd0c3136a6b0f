//! Lists the columns of numbers that the run has used.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::{Machine, compiled::Grid, entities::Derived};
use crate::{
    ampl::{
        data::Datum,
        member::{Member, Tuple},
        syntax::{EntityId, Role},
    },
    column::{Column, Origin},
};

impl Machine<'_> {
    /// Takes the values that the run has kept, and so comes last.
    pub(super) fn take_columns(&mut self, declared: usize) -> Vec<Column> {
        let is_used = self.program.used_entities();
        let mut columns = Vec::new();
        for id in (0..declared).filter(|&id| is_used[id]) {
            if matches!(self.entity(id).role, Role::Parameter { .. }) {
                let grid = self.states[id]
                    .grid
                    .take()
                    .filter(|grid| !grid.cells.is_empty());
                let block = self.data.given[id].values.block();
                let is_all = self.states[id].derived.is_empty();
                if let Some(block) = block.filter(|block| is_all && block.keys.arity == 1) {
                    columns.push(Column {
                        origin: self.origin(id),
                        label: None,
                        cells: Arc::new(block.numbers.clone()),
                        start: 0,
                        stride: 1,
                    });
                    continue;
                }
                columns.extend(match grid {
                    Some(grid) => self.grid_columns(id, grid),
                    None => self.grouped(id, self.listed_numbers(id)),
                });
            }
        }
        columns
    }

    fn origin(&self, id: EntityId) -> Arc<Origin> {
        let entity = self.entity(id);
        let given = self.data.given[id].values.place();
        Arc::new(Origin {
            parameter: entity.name.clone(),
            file: self.sources.name(given.unwrap_or(entity.span)).to_owned(),
            is_computed: given.is_none() || self.states[id].is_assigned,
        })
    }

    /// The numbers that are kept by their subscripts.
    fn listed_numbers(&self, id: EntityId) -> impl Iterator<Item = (Tuple, f64)> {
        let values = &self.data.given[id].values;
        let given = (0..values.len()).map(|position| values.at(position));
        let given = given.map(|(subscripts, value)| (subscripts, value.0));
        let derived = self.states[id].derived.iter();
        let derived = derived.filter_map(|(subscripts, value)| match value {
            Derived::Datum(datum) => Some((subscripts.clone(), datum.clone())),
            Derived::Form(_) => None,
        });
        given
            .chain(derived)
            .filter_map(|(subscripts, datum)| match datum {
                Datum::Member(Member::Number(number)) => Some((subscripts, number)),
                _ => None,
            })
    }

    /// The columns share the grid's cells, where its last axis is one subscript.
    fn grid_columns(&self, id: EntityId, mut grid: Grid) -> Vec<Column> {
        for (subscripts, number) in self.listed_numbers(id) {
            grid.cell(&subscripts)
                .into_iter()
                .for_each(|cell| *cell = number);
        }
        let labels = match &grid.axes[..] {
            [_, .., last] if last.arity == 1 => last,
            _ => {
                let known = grid
                    .cells
                    .iter()
                    .enumerate()
                    .filter(|cell| !cell.1.is_nan());
                return self.grouped(
                    id,
                    known.map(|(cell, &number)| (grid.subscripts(cell), number)),
                );
            }
        };
        let (origin, cells) = (self.origin(id), Arc::new(grid.cells));
        let columns = labels.iter().enumerate().map(|(start, label)| Column {
            origin: origin.clone(),
            label: Some(label[0].plain()),
            cells: cells.clone(),
            start,
            stride: labels.len() as usize,
        });
        columns
            .filter(|column| column.values().next().is_some())
            .collect()
    }

    fn grouped(&self, id: EntityId, numbers: impl Iterator<Item = (Tuple, f64)>) -> Vec<Column> {
        let mut groups = IndexMap::<_, Vec<f64>, FxBuildHasher>::default();
        for (subscripts, number) in numbers {
            let label = subscripts.last().filter(|_| subscripts.len() > 1);
            groups.entry(label.cloned()).or_default().push(number);
        }
        let origin = self.origin(id);
        let column = |(label, cells): (Option<Member>, _)| Column {
            origin: origin.clone(),
            label: label.as_ref().map(Member::plain),
            cells: Arc::new(cells),
            start: 0,
            stride: 1,
        };
        groups.into_iter().map(column).collect()
    }
}

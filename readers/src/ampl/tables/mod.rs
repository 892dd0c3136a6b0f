//! Fills a model's sets and parameters from tables.

mod axes;
mod filler;
mod keys;
mod labels;
mod layout;
mod totals;
mod wide;

use veilopt_shared::SortCompactly;

use rustc_hash::FxHashSet;

use super::{
    data::{Data, already_defined},
    sources::{Sources, Span},
    syntax::{Entity, ExprKind, Program, Role},
};
use crate::{ReadError, Result, error::suggestion, table::Table};
use axes::{Axes, Axis, simplified};
use filler::Filler;
use layout::{Layout, Survey};

/// Tests whether a cell's text names a set or parameter that takes data.
pub(super) fn name_test(program: &Program) -> impl Fn(&str) -> bool {
    let open = program
        .entities
        .iter()
        .filter(|entity| entity.takes_tables());
    let names = Axis {
        names: open.map(|entity| simplified(&entity.name)).collect(),
        ..Axis::default()
    };
    // A lone letter is more often a label than a name.
    move |text| {
        program.by_name.contains_key(text) || text.len() > 1 && names.is_named(&simplified(text))
    }
}

/// Tables with fewer subscripts go first, whatever the order of the files, so that a set's own
/// table gives its members and the others are held to them.
pub(super) fn fill(sources: &Sources, program: &Program, data: &mut Data) -> Result<()> {
    let rank = |table: &Table| match Survey::new(program, data, table).layout() {
        Ok(Some(Layout::Scalars(_) | Layout::Lists(_))) => 0,
        Ok(Some(Layout::Tuples(_))) => 3,
        Ok(Some(Layout::Long(columns))) => 2 * program.entities[columns[0].0].domain.arity,
        Ok(Some(Layout::Unnamed(_))) if table.has_siblings => 5,
        Ok(Some(Layout::Wide(_) | Layout::Unnamed(_))) => 4,
        Ok(None) | Err(_) => usize::MAX,
    };
    let mut order: Vec<_> = sources.tables.iter().enumerate().collect();
    let ranks: Vec<_> = sources.tables.iter().map(rank).collect();
    order.sort_compactly_by_key(|&(k, table)| (table.is_hidden, ranks[k]));

    let (mut open_sets, mut used_files, mut unread) =
        (FxHashSet::default(), FxHashSet::default(), Vec::new());
    for (at, &(index, table)) in order.iter().enumerate() {
        let file = (sources.texts.len() + index) as u32;
        let survey = Survey::new(program, data, table);
        let Some(layout) = survey.wanted_layout(order[at + 1..].iter().map(|later| later.1))?
        else {
            unread.push((table, file));
            continue;
        };
        let header = survey.header;
        let filler = Filler {
            sources,
            program,
            data,
            open_sets: &mut open_sets,
            table,
            file,
            header,
            body: (header.map_or(0, |row| row + 1)..table.rows.len()).collect(),
        };
        filler.fill(layout)?;
        used_files.insert(table.file.name);
    }
    for (table, file) in unread {
        // A workbook may have notes or workings besides its data.
        let is_beside_data = used_files.contains(table.file.name);
        let cells = (0..table.width())
            .map(|column| (0, column))
            .chain((1..table.rows.len()).map(|row| (row, 0)));
        for (row, column) in cells.filter(|_| !is_beside_data) {
            if let Some(entity) = defined_parameter(program, &table.cell(row, column).to_string()) {
                let (start, end) = (row as u32, column as u32);
                return Err(already_defined(sources, entity, Span { file, start, end }));
            }
        }
        if !is_beside_data {
            return Err(unmatched(table, program));
        }
        let cause = match table.is_hidden {
            true => "this sheet is hidden, and is not read",
            false => "the cells from here name nothing in the model, and are not read",
        };
        data.has_unread_data |= table.rows.len() > 1 && table.width() > 1;
        data.warnings.notice(|| table.error(0, 0, cause));
    }
    refuse_misnamed_columns(sources, program, data)
}

/// An unread column was no doubt meant for a parameter with the same subscripts that is left with
/// the model's sample data, or with its default although its name is nearly the heading.
fn refuse_misnamed_columns(sources: &Sources, program: &Program, data: &Data) -> Result<()> {
    let is_used = program.used_entities();
    let subscripts = |entity| {
        let Axes { axes, sets } = Axes::of_subscripts(program, entity);
        (Vec::from_iter(axes.iter().map(|axis| axis.count)), sets)
    };
    for column in &data.unread_columns {
        let own = subscripts(&program.entities[column.beside]);
        for (id, entity) in program.entities.iter().enumerate() {
            let (name, is_parameter) =
                (&entity.name, matches!(entity.role, Role::Parameter { .. }));
            if !(is_parameter && entity.takes_data() && is_used[id] && subscripts(entity) == own) {
                continue;
            }
            let is_alike = || suggestion(&column.heading, [name.as_str()].into_iter()).is_some();
            let stand_in = match data.given[id].values.place() {
                Some(span) if span.file == 0 => "the numbers in the model's own data section",
                None if entity.default.is_some() && is_alike() => "its default",
                _ => continue,
            };
            let cause = format!(
                "the column `{}` names nothing in the model, and `{name}` would be left with {stand_in}",
                column.heading
            );
            let remedy =
                format!("head the column `{name}` if it holds that, and otherwise delete it");
            return Err(sources.error(column.span, cause).remedy(remedy));
        }
    }
    Ok(())
}

/// The parameter of this name, in any spelling, if the model gives its value with `:=` or `=`.
fn defined_parameter<'p>(program: &'p Program, name: &str) -> Option<&'p Entity> {
    let name = simplified(name);
    program.entities.iter().find(|entity| {
        matches!(entity.role, Role::Parameter { .. })
            && !entity.takes_data()
            && simplified(&entity.name) == name
    })
}

/// Whether a definition holds only numbers, which a table's were no doubt meant to replace.
fn is_constant(entity: &Entity) -> bool {
    let is_reference =
        |kind: &ExprKind| matches!(kind, ExprKind::Reference(_) | ExprKind::Dummy(_));
    entity
        .definition
        .as_ref()
        .is_some_and(|definition| !definition.has(&is_reference))
}

fn unmatched(table: &Table, program: &Program) -> ReadError {
    const MOST_LISTED: usize = 12;
    let open = program
        .entities
        .iter()
        .filter(|entity| entity.takes_tables());
    let names: Vec<_> = open
        .take(MOST_LISTED)
        .map(|entity| format!("`{}`", entity.name))
        .collect();
    let remedy = match names.is_empty() {
        true => "declare a parameter without `:=` to take its values from a table".to_owned(),
        false => format!(
            "head each column with the name of what it holds: {}",
            names.join(", ")
        ),
    };
    let cause = "no heading of this table names a set or parameter that takes data";
    table.error(0, 0, cause).remedy(remedy)
}

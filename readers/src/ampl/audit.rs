//! Says which data the model does not use, and what stands in for data that were not given.

use indexmap::IndexMap;

use super::{
    data::Data,
    sources::Sources,
    syntax::{Entity, EntityId, Program, Role},
};
use crate::{dates::chronology, error::in_words};

pub(super) fn audit(sources: &Sources, program: &Program, data: &mut Data) {
    let is_used = program.used_entities();
    let parameters = || {
        let entities = program.entities.iter().enumerate();
        entities.filter(|(_, entity)| {
            matches!(entity.role, Role::Parameter { .. }) && entity.takes_data()
        })
    };
    for (id, entity) in parameters() {
        match data.given[id].values.place() {
            Some(span) if !is_used[id] => {
                let cause = format!(
                    "`{}` is given here, but the model does not use it",
                    entity.name
                );
                data.has_unread_data |= span.file != 0;
                data.warnings.notice(|| sources.error(span, cause));
            }
            _ => note_gaps(sources, (id, entity), data),
        }
    }
    note_dates_out_of_order(sources, program, data);
    let used = || parameters().filter(|&(id, _)| is_used[id]);
    let names = |found: &[(EntityId, &Entity)]| {
        in_words(found.iter().map(|(_, entity)| format!("`{}`", entity.name)))
    };
    let place = |id: EntityId| data.given[id].values.place();

    let own: Vec<_> = used()
        .filter(|&(id, _)| place(id).is_some_and(|span| span.file == 0))
        .collect();
    if let Some(span) = own.first().and_then(|&(id, _)| place(id))
        && (data.replaces_own_data || data.has_unread_data)
    {
        let cause = format!(
            "no data file gives {}, so the numbers in the model's own data section are used",
            names(&own)
        );
        data.warnings.notice(|| sources.error(span, cause));
    }
    let defaulted: Vec<_> = used()
        .filter(|&(id, entity)| place(id).is_none() && entity.default.is_some())
        .collect();
    if let Some((_, first)) = defaulted.first().filter(|_| data.has_unread_data) {
        let cause = format!(
            "no data file gives {}, so the model's default is used",
            names(&defaulted)
        );
        data.warnings.notice(|| sources.error(first.span, cause));
    }
}

fn note_gaps(sources: &Sources, (id, entity): (EntityId, &Entity), data: &mut Data) {
    let gaps = &data.given[id].gaps;
    let Some((_, &first)) = gaps.first() else {
        return;
    };
    let mut by_column = IndexMap::<_, usize>::new();
    for label in gaps
        .keys()
        .filter(|key| key.len() > 1)
        .filter_map(|key| key.last())
    {
        *by_column.entry(label).or_default() += 1;
    }
    let mut cause = match gaps.len() {
        1 => format!("`{}` is missing here", entity.name),
        count => format!(
            "`{}` is missing here and in {} more cell(s)",
            entity.name,
            count - 1
        ),
    };
    if !by_column.is_empty() {
        let counts = by_column
            .iter()
            .map(|(label, count)| format!("{count} of {label}"));
        cause += &format!(" ({})", in_words(counts));
    }
    if !entity.may_have_gaps {
        cause += ", so its default is used";
    }
    data.warnings.notice(|| sources.error(first, cause));
}

/// A data statement lists a set in the order that it is to have, so only a table's dates are sorted.
fn note_dates_out_of_order(sources: &Sources, program: &Program, data: &mut Data) {
    for (entity, given) in program.entities.iter().zip(&data.given) {
        let (Role::Set(shape), Some((set, span))) = (&entity.role, given.values.set()) else {
            continue;
        };
        if shape.is_ordered
            && shape.order.is_none()
            && set.arity == 1
            && (span.file as usize) < sources.texts.len()
        {
            let labels: Vec<_> = set.iter().map(|member| member[0].plain()).collect();
            if chronology(&labels, false)
                .is_ok_and(|order| order.is_some_and(|order| !order.is_sorted()))
            {
                let cause = format!(
                    "`{}` keeps the order in which it is listed, which is not that of its dates",
                    entity.name
                );
                data.warnings.notice(|| sources.error(span, cause));
            }
        }
    }
}

//! Missing data: the test for them, and the record of what a model did without them.

use indexmap::IndexMap;

use super::{Machine, walk::Walk};
use crate::{
    ReadError, Result,
    ampl::{
        member::{Tuple, listed, subscripted},
        set::Tuples,
        sources::Span,
        syntax::{EntityId, Reference},
    },
    error::in_words,
};

#[derive(Default)]
pub(super) struct Gaps {
    /// How often `missing` has held.
    found: u64,
    /// By indexing expression, the members whose condition failed on a gap.
    left_out: IndexMap<Span, Tuples>,
    /// By parameter, the subscripts for which its table has no row.
    defaulted: IndexMap<EntityId, Tuples>,
}

impl Machine<'_> {
    pub(super) fn is_missing(&mut self, reference: &Reference) -> Result<bool> {
        let (id, subscripts) = (reference.entity, self.members(&reference.subscripts)?);
        if self.data.given[id].values.get(&subscripts).is_some() {
            return Ok(false);
        }
        self.within(id, &subscripts, reference.span, |_| Ok(()))?;
        self.gaps.found += 1;
        Ok(true)
    }

    /// Whether the member at which a walk stands meets its condition.
    pub(super) fn admits(&mut self, walk: &Walk) -> Result<bool> {
        let found = self.gaps.found;
        let holds = !walk.tests_condition || self.meets_condition(walk.indexing)?;
        if !holds && self.gaps.found > found && walk.indexing.arity > 0 {
            let member = self.current(walk);
            self.gaps
                .left_out
                .entry(walk.indexing.span)
                .or_default()
                .insert(member);
        }
        Ok(holds)
    }

    /// Call when a parameter takes its default.
    pub(super) fn record_default(&mut self, id: EntityId, subscripts: &Tuple) {
        let (entity, given) = (self.entity(id), &self.data.given[id]);
        let is_table = |span: Span| span.file as usize >= self.sources.texts.len();
        // The audit has named the gaps of a parameter that the model does not test.
        let is_named = !entity.may_have_gaps && given.gaps.contains_key(subscripts);
        if given.values.place().is_some_and(is_table) && !is_named {
            self.gaps
                .defaulted
                .entry(id)
                .or_default()
                .insert(subscripts.clone());
        }
    }

    pub(super) fn no_value(&self, id: EntityId, subscripts: &Tuple, span: Span) -> ReadError {
        let name = subscripted(&self.entity(id).name, subscripts);
        match self.data.given[id].gaps.get(subscripts) {
            Some(&cell) => self
                .error(cell, format!("`{name}` is missing, but the model uses it"))
                .remedy("fill it in, or leave it out with `missing` wherever it is used"),
            None => self
                .error(span, format!("`{name}` has no value"))
                .remedy("give it one in a data section or a data file, or declare a `default`"),
        }
    }

    pub(super) fn note_gaps(&mut self) {
        let Gaps {
            left_out,
            defaulted,
            ..
        } = std::mem::take(&mut self.gaps);
        for (span, members) in left_out {
            let (count, last) = (members.len(), listed(&members[members.len() - 1]));
            let which = match count {
                ..=5 => in_words(members.iter().map(|member| listed(member))),
                _ => format!("the first is {}, and the last {last}", listed(&members[0])),
            };
            let set = self.sources.quote(span);
            let set = set
                .split_once(':')
                .map_or(set.clone(), |(binders, _)| format!("{binders}}}"));
            self.notice(
                span,
                format!("{count} member(s) of {set} are left out for missing data: {which}"),
            );
        }
        for (id, entries) in defaulted {
            let (entity, given) = (self.entity(id), self.data.given[id].values.at(0).1.1);
            let names = in_words(
                entries
                    .iter()
                    .map(|at| format!("`{}`", subscripted(&entity.name, at))),
            );
            let file = self.sources.name(given);
            self.notice(
                entity.span,
                format!("{file} does not give {names}, so the default is used"),
            );
        }
    }
}

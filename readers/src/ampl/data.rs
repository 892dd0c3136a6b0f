//! The values that data sections, data files and `let` give.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

pub(super) use super::values::Datum;
use super::values::Values;
use super::{
    member::{Member, Tuple, subscripted},
    sources::{Sources, Span},
    syntax::{Entity, EntityId},
};
use crate::{ReadError, Result, error::Warnings};

/// What one entity has been given.
#[derive(Default)]
pub(super) struct Given {
    pub values: Values,
    /// The cells that are empty or marked as missing.
    pub gaps: IndexMap<Tuple, Span, FxBuildHasher>,
    /// From `param p default 0` in data.
    pub default: Option<Member>,
    /// After `update data`.
    pub may_change: bool,
}

/// What has been given to each entity, and the remarks made on the way.
#[derive(Default)]
pub(super) struct Data {
    pub given: Vec<Given>,
    pub warnings: Warnings,
    /// Whether a file has taken the place of something in the model's own data section.
    pub replaces_own_data: bool,
    /// Whether a file holds data that went to no entity.
    pub has_unread_data: bool,
    pub unread_columns: Vec<UnreadColumn>,
}

/// A column of numbers that went to no entity.
pub(super) struct UnreadColumn {
    pub heading: String,
    pub span: Span,
    /// A parameter that its table filled.
    pub beside: EntityId,
}

pub(super) const MAKE_IT_A_DEFAULT: &str =
    "to give it one, declare it with `default` in place of `:=` or `=`, or with neither";

pub(super) fn already_defined(sources: &Sources, entity: &Entity, span: Span) -> ReadError {
    let cause = format!(
        "`{}` is defined in the model, and takes no other value",
        entity.name
    );
    sources.error(span, cause).remedy(MAKE_IT_A_DEFAULT)
}

impl Data {
    /// Stores a value. A data file's values take the place of all that the model's own data section
    /// gave to that entity; any other repetition is an error.
    pub fn give(
        &mut self,
        sources: &Sources,
        (id, entity): (EntityId, &Entity),
        subscripts: Tuple,
        (datum, span): (Datum, Span),
    ) -> Result<()> {
        let (given, name) = (&mut self.given[id], &entity.name);
        if let Datum::Member(text @ Member::Text(_)) = &datum
            && !entity.is_symbolic()
        {
            let name = subscripted(name, &subscripts);
            return Err(sources
                .error(
                    span,
                    format!("`{name}` needs a number, but {text} is given"),
                )
                .remedy(
                    "look for a missing value; a parameter for strings is declared `symbolic`",
                ));
        }
        let is_from_model = given.values.place().is_some_and(|old| old.file == 0);
        if is_from_model && span.file != 0 && !given.may_change {
            given.values = Values::default();
            given.gaps.retain(|_, gap| gap.file != 0);
            self.replaces_own_data = true;
            let note = format!("this file's `{name}` replaces the model's own data for it");
            self.warnings.add(|| sources.error(span, note));
        }
        match given.values.insert(subscripts, (datum, span)) {
            (at, Some(earlier)) if !given.may_change => {
                let name = subscripted(name, &given.values.at(at).0);
                let earlier = sources.error(earlier, "this is the first");
                Err(sources
                    .error(span, format!("`{name}` is given twice"))
                    .remedy(earlier.to_string()))
            }
            _ => Ok(()),
        }
    }
}

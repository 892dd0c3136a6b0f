//! The named columns and rows that MPS and LP files both describe.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use veilopt_shared::{Sense, Variable};

use super::{
    Result,
    algebra::{Assembly, Form, OrderedSet, Sets},
    document::Document,
    error::Warnings,
};
use crate::instance::{Instance, Names};

/// Writers of both formats spell infinity as a number from this size on.
const INFINITE_BOUND: f64 = 1e20;

pub(super) fn as_bound(value: f64) -> f64 {
    if value.abs() >= INFINITE_BOUND {
        value * f64::INFINITY
    } else {
        value
    }
}

/// The bounds that the file states. Without them a column lies in [0, ∞).
#[derive(Clone, Copy, Default)]
pub(super) struct Column {
    pub lower: Option<f64>,
    pub upper: Option<f64>,
}

impl Column {
    pub const BINARY: Self = Self {
        lower: Some(0.0),
        upper: Some(1.0),
    };
}

pub(super) struct NamedRow<'a> {
    /// A slice of the text that stands for the row in messages.
    pub place: &'a str,
    pub name: String,
    pub lower: f64,
    pub body: Form,
    pub upper: f64,
    /// The row holds only where this binary column has this value.
    pub indicator: Option<(u32, f64)>,
}

/// Names are slices of the text, so that each knows its place.
#[derive(Default)]
pub(super) struct Catalogue<'a> {
    pub columns: IndexMap<&'a str, Column, FxBuildHasher>,
    /// The integer columns, each with the text that first declares it so.
    pub integers: BTreeSet<u32>,
    pub rows: Vec<NamedRow<'a>>,
    /// The columns that may also be 0, outside their bounds.
    pub semi_continuous: BTreeSet<u32>,
    pub sets: Vec<(String, OrderedSet)>,
    pub sense: Sense,
    pub objective: Form,
    pub objective_name: Option<&'a str>,
    pub warnings: Warnings,
}

impl<'a> Catalogue<'a> {
    /// The position of a column, which is added if it is new.
    pub fn column(&mut self, name: &'a str) -> u32 {
        let entry = self.columns.entry(name);
        let index = entry.index();
        entry.or_default();
        index as u32
    }

    pub fn make_integer(&mut self, column: u32) {
        self.integers.insert(column);
    }

    pub fn finish(self, document: &Document) -> Result<Instance> {
        let mut assembly = Assembly::default();
        let variable = |column: &Column| Variable {
            lower: column.lower.unwrap_or(0.0),
            upper: column.upper.unwrap_or(f64::INFINITY),
            start: 0.0,
        };
        let mut variables: Vec<_> = self.columns.values().map(variable).collect();
        let mut names = Names {
            variables: self.columns.keys().map(|&name| name.to_owned()).collect(),
            rows: Vec::with_capacity(self.rows.len()),
            objective: self.objective_name.map(str::to_owned),
        };
        let sets = Sets {
            semi_continuous: self.semi_continuous.into_iter().collect(),
            ordered: self.sets,
        };
        let conditions = assembly.algebra.rows_of(sets, &mut variables, &names);
        assembly.set_variables(variables);
        for row in self.rows {
            document.reached(row.place)?;
            let added = match row.indicator {
                None => assembly.add_row(row.lower, row.body, row.upper),
                // Where it is off, the body is taken to lie on a bound.
                Some((column, value)) => {
                    let idle = if row.lower.is_finite() {
                        row.lower
                    } else {
                        row.upper
                    };
                    let body = assembly
                        .algebra
                        .indicator(column, value, row.body - idle.into());
                    assembly.add_row(row.lower, body + idle.into(), row.upper)
                }
            };
            added.map_err(|cause| {
                document.error_on(row.place, format!("constraint `{}` {cause}", row.name))
            })?;
            names.rows.push(row.name);
        }
        for (name, excess) in conditions {
            (assembly.add_row(f64::NEG_INFINITY, excess, 0.0))
                .map_err(|cause| document.error_at_end(format!("`{name}` {cause}")))?;
            names.rows.push(name);
        }
        let place = self.objective_name.unwrap_or(&document.text[..0]);
        (assembly.set_objective(self.sense, self.objective))
            .map_err(|cause| document.error_on(place, format!("the objective {cause}")))?;
        let mut model = assembly.finish(document.name, names)?;
        model.integers = self.integers.into_iter().collect();
        self.warnings.attach_to(&mut model);
        Ok(model)
    }
}

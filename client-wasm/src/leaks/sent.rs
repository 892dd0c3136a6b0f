//! The problem as a job holds it, but for the secret scales and order, which no finding rests on.

use std::{borrow::Cow, sync::Arc};

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use veilopt_shared::{Function, Problem, Row, SearchMode};

use crate::{
    analysis::{expand, is_quadratic},
    key::Key,
    mask::{Mask, formulation_under},
    model::Model,
    reformulate::{Approach, Formulation},
};

/// A list in a sentence has at most this many names.
const MOST_NAMES: usize = 8;

pub(super) struct Sent<'m> {
    pub model: &'m Model,
    pub mask: Mask,
    pub formulation: Arc<Formulation>,
    expanded: Option<Problem>,
    /// The formulation's shape and the model's problem, if they have bounds that are written as rows.
    shape: Option<Problem>,
    written: Option<Problem>,
}

impl<'m> Sent<'m> {
    pub fn new(model: &'m Model, mask: Mask) -> Self {
        let any_stream = &mut Key::from_secret([0; 32]).stream();
        let mut formulation = formulation_under(model, Approach::Speculative, mask, any_stream);
        // A global search whitens no table, so its job may hold records that the first one hides.
        if (formulation.is_compressed() || formulation.has_records)
            && model.gains_by_global_search(SearchMode::Global)
        {
            let searched = model.formulation(Approach::Global);
            if formulation.has_records || !searched.is_compressed() {
                formulation = searched.clone();
            }
        }
        let shape = formulation.shape();
        let expanded = expand(shape, &vec![0.0; shape.variables.len()]);
        Self {
            expanded: expanded.map(|problem| with_bounds(&problem).unwrap_or(problem)),
            shape: with_bounds(shape),
            written: with_bounds(model.problem()),
            model,
            mask,
            formulation,
        }
    }

    pub fn problem(&self) -> &Problem {
        match self.mask {
            Mask::Standard => self.multiplied_out(),
            Mask::Paper | Mask::None => self.shape(),
        }
    }

    fn shape(&self) -> &Problem {
        self.shape.as_ref().unwrap_or(self.formulation.shape())
    }

    /// The same as a server can write it, whatever the mask.
    pub fn multiplied_out(&self) -> &Problem {
        self.expanded.as_ref().unwrap_or(self.shape())
    }

    /// The model's own problem, which a server that knows the kind of model has in mind.
    pub fn written(&self) -> &Problem {
        self.written.as_ref().unwrap_or(self.model.problem())
    }

    pub fn has_formulas(&self) -> bool {
        !is_quadratic(self.problem())
    }

    /// The variables that the mask mixes at random.
    pub fn turned(&self) -> Vec<u32> {
        match self.mask == Mask::Standard && self.formulation.has_records {
            true => self.formulation.coordinates.whitened(),
            false => Vec::new(),
        }
    }

    /// How many of these variables each family has. Stand-ins belong to none.
    pub fn variable_families(&self, variables: impl Iterator<Item = usize>) -> Families {
        let own = variables.filter(|&j| j < self.model.problem().variables.len());
        Families::of(own.map(|j| self.model.variable_name(j)))
    }

    pub fn row_families(&self, rows: impl Iterator<Item = usize>) -> Families {
        let own = rows.filter(|&i| i < self.model.problem().rows.len());
        Families::of(own.map(|i| self.model.row_name(i)))
    }

    /// Such as `weight[*], cash`.
    pub fn names(&self, variables: impl Iterator<Item = usize>) -> String {
        self.variable_families(variables).list()
    }
}

/// One format has `x ≥ 0` as a bound, and another as a row. This makes it a bound and leaves the row
/// empty, unless the variable has more such rows than it has sides, twice over.
fn with_bounds(problem: &Problem) -> Option<Problem> {
    let only_entry = |row: &Row| {
        let mut entries = row.body.linear.entries();
        let first = entries.next()?;
        (entries.next().is_none() && row.body.nonlinear.is_zero()).then_some(first)
    };
    let mut counts = vec![0_usize; problem.variables.len()];
    (problem.rows.iter().filter_map(only_entry)).for_each(|(j, _)| counts[j] += 1);
    counts.iter().find(|count| (1..=4).contains(*count))?;
    let mut problem = problem.clone();
    for row in &mut problem.rows {
        if let Some((j, a)) = only_entry(row).filter(|&(j, _)| counts[j] <= 4) {
            let [p, q] = [row.lower, row.upper].map(|side| (side - row.body.constant) / a);
            let variable = &mut problem.variables[j];
            variable.lower = variable.lower.max(p.min(q));
            variable.upper = variable.upper.min(p.max(q)).max(variable.lower);
            (row.lower, row.upper, row.body) =
                (f64::NEG_INFINITY, f64::INFINITY, Function::default());
        }
    }
    Some(problem)
}

pub(super) struct Families(IndexMap<String, usize, FxBuildHasher>);

impl Families {
    fn of<'a>(names: impl Iterator<Item = Cow<'a, str>>) -> Self {
        let mut sizes = IndexMap::default();
        for name in names {
            let family = match name.split_once(['[', '(']) {
                // A workbook's cell, as in `Chairs (B4)`, goes by its label.
                Some((stem, _)) if stem.ends_with(' ') => stem.trim_end().to_owned(),
                Some((stem, _)) => format!("{stem}[*]"),
                None => name.into_owned(),
            };
            *sizes.entry(family).or_default() += 1;
        }
        Self(sizes)
    }

    pub fn list(self) -> String {
        list(self.0.into_keys())
    }

    pub fn sizes(&self) -> impl Iterator<Item = usize> {
        self.0.values().copied()
    }
}

pub(super) fn list(mut names: impl ExactSizeIterator<Item = String>) -> String {
    let listed = Vec::from_iter(names.by_ref().take(MOST_NAMES)).join(", ");
    match names.len() {
        0 => listed,
        more => format!("{listed} and {more} more"),
    }
}

/// Without its last digits, which arithmetic, or a format that prints the number, may have changed.
pub(super) fn magnitude(number: f64) -> u64 {
    const DROPPED: u32 = 12;
    (number.abs().to_bits() + (1 << (DROPPED - 1))) >> DROPPED
}

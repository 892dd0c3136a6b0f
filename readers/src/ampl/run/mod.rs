//! Runs a parsed model: its commands, its checks, and then the making of its problem.

mod checks;
mod column_wise;
mod columns;
mod commands;
mod compiled;
mod entities;
mod expressions;
mod forecast;
mod functions;
mod gaps;
mod instance;
mod meter;
mod operators;
mod totals;
mod value;
mod walk;

use std::rc::Rc;

use indexmap::IndexMap;
use rand_xoshiro::SplitMix64;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::{
    data::Data,
    member::{Member, Tuple},
    set::{Set, Tuples},
    sources::{Sources, Span},
    syntax::{EntityId, Program},
};
use crate::{
    ReadError, Result,
    algebra::{Assembly, Form},
    instance::Instance,
    progress::Watcher,
};
use compiled::{Grid, Translations};
use entities::{Derived, Recursion};
use gaps::Gaps;
use meter::Meter;

struct Machine<'p> {
    program: &'p Program,
    sources: &'p Sources<'p>,
    data: Data,
    states: Vec<State>,
    /// The dummy indices of every expression under way, each with the set that it runs through.
    dummies: Vec<(Member, Rc<Set>)>,
    /// Where those of the innermost declaration begin.
    frame: usize,
    /// Whether variables stand for themselves, and not for their current values.
    is_symbolic: bool,
    assembly: Assembly,
    integers: Vec<u32>,
    /// The variables whose sets have gaps, with those gaps.
    gapped: Vec<(u32, Vec<(f64, f64)>)>,
    jump_names: rustc_hash::FxHashMap<Span, std::sync::Arc<str>>,
    objective: Option<(EntityId, Tuple)>,
    recursion: Recursion,
    gaps: Gaps,
    /// The last infinite value that the current row has taken from the data.
    last_infinite: Option<(EntityId, Span)>,
    has_rounded_a_tie: bool,
    gathered_terms: usize,
    totals: totals::Totals,
    meter: Meter<'p>,
    /// How many compiled plans are under way. See [`compiled`] for what they may not do.
    speculations: usize,
    translations: Translations,
    repeat_passes: u64,
    /// The state of the random functions, once one has been called.
    random: Option<SplitMix64>,
}

/// What the run has found out about one entity.
#[derive(Default)]
struct State {
    /// The values of its definition or default, until something that they depend on changes.
    derived: IndexMap<Tuple, Derived, FxBuildHasher>,
    grid: Option<Grid>,
    /// Fixed variables, dropped constraints and dropped objectives.
    held: FxHashSet<Tuple>,
    /// The number of each variable's special ordered set, and its weight there.
    memberships: IndexMap<Tuple, (i64, f64), FxBuildHasher>,
    /// A variable's subscripts, and the number of its first in the problem.
    columns: Tuples,
    first_column: usize,
    /// What the variables' phrases add to a constraint or an objective.
    terms: IndexMap<Tuple, Form, FxBuildHasher>,
    is_overridden: bool,
    /// Whether `let` has given it a value.
    is_assigned: bool,
}

impl State {
    fn cells(&self) -> &[f64] {
        self.grid.as_ref().map_or(&[], |grid| &grid.cells)
    }
}

pub(super) fn run(
    sources: &Sources,
    program: &Program,
    data: Data,
    overrides: &[(&str, f64)],
    watcher: Watcher,
) -> Result<Instance> {
    let mut machine = Machine {
        program,
        sources,
        data,
        states: program.entities.iter().map(|_| State::default()).collect(),
        dummies: Vec::new(),
        frame: 0,
        is_symbolic: false,
        assembly: Assembly::default(),
        integers: Vec::new(),
        gapped: Vec::new(),
        jump_names: Default::default(),
        objective: None,
        recursion: Recursion::default(),
        gaps: Gaps::default(),
        last_infinite: None,
        has_rounded_a_tie: false,
        gathered_terms: 0,
        totals: Default::default(),
        meter: Meter::new(watcher, sources.model().name),
        speculations: 0,
        translations: Translations::default(),
        repeat_passes: 0,
        random: None,
    };
    for &(name, value) in overrides {
        machine.override_parameter(name, value)?;
    }
    let declared = machine.run_until_solve()?;
    machine.check_data(declared)?;
    machine.instantiate(declared)
}

impl Machine<'_> {
    fn error(&self, span: Span, cause: impl Into<String>) -> ReadError {
        // Finding the line costs a pass over the file, and a speculation's errors are never shown.
        if self.speculations > 0 {
            return ReadError::in_file("", "");
        }
        self.sources.error(span, cause)
    }

    fn warn(&mut self, span: Span, cause: impl Into<String>) {
        self.data.warnings.add(|| self.sources.error(span, cause));
    }

    fn notice(&mut self, span: Span, cause: impl Into<String>) {
        self.data
            .warnings
            .notice(|| self.sources.error(span, cause));
    }

    /// An error for a result that is not finite. It points at the data, if they are to blame.
    fn not_finite(&self, span: Span, cause: String) -> ReadError {
        let Some((id, place)) = self.last_infinite else {
            return self.error(span, cause);
        };
        let name = &self.entity(id).name;
        self.error(place, format!("`{name}` is infinite here, and so {cause}"))
            .remedy("only a bound can be infinite")
    }

    /// Adds what was being worked out to an error from within it.
    fn during(error: ReadError, what: &str, name: &str) -> ReadError {
        error.and(&format!(" (in {what} `{name}`)"))
    }
}

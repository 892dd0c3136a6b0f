//! A problem with the user's names. It never leaves the device.

mod builder;
mod domain;
mod jumps;
mod kinks;
mod reference;
mod states;

use std::{
    borrow::Cow,
    sync::{Arc, OnceLock},
};

pub use veilopt_readers::Parameter;
#[doc(hidden)]
pub use veilopt_readers::algebra::{OrderedSet, Sets};
use veilopt_readers::{Instance, Names};
use veilopt_shared::{Candidate, InvalidProblem, Problem, SearchMode};

pub use builder::{BinaryOp, BuildError, Builder, Expression, UnaryOp};
pub use reference::ModelRef;

use crate::{
    analysis::{Sizes, is_convex_program},
    reformulate::{self, Approach, Formulation, Gaussians},
};

/// A valid problem, with what the user calls its parts.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) written: Arc<Instance>,
    /// A point and the multipliers of the constraints, near those of the optimum.
    pub(crate) warm_start: Option<Candidate>,
    derived: Arc<Derived>,
}

/// What follows from the model alone, worked out when it is first needed.
#[derive(Debug, Default)]
struct Derived {
    formulations: [OnceLock<Arc<Formulation>>; 3],
    stated: OnceLock<states::Stated>,
    searched: [OnceLock<jumps::Searched>; 2],
    evaluable: OnceLock<Option<Problem>>,
    sizes: OnceLock<Sizes>,
    is_convex: OnceLock<bool>,
}

impl Model {
    pub(crate) fn new(written: Instance) -> Self {
        let warm_start = written.start_multipliers().map(|multipliers| Candidate {
            point: written.problem().clipped_start(),
            multipliers: multipliers.to_vec(),
        });
        Self {
            written: Arc::new(written),
            warm_start,
            derived: Arc::default(),
        }
    }

    /// Validates a problem and gives it AMPL's generic names, `_svar[1]`… and `_scon[1]`….
    #[doc(hidden)]
    pub fn from_problem(problem: Problem) -> Result<Self, InvalidProblem> {
        Instance::from_problem(problem).map(Self::new)
    }

    /// The same with a name for each variable and each constraint, and some variables integer.
    #[doc(hidden)]
    pub fn from_named_problem(
        problem: Problem,
        variables: Vec<String>,
        rows: Vec<String>,
        integers: Vec<u32>,
    ) -> Result<Self, InvalidProblem> {
        let names = Names {
            variables,
            rows,
            objective: None,
        };
        Ok(Self::new(
            Instance::from_problem(problem)?
                .with_names(names)
                .with_integers(integers),
        ))
    }

    /// The same with some variables semi-continuous, or in special ordered sets.
    #[doc(hidden)]
    pub fn with_sets(&self, sets: Sets) -> Result<Self, String> {
        self.written.with_sets(sets).map(Self::new)
    }

    pub(crate) fn formulation(&self, approach: Approach) -> &Arc<Formulation> {
        let new = || Arc::new(Formulation::new(self.written.clone(), approach, None));
        self.derived.formulations[approach as usize].get_or_init(new)
    }

    /// The same with its tables of records turned at random, and so for one job alone.
    pub(crate) fn turned_formulation(
        &self,
        approach: Approach,
        gaussians: Gaussians,
    ) -> Arc<Formulation> {
        let plain = &self.derived.formulations[approach as usize];
        if let Some(plain) = plain.get().filter(|plain| !plain.has_records) {
            return plain.clone();
        }
        let turned = Arc::new(Formulation::new(
            self.written.clone(),
            approach,
            Some(gaussians),
        ));
        match turned.has_records {
            true => turned,
            false => plain.get_or_init(|| turned).clone(),
        }
    }

    /// Whether the model is not shown to be convex, and is small enough for this kind of search.
    pub(crate) fn gains_by_global_search(&self, mode: SearchMode) -> bool {
        /// Beyond so many variables, rows, nodes and coefficients, a second of search proves almost
        /// nothing.
        const LARGEST_QUICK: usize = 5000;
        if let Some(other) = self.with_states().or_else(|| Some(&self.lifted(false)?.1)) {
            return other.gains_by_global_search(mode);
        }
        let problem = self.problem();
        let size = problem.variables.len()
            + problem.rows.len()
            + problem.tape.len()
            + problem.stored_coefficients();
        let plain = || {
            self.formulation(
                if self.formulation(Approach::Speculative).is_speculative() {
                    Approach::Cautious
                } else {
                    Approach::Speculative
                },
            )
        };
        let is_convex = || {
            *self
                .derived
                .is_convex
                .get_or_init(|| is_convex_program(plain().shape()))
        };
        (mode == SearchMode::Global || (mode == SearchMode::Quick && size <= LARGEST_QUICK))
            && !is_convex()
    }

    /// Those of the formulation that the check begins with.
    pub(crate) fn sizes(&self) -> &Sizes {
        let formulation = self.formulation(Approach::Speculative);
        let whitened = formulation.coordinates.whitened();
        (self.derived.sizes).get_or_init(|| Sizes::for_check(formulation.problem(), &whitened))
    }

    /// Does the part of the check that needs no answer, so another thread can while the solver works.
    #[doc(hidden)]
    pub fn prepare_check(&self) {
        self.searched(false).sizes();
    }

    /// The model's own functions, in a form that cannot overflow.
    pub(crate) fn evaluable(&self) -> &Problem {
        let rewritten = self
            .derived
            .evaluable
            .get_or_init(|| reformulate::evaluable(self.problem()));
        rewritten.as_ref().unwrap_or(self.problem())
    }

    /// The numbers, as they were written.
    #[doc(hidden)]
    pub fn problem(&self) -> &Problem {
        self.written.problem()
    }

    /// The positions of the integer variables, rising.
    #[doc(hidden)]
    pub fn integers(&self) -> &[u32] {
        self.written.integers()
    }

    /// The name of the variable at this position, counted from 0.
    #[doc(hidden)]
    pub fn variable_name(&self, index: usize) -> Cow<'_, str> {
        self.written.variable_name(index)
    }

    /// The name of the constraint at this position, counted from 0.
    #[doc(hidden)]
    pub fn row_name(&self, index: usize) -> Cow<'_, str> {
        self.written.row_name(index)
    }

    /// The name of the objective.
    pub fn objective_name(&self) -> &str {
        self.written.objective_name()
    }

    /// What the reader skipped or had to interpret, a sentence each, opening with its place.
    pub fn warnings(&self) -> &[String] {
        self.written.warnings()
    }

    /// The scalar parameters of a `.mod` file, in the order of their declarations.
    pub fn parameters(&self) -> &[Parameter] {
        self.written.parameters()
    }

    /// The constraints that a `.sol` has duals for.
    #[doc(hidden)]
    pub fn algebraic_rows(&self) -> usize {
        self.written.algebraic_rows()
    }

    /// The options on the first line of a `.nl` file, without their count. A `.sol` repeats them.
    #[doc(hidden)]
    pub fn nl_options(&self) -> &[i64] {
        self.written.nl_options()
    }

    /// The number that follows those options when the second is 3. A `.sol` repeats it too.
    #[doc(hidden)]
    pub fn nl_bound_tolerance(&self) -> Option<f64> {
        self.written.nl_bound_tolerance()
    }

    /// Whether the writer of a `.nl` file expects anything after the values in the `.sol`.
    #[doc(hidden)]
    pub fn nl_wants_suffixes(&self) -> bool {
        self.written.nl_wants_suffixes()
    }
}

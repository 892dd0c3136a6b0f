//! What a reader gives: the problem as it was written, with the user's names.

use std::{borrow::Cow, sync::Arc};

use veilopt_shared::{InvalidProblem, Node, NodeId, Problem};

use crate::column::Column;

/// A valid problem, with what the user calls its parts.
#[derive(Clone, Debug)]
pub struct Instance {
    problem: Problem,
    pub(crate) names: Names,
    /// By rising node.
    pub(crate) jump_names: Vec<(NodeId, Arc<str>)>,
    pub(crate) warnings: Vec<String>,
    pub(crate) notices: Vec<String>,
    pub(crate) parameters: Vec<Parameter>,
    pub(crate) columns: Vec<Column>,
    pub(crate) integers: Vec<u32>,
    pub(crate) start_multipliers: Option<Vec<f64>>,
    pub(crate) comparison_allowance: f64,
    pub(crate) has_running_totals: bool,
    pub(crate) nl_rows: Option<usize>,
    pub(crate) nl_options: Vec<i64>,
    pub(crate) nl_bound_tolerance: Option<f64>,
    pub(crate) nl_wants_suffixes: bool,
}

/// Names in the problem's order. A list is empty when the file has no names.
#[derive(Clone, Debug, Default)]
pub struct Names {
    /// One for each variable.
    pub variables: Vec<String>,
    /// One for each constraint.
    pub rows: Vec<String>,
    /// The objective's.
    pub objective: Option<String>,
}

/// A numeric parameter without subscripts, which `read_model_with` can override.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Parameter {
    /// As declared.
    pub name: String,
    /// The value that the model was built with.
    pub value: f64,
    /// Whether it is declared `integer` or `binary`, or is a count, as in `1..n`.
    pub is_whole: bool,
}

fn name_or<'n>(names: &'n [String], index: usize, generic: &str) -> Cow<'n, str> {
    match names.get(index) {
        Some(name) => name.into(),
        None => format!("{generic}[{}]", index + 1).into(),
    }
}

impl Names {
    pub(crate) fn variable(&self, index: usize) -> Cow<'_, str> {
        name_or(&self.variables, index, "_svar")
    }

    pub(crate) fn row(&self, index: usize) -> Cow<'_, str> {
        name_or(&self.rows, index, "_scon")
    }

    pub(crate) fn objective(&self) -> &str {
        self.objective.as_deref().unwrap_or("_sobj[1]")
    }
}

impl Instance {
    /// Validates a problem and gives it AMPL's generic names, `_svar[1]`… and `_scon[1]`….
    pub fn from_problem(problem: Problem) -> Result<Self, InvalidProblem> {
        problem.validate()?;
        Ok(Self {
            problem,
            names: Names::default(),
            jump_names: Vec::new(),
            warnings: Vec::new(),
            notices: Vec::new(),
            parameters: Vec::new(),
            columns: Vec::new(),
            integers: Vec::new(),
            start_multipliers: None,
            comparison_allowance: 0.0,
            has_running_totals: false,
            nl_rows: None,
            nl_options: Vec::new(),
            nl_bound_tolerance: None,
            nl_wants_suffixes: false,
        })
    }

    /// The same with other nodes in the same places.
    pub fn with_tape(&self, tape: Vec<Node>) -> Self {
        let mut changed = self.clone();
        changed.problem.tape = tape;
        changed
    }

    /// The share by which two numbers may differ and still compare as equal. A spreadsheet sees 15 digits.
    pub fn comparison_allowance(&self) -> f64 {
        self.comparison_allowance
    }

    /// Whether a running total was kept as a chain of sums, and not multiplied out.
    pub fn has_running_totals(&self) -> bool {
        self.has_running_totals
    }

    /// The same problem, which was made of the data of `source`.
    pub fn made_of(self, source: &Self) -> Self {
        Self {
            parameters: source.parameters.clone(),
            columns: source.columns.clone(),
            comparison_allowance: source.comparison_allowance,
            ..self
        }
    }

    /// The same problem under these names.
    pub fn with_names(self, names: Names) -> Self {
        Self { names, ..self }
    }

    /// The same problem, in which the variables at these positions are whole numbers.
    pub fn with_integers(self, mut integers: Vec<u32>) -> Self {
        integers.sort_unstable();
        integers.dedup();
        Self { integers, ..self }.with_whole_bounds()
    }

    /// Rounds the bounds of integer variables inward. One such as 0.3 / 0.1 misses 3 only by rounding.
    pub(crate) fn with_whole_bounds(mut self) -> Self {
        let whole = |bound: f64, inward: fn(f64) -> f64| {
            let is_near = (bound - bound.round()).abs() <= 8.0 * f64::EPSILON * bound.abs();
            0.0 + if is_near {
                bound.round()
            } else {
                inward(bound)
            }
        };
        for &j in &self.integers {
            let variable = &mut self.problem.variables[j as usize];
            variable.lower = whole(variable.lower, f64::ceil);
            variable.upper = whole(variable.upper, f64::floor);
        }
        self
    }

    /// The continuous problem that is left when the integer variables have these values, in order.
    pub fn with_integers_fixed(&self, values: &[f64]) -> Self {
        let mut fixed = self.clone();
        for (j, &value) in std::mem::take(&mut fixed.integers).into_iter().zip(values) {
            let variable = &mut fixed.problem.variables[j as usize];
            (variable.lower, variable.upper, variable.start) = (value, value, value);
        }
        fixed
    }

    /// The same with no bounds on the rows that are not chosen.
    #[doc(hidden)]
    pub fn with_rows_only(&self, is_chosen: &[bool]) -> Self {
        let mut own = self.clone();
        for (row, _) in own
            .problem
            .rows
            .iter_mut()
            .zip(is_chosen)
            .filter(|own| !own.1)
        {
            (row.lower, row.upper) = (f64::NEG_INFINITY, f64::INFINITY);
        }
        own
    }

    /// The numbers, without the names.
    pub fn into_problem(self) -> Problem {
        self.problem
    }

    /// The numbers, as they were written.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The name of the variable at this position, counted from 0.
    pub fn variable_name(&self, index: usize) -> Cow<'_, str> {
        self.names.variable(index)
    }

    /// The name of the constraint at this position, counted from 0.
    pub fn row_name(&self, index: usize) -> Cow<'_, str> {
        self.names.row(index)
    }

    /// A jump or a kink as the user wrote it, with its place: "ROUND in cell D7".
    pub fn jump_name(&self, node: NodeId) -> Option<&str> {
        let at = self.jump_names.binary_search_by_key(&node, |name| name.0);
        Some(&self.jump_names[at.ok()?].1)
    }

    /// The name of the objective.
    pub fn objective_name(&self) -> &str {
        self.names.objective()
    }

    /// What the reader skipped or had to interpret, a sentence each, opening with its place.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Those warnings that bear on the verdict: data that was given and not used, and numbers that
    /// stood in for missing data. Every report repeats them.
    pub fn notices(&self) -> &[String] {
        &self.notices
    }

    /// The scalar parameters of a `.mod` file, in the order of their declarations.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// Every column of numbers that a `.mod` was given or computed, and used.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The positions of the integer variables, rising. A binary one also has bounds within [0, 1].
    pub fn integers(&self) -> &[u32] {
        &self.integers
    }

    /// A `.nl` file's starting multipliers, one for each constraint, with the signs that it wrote.
    pub fn start_multipliers(&self) -> Option<&[f64]> {
        self.start_multipliers.as_deref()
    }

    /// The constraints that a `.sol` has duals for. Those for logic and for ordered sets follow them.
    pub fn algebraic_rows(&self) -> usize {
        self.nl_rows.unwrap_or(self.problem.rows.len())
    }

    /// The options on the first line of a `.nl` file, without their count. A `.sol` repeats them.
    pub fn nl_options(&self) -> &[i64] {
        &self.nl_options
    }

    /// The number that follows those options when the second is 3. A `.sol` repeats it too.
    pub fn nl_bound_tolerance(&self) -> Option<f64> {
        self.nl_bound_tolerance
    }

    /// Whether the writer of a `.nl` file expects anything after the values in the `.sol`.
    pub fn nl_wants_suffixes(&self) -> bool {
        self.nl_wants_suffixes
    }
}

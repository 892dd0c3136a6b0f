//! A problem as the page shows it, so that a user can compare a model with its masked form.

mod formulas;
mod pictures;

use serde::Serialize;
use veilopt_shared::Problem;

use formulas::Formula;
pub(super) use formulas::Names;
use pictures::Picture;

/// More variables or rows than this cannot be taken in as formulas.
const MOST_FORMULAS: usize = 24;

#[derive(Serialize)]
pub(super) struct View {
    /// Empty for a large problem.
    formulas: Vec<Formula>,
    pictures: Vec<Picture>,
}

impl View {
    pub fn of(problem: &Problem, names: &impl Names) -> Self {
        let small = problem.variables.len().max(problem.rows.len()) <= MOST_FORMULAS;
        Self {
            formulas: match small {
                true => formulas::of(problem, names),
                false => Vec::new(),
            },
            pictures: pictures::of(problem),
        }
    }
}

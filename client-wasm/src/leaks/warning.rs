//! A named leak.

use serde::{Deserialize, Serialize};

use super::data::Data;

/// A part of the model that the server can work out.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Warning {
    /// The structure that gives it away.
    pub kind: Structure,
    /// The variables, such as `weight[*]`.
    pub names: String,
    /// The warning in full.
    pub text: String,
    /// The parameters that can be read. Only a `.mod` has names for them.
    pub data: Vec<Data>,
}

impl Warning {
    /// For a job file, which cannot be examined without its model.
    pub fn of_job_file() -> Self {
        let text = "A job file does not say what it shows, so it may show all of its model's \
            numbers. `veilopt leaks` tells from the model.";
        Self::of(
            Structure::Unexamined,
            "the model's numbers",
            text,
            Vec::new(),
        )
    }

    /// What the server can do, such as "work out `weight[*]`".
    pub fn headline(&self) -> String {
        match self.kind {
            Structure::Records => format!("read the records behind `{}`", self.names),
            _ => format!("work out `{}`", self.names),
        }
    }

    /// Its words are for a terminal too, so the user's names lose any control codes.
    pub(super) fn of(kind: Structure, names: &str, text: &str, data: Vec<Data>) -> Self {
        let [names, text] = [names, text].map(without_controls);
        Self {
            kind,
            names,
            text,
            data,
        }
    }
}

/// A structure whose known coefficients let a server undo the mask's scales.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Structure {
    /// Bounded variables that share out a total, as a portfolio's weights do.
    BudgetRow,
    /// Variables with one box under a quadratic objective, as in a support vector machine's dual.
    BoxBoundedDuals,
    /// Variables that are added up along the arcs of a network.
    FlowNetwork,
    /// A row or a term for each record of a table, as in a regression or a classifier.
    Records,
    /// Units that the mask keeps, or that formulas and equal coefficients give away.
    KnownUnits,
    /// A job without its model.
    Unexamined,
}

/// A warning, with the variables that it accounts for.
pub(super) struct Finding {
    pub warning: Warning,
    pub variables: Vec<usize>,
}

pub(super) fn without_controls(text: &str) -> String {
    text.replace(char::is_control, " ")
}

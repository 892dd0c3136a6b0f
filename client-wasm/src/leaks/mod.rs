//! What a curious server learns from one job and its answer, in plain words.

mod data;
mod general;
mod receipt;
mod records;
mod sent;
mod structures;
mod units;

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{mask::Mask, model::Model};
pub use data::Data;
pub use receipt::Receipt;
use sent::Sent;
use units::KnownUnits;

/// What a mask hides of one model, and what it does not.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Leaks {
    /// The mask that this is about.
    pub mask: Mask,
    /// All of it in one line.
    pub summary: String,
    /// What the server cannot tell, a phrase each.
    pub hidden: Vec<String>,
    /// What it can, a phrase each.
    pub shown: Vec<String>,
    /// Values that it can work out from the model's structure.
    pub warnings: Vec<Warning>,
}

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
    /// What the server can do, such as "work out `weight[*]`".
    pub fn headline(&self) -> String {
        match self.kind {
            Structure::Records => format!("read the records behind `{}`", self.names),
            _ => format!("work out `{}`", self.names),
        }
    }

    fn of(kind: Structure, names: String, text: String) -> Self {
        Self {
            kind,
            names,
            text,
            data: Vec::new(),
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
}

/// Reports what a server would learn of this model under this mask.
pub fn leaks(model: &Model, mask: Mask) -> Leaks {
    let sent = Sent::new(model, mask);
    let mut warnings = Vec::from_iter(records::warning(&sent));
    warnings.extend(structures::warnings(&sent));
    let units = KnownUnits::of(&sent);
    let named: Vec<&Data> = warnings.iter().flat_map(|warning| &warning.data).collect();
    warnings.extend(units.warning(&sent, &named));
    let (hidden, shown) = general::hidden_and_shown(&sent, &units, !warnings.is_empty());
    let mut summary = general::summary(mask).to_owned();
    if let [first, rest @ ..] = &warnings[..] {
        let more = if rest.is_empty() { "" } else { " and more" };
        summary += &format!(" Warning: it can {}{more}.", first.headline());
    }
    Leaks {
        mask,
        summary,
        hidden,
        shown,
        warnings,
    }
}

impl fmt::Display for Leaks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.summary)?;
        let warnings: Vec<String> = self.warnings.iter().map(|w| w.text.clone()).collect();
        let sections = [
            ("Warnings", &warnings),
            ("Hidden from the server", &self.hidden),
            ("What shows", &self.shown),
        ];
        for (title, items) in sections.into_iter().filter(|s| !s.1.is_empty()) {
            writeln!(f, "\n{title}:")?;
            (items.iter()).try_for_each(|item| writeln!(f, "  - {item}"))?;
        }
        writeln!(
            f,
            "\nSeveral jobs from related models tell a server more than one does. If this is too \
             much, solve on this device or on a server of your own."
        )
    }
}

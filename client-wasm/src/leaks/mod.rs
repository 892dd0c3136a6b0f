//! What a curious server learns from one job and its answer, in plain words.

mod data;
mod general;
mod receipt;
mod records;
mod sent;
mod structures;
mod ties;
mod units;
mod warning;

use std::fmt;

use serde::Serialize;

use crate::{mask::Mask, model::Model};
pub use data::Data;
pub use receipt::Receipt;
use sent::Sent;
use units::KnownUnits;
pub use warning::{Structure, Warning};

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

/// Reports what a server would learn of this model under this mask.
pub fn leaks(model: &Model, mask: Mask) -> Leaks {
    let sent = Sent::new(model.searched(false), mask);
    let mut findings = Vec::from_iter(records::finding(&sent));
    findings.extend(structures::findings(&sent));
    let units = KnownUnits::of(&sent);
    let warnings = units.complete(&sent, findings);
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

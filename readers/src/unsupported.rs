//! Parts of a valid file that the solver cannot honour. They are refused, never dropped.

use super::{ReadError, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Feature {
    Integer,
    Complementarity,
    Logical,
    ExternalFunction,
}

impl Feature {
    /// The cause for a message, given what was found: "`x` is marked as such".
    pub fn cause(self, found: &str) -> String {
        let kind = match self {
            Self::Integer => "these whole-number conditions",
            Self::Complementarity => "complementarity constraints",
            Self::Logical => "these logical constraints",
            Self::ExternalFunction => "external functions",
        };
        format!("{kind} are not supported: {found}")
    }

    pub fn remedy(self) -> &'static str {
        match self {
            Self::Integer => "write them with integer or binary variables and constraints",
            Self::ExternalFunction => "write the function out with the built-in operators",
            _ => "write it with binary variables and algebraic constraints",
        }
    }
}

/// The first use of each feature, so that one message can name all that stands in the way.
#[derive(Default)]
pub(super) struct Refusals(Vec<(Feature, ReadError)>);

impl Refusals {
    /// `locate` puts a cause at its place in the file.
    pub fn add(&mut self, feature: Feature, found: &str, locate: impl FnOnce(String) -> ReadError) {
        if self.0.iter().all(|(known, _)| *known != feature) {
            let error = locate(feature.cause(found)).remedy(feature.remedy());
            self.0.push((feature, error));
        }
    }

    /// A refusal comes before the error in `outcome`, which the refused part may have caused.
    pub fn before<T>(self, outcome: Result<T>) -> Result<T> {
        if outcome.as_ref().is_err_and(ReadError::is_cancelled) {
            return outcome;
        }
        let errors = self.0.into_iter().map(|(_, error)| error);
        let joined = errors.reduce(|first, next| {
            let line = next.line().map(|line| format!(" (line {line})"));
            first.and(&format!("; {}{}", next.cause(), line.unwrap_or_default()))
        });
        joined.map_or(outcome, Err)
    }
}

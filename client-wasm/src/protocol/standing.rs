//! How a search stands while it runs, in the model's own units. None of it has been checked.

use std::fmt;

use veilopt_shared::Progress;

/// What turns a search's progress into the model's units. It is part of the key, and is never sent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SearchUnits {
    /// From the job's objective to the model's.
    pub(crate) factor: f64,
    /// 1 if the model is minimised, and otherwise −1.
    pub(crate) sign: f64,
}

/// The best objective and the bound, each of which may be unknown and so not finite.
pub struct Standing {
    best: f64,
    bound: f64,
}

impl SearchUnits {
    /// The solver gives the best plan's objective, and its distance from the bound as its optimality.
    pub fn standing(self, progress: &Progress) -> Standing {
        let best = self.factor * progress.objective + 0.0;
        Standing {
            best,
            bound: best - self.sign * self.factor.abs() * progress.optimality,
        }
    }
}

impl fmt::Display for Standing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { best, bound } = *self;
        let short = |value: f64| format!("{value:.7e}").parse().unwrap_or(value);
        if !best.is_finite() {
            return f.write_str("no plan yet");
        }
        write!(f, "best {}", short(best))?;
        if bound.is_finite() {
            write!(f, ", bound {}", short(bound))?;
        }
        match 100.0 * ((best - bound) / best).abs() {
            gap if gap.is_finite() => write!(f, ", gap {gap:.2}%"),
            _ => Ok(()),
        }
    }
}

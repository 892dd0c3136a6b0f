//! Turns a model into a problem that may be sent.
//!
//! Every mask is one substitution: a shift, a scale and a new place for each variable, and a
//! scale and a new place for each row. The masks differ in how they choose it. A mask is not
//! encryption; [`crate::leaks`] says what shows through.

mod equilibration;
mod integers;
mod masked;
mod mps;
mod nl;
mod outbound;
mod paper;
mod rewriting;
mod standard;
mod tape;

use std::io;

use veilopt_shared::{SearchMode, Settings};

pub use crate::key::kind::{Mask, UnknownMask};
use crate::{key::Key, model::ModelRef};
pub use masked::MaskedProblem;
pub(crate) use masked::{Attempt, formulation_under};
pub use outbound::Outbound;

/// Why a job could not be written for another solver.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WriteError {
    /// The format has no way to write a part of the problem.
    #[error("{0}")]
    Unsupported(&'static str),
    /// The destination failed.
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// Masks a model. This chooses the substitution; the matrices are rewritten a row at a time as
/// they are sent, so there is never a second copy of one. A continuous model's quick search is a
/// second job, which only [`crate::protocol`] makes.
pub fn mask<'m>(
    model: impl Into<ModelRef<'m>>,
    key: &Key,
    mask: Mask,
    settings: Settings,
) -> MaskedProblem<'m> {
    let model = model.into();
    let attempt = Attempt::first(
        &model,
        settings.search,
        settings.search == SearchMode::Global,
    );
    MaskedProblem::new(model, key, mask, settings, attempt, false)
}

//! Turns a model into a problem that may be sent, and its answer back into the model's terms.
//!
//! Every mask is one [`Substitution`]: a shift, a scale and a new place for each variable, and a
//! scale and a new place for each row. The masks differ in how they choose it. A mask is not
//! encryption; [`crate::leaks`] says what shows through.

mod equilibration;
mod expansion;
mod masked;
mod mps;
mod nl;
mod paper;
mod rewriting;
mod shift;
mod sizes;
mod sol;
mod standard;
mod substitution;
mod tape;
mod unmask;

use std::{fmt, io, ops::Deref, str::FromStr, sync::Arc};

use serde::{Deserialize, Serialize};
use veilopt_shared::Settings;

pub(crate) use expansion::{expand, is_quadratic};
pub use masked::MaskedProblem;
pub(crate) use shift::Shift;
pub(crate) use sizes::Sizes;
pub use sol::{read_sol, unmask_sol};
pub(crate) use substitution::Substitution;
pub use unmask::{UnmaskError, Unmasked, unmask};

use crate::{key::Key, model::Model};

/// How much of a model is hidden. The order of the variants is part of the key file's format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mask {
    /// Removes units, origin, signs and order.
    #[default]
    Standard,
    /// The mask of Li, Du and Li with its errata mended: row scales, a shift and permutations.
    Paper,
    /// Leaves out the names and nothing else.
    None,
}

impl fmt::Display for Mask {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Standard => "standard",
            Self::Paper => "paper",
            Self::None => "none",
        })
    }
}

/// A name that no mask has.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("there is no mask named `{0}`; the masks are standard, paper and none")]
pub struct UnknownMask(String);

impl FromStr for Mask {
    type Err = UnknownMask;

    fn from_str(name: &str) -> Result<Self, UnknownMask> {
        let mut masks = [Self::Standard, Self::Paper, Self::None].into_iter();
        let named = masks.find(|mask| mask.to_string() == name);
        named.ok_or_else(|| UnknownMask(name.to_owned()))
    }
}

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

/// A model that is borrowed or shared, made from `&Model` or `Arc<Model>`.
#[derive(Clone)]
pub struct ModelRef<'m>(Holding<'m>);

#[derive(Clone)]
enum Holding<'m> {
    Borrowed(&'m Model),
    Shared(Arc<Model>),
}

impl<'m> From<&'m Model> for ModelRef<'m> {
    fn from(model: &'m Model) -> Self {
        Self(Holding::Borrowed(model))
    }
}

impl From<Arc<Model>> for ModelRef<'_> {
    fn from(model: Arc<Model>) -> Self {
        Self(Holding::Shared(model))
    }
}

impl Deref for ModelRef<'_> {
    type Target = Model;

    fn deref(&self) -> &Model {
        match &self.0 {
            Holding::Borrowed(model) => model,
            Holding::Shared(model) => model,
        }
    }
}

/// Masks a model. This chooses the substitution; the matrices are rewritten a row at a time as
/// they are sent, so there is never a second copy of one.
pub fn mask<'m>(
    model: impl Into<ModelRef<'m>>,
    key: &Key,
    mask: Mask,
    settings: Settings,
) -> MaskedProblem<'m> {
    MaskedProblem::new(model.into(), key, mask, settings, None)
}

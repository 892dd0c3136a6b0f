//! A small sparse LDLᵀ, whose cost is known beforehand so that a weak device can decline it.

mod ldl;
mod real;
mod symmetric;

pub use real::Real;
pub use symmetric::{Elimination, Factor, Symmetric};

use crate::numbers::Wide;

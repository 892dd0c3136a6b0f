//! The `.xlsx` format: from its parts to a [`Book`], and back into a copy.

pub mod archive;
mod cells;
pub mod load;
pub mod save;
pub mod styles;
pub mod xml;

//! A workbook as a model: Solver's saved settings say which cells vary, and the formulas say the rest.

mod address;
mod all_different;
mod answer;
mod book;
mod calculation;
mod dependents;
mod dialog;
mod file;
mod labels;
mod model;
mod setup;
mod typed;
mod values;
mod view;
mod what_if;

pub(crate) use address::{Area, Place};
pub use answer::write_back;
pub use dialog::{Dialog, with_dialog};
pub(crate) use file::{archive::Archive, load::load};
pub(crate) use model::read;
pub(crate) use values::Values;
pub use view::{SheetView, view_sheet};

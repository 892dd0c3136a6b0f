//! Turns the user's files into a model. A file's name picks its reader.

use std::ops::ControlFlow;

#[doc(hidden)]
pub use veilopt_readers::{Cell, TablePreview, limits, pasted_table, preview_table};
#[cfg(feature = "spreadsheets")]
#[doc(hidden)]
pub use veilopt_readers::{Dialog, SheetView, view_sheet, with_dialog};
pub use veilopt_readers::{ReadError, ReadOptions, ReadProgress, Source};

use crate::model::Model;

/// Reads a `.mod`, `.nl`, `.mps`, `.qps` or `.lp` file, gzipped or not; or the Solver model that
/// is saved in a `.xlsx` or `.xlsm` workbook.
///
/// The data of a `.mod` are `.dat`, `.csv` and `.xlsx` files. Those of a `.nl` are its name files,
/// `.row` and `.col`.
pub fn read_model(model: Source, data: &[Source]) -> Result<Model, ReadError> {
    read_model_with(model, data, &[])
}

/// Reads a model with other values for some of its [`Model::parameters`].
pub fn read_model_with(
    model: Source,
    data: &[Source],
    overrides: &[(&str, f64)],
) -> Result<Model, ReadError> {
    read_model_watched(model, data, overrides, &veilopt_readers::unwatched)
}

/// [`read_model_with`], which calls `watcher` every few milliseconds of a long read. If that returns
/// `Break`, the read ends with an error for which [`ReadError::is_cancelled`] holds.
pub fn read_model_watched(
    model: Source,
    data: &[Source],
    overrides: &[(&str, f64)],
    watcher: &dyn Fn(ReadProgress) -> ControlFlow<()>,
) -> Result<Model, ReadError> {
    let mut options = ReadOptions::default();
    (options.overrides, options.watcher) = (overrides, Some(watcher));
    read_model_as(model, data, &options)
}

/// Reads the Solver model of one sheet, where a workbook has several.
#[cfg(feature = "spreadsheets")]
pub fn read_sheet(
    workbook: Source,
    sheet: &str,
    watcher: &dyn Fn(ReadProgress) -> ControlFlow<()>,
) -> Result<Model, ReadError> {
    let mut options = ReadOptions::default();
    (options.sheet, options.watcher) = (Some(sheet), Some(watcher));
    read_model_as(workbook, &[], &options)
}

/// Reads a model with any of the choices above, or in an encoding that the user has named.
pub fn read_model_as(
    model: Source,
    data: &[Source],
    options: &ReadOptions,
) -> Result<Model, ReadError> {
    veilopt_readers::read_with(model, data, options).map(Model::new)
}

//! Readers that turn the user's files into a model.
//!
//! A file's name picks its reader. Every reader builds its functions through `algebra`, so that a
//! problem comes out in the same form whichever format carried it.

mod algebra;
mod ampl;
mod catalogue;
mod document;
mod encoding;
mod error;
mod kinks;
#[doc(hidden)]
pub mod limits;

mod lp;
mod mps;
mod nl;
mod table;
mod unsupported;

pub use error::ReadError;
#[doc(hidden)]
pub use table::{Cell, TablePreview, preview_table};

use crate::model::Model;
use document::{Document, File};

/// A file's name and contents.
#[derive(Clone, Copy, Debug)]
pub struct Source<'a> {
    /// Its extension picks the format, and messages quote it.
    pub name: &'a str,
    /// Gzipped or not.
    pub bytes: &'a [u8],
}

type Result<T, E = ReadError> = std::result::Result<T, E>;

/// Reads a `.mod`, `.nl`, `.mps`, `.qps` or `.lp` file, gzipped or not.
///
/// The data of a `.mod` are `.dat`, `.csv` and `.xlsx` files. Those of a `.nl` are its name files,
/// `.row` and `.col`.
pub fn read_model(model: Source, data: &[Source]) -> Result<Model> {
    read_model_with(model, data, &[])
}

/// Reads a model with other values for some of its [`Model::parameters`].
pub fn read_model_with(model: Source, data: &[Source], overrides: &[(&str, f64)]) -> Result<Model> {
    let mut model = read_as_written(model, data, overrides)?;
    model.smoothed = kinks::smooth(model.problem());
    Ok(model)
}

fn read_as_written(model: Source, data: &[Source], overrides: &[(&str, f64)]) -> Result<Model> {
    let file = File::open(model)?;
    let data = data.iter().map(|&source| File::open(source));
    let data = data.collect::<Result<Vec<_>>>()?;
    if file.extension == "mod" {
        return ampl::read(&file, &data, overrides);
    }
    if let Some((name, _)) = overrides.first() {
        return Err(file.error(format!("the model has no parameter `{name}`")));
    }
    match (file.extension.as_str(), data.first()) {
        ("nl", _) => nl::read(&file, &data),
        ("mps" | "qps" | "lp", Some(extra)) => Err(extra
            .error(format!("`{}` takes no data file", file.name))
            .remedy("data files go with a .mod model")),
        ("mps" | "qps", None) => mps::read(&Document::with_plain_signs(&file)?),
        ("lp", None) => lp::read(&Document::with_plain_signs(&file)?),
        _ => Err(file
            .error("the file's name does not say which format it has")
            .remedy("a model's name ends in .mod, .nl, .mps, .qps or .lp, with or without .gz")),
    }
}

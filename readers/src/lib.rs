//! Readers that turn the user's files into a model.
//!
//! A file's name picks its reader. Every reader builds its functions through `algebra`, so that a
//! problem comes out in the same form whichever format carried it.
//!
//! This crate serves `veilopt-client`, which re-exports what programs may rely on.

pub mod algebra;
mod ampl;
mod catalogue;
mod cell;
mod census;
mod column;
mod dates;
mod decoding;
mod document;
mod error;
mod formats;
mod instance;
pub mod limits;
mod lp;
mod mps;
mod nl;
mod numerals;
mod progress;
mod table;
mod unsupported;
#[cfg(feature = "spreadsheets")]
mod workbook;

pub use cell::Cell;
pub use column::Column;
pub use error::ReadError;
pub use instance::{Instance, Names, Parameter};
pub use progress::{ReadProgress, Watcher, unwatched};
pub use table::pasted::{DecimalMark, PastedTable, pasted_table};
pub use table::{TablePreview, preview_table};
#[cfg(feature = "spreadsheets")]
pub use workbook::{Dialog, SheetView, view_sheet, with_dialog, write_back};

use std::rc::Rc;

use decoding::Decoding;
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

/// What a user can choose about a read. The default leaves all of it to the files.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct ReadOptions<'a> {
    /// Other values for scalar parameters of a `.mod`.
    pub overrides: &'a [(&'a str, f64)],
    /// The sheet whose Solver model is read.
    pub sheet: Option<&'a str>,
    /// The encoding of any text that is not UTF-8, such as `windows-1250`. Otherwise it is guessed.
    pub encoding: Option<&'a str>,
    /// The user's, such as `pl-PL`, whose region guides that guess. By default it is the system's.
    pub locale: Option<&'a str>,
    /// Hears of the progress of a long read, and can stop it.
    pub watcher: Option<Watcher<'a>>,
}

/// Reads a model with its data, and with other values for some of its scalar parameters.
pub fn read(model: Source, data: &[Source], overrides: &[(&str, f64)]) -> Result<Instance> {
    let options = ReadOptions {
        overrides,
        ..ReadOptions::default()
    };
    read_with(model, data, &options)
}

/// Reads a model with its data.
pub fn read_with(model: Source, data: &[Source], options: &ReadOptions) -> Result<Instance> {
    let decoding = Rc::new(Decoding::new(options));
    let open = |source| {
        let file = File::open(source, options.watcher.unwrap_or(&unwatched))?;
        let decoding = decoding.clone();
        Ok(File { decoding, ..file })
    };
    let file = open(model)?;
    let data = data.iter().copied().map(open).collect::<Result<Vec<_>>>()?;
    read_any(&file, &data, options)
        .map(Instance::with_whole_bounds)
        .map_err(|error| decoding.explain(error))
}

fn read_any(file: &File, data: &[File], options: &ReadOptions) -> Result<Instance> {
    let overrides = options.overrides;
    if options.sheet.is_some() && !matches!(file.extension.as_str(), "xlsx" | "xlsm") {
        return Err(file.error("a sheet was named, but the model is no .xlsx or .xlsm workbook"));
    }
    census::check(file)?;
    if file.extension == "mod" {
        return ampl::read(file, data, overrides);
    }
    if let Some((name, _)) = overrides.first() {
        return Err(file.error(format!("the model has no parameter `{name}`")));
    }
    match (file.extension.as_str(), data.first()) {
        ("nl", _) => nl::read(file, data),
        ("mps" | "qps" | "lp", Some(extra)) => Err(extra
            .error(format!("`{}` takes no data file", file.name))
            .remedy("data files go with a .mod model")),
        ("mps" | "qps", None) => mps::read(&Document::with_plain_signs(file)?),
        ("lp", None) => lp::read(&Document::with_plain_signs(file)?),
        #[cfg(feature = "spreadsheets")]
        ("xlsx" | "xlsm", None) => workbook::read(file, options.sheet),
        _ => Err(formats::not_a_model(file)),
    }
}

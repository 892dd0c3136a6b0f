//! A report for people and for spreadsheets: values, binding rows, slacks, shadow prices and
//! reduced costs.

mod delimited;
mod readable;
mod sheets;
mod words;
#[cfg(feature = "spreadsheets")]
mod workbook;
#[cfg(feature = "spreadsheets")]
mod write_back;

pub use delimited::csv;
pub use readable::text;
#[cfg(target_arch = "wasm32")]
pub(crate) use {
    delimited::{csv_table, field},
    sheets::Cell,
};
// Shared with the command line, and no part of the stable interface.
#[doc(hidden)]
pub use readable::sensitivity;
#[doc(hidden)]
pub use words::{phase_shares, printable, printable_lines};
#[cfg(feature = "spreadsheets")]
pub use workbook::{WorkbookError, xlsx};
#[cfg(feature = "spreadsheets")]
pub use write_back::write_back;

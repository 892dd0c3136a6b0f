//! The command's files and its standard output.

mod input;
mod output;
mod printing;

use std::path::Path;

pub use input::{read_bytes, read_model, unreadable};
pub use output::{Output, keep_apart, spare_solver_key, write};
pub use printing::{print, print_json};

/// In lower case, or empty.
pub fn extension(path: &Path) -> String {
    path.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}

//! The command's files and its standard output.

mod input;
mod output;
mod printing;

pub use input::{extension, read_bytes, read_model, unreadable};
pub use output::{Output, keep_apart, spare_solver_key, write};
pub use printing::{print, print_json};

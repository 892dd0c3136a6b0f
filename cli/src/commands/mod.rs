//! The commands that take a model, a job or an answer one step along its trip.

pub mod leaks;
pub mod mask;
mod passphrase;
mod reporting;
pub mod run;
pub mod solve;
pub mod trust;
pub mod unmask;
mod write_back;

use veilopt_client::{export::printable, model::Model};

use crate::{failure::Failure, files, options::ModelFiles};

/// Reads a model and shows its warnings. Also returns the seconds taken.
fn open_model(files: &ModelFiles) -> Result<(Model, f64), Failure> {
    let (model, seconds) = files::read_model(files)?;
    for warning in model.warnings() {
        eprintln!("warning: {}", printable(&warning.to_string()));
    }
    Ok((model, seconds))
}

//! AMPL's modelling language, for continuous problems.

mod builtins;
mod data;
mod lexer;
mod member;
mod parse;
mod run;
mod set;
mod sources;
mod syntax;

use super::Result;
use super::document::File;
use crate::model::Model;
use data::Data;
use sources::Sources;
use syntax::Program;

pub(super) fn read(model: &File, data_files: &[File], overrides: &[(&str, f64)]) -> Result<Model> {
    let files = std::iter::once(model).chain(data_files);
    let sources = Sources(files.map(sources::document).collect::<Result<_>>()?);
    let (mut program, mut data) = (Program::default(), Data::default());
    for file in 0..sources.0.len() {
        parse::parse(&sources, file, &mut program, &mut data)?;
    }
    run::run(&sources, &program, data, overrides)
}

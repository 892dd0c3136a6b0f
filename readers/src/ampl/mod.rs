//! AMPL's modelling language, for continuous problems.

mod audit;
mod builtins;
mod data;
mod lexer;
mod member;
mod parse;
mod run;
mod search;
mod set;
mod sources;
mod syntax;
mod tables;
mod values;

use super::{Result, document::File, table};
use crate::instance::Instance;
use data::Data;
use sources::Sources;
use syntax::Program;

pub(super) fn read(
    model: &File,
    data_files: &[File],
    overrides: &[(&str, f64)],
) -> Result<Instance> {
    let mut sources = Sources {
        texts: vec![sources::document(model)?],
        tables: Vec::new(),
        table_files: Vec::new(),
    };
    for file in data_files {
        match file.extension.as_str() {
            "dat" => sources.texts.push(sources::document(file)?),
            _ => sources.table_files.push(file),
        }
    }
    let (mut program, mut data) = (Program::default(), Data::default());
    for file in 0..sources.texts.len() {
        parse::parse(&sources, file, &mut program, &mut data)?;
    }
    let is_name = tables::name_test(&program);
    for file in &sources.table_files {
        sources.tables.extend(table::read(file, &is_name)?);
    }
    tables::fill(&sources, &program, &mut data)?;
    audit::audit(&sources, &program, &mut data);
    run::run(&sources, &program, data, overrides, model.watcher)
}

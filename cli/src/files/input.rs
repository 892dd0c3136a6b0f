//! Reading files and models from disk.

use std::{
    fs::File,
    io::Read,
    ops::ControlFlow,
    path::{Path, PathBuf},
    time::Instant,
};

use indicatif::{ProgressBar, ProgressFinish};
use veilopt_client::{
    export::printable,
    model::Model,
    read::{self, ReadError, ReadOptions, ReadProgress, Source},
};

use crate::{
    failure::{Failure, InFile},
    options::ModelFiles,
};

/// Keeps a wrong path, such as a device's, from filling the memory.
const LARGEST_FILE: u64 = 4 << 30;

pub fn read_bytes(path: &Path) -> Result<Vec<u8>, Failure> {
    read_at_most(path, LARGEST_FILE)
}

fn read_at_most(path: &Path, most: u64) -> Result<Vec<u8>, Failure> {
    let too_large =
        || Err(format!("the file is over the limit of {} GiB", most >> 30)).in_file(path);
    let file = File::open(path).in_file(path)?;
    let length = file.metadata().in_file(path)?.len();
    if length > most {
        return too_large();
    }
    let mut bytes = Vec::with_capacity(length as usize);
    let count = file.take(most + 1).read_to_end(&mut bytes).in_file(path)?;
    if count as u64 > most {
        too_large()
    } else {
        Ok(bytes)
    }
}

/// Reads a model with its data and any name files beside it. Also returns the seconds taken.
pub fn read_model(files: &ModelFiles) -> Result<(Model, f64), Failure> {
    let ModelFiles {
        model,
        data,
        choice,
    } = files;
    let began = Instant::now();
    let mut paths = vec![model.to_owned()];
    paths.extend_from_slice(data);
    paths.extend(name_files(model).filter(|path| !data.contains(path)));
    let mut contents = Vec::new();
    for path in &paths {
        let bytes = read_at_most(path, read::limits::FILE_BYTES as u64)?;
        contents.push((path.to_string_lossy(), bytes));
    }
    let sources: Vec<_> = contents
        .iter()
        .map(|(name, bytes)| Source { name, bytes })
        .collect();
    // Like a solve's, the line is absent unless standard error is a terminal.
    let line = ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear);
    let watcher = |progress: ReadProgress| {
        line.set_message(printable(&progress.to_string()).to_string());
        ControlFlow::Continue(())
    };
    let mut options = ReadOptions::default();
    options.sheet = choice.sheet.as_deref();
    options.encoding = choice.encoding.as_deref();
    options.watcher = Some(&watcher);
    let model = read::read_model_as(sources[0], &sources[1..], &options);
    Ok((model.map_err(unreadable)?, began.elapsed().as_secs_f64()))
}

pub fn unreadable(error: ReadError) -> Failure {
    Failure::input(error.render().trim_start_matches("error: ").trim_end())
}

/// The `.row` and `.col` files that AMPL and Pyomo write beside a `.nl`.
fn name_files(model: &Path) -> impl Iterator<Item = PathBuf> {
    let unzipped = if extension(model) == "gz" {
        model.with_extension("")
    } else {
        model.to_owned()
    };
    let is_nl = extension(&unzipped) == "nl";
    let beside = ["row", "col"].map(|kind| unzipped.with_extension(kind));
    beside
        .into_iter()
        .filter(move |path| is_nl && path.is_file())
}

/// In lower case, or empty.
pub fn extension(path: &Path) -> String {
    path.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}

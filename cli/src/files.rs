//! Reading models from disk, and writing results without losing what was there.

use std::{
    fmt::Display,
    fs::{self, File},
    io::{self, BufWriter, Read, Write},
    path::{Path, PathBuf},
    time::Instant,
};

use serde::Serialize;
use tempfile::TempPath;
use veilopt_client::{
    model::Model,
    read::{self, Source},
};

use crate::failure::{Failure, InFile};

/// Keeps a wrong path, such as a device's, from filling the memory.
const LARGEST_FILE: u64 = 4 << 30;

pub fn read_bytes(path: &Path) -> Result<Vec<u8>, Failure> {
    let too_large = || Err("the file is over the limit of 4 GiB").in_file(path);
    let file = File::open(path).in_file(path)?;
    let length = file.metadata().in_file(path)?.len();
    if length > LARGEST_FILE {
        return too_large();
    }
    let mut bytes = Vec::with_capacity(length as usize);
    let count = file
        .take(LARGEST_FILE + 1)
        .read_to_end(&mut bytes)
        .in_file(path)?;
    if count as u64 > LARGEST_FILE {
        too_large()
    } else {
        Ok(bytes)
    }
}

/// Reads a model with its data and any name files beside it. Also returns the seconds taken.
pub fn read_model(model: &Path, data: &[PathBuf]) -> Result<(Model, f64), Failure> {
    let began = Instant::now();
    let mut paths = vec![model.to_owned()];
    paths.extend_from_slice(data);
    paths.extend(name_files(model).filter(|path| !data.contains(path)));
    let mut contents = Vec::new();
    for path in &paths {
        contents.push((path.to_string_lossy(), read_bytes(path)?));
    }
    let sources: Vec<_> = contents
        .iter()
        .map(|(name, bytes)| Source { name, bytes })
        .collect();
    let model = read::read_model(sources[0], &sources[1..]).map_err(|error| {
        let rendered = error.render();
        Failure::input(rendered.trim_start_matches("error: ").trim_end())
    })?;
    Ok((model, began.elapsed().as_secs_f64()))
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

/// Refuses an output that would replace one of the command's other files.
pub fn keep_apart<'a>(
    output: &Path,
    others: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<(), Failure> {
    let target = resolve(output);
    if others.into_iter().any(|other| resolve(other) == target) {
        return Err("this command uses that file for something else; choose another name")
            .in_file(output);
    }
    Ok(())
}

/// The path without links or dots, whether or not the file exists yet.
fn resolve(path: &Path) -> PathBuf {
    let in_folder = || {
        let absolute = std::path::absolute(path).ok()?;
        Some(
            absolute
                .parent()?
                .canonicalize()
                .ok()?
                .join(absolute.file_name()?),
        )
    };
    path.canonicalize()
        .ok()
        .or_else(in_folder)
        .unwrap_or_else(|| path.to_owned())
}

/// A file that appears whole or not at all.
pub struct Output {
    path: PathBuf,
    writer: BufWriter<File>,
    /// None for a pipe or a device, which is written in place.
    draft: Option<TempPath>,
}

impl Output {
    pub fn create(path: &Path) -> Result<Self, Failure> {
        let (file, draft) = if fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
            (File::create(path).in_file(path)?, None)
        } else {
            let target = resolve(path);
            let folder = target.parent().unwrap_or(&target);
            let draft = tempfile::Builder::new().make_in(folder, |name| File::create_new(name));
            let (file, draft) = draft.in_file(path)?.into_parts();
            (file, Some(draft))
        };
        Ok(Self {
            path: path.to_owned(),
            writer: BufWriter::new(file),
            draft,
        })
    }

    /// Finds a bad path before long work, and leaves nothing behind.
    pub fn probe(path: &Path) -> Result<(), Failure> {
        let is_stream = fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir());
        if is_stream {
            Ok(())
        } else {
            Self::create(path).map(drop)
        }
    }

    pub fn fill<T, E: Display>(
        &mut self,
        write: impl FnOnce(&mut BufWriter<File>) -> Result<T, E>,
    ) -> Result<(), Failure> {
        write(&mut self.writer).in_file(&self.path)?;
        self.writer.flush().in_file(&self.path)
    }

    pub fn keep(self) -> Result<(), Failure> {
        match self.draft {
            Some(draft) => draft.persist(resolve(&self.path)).in_file(&self.path),
            None => Ok(()),
        }
    }
}

pub fn write<T, E: Display>(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<File>) -> Result<T, E>,
) -> Result<(), Failure> {
    let mut output = Output::create(path)?;
    output.fill(write)?;
    output.keep()
}

pub fn print(text: impl Display) -> Result<(), Failure> {
    to_standard_output(|out| write!(out, "{text}"))
}

pub fn print_json(value: &impl Serialize) -> Result<(), Failure> {
    to_standard_output(|out| {
        serde_json::to_writer(&mut *out, value)?;
        writeln!(out)
    })
}

fn to_standard_output(
    write: impl FnOnce(&mut BufWriter<io::StdoutLock>) -> io::Result<()>,
) -> Result<(), Failure> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        // A reader such as `head` has seen enough.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.in_file(Path::new("standard output")),
    }
}

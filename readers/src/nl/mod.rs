//! AMPL's `.nl` format, text and binary, after David Gay's "Writing .nl Files".

mod expression;
mod header;
mod input;
mod segments;

use super::{
    Result,
    document::{Document, File, Gauge},
    unsupported::Refusals,
};
use crate::instance::{Instance, Names};
use header::Header;
use input::{Binary, Text};

pub(super) fn read(file: &File, name_files: &[File]) -> Result<Instance> {
    let bytes = &*file.bytes;
    let is_binary = matches!(bytes.first(), Some(b'b' | b'z'));
    let lines = bytes.split_inclusive(|&byte| byte == b'\n');
    let header_length = lines.take(header::LINES).map(<[u8]>::len).sum();
    let text_part = File {
        name: file.name,
        extension: String::new(),
        watcher: file.watcher,
        decoding: file.decoding.clone(),
        bytes: bytes[..if is_binary {
            header_length
        } else {
            bytes.len()
        }]
            .into(),
    };
    let document = Document::with_plain_signs(&text_part)?;
    let mut text = Text::new(&document);
    let header = Header::read(&mut text, bytes.len())?;
    let names = read_names(&header, name_files)?;

    let mut refusals = Refusals::default();
    let outcome = if is_binary {
        let input = Binary {
            file: file.name,
            bytes,
            gauge: Gauge::new(file, bytes.len()),
            position: header_length,
            big_endian: header.big_endian,
            short_opcodes: bytes[0] == b'z',
        };
        segments::read(file.name, input, &header, names, &mut refusals)
    } else {
        segments::read(file.name, text, &header, names, &mut refusals)
    };
    let mut model = refusals.before(outcome)?;
    model.integers = header.integers.into_iter().map(|j| j as u32).collect();
    model.nl_options = header.options;
    model.nl_bound_tolerance = header.bound_tolerance;
    model.nl_wants_suffixes = header.wants_suffixes;
    Ok(model)
}

/// A `.col` lists the variables. A `.row` lists the constraints and then the objectives.
fn read_names(header: &Header, files: &[File]) -> Result<Names> {
    let mut names = Names::default();
    for file in files {
        let (list, count, kind) = match file.extension.as_str() {
            "col" => (&mut names.variables, header.variables, "variables"),
            "row" => (&mut names.rows, header.rows, "constraints"),
            _ => {
                return Err(file
                    .error("a .nl model takes no data, only its name files, .row and .col")
                    .remedy("data files go with a .mod model"));
            }
        };
        let document = Document::new(file)?;
        // Pyomo leaves empty ones when it is not asked for names.
        if document.text.is_empty() {
            continue;
        }
        let mut lines = document.text.lines().map(|line| line.trim().to_owned());
        *list = lines.by_ref().take(count).collect();
        if list.len() < count {
            let found = list.len();
            return Err(file
                .error(format!("it has {found} names for {count} {kind}"))
                .remedy("it belongs to another model; write it again or remove it"));
        }
        if file.extension == "row" {
            names.objective = lines.next().filter(|name| !name.is_empty());
        }
    }
    Ok(names)
}
